# SPDX-License-Identifier: GPL-3.0-or-later
"""Where a frame's body begins, which way up it is, and its additive scrambler, by how plain that makes it."""

from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..frames.reading import Step
from ..frames.steps import LowBitFirst, Scrambler
from ..frames.structure import low_entropy
from ..sequences import Bits, Register, shortest_register
from .sync import LEAST_WORD_BITS, Frames


def _scrambler(exponents: tuple[int, ...], start: str) -> Scrambler:
    return Scrambler((Register(exponents, tuple(map(int, start))),))


_PN9 = _scrambler((9, 5, 0), "111111111")
KNOWN: dict[str, tuple[Step, ...]] = {
    "CCSDS's randomiser": (_scrambler((8, 7, 5, 3, 0), "11111111"),),
    "CCSDS's long randomiser": (_scrambler((17, 14, 0), "00011100011100011"),),
    "PN9": (_PN9,),
    "PN9, from each byte's lowest bit": (LowBitFirst(), _PN9, LowBitFirst()),
    "PN9, as Silicon Labs has it": (_scrambler((9, 5, 0), "100001111"),),
    "DVB's": (_scrambler((15, 1, 0), "000000111111011"),),
}

USUAL_WORD_BITS, MOST_WORD_BITS = 32, 72
WINDOW_BITS, SHORTEST_REGISTER, LONGEST_REGISTER = 96, 5, 32
"""Random bits need a register of half the window, and one of 32 bits once in 2^32."""

JUDGED_FRAMES, JUDGED_BITS = 3, 4096

PLAINLY_BETTER = 10.0
"""In nats of a frame's entropy. Whitenings within so much of the best are still possible."""


class Whitening(NamedTuple):
    start: int
    """The body's first column."""
    is_inverted: bool
    steps: tuple[Step, ...]
    name: str
    """Empty for no scrambler."""
    plainness: float = 0.0
    """In nats of a frame against random bytes, less a little for each thing that is unusual."""

    def undone(self, bits: Bits, end: int | None = None) -> Bits:
        """The bodies of some rows, in whole bytes."""
        body = bits[:, self.start : end]
        body = body[:, : body.shape[1] // 8 * 8]
        mask = np.zeros(body.shape[1], np.uint8)
        for step in self.steps:
            mask = step.encode(mask)
        return body ^ mask ^ np.uint8(self.is_inverted)


def _registers(frames: Frames, end: int) -> Iterator[tuple[Register, bool]]:
    """Runs of zeros show the sequence itself. Each register starts at the first column."""
    votes: Counter[tuple[Register, bool]] = Counter()
    for row in frames.bits[: 2 * JUDGED_FRAMES]:
        found = set()
        for at in range(0, min(end, JUDGED_BITS) - WINDOW_BITS + 1, WINDOW_BITS // 3):
            window = row[at : at + WINDOW_BITS]
            shortest = [
                (shortest_register((window ^ flip).tolist(), LONGEST_REGISTER + 1), flip) for flip in (0, 1)
            ]
            (length, taps), flip = min(((one, flip) for one, flip in shortest if one), default=((0, 0), 0))
            if SHORTEST_REGISTER <= length == taps.bit_length() - 1 and taps != 1 << length | 1:
                delays = tuple(delay for delay in range(length, -1, -1) if taps >> delay & 1)
                backwards = Register(delays, tuple((window[length - 1 :: -1] ^ flip).tolist()))
                start = tuple(backwards.bits(at + length)[: -length - 1 : -1].tolist())
                found.add((Register(tuple(length - delay for delay in delays[::-1]), start), bool(flip)))
        votes.update(sorted(found, key=repr))
    return (one for one, count in votes.most_common(2) if count > 1 or len(frames.bits) == 1)


class Whitenings:
    """For one sync word's frames."""

    def __init__(self, frames: Frames) -> None:
        self._frames = frames
        self._registers = list(_registers(frames, frames.room))
        self._ranked: dict[tuple[int, int], list[Whitening]] = {}

    def starts(self, alignment: int) -> range:
        """A preamble may have taken a few of the word's bits, and chance may have added some."""
        least = LEAST_WORD_BITS - min(len(self._frames.preamble), 8)
        return range(least + (alignment - least) % 8, min(len(self._frames.consensus), MOST_WORD_BITS) + 1, 8)

    def _all(self, start: int) -> Iterator[Whitening]:
        for is_inverted in (False, True):
            yield Whitening(start, is_inverted, (), "")
            yield from (Whitening(start, is_inverted, steps, name, 1) for name, steps in KNOWN.items())
        for register, is_inverted in self._registers:
            moved = Register(
                register.exponents, tuple(register.bits(start + len(register.start))[start:].tolist())
            )
            yield Whitening(
                start, is_inverted, (Scrambler((moved,)),), "a shift register", -len(moved.start) / 8
            )

    def ranked(self, alignment: int, end: int) -> list[Whitening]:
        """Those whose bodies begin at some bit of a byte, the plainest first."""
        if (alignment, end) not in self._ranked:
            starts = [start for start in self.starts(alignment) if start < end - 8]
            judged = [self._judged(one, starts[-1], end) for start in starts for one in self._all(start)]
            self._ranked[alignment, end] = sorted(judged, key=lambda one: -one.plainness)
        return self._ranked[alignment, end]

    def possible(self, alignment: int, end: int) -> list[Whitening]:
        ranked = self.ranked(alignment, end)
        return [one for one in ranked if one.plainness > ranked[0].plainness - PLAINLY_BETTER]

    def _judged(self, one: Whitening, first: int, end: int) -> Whitening:
        """All are judged on the same columns, from the `first` on."""
        body = one.undone(self._frames.bits[:JUDGED_FRAMES], min(end, JUDGED_BITS))[:, first - one.start :]
        rows = np.packbits(body, axis=1)
        entropy = float(np.mean([low_entropy(row.tobytes()) for row in rows]))
        zeros = min(np.count_nonzero(rows == 0) / len(rows), 20) / 4 * (entropy > 0)
        sign = 2 * self._frames.known_sign * (-1 if one.is_inverted else 1)
        odd_length = abs(one.start - USUAL_WORD_BITS + 1) / 64
        # With nothing to go by, no scrambler is likelier than one.
        prior = one.plainness if entropy > PLAINLY_BETTER else -2 * bool(one.steps)
        return one._replace(plainness=entropy + zeros + sign + prior - odd_length)
