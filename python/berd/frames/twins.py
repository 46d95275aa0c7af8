# SPDX-License-Identifier: GPL-3.0-or-later
"""Frames that pass their check under more than one choice of a link's options.

CCSDS's randomiser is itself a Reed-Solomon word, so a frame of full length passes with it and without.
A word with 32 bytes of parity is also one with 16, and a CRC's word with zeros after it is a longer one.
"""

from collections.abc import Iterable, Sequence
from functools import lru_cache

import numpy as np

from .base import Frame, as_certain
from .lengths import Layout
from .steps import Reading


@lru_cache(maxsize=1024)
def shares_words(sent: Layout, read: Layout) -> bool:
    """Whether a word of one layout, cut or filled with zeros, passes another's checks.

    Every step is affine, so a random word answers for all.
    """
    bits = np.zeros(max(sent.bits, read.bits), np.uint8)
    bits[: sent.bits] = sent.some_word()
    return bool(read.chain.decode(Reading(as_certain(bits[: read.bits])), read.payload_bytes).check)


def twins_of(layout: Layout, others: Iterable[Layout]) -> list[Layout]:
    """Those that may pass the same bits with no more payload, and the layout itself, in their order."""
    return [
        other
        for other in others
        if other == layout
        or (
            other.payload_bytes <= layout.payload_bytes
            and (shares_words(layout, other) or shares_words(other, layout))
        )
    ]


def simplest(readings: Sequence[Frame]) -> list[Frame]:
    """Those with the least payload, each once. A longer one leaves their checks' holding to chance."""
    least = min(len(frame.data) for frame in readings)
    distinct = {frame.data: frame for frame in reversed(readings) if len(frame.data) == least}
    return [frame for frame in readings if distinct.get(frame.data) is frame]
