# SPDX-License-Identifier: GPL-3.0-or-later
"""Whether a frame that passes its check begins and ends where it seems to.

Reed-Solomon cannot tell: a word that is shifted by whole bytes, inverted, or followed by zeros is a word
too, or within a few corrections of one. Those corrections lie at the frame's ends. The next marker,
right after the frame, rules all of them out. These tests are for a frame that has no such marker.
"""

import numpy as np

from .base import Llrs, as_certain
from .idle import is_idle
from .lengths import Layout
from .reed_solomon import ReedSolomon
from .steps import Crc, Reading, Scrambler

SURE = 7.0
"""In nats: a bit that noise turns once in a thousand times."""

CLEAR = 2.0
"""In nats: a bit that was heard, and not guessed."""

MARKER_TAIL = 4
"""Bits at a marker's end. A slip before them leaves it too many errors to be tried."""


def are_fixed(layout: Layout) -> bool:
    """Whether a CRC rules out every shift and the inverse.

    One with no start, no XOR and no step after it is a cyclic code, and so rules out no shift.
    """
    steps = layout.chain.steps
    crcs = [step for step in steps if isinstance(step, Crc)]
    if not crcs or (len(steps) == 1 and not crcs[0].start and not crcs[0].xor):
        return False
    return not layout.chain.decode(Reading(-as_certain(layout.some_word())), layout.payload_bytes).check


def are_in_doubt(marker: Llrs, body: Llrs, layout: Layout, payload: bytes) -> bool:
    """`marker` is positive where it agrees with the link's, and `body` is as it was heard."""
    steps = layout.chain.steps
    at = next((i for i, step in enumerate(steps) if isinstance(step, ReedSolomon)), 0)
    code, before, after = steps[at], steps[:at], steps[at + 1 :]
    if (
        not isinstance(code, ReedSolomon)
        or any(isinstance(step, Crc) for step in before)
        or not all(isinstance(step, Scrambler) for step in after)
    ):
        return False  # a CRC, or an interleaver, breaks those symmetries
    sent = layout.chain.encode(payload)
    agreement = np.where(sent, -body, body)
    word = sent
    for step in after:
        word = step.encode(word)

    # A scrambler hides the shifts of a shortened word. At full length, its own sequence may be a word.
    is_cyclic = layout.payload_bytes == code.most_bytes or not after
    if is_cyclic and (min(*marker[-MARKER_TAIL:], *agreement[:8]) < 0 or agreement[-8:].min() < -SURE):
        return True
    # The frame may be a shorter one with noise after it, or the start of a longer one that is mostly zeros.
    row = 8 * code.depth
    if not word[-row:].any() and agreement[-row:].min() < CLEAR:
        return True
    return bool(agreement.min() < 0) and is_idle(np.packbits(word).tobytes())
