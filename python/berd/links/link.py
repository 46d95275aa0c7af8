# SPDX-License-Identifier: GPL-3.0-or-later
"""Names that programs of earlier releases import from here. The package itself imports none of them so."""

from .auto import candidates, downstream, transmit
from .link_file import STEPS, VERSIONS, Link, LinkLike, Member, link_files, load_link
from .options import MOST_CANDIDATES, Option
from .pairings import NoPairing, Pairing

__all__ = [
    "MOST_CANDIDATES",
    "STEPS",
    "VERSIONS",
    "Link",
    "LinkLike",
    "Member",
    "NoPairing",
    "Option",
    "Pairing",
    "candidates",
    "downstream",
    "link_files",
    "load_link",
    "transmit",
]
