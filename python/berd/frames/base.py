# SPDX-License-Identifier: GPL-3.0-or-later
"""What the core asks of a deframer, and what all of them use."""

import math
from collections.abc import Iterable
from functools import cache
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from .._core import FRAME_EVIDENCE
from ..sequences import Bits

Llrs = NDArray[np.float32]
"""In nats, positive for a 0."""

CERTAIN = 100.0
"""The LLR of a bit that is known."""

TO_BE_A_FRAME: float = FRAME_EVIDENCE
"""The nats with which a frame is verified alone: see corroboration.h."""

MISCORRECTION = 17.0
"""The nats that a correction needs against its being chance. Over four tries, one word in six
million that is past mending is then taken for another."""


class Frame(NamedTuple):
    """`begin` and `end` count bits from the first that the deframer was given."""

    begin: int
    end: int
    data: bytes
    check: str | None
    """The name of the check that it passed; None if it failed."""
    framing: str | None = None
    """What the deframer had to find out, as link options."""
    evidence: float = math.inf
    """Nats against random bits at one place. With less than 30, it needs frames near it to be verified."""
    ambiguous: bool = False
    """Other bytes pass the check too, and nothing chooses between them."""
    cadu: bytes = b""
    """Its marker, and its bytes with their parity: corrected and descrambled."""


class Deframer(Protocol):
    """Finds and checks the frames in one unbroken run of decoded bits, which may all be inverted."""

    def push(self, llrs: Llrs, last: bool) -> Iterable[Frame]:
        """Takes the next bits, and gives the frames that they complete. After the `last` come no more."""


class Framer(Protocol):
    """The transmitter's side: payloads to one unbroken run of bits."""

    def push(self, payload: bytes) -> Bits: ...

    def finish(self) -> Bits:
        """What must follow the last frame, for it to be received."""


def bits_of(data: bytes | NDArray[np.uint8]) -> Bits:
    return np.unpackbits(np.frombuffer(data, np.uint8))


def as_certain(bits: Bits) -> Llrs:
    return (np.float32(CERTAIN) - np.float32(2 * CERTAIN) * bits).astype(np.float32, copy=False)


@cache
def match_evidence(bits: int, errors: int) -> float:
    """Nats against random bits matching a pattern with so few errors."""
    return bits * math.log(2) - math.log(sum(math.comb(bits, count) for count in range(errors + 1)))


def optional_evidence(evidence: float) -> float:
    """For a sign that only half of the senders may show, so that its absence costs little."""
    return float(np.logaddexp(0, evidence)) - math.log(2)


class Backlog:
    """The latest bits of a stream, indexed from its beginning."""

    def __init__(self) -> None:
        self._llrs = self._room = np.zeros(0, np.float32)
        self._used = 0
        self.begin = 0

    @property
    def end(self) -> int:
        return self.begin + len(self._llrs)

    def add(self, llrs: Llrs) -> None:
        count = len(self._llrs) + len(llrs)
        if self._used + len(llrs) > len(self._room):
            self._room, self._used = np.empty(2 * count, np.float32), len(self._llrs)
            self._room[: self._used] = self._llrs
        self._room[self._used :][: len(llrs)] = llrs
        self._used += len(llrs)
        self._llrs = self._room[self._used - count : self._used]

    def release(self, before: int) -> None:
        count = min(max(before - self.begin, 0), len(self._llrs))
        self._llrs, self.begin = self._llrs[count:], self.begin + count

    def between(self, begin: int, end: int | None = None) -> Llrs:
        return self._llrs[begin - self.begin : None if end is None else end - self.begin]
