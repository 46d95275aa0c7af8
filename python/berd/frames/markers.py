# SPDX-License-Identifier: GPL-3.0-or-later
"""Frames that begin with a marker, with or without gaps between them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._core import find_marker
from ..sequences import Bits
from . import ends
from .base import Backlog, Frame, Llrs, match_evidence
from .idle import is_idle
from .lengths import Layout, LengthFinder
from .line import LineCode, LineDecoder, error_spread, hides_polarity
from .reed_solomon import FULL_LENGTH
from .steps import Chain, Reading
from .structure import Usual
from .twins import MOST_WAITING_BITS, Arbiter, simplest, twins_of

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

IDLE_SHARE = 0.9
"""A body with this share of one byte may be an idle carrier, which a check can mend into a word."""

FREE_SEARCHES = 8
"""Markers in a row that get a search for their layout. After them, ever fewer do."""


@dataclass(frozen=True)
class Marker:
    bits: tuple[int, ...]
    spacing: int = 1
    """Above 1, its bits are spread through the frame, so far apart."""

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

    def is_body(self, frame_bits: int) -> NDArray[np.bool_]:
        mask = np.ones(max(frame_bits, self.span), bool)
        mask[: self.span : self.spacing] = False
        return mask

    def frame_bits(self, body_bits: int) -> int:
        return max(body_bits + len(self.bits), self.span)


class MarkerFramer:
    def __init__(self, marker: Marker, chain: Chain) -> None:
        self._marker, self._chain = marker, chain

    def push(self, payload: bytes) -> Bits:
        body = self._chain.encode(payload)
        is_body = self._marker.is_body(self._marker.frame_bits(len(body)))
        frame = np.zeros(len(is_body), np.uint8)
        frame[~is_body] = self._marker.pattern
        frame[np.flatnonzero(is_body)[: len(body)]] = body
        return frame

    def finish(self) -> Bits:
        return np.zeros(0, np.uint8)


@dataclass
class _Start:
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


class _Symmetries(NamedTuple):
    """What a layout's checks cannot tell."""

    twins: list[Layout]
    are_ends_fixed: bool


class MarkerDeframer:
    """Tries each chain after each marker. It keeps the layouts that work, and tries those first."""

    def __init__(
        self, marker: Marker, chains: Sequence[Chain], line: Sequence[LineCode], usual: Usual | None = None
    ) -> None:
        self._marker, self._chains, self._line = marker, chains, LineDecoder(line)
        self._spread, self._may_be_inverted = error_spread(line), not hides_polarity(line)
        self._given = [Layout(chain, chain.payload_bytes) for chain in chains if chain.payload_bytes]
        self._finders = {id(chain): LengthFinder(chain) for chain in chains if not chain.payload_bytes}
        longest = [*self._given, *(finder.longest for finder in self._finders.values())]
        self._longest = marker.frame_bits(max(layout.bits for layout in longest))
        self._price_of_layout = math.log(len(self._given) + FULL_LENGTH * len(self._finders))
        self._errors_to_try = marker.most_errors(TO_BE_TRIED)
        self._errors_to_search = marker.most_errors(TO_BE_SEARCHED)
        self._errors_where_expected = marker.most_errors(WHERE_EXPECTED)

        self._bits = Backlog()
        self._scanned = 0
        self._starts: list[_Start] = []
        self._expected: int | None = None
        self._known: list[Layout] = []
        self._symmetries: dict[tuple[int, int], _Symmetries] = {}
        self._arbiter = Arbiter(usual or Usual())
        self._misses = 0

    def push(self, llrs: Llrs, last: bool) -> list[Frame]:
        self._bits.add(self._line.push(llrs))
        self._scan()
        frames: list[Frame] = []
        index = 0
        while index < len(self._starts):
            known = len(self._known)
            readings = self._read(self._starts[index], last)
            if readings and index > 0 and len(self._known) > known:
                index = 0  # the earlier frames may have this new layout too
            elif readings:
                frames += self._failures(self._starts[:index]) + self._chosen(readings)
                self._move_past(readings[0])
                index = 0
            else:
                index += 1
        return frames + self._give_up(last) + self._arbiter.pass_time(self._bits.end, last)

    def _failures(self, starts: Sequence[_Start]) -> list[Frame]:
        return [frame for start in starts if start.failure for frame in self._arbiter.push([start.failure])]

    def _chosen(self, readings: Sequence[Frame]) -> list[Frame]:
        """The frames that are now decided. Their layout comes first, so that failures are read in it."""
        frames = self._arbiter.push(readings)
        if frames and readings[1:]:
            self._known.sort(key=lambda layout: self._framing(layout) != frames[-1].framing)
        return frames

    def _scan(self) -> None:
        marker, begin = self._marker, self._scanned
        for at, inverted, errors in find_marker(
            self._bits.between(begin), marker.pattern, marker.spacing, self._errors_to_try
        ):
            if self._may_be_inverted or not inverted:
                is_searched = errors <= self._errors_to_search
                self._misses += is_searched
                is_searched &= self._misses <= FREE_SEARCHES or self._misses.bit_count() == 1
                self._starts.append(_Start(begin + at, inverted, errors, is_searched))
        self._scanned = max(begin, self._bits.end - marker.span + 1)
        self._look_where_expected()

    def _marker_at(self, position: int) -> _Start | None:
        marker = self._marker
        llrs = self._bits.between(position, position + marker.span)
        found = find_marker(llrs, marker.pattern, marker.spacing, self._errors_where_expected)
        return next(
            (_Start(position, inverted, errors, False, is_expected=True) for _, inverted, errors in found),
            None,
        )

    def _look_where_expected(self) -> None:
        if self._expected is None or self._expected >= self._scanned:
            return
        start, self._expected = self._marker_at(self._expected), None
        is_new = start and all(other.position != start.position for other in self._starts)
        if start and is_new and (self._may_be_inverted or not start.inverted):
            self._starts = sorted([start, *self._starts], key=lambda one: one.position)

    def _move_past(self, frame: Frame) -> None:
        self._starts = [start for start in self._starts if start.position >= frame.end]
        self._scanned = max(self._scanned, frame.end)
        self._expected, self._misses = frame.end, 0
        self._look_where_expected()

    def _give_up(self, last: bool) -> list[Frame]:
        """Lets go of the starts that have had every chance."""
        wait = self._longest + RIVAL_BITS if self._known else MOST_WAITING_BITS
        failures = []
        while self._starts and (last or self._starts[0].position + wait < self._bits.end):
            failures += self._failures([self._starts.pop(0)])
        waiting = [start.position for start in self._starts[:1]]
        self._bits.release(min(self._scanned, *waiting, self._expected or self._scanned))
        return failures

    def _read(self, start: _Start, last: bool) -> list[Frame]:
        """The readings of the frame at a marker, if enough of it is there and it passes its checks."""
        held = self._bits.end - start.position
        layouts = [*self._known, *(one for one in self._given if one not in self._known)]
        spare = 0 if last or self._marker.spacing > 1 else self._marker.span + BYTE  # for the next marker
        layouts = [
            layout
            for layout in layouts
            if layout not in start.tried and self._marker.frame_bits(layout.bits) + spare <= held
        ]
        # A search is dear, so the layouts that are known come first.
        is_known_pending = not last and any(one not in (*start.tried, *layouts) for one in self._known)
        searches = start.is_searched and bool(self._finders) and not is_known_pending
        if not (layouts or searches) or self._has_better_rival(start):
            return []
        body = self._body(start)
        for layout in layouts:
            if readings := self._readings(start, body, layout):
                return readings
            start.tried += (layout,)
        if not searches:
            return []
        later = [other for other in self._starts if other.position > start.position]
        gaps = [other.position - start.position - len(self._marker.bits) for other in later[:2]]
        is_whole = last or held > self._longest + RIVAL_BITS
        for end, other in zip(gaps, later, strict=False):
            if other.errors <= NEAR_PERFECT and end < len(body):
                body, is_whole = body[: end + len(self._marker.bits)], True
                break
        tried_bits, start.searched_bits, start.is_searched = start.searched_bits, len(body), not is_whole
        for finder in self._finders.values():
            found = finder.find(body, tried_bits, [end for end in gaps if end > tried_bits], is_whole)
            if found and (readings := self._readings(start, body, found)):
                return readings
        return []

    def _has_better_rival(self, start: _Start) -> bool:
        near = min([RIVAL_BITS, *(layout.bits // 2 for layout in [*self._known, *self._given])])
        return start.errors > NEAR_PERFECT and any(
            abs(other.position - start.position) <= near and other.errors < start.errors
            for other in self._starts
        )

    def _body(self, start: _Start) -> Llrs:
        llrs = self._bits.between(start.position, start.position + self._longest + RIVAL_BITS)
        body = llrs[self._marker.is_body(len(llrs))]
        return -body if start.inverted else body

    def _framing(self, layout: Layout) -> str:
        length = "" if layout.chain.payload_bytes else f"bytes={layout.payload_bytes}"
        return ",".join(filter(None, [layout.chain.framing, length]))

    def _decode(self, start: _Start, body: Llrs, layout: Layout) -> Frame:
        marker = self._marker
        reading = layout.chain.decode(Reading(body[: layout.bits], self._spread), layout.payload_bytes)
        evidence = reading.evidence + match_evidence(len(marker.bits), start.errors)
        return Frame(
            start.position,
            start.position + marker.frame_bits(layout.bits),
            reading.data,
            reading.check,
            self._framing(layout),
            evidence - self._price_of_layout * (layout not in self._known),
            cadu=marker.as_bytes + reading.codeblock if marker.as_bytes and reading.check else b"",
        )

    def _symmetries_of(self, layout: Layout) -> _Symmetries:
        if (key := (id(layout.chain), layout.payload_bytes)) not in self._symmetries:
            others = (
                Layout(chain, chain.payload_bytes)
                if chain.payload_bytes
                else self._finders[id(chain)].layout_of(layout.bits)
                for chain in self._chains
            )
            self._symmetries[key] = _Symmetries(
                twins_of(layout, filter(None, others)), ends.are_fixed(layout)
            )
        return self._symmetries[key]

    def _readings(self, start: _Start, body: Llrs, layout: Layout) -> list[Frame]:
        """A frame in a layout, or in any twin that explains it as well. A doubt of one is a doubt of all."""
        frame = self._decode(start, body, layout)
        if frame.check:
            twins = [one for one in self._symmetries_of(layout).twins if one.bits <= len(body)]
            tried = [(one, frame if one == layout else self._decode(start, body, one)) for one in twins]
            readings = simplest([reading for _, reading in tried if reading.check])
            passed = [(one, reading) for one, reading in tried if reading in readings]
            if all(self._is_sound(start, body, one, reading) for one, reading in passed):
                layouts = [one for one, _ in passed]
                self._known = layouts + [other for other in self._known if other not in layouts]
                return readings
        if self._known[:1] == [layout] and (start.errors <= NEAR_PERFECT or start.is_expected):
            start.failure = frame._replace(check=None, cadu=b"")
        return []

    def _is_sound(self, start: _Start, body: Llrs, layout: Layout, frame: Frame) -> bool:
        """Whether a frame that passes its checks is none of the things that would pass them too."""
        llrs, finder = body[: layout.bits], self._finders.get(id(layout.chain))
        return (
            not self._is_idle(start, llrs, layout, frame)
            and not (finder and finder.is_shorter(body, layout, frame.data))
            and (
                self._symmetries_of(layout).are_ends_fixed or self._has_sure_ends(start, frame, llrs, layout)
            )
        )

    def _is_idle(self, start: _Start, llrs: Llrs, layout: Layout, frame: Frame) -> bool:
        """A bare carrier is never a frame. A pattern has only its marker, and the frames before it."""

        def sent() -> bytes:
            return np.packbits(layout.chain.encode(frame.data)).tobytes()

        if (
            np.bincount(np.packbits(llrs < 0)).max() >= IDLE_SHARE * len(llrs) / BYTE
            and len(set(sent())) == 1
        ):
            return True
        is_trusted = layout in self._known and start.errors <= NEAR_PERFECT
        return not is_trusted and is_idle(frame.data) and is_idle(sent())

    def _has_sure_ends(self, start: _Start, frame: Frame, llrs: Llrs, layout: Layout) -> bool:
        marker = self._marker
        if marker.spacing > 1:
            return True
        following = self._marker_at(frame.end)
        is_followed = following and following.inverted == start.inverted
        # A better marker cuts the frame short, or shows it a zero byte longer.
        most_errors = min(NEAR_PERFECT, following.errors - 1) if following and is_followed else NEAR_PERFECT
        if any(one.errors <= most_errors and self._moves_an_end(one, frame, layout) for one in self._starts):
            return False
        if is_followed:
            return True
        if following and following.errors <= self._errors_to_try and self._may_be_inverted:
            return False  # the phase has turned
        heard = self._bits.between(start.position, start.position + marker.span)
        agreement = np.where(marker.pattern ^ start.inverted, -heard, heard)
        return not ends.are_in_doubt(agreement, llrs, layout, frame.data)

    def _moves_an_end(self, other: _Start, frame: Frame, layout: Layout) -> bool:
        position = other.position
        if position == frame.end + BYTE and (finder := self._finders.get(id(layout.chain))):
            body = self._bits.between(frame.begin + self._marker.span, position)
            return finder.ends_in_zeros(-body if other.inverted else body)
        is_slip = (position - frame.begin) % BYTE == 0 or position > frame.end - BYTE
        return frame.begin < position < frame.end and is_slip
