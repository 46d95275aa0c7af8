# SPDX-License-Identifier: GPL-3.0-or-later
"""Frames that pass their check under more than one choice of a link's options.

CCSDS's randomiser is itself a Reed-Solomon word, so a frame of full length passes with it and without.
A word with 32 bytes of parity is also one with 16, and a CRC's word with zeros after it is a longer one.
"""

from collections import deque
from collections.abc import Iterable, Sequence
from functools import lru_cache

import numpy as np

from .base import Frame, as_certain
from .lengths import Layout
from .steps import Reading
from .structure import Usual, has_header, low_entropy, structure

TO_DECIDE = 17.0
"""The nats by which one reading's structure must lead. Random bytes give that once in 2e7 frames at most."""

TO_BE_GUESSED = TO_DECIDE / 2
"""The same, for an ambiguous frame to be given in another reading than the link's first."""

MOST_WEIGHED = 32
"""Frames that are weighed together. Sixteen channels in turn then each show their counter."""

MOST_WAITING_BITS = 1 << 18
"""How long a frame waits for later ones to show its layout, or to choose between its readings."""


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


class Arbiter:
    """Chooses among each frame's readings by their structure, and gives the frames out in order.

    Most frames decide alone. The first few of a stream wait while later ones may show a counter.
    """

    def __init__(self, usual: Usual) -> None:
        self._usual = usual
        self._held: list[Sequence[Frame]] = []
        self._recent: deque[Sequence[Frame]] = deque(maxlen=MOST_WEIGHED)
        self._framings: list[str | None] = []
        self._chosen: int | None = None
        self._guess = 0

    def push(self, readings: Sequence[Frame]) -> list[Frame]:
        """Takes one frame under each layout that passes it, the link's first choice first."""
        if len(readings) == 1:
            self._held.append(readings)
            return self._release() if len(self._held) == 1 else []

        earlier = []
        entropies = [low_entropy(frame.data) for frame in readings]
        own = _leader(entropies, TO_DECIDE)
        framings = [frame.framing for frame in readings]
        if framings != self._framings:
            earlier, self._framings, self._chosen = self._release(), framings, None
            self._recent.clear()
        elif own is not None and self._chosen not in (None, own):
            self._chosen = None  # the sender has changed, or this frame is an exception
            self._recent.clear()
            return [readings[own]]

        self._held.append(readings)
        if self._chosen is None:
            self._recent.append(readings)
            evidence = [
                structure([frame.data for frame in frames], self._usual)
                for frames in zip(*self._recent, strict=True)
            ]
            self._chosen = _leader(evidence, TO_DECIDE) if own is None else own
            self._guess = _leader(evidence, TO_BE_GUESSED) or 0
        may_show_more = len(self._recent) < MOST_WEIGHED and has_header([one[0].data for one in self._recent])
        return earlier + ([] if self._chosen is None and may_show_more else self._release())

    def pass_time(self, position: int, last: bool) -> list[Frame]:
        """Gives the frames that have waited long enough, when the stream has come to a bit."""
        is_due = self._held and (last or self._held[0][0].begin + MOST_WAITING_BITS < position)
        return self._release() if is_due else []

    def _release(self) -> list[Frame]:
        held, self._held = self._held, []
        is_open = self._chosen is None
        index = self._guess if self._chosen is None else self._chosen
        return [one[index]._replace(ambiguous=is_open) if one[1:] else one[0] for one in held]


def _leader(evidence: Sequence[float], lead: float) -> int | None:
    second, best = sorted(evidence)[-2:]
    return evidence.index(best) if best - second >= lead else None
