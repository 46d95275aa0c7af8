# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds words that recur more often than chance allows, and lays out the frames that they may begin."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from .._core import find_marker
from ..frames.base import Llrs, bits_of
from ..frames.marker_scan import TO_BE_SEARCHED, Marker
from ..sequences import Bits, shortest_register
from .gf2 import Indices

KNOWN_WORDS = ["1ACFFC1D", "930B51DE", "C3AA6655", "D391D391", "352E352E", "E15AE893", "034776C7", "ACDDA4E2"]
"""CCSDS's, GomSpace's, TI's and GNU Radio's. One of these marks even a single frame."""

WINDOW_BITS, LEAST_WORD_BITS = 32, 16
MOST_SEARCHED_BITS = 1 << 20
LEAST_FRAME_BITS, MOST_FRAME_BITS = 8 * 8, 8 * 2200
MOST_FRAMES = 200
"""That are laid out. All count when a check is confirmed."""

MOST_ANCHORS, MOST_WORDS = 4, 5
"""For each view: recurring windows that are followed up, and the sync words that come of them."""

LEAST_CHANGES = 5
"""A window must differ from each of its shifts by a few bits in so many places, or it is an idle pattern."""

AGREEMENT = 0.7
"""Of a constant column: the mean of its signs."""

PREAMBLE_BITS = 16
"""So many alternating bits are a preamble."""

TO_BE_TRIED, TO_BE_A_WORD = 3.0, 20.0
"""In nats: what a sync word needs to be searched behind, and to be reported without a check."""


class Hit(NamedTuple):
    stream: int
    position: int
    is_inverted: bool


@dataclass
class Frames:
    """Columns count from the end of any preamble, or else from where the frames begin to agree."""

    hits: list[Hit]
    llrs: Llrs
    """A row for each of the first frames, the cleanest first. Each runs on past its frame's end."""
    order: Indices
    """The rows' numbers in time."""
    rooms: Indices
    """For each row, the bits up to the next frame or the end of the stream."""
    consensus: Bits
    """The constant columns at the start."""
    preamble: Bits
    period: int | None
    evidence: float

    @cached_property
    def bits(self) -> Bits:
        return (self.llrs < 0).astype(np.uint8)

    @property
    def room(self) -> int:
        """That most frames have."""
        return int(min(np.sort(self.rooms)[len(self.rooms) // 2], self.llrs.shape[1]))

    @property
    def turns_over(self) -> bool:
        """Whether a frame is often the inverse of the one before, as under differential coding."""
        turns = [a.is_inverted != b.is_inverted for a, b in pairwise(self.hits) if a.stream == b.stream]
        return 5 * sum(turns) > len(turns)

    @property
    def known_sign(self) -> int:
        """-1 if a known sync word is inverted here, 1 if it is upright, and else 0."""
        return _known_sign(np.r_[self.preamble[-8:], self.consensus[: WINDOW_BITS + 8]])


def _known_sign(bits: Bits) -> int:
    words = [bits_of(bytes.fromhex(word)).tobytes() for word in KNOWN_WORDS]
    return next((sign for sign in (1, -1) if any(one in (bits ^ (sign < 0)).tobytes() for one in words)), 0)


def _repeats(value: int, width: int, lag: int) -> bool:
    """Whether a window nearly repeats at a lag, or nearly inverts."""
    changes = ((value ^ value >> lag) & (1 << width - lag) - 1).bit_count()
    return min(changes, width - lag - changes) < LEAST_CHANGES * width // WINDOW_BITS


def _recurring(streams: list[Llrs], width: int) -> Iterator[Bits]:
    """Windows, up to their inverse, the commonest first."""
    bits = np.concatenate(
        [stream[: MOST_SEARCHED_BITS // len(streams) + MOST_FRAME_BITS] < 0 for stream in streams]
    )
    values: np.ndarray = bits.astype(np.uint32)
    for size in (1 << power for power in range(width.bit_length() - 1)):
        values = values[:-size] << size | values[size:]
    ones = np.uint32((1 << width) - 1)
    values, counts = np.unique(np.minimum(values, values ^ ones), return_counts=True)
    mean = len(bits) / 2 ** (width - 1)
    values, counts = values[counts > max(mean, 1)], counts[counts > max(mean, 1)]
    surprise = counts * np.log(counts / mean) - counts + mean - (width - 1) * math.log(2)  # Chernoff's bound
    for at in np.argsort(-counts, kind="stable")[: min(np.count_nonzero(surprise > 0), 20000)]:
        value = int(values[at])
        if not any(_repeats(value, width, lag) for lag in (1, 2, 3, 4, 8)):
            window = bits_of(value.to_bytes(width // 8))
            if not shortest_register(window.tolist(), width // 3 + 1):  # as scrambled zeros have
                yield window


def _hits(streams: list[Llrs], word: Bits) -> list[Hit]:
    errors = Marker(tuple(word.tolist())).most_errors(TO_BE_SEARCHED)
    found = (
        Hit(n, at, inverted)
        for n, one in enumerate(streams)
        for at, inverted, _ in find_marker(one, word, 1, errors)
    )
    hits: list[Hit] = []
    for hit in found:
        if not hits or hits[-1].stream != hit.stream or hit.position >= hits[-1].position + len(word):
            hits.append(hit)
    return hits


def _rows(streams: list[Llrs], hits: list[Hit], begin: int, end: int) -> Llrs:
    rows = np.zeros((len(hits), end - begin), np.float32)
    for row, (stream, position, is_inverted) in zip(rows, hits, strict=True):
        missing = max(-position - begin, 0)
        heard = streams[stream][position + begin + missing : max(position + end, 0)]
        row[missing:][: len(heard)] = -heard if is_inverted else heard
    return rows


def _rooms(streams: list[Llrs], hits: list[Hit]) -> Indices:
    following = [*hits[1:], Hit(-1, 0, False)]
    ends = (
        b.position if a.stream == b.stream else len(streams[a.stream])
        for a, b in zip(hits, following, strict=True)
    )
    return np.array([*ends]) - [hit.position for hit in hits]


def _constant_runs(rows: Llrs) -> list[tuple[int, int]]:
    signs = np.sign(rows)
    heard = np.count_nonzero(signs, axis=0)
    is_constant = (abs(signs.sum(0)) > AGREEMENT * heard) & (2 * heard > len(rows))
    edges = np.flatnonzero(np.diff(np.r_[False, is_constant, False])).reshape(-1, 2)
    return [(int(begin), int(end)) for begin, end in edges if end - begin >= LEAST_WORD_BITS]


def _idle_length(bits: Bits) -> int:
    """Of a preamble, or of any other pattern of one byte, at the start of some bits or near it."""
    changes = np.r_[-1, np.flatnonzero(bits[8:] != bits[:-8]), len(bits) - 8]
    lengths = np.diff(changes)
    long = np.flatnonzero((lengths + 7 >= PREAMBLE_BITS + 8 * (changes[:-1] >= 0)) & (changes[:-1] < 8))
    return int(changes[long[0] + 1]) + 8 if len(long) else 0


def _is_scrambled_zeros(run: Bits) -> bool:
    """Whether a register of a third of its length makes it. Chance may have added a bit or two before."""
    judged = run[2 : 4 * WINDOW_BITS]
    return len(judged) > 1.5 * WINDOW_BITS and bool(shortest_register(judged.tolist(), len(judged) // 3))


def _laid_out(streams: list[Llrs], hits: list[Hit], consensus: Bits, preamble: Bits) -> Frames:
    rooms = _rooms(streams, hits)
    count = min(len(hits), MOST_FRAMES)
    rows = _rows(streams, hits[:count], 0, int(np.clip(rooms.max(), 64, MOST_FRAME_BITS)))
    inner = abs(rows[:, : max(int(np.median(rooms)) // 2, 64)][:, :2048])
    order = np.argsort(np.exp(-inner).sum(axis=1), kind="stable")
    gaps = np.diff([hit.position for hit in hits])
    is_steady = len(gaps) > 1 and 2 * np.count_nonzero(gaps == np.median(gaps)) > len(gaps)
    # Each hit after the first agrees with it by chance, at any of the places that it has.
    agreeing = (len(hits) - 1) * min(len(consensus), WINDOW_BITS + 8)
    places = 2 * math.e * sum(map(len, streams)) / len(hits)
    evidence = agreeing * math.log(2) - len(hits) * math.log(places)
    if _known_sign(np.r_[preamble[-8:], consensus[: WINDOW_BITS + 8]]):
        evidence += WINDOW_BITS * math.log(2) - math.log(len(KNOWN_WORDS))
    period = int(np.median(gaps)) if is_steady else None
    return Frames(hits, rows[order], order, rooms[order], consensus, preamble, period, evidence)


def _starts_near(
    streams: list[Llrs], anchor: Bits, seen: list[bytes]
) -> Iterator[tuple[tuple[int, ...], Frames]]:
    """Each constant run around an anchor may be the sync word. A lower rank is likelier."""
    if not (hits := _hits(streams, anchor)):
        return
    if 2 * sum(hit.is_inverted for hit in hits) > len(hits):
        hits = [hit._replace(is_inverted=not hit.is_inverted) for hit in hits]
    reach = int(np.clip(np.median(_rooms(streams, hits)), 256, MOST_FRAME_BITS))
    rows = _rows(streams, hits[:MOST_FRAMES], -reach, reach)
    consensus = (np.sign(rows).sum(0) < 0).astype(np.uint8)
    runs = _constant_runs(rows)
    seen += [(consensus[begin:end] ^ flip).tobytes() for begin, end in runs for flip in (0, 1)]
    up_to_anchor = [(begin, end) for begin, end in runs if begin <= reach + 8 and (begin or end > reach)]
    for number, (begin, end) in enumerate(up_to_anchor):
        idle = _idle_length(consensus[begin:end]) if len(hits) > 1 else 0
        begin = begin + idle if len(hits) > 1 else reach
        word, preamble = consensus[begin:end], consensus[begin - min(idle, 64) : begin]
        if len(word) >= LEAST_WORD_BITS - 8 * bool(idle) and not _is_scrambled_zeros(word):
            moved = [hit._replace(position=hit.position + begin - reach) for hit in hits]
            frames = _laid_out(streams, [hit for hit in moved if hit.position >= 0] or hits, word, preamble)
            has_preamble = bool(idle) and bool(preamble[-1] != preamble[-2] != preamble[-3])
            yield (not frames.known_sign, not has_preamble, -len(hits), number), frames


def find_frames(streams: list[Llrs], views: int) -> list[Frames]:
    """The likeliest sync words first."""
    found: dict[bytes, tuple[tuple[int, ...], Frames]] = {}
    seen: list[bytes] = []

    def follow(anchor: Bits) -> None:
        for rank, frames in _starts_near(streams, anchor, seen):
            key = (frames.consensus[:WINDOW_BITS] ^ frames.consensus[0]).tobytes()
            if frames.evidence > TO_BE_TRIED and frames.room >= LEAST_FRAME_BITS:
                found[key] = min(found.get(key, (rank, frames)), (rank, frames), key=lambda one: one[0])

    for word in KNOWN_WORDS:
        follow(bits_of(bytes.fromhex(word)))
    for width in (WINDOW_BITS, LEAST_WORD_BITS):
        left = MOST_ANCHORS * views
        for anchor in _recurring(streams, width) if not found or width == WINDOW_BITS else ():
            if not any(anchor.tobytes() in run for run in seen):
                follow(anchor)
                if not (left := left - 1):
                    break
    return [frames for _, frames in sorted(found.values(), key=lambda one: one[0])[: MOST_WORDS * views]]
