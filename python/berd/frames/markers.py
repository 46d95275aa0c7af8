# SPDX-License-Identifier: GPL-3.0-or-later
"""Frames that begin with a marker, with or without gaps between them."""

import math
from collections.abc import Sequence

import numpy as np

from ..sequences import Bits
from .arbiter import Arbiter
from .base import Frame, Llrs
from .layout_reader import LayoutReader, framing_of
from .line import LineCode, error_spread
from .marker_scan import BYTE, NEAR_PERFECT, RIVAL_BITS, Marker, MarkerScan, Start
from .steps import Chain
from .structure import Usual

__all__ = ["Marker", "MarkerDeframer", "MarkerFramer"]

MOST_WAITING_BITS = 1 << 18
"""How long a frame waits for a later one to show its layout."""


class MarkerFramer:
    def __init__(self, marker: Marker, chain: Chain) -> None:
        self._marker, self._chain = marker, chain

    def push(self, payload: bytes) -> Bits:
        return self._marker.frame(self._chain.encode(payload))

    def finish(self) -> Bits:
        return np.zeros(0, np.uint8)


class MarkerDeframer:
    """Tries each chain after each marker. It keeps the layouts that work, and tries those first."""

    def __init__(
        self, marker: Marker, chains: Sequence[Chain], line: Sequence[LineCode], usual: Usual | None = None
    ) -> None:
        self._marker, self._scan = marker, MarkerScan(marker, line)
        self._reader = reader = LayoutReader(self._scan, chains, error_spread(line))
        self._arbiter = Arbiter(usual or Usual())
        longest = [*reader.given, *(finder.longest for finder in reader.finders.values())]
        self._reach = marker.frame_bits(max(layout.bits for layout in longest)) + RIVAL_BITS
        """The bits from a marker on that can bear on its frame."""

    def push(self, llrs: Llrs, last: bool) -> list[Frame]:
        scan, reader = self._scan, self._reader
        scan.push(llrs)
        frames: list[Frame] = []
        index = 0
        while index < len(scan.starts):
            known = len(reader.known)
            readings = self._read(scan.starts[index], last)
            if readings and index > 0 and len(reader.known) > known:
                index = 0  # the earlier frames may have this new layout too
            elif readings:
                frames += self._failures(scan.starts[:index]) + self._chosen(readings)
                scan.move_past(readings[0])
                index = 0
            else:
                index += 1
        wait = self._reach if reader.known else MOST_WAITING_BITS
        frames += self._failures(scan.give_up(math.inf if last else scan.bits.end - wait))
        return frames + self._arbiter.pass_time(scan.bits.end, last)

    def _failures(self, starts: Sequence[Start]) -> list[Frame]:
        return [frame for start in starts if start.failure for frame in self._arbiter.push([start.failure])]

    def _chosen(self, readings: Sequence[Frame]) -> list[Frame]:
        """The frames that are now decided. Their layout comes first, so that failures are read in it."""
        frames = self._arbiter.push(readings)
        if frames and readings[1:]:
            self._reader.known.sort(key=lambda layout: framing_of(layout) != frames[-1].framing)
        return frames

    def _read(self, start: Start, last: bool) -> list[Frame]:
        """The readings of the frame at a marker, if enough of it is there and it passes its checks."""
        reader, held = self._reader, self._scan.bits.end - start.position
        usual = [*reader.known, *(one for one in reader.given if one not in reader.known)]
        spare = 0 if last or self._marker.spacing > 1 else self._marker.span + BYTE  # for the next marker
        layouts = [
            layout
            for layout in usual
            if layout not in start.tried and self._marker.frame_bits(layout.bits) + spare <= held
        ]
        # A search is costly, so the layouts that are known come first.
        is_known_pending = not last and any(one not in (*start.tried, *layouts) for one in reader.known)
        searches = start.is_searched and bool(reader.finders) and not is_known_pending
        if not (layouts or searches):
            return []
        if self._scan.has_better_rival(start, min([RIVAL_BITS, *(layout.bits // 2 for layout in usual)])):
            return []
        body = self._scan.body(start, self._reach)
        for layout in layouts:
            if readings := reader.readings(start, body, layout):
                return readings
            start.tried += (layout,)
        return self._search(start, body, last or held > self._reach) if searches else []

    def _search(self, start: Start, body: Llrs, is_whole: bool) -> list[Frame]:
        """For a new layout. Unless the body `is_whole`, or a later marker ends it, more of it will come."""
        later = [other for other in self._scan.starts if other.position > start.position]
        gaps = [other.position - start.position - len(self._marker.bits) for other in later[:2]]
        for end, other in zip(gaps, later, strict=False):
            if other.errors <= NEAR_PERFECT and end < len(body):
                body, is_whole = body[: end + len(self._marker.bits)], True
                break
        tried_bits, start.searched_bits, start.is_searched = start.searched_bits, len(body), not is_whole
        for finder in self._reader.finders.values():
            if (finder.chain.is_fallback or finder.is_weak) and not is_whole:
                continue
            # A Reed-Solomon frame with a CRC in it would pass as one that has only the CRC.
            if finder.is_weak and self._reader.has_known_code:
                continue
            tried = 0 if finder.chain.is_fallback else tried_bits
            found = finder.find(body, tried, [end for end in gaps if end > tried], is_whole)
            if found and (readings := self._reader.readings(start, body, found)):
                return readings
        return []
