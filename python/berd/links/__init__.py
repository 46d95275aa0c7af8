# SPDX-License-Identifier: GPL-3.0-or-later
"""Links: how codewords and frames are laid out in symbols.

nodes.py reads a link file. recipe.py checks what it says of a block code's words, and stream.py and
step_keys.py of the frames in a code's bits. options.py and pairings.py read the choices that it leaves, and
link_file.py makes candidates of them, through tables.py and formats.py. sender.py transmits, and auto.py
takes links by name, one or all.
"""

from . import link
from .auto import candidates, downstream, transmit
from .link_file import Link, link_files, load_link

__all__ = ["Link", "candidates", "downstream", "link", "link_files", "load_link", "transmit"]
