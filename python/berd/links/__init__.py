# SPDX-License-Identifier: GPL-3.0-or-later
"""Links: how codewords are laid out in symbols.

nodes.py reads a link file, recipe.py checks what it says of one candidate, tables.py turns that
into the core's tables, and link.py chooses the candidates.
"""

from .link import Link, candidates, downstream, link_files, load_link, transmit

__all__ = ["Link", "candidates", "downstream", "link_files", "load_link", "transmit"]
