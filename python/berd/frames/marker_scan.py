# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds a marker in a stream of bits, and keeps the bits of the frames that may follow it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from .._core import find_marker
from ..sequences import Bits
from .base import Backlog, Frame, Llrs, match_evidence, optional_evidence
from .lengths import Layout
from .line import LineCode, LineDecoder, hides_polarity

BYTE = 8

TO_BE_TRIED = math.log(5e4)
"""The nats that a marker needs to be worth a try: 4 errors in 32 bits."""

TO_BE_SEARCHED = math.log(5e6)
"""The same, to be worth a search for a new layout, which takes hundreds of tries: 2 errors in 32 bits."""

WHERE_EXPECTED = math.log(250)
"""The same, right after a frame: 8 errors in 32 bits."""

NEAR_PERFECT = 1
"""Errors in a marker that leave no doubt of it."""

RIVAL_BITS = 1024
"""A doubtful marker yields to a better one this near. Reed-Solomon would mend so small a shift."""

FREE_SEARCHES = 8
"""Markers in a row that get a search for their layout. After them, ever fewer do."""

PREAMBLE_BITS = 24
"""The end of a preamble that counts as evidence. A receiver may have spent the rest on finding the signal."""


@dataclass(frozen=True)
class Marker:
    bits: tuple[int, ...]
    spacing: int = 1
    """Above 1, its bits are spread through the frame, so far apart."""
    preamble: tuple[int, ...] = ()
    """Sent before it. A receiver takes that or its inverse as evidence, and does not require it."""

    @cached_property
    def pattern(self) -> Bits:
        return np.array(self.bits, np.uint8)

    @cached_property
    def as_bytes(self) -> bytes:
        """Empty unless it is whole bytes, sent in one piece."""
        return b"" if self.spacing > 1 or len(self.bits) % BYTE else np.packbits(self.pattern).tobytes()

    @property
    def span(self) -> int:
        return (len(self.bits) - 1) * self.spacing + 1

    def most_errors(self, evidence: float) -> int:
        count = len(self.bits)
        return max((e for e in range(count // 2) if match_evidence(count, e) >= evidence), default=0)

    def evidence(self, errors: int, before: Llrs) -> float:
        """Nats against random bits, for a marker and the bits that were heard just before it."""
        evidence = match_evidence(len(self.bits), errors)
        if count := min(len(self.preamble), len(before), PREAMBLE_BITS):
            wrong = int(np.count_nonzero((before[-count:] < 0) != self.preamble[-count:]))
            evidence += optional_evidence(match_evidence(count, min(wrong, count - wrong)) - math.log(2))
        return evidence

    def frame(self, body: Bits) -> Bits:
        is_body = self.is_body(self.frame_bits(len(body)))
        frame = np.zeros(len(is_body), np.uint8)
        frame[~is_body] = self.pattern
        frame[np.flatnonzero(is_body)[: len(body)]] = body
        return np.concatenate([np.array(self.preamble, np.uint8), frame])

    def is_body(self, frame_bits: int) -> NDArray[np.bool_]:
        mask = np.ones(max(frame_bits, self.span), bool)
        mask[: self.span : self.spacing] = False
        return mask

    def frame_bits(self, body_bits: int) -> int:
        return max(body_bits + len(self.bits), self.span)


@dataclass
class Start:
    """A marker whose frame has not come out yet."""

    position: int
    inverted: bool
    errors: int
    is_searched: bool = True
    """Whether it gets a search for a new layout."""
    searched_bits: int = 0
    is_expected: bool = False
    """Whether it comes right after a frame."""
    tried: tuple[Layout, ...] = ()
    failure: Frame | None = None


class MarkerScan:
    """`starts` lists the markers whose frames are awaited, in order."""

    def __init__(self, marker: Marker, line: Sequence[LineCode]) -> None:
        self.marker, self.bits = marker, Backlog()
        self.starts: list[Start] = []
        self._line, self._may_be_inverted = LineDecoder(line), not hides_polarity(line)
        self._errors_to_try = marker.most_errors(TO_BE_TRIED)
        self._errors_to_search = marker.most_errors(TO_BE_SEARCHED)
        self._errors_where_expected = marker.most_errors(WHERE_EXPECTED)
        self._scanned = self._misses = 0
        self._expected: int | None = None

    def push(self, llrs: Llrs) -> None:
        self.bits.add(self._line.push(llrs))
        marker, begin = self.marker, self._scanned
        for at, inverted, errors in find_marker(
            self.bits.between(begin), marker.pattern, marker.spacing, self._errors_to_try
        ):
            if self._may_be_inverted or not inverted:
                is_searched = errors <= self._errors_to_search
                self._misses += is_searched
                is_searched &= self._misses <= FREE_SEARCHES or self._misses.bit_count() == 1
                self.starts.append(Start(begin + at, inverted, errors, is_searched))
        self._scanned = max(begin, self.bits.end - marker.span + 1)
        self._look_where_expected()

    def expected_at(self, position: int) -> Start | None:
        """A marker at just this place, where more errors are allowed."""
        marker = self.marker
        llrs = self.bits.between(position, position + marker.span)
        found = find_marker(llrs, marker.pattern, marker.spacing, self._errors_where_expected)
        return next(
            (Start(position, inverted, errors, False, is_expected=True) for _, inverted, errors in found),
            None,
        )

    def shows_turn(self, start: Start, following: Start) -> bool:
        """Whether the phase has plainly turned between two markers."""
        is_plain = following.errors <= self._errors_to_try
        return is_plain and self._may_be_inverted and following.inverted != start.inverted

    def _look_where_expected(self) -> None:
        if self._expected is None or self._expected >= self._scanned:
            return
        start, self._expected = self.expected_at(self._expected), None
        is_new = start and all(other.position != start.position for other in self.starts)
        if start and is_new and (self._may_be_inverted or not start.inverted):
            self.starts = sorted([start, *self.starts], key=lambda one: one.position)

    def move_past(self, frame: Frame) -> None:
        self.starts = [start for start in self.starts if start.position >= frame.end]
        self._scanned = max(self._scanned, frame.end)
        self._expected, self._misses = frame.end, 0
        self._look_where_expected()

    def give_up(self, before: float) -> list[Start]:
        """Lets go of the starts before a bit, and of the bits that only they needed."""
        count = sum(start.position < before for start in self.starts)
        given_up, self.starts = self.starts[:count], self.starts[count:]
        waiting = [start.position for start in self.starts[:1]]
        self.bits.release(min(self._scanned, *waiting, self._expected or self._scanned) - PREAMBLE_BITS)
        return given_up

    def evidence(self, start: Start) -> float:
        before = self.bits.between(max(start.position - PREAMBLE_BITS, self.bits.begin), start.position)
        return self.marker.evidence(start.errors, before)

    def has_better_rival(self, start: Start, within: int) -> bool:
        return start.errors > NEAR_PERFECT and any(
            abs(other.position - start.position) <= within and other.errors < start.errors
            for other in self.starts
        )

    def body(self, start: Start, most_bits: int) -> Llrs:
        """The bits of a frame without its marker, the right way up."""
        llrs = self.bits.between(start.position, start.position + most_bits)
        body = llrs[self.marker.is_body(len(llrs))]
        return -body if start.inverted else body
