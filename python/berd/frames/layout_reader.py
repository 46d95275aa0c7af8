# SPDX-License-Identifier: GPL-3.0-or-later
"""Reads the frame after a marker in one layout, and rules out what else would pass its checks."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from . import ends
from .base import Frame, Llrs
from .idle import is_idle
from .lengths import Layout, finder_for
from .marker_scan import BYTE, NEAR_PERFECT, MarkerScan, Start
from .reed_solomon import ReedSolomon
from .steps import Chain, Reading
from .twins import simplest, twins_of

IDLE_SHARE = 0.9
"""A body with this share of one byte may be an idle carrier, which a check can mend into a word."""


class _Try(NamedTuple):
    layout: Layout
    frame: Frame
    codeblock: bytes


class _Symmetries(NamedTuple):
    """What a layout's checks cannot tell."""

    twins: list[Layout]
    are_ends_fixed: bool


def framing_of(layout: Layout) -> str:
    length = "" if layout.chain.payload_bytes else f"bytes={layout.payload_bytes}"
    return ",".join(filter(None, [layout.chain.framing, length]))


class LayoutReader:
    """`spread` is that of the line's codes. `known` lists the layouts that have held, the latest first."""

    def __init__(self, scan: MarkerScan, chains: Sequence[Chain], spread: int) -> None:
        self.given = [Layout(chain, chain.payload_bytes) for chain in chains if chain.payload_bytes]
        self.finders = {id(chain): finder_for(chain) for chain in chains if not chain.payload_bytes}
        self.known: list[Layout] = []
        self._scan, self._chains, self._spread = scan, chains, spread
        self._price_of_layout = math.log(len(self.given) + sum(one.choices for one in self.finders.values()))
        self._symmetries: dict[tuple[int, int], _Symmetries] = {}

    @property
    def has_known_code(self) -> bool:
        return any(isinstance(step, ReedSolomon) for layout in self.known for step in layout.chain.steps)

    def readings(self, start: Start, body: Llrs, layout: Layout) -> list[Frame]:
        """A frame in a layout, or in any twin that explains it as well. A doubt of one is a doubt of all."""
        first = self._decode(start, body, layout)
        if first.frame.check:
            twins = [one for one in self._symmetries_of(layout).twins if one.bits <= len(body)]
            tries = [first if one == layout else self._decode(start, body, one) for one in twins]
            readings = simplest([one.frame for one in tries if one.frame.check])
            passed = [one for one in tries if one.frame in readings]
            if all(self._is_sound(start, body, one) for one in passed):
                layouts = [one.layout for one in passed]
                self.known = layouts + [other for other in self.known if other not in layouts]
                return readings
        if self.known[:1] == [layout] and (start.errors <= NEAR_PERFECT or start.is_expected):
            start.failure = first.frame._replace(check=None, cadu=b"")
        return []

    def _decode(self, start: Start, body: Llrs, layout: Layout) -> _Try:
        marker = self._scan.marker
        reading = layout.chain.decode(Reading(body[: layout.bits], self._spread), layout.payload_bytes)
        evidence = reading.evidence + self._scan.evidence(start)
        frame = Frame(
            start.position,
            start.position + marker.frame_bits(layout.bits),
            reading.data,
            reading.check,
            framing_of(layout),
            evidence - self._price_of_layout * (layout not in self.known),
            cadu=marker.as_bytes + reading.codeblock if marker.as_bytes and reading.check else b"",
        )
        return _Try(layout, frame, reading.codeblock)

    def _symmetries_of(self, layout: Layout) -> _Symmetries:
        if (key := (id(layout.chain), layout.payload_bytes)) not in self._symmetries:
            others = (
                Layout(chain, chain.payload_bytes)
                if chain.payload_bytes
                else self.finders[id(chain)].layout_of(layout.bits)
                for chain in self._chains
            )
            self._symmetries[key] = _Symmetries(
                twins_of(layout, filter(None, others)), ends.are_fixed(layout)
            )
        return self._symmetries[key]

    def _is_sound(self, start: Start, body: Llrs, passed: _Try) -> bool:
        """Whether a frame that passes its checks is none of the things that would pass them too."""
        layout, frame, codeblock = passed
        llrs, finder = body[: layout.bits], self.finders.get(id(layout.chain))
        return (
            not self._is_idle(start, llrs, layout, frame)
            and not (finder and finder.is_shorter(body, layout, codeblock))
            and (
                self._symmetries_of(layout).are_ends_fixed or self._has_sure_ends(start, frame, llrs, layout)
            )
        )

    def _is_idle(self, start: Start, llrs: Llrs, layout: Layout, frame: Frame) -> bool:
        """A bare carrier is never a frame. A pattern has only its marker, and the frames before it."""

        def sent() -> bytes:
            return np.packbits(layout.chain.encode(frame.data[: layout.payload_bytes])).tobytes()

        if (
            np.bincount(np.packbits(llrs < 0)).max() >= IDLE_SHARE * len(llrs) / BYTE
            and len(set(sent())) == 1
        ):
            return True
        is_trusted = layout in self.known and start.errors <= NEAR_PERFECT
        return not is_trusted and is_idle(frame.data) and is_idle(sent())

    def _has_sure_ends(self, start: Start, frame: Frame, llrs: Llrs, layout: Layout) -> bool:
        scan, marker = self._scan, self._scan.marker
        if marker.spacing > 1:
            return True
        following = scan.expected_at(frame.end)
        is_followed = following and following.inverted == start.inverted
        # A better marker cuts the frame short, or shows it a zero byte longer.
        most_errors = min(NEAR_PERFECT, following.errors - 1) if following and is_followed else NEAR_PERFECT
        if any(one.errors <= most_errors and self._moves_an_end(one, frame, layout) for one in scan.starts):
            return False
        if is_followed:
            return True
        if following and scan.shows_turn(start, following):
            return False
        heard = scan.bits.between(start.position, start.position + marker.span)
        agreement = np.where(marker.pattern ^ start.inverted, -heard, heard)
        return not ends.are_in_doubt(agreement, llrs, layout, frame.data[: layout.payload_bytes])

    def _moves_an_end(self, other: Start, frame: Frame, layout: Layout) -> bool:
        position = other.position
        if position == frame.end + BYTE and (finder := self.finders.get(id(layout.chain))):
            body = self._scan.bits.between(frame.begin + self._scan.marker.span, position)
            return finder.ends_in_zeros(-body if other.inverted else body)
        is_slip = (position - frame.begin) % BYTE == 0 or position > frame.end - BYTE
        return frame.begin < position < frame.end and is_slip
