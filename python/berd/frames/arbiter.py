# SPDX-License-Identifier: GPL-3.0-or-later
"""Chooses among the readings of a frame that passes under several layouts, by their structure."""

import math
from collections import deque
from collections.abc import Sequence

from .base import Frame
from .structure import BYTE_NATS, IDENTIFIER_BYTES, Usual, counters, has_header, low_entropy

Readings = Sequence[Frame]
"""One frame under each layout that passes it, with the link's first choice first."""

TO_DECIDE = 13.0
"""The nats by which a reading must lead. Of streams of random bytes, about one in 1e5 ever gives that."""

TO_DOUBT = 8.0
"""The nats by which one frame must speak against the standing choice, for the question to be open again.

An ambiguous frame needs that lead too, to be given in another reading than the link's first.
"""

MOST_FROM_ENTROPY = 20.0
"""In nats. A payload may hold the scrambler's own sequence, so a CRC and a header together outweigh it."""

MOST_WEIGHED = 32
"""Frames that are weighed together. Sixteen channels in turn then each show their counter."""

FIRST_HELD, MOST_HELD = 4, 16
"""Frames that wait for a decision: for a counter to show at all, and for one that shows to choose."""

LONGEST_PAUSE = 2
"""In frames' lengths. When no further frame has come in so long, those that wait are given out."""


class Arbiter:
    """It gives the frames out in order. Most decide alone; else the first few wait for a counter."""

    def __init__(self, usual: Usual) -> None:
        self._usual = usual
        self._held: list[Readings] = []
        self._framings: list[str | None] = []
        self._chosen: int | None = None
        self._begin_anew()

    def _begin_anew(self) -> None:
        self._open_question()
        self._doubted: int | None = None
        self._identifiers: deque[bytes] = deque(maxlen=MOST_WEIGHED)
        """Of the last frames that were decided."""

    def _open_question(self) -> None:
        self._doubted, self._chosen = self._chosen, None
        self._recent: deque[Readings] = deque(maxlen=MOST_WEIGHED)
        self._count = self._guess = 0

    def push(self, readings: Readings) -> list[Frame]:
        if len(readings) == 1:
            self._held.append(readings)
            return self._release() if len(self._held) == 1 else []

        earlier = []
        if (framings := [frame.framing for frame in readings]) != self._framings:
            earlier, self._framings = self._release(), framings
            self._begin_anew()
        if self._chosen is not None:
            evidence = self._evidence([readings])
            if max(evidence) - evidence[self._chosen] >= TO_DOUBT:
                self._open_question()
        self._held.append(readings)
        must_wait = self._chosen is None and self._weigh(readings)
        return earlier + ([] if must_wait else self._release())

    def pass_time(self, position: int, last: bool) -> list[Frame]:
        """Gives the frames that have waited long enough, when the stream has come to a bit."""
        if not self._held:
            return []
        newest = self._held[-1][0]
        is_due = position > newest.end + LONGEST_PAUSE * (newest.end - newest.begin)
        return self._release() if last or is_due else []

    def _weigh(self, readings: Readings) -> bool:
        """Adds a frame to the open question. True if the next few may well decide it."""
        self._recent.append(readings)
        self._count += 1
        evidence = self._evidence(self._recent)
        self._guess = _leader(evidence, TO_DOUBT) or 0
        if self._doubted is not None and self._count == 1:  # one frame in very many is doubted by chance
            evidence[self._doubted] += TO_DOUBT
        self._chosen = _leader(evidence, TO_DECIDE)
        payloads = [one[0].data for one in self._recent]
        if self._chosen is not None or self._count >= MOST_HELD or not has_header(payloads):
            return False
        return self._count < FIRST_HELD or counters(payloads) > 0

    def _evidence(self, frames: Sequence[Readings]) -> list[float]:
        """For each reading, in nats against random bytes. The frames may be much alike."""
        columns = [[frame.data for frame in column] for column in zip(*frames, strict=True)]
        entropies = [max(map(low_entropy, payloads)) for payloads in columns]
        # The best of many frames pays for their number.
        chance = min(entropies) + (2 * math.log(self._count) if self._chosen is None else 0)
        return [
            min(max(entropy - chance, 0), MOST_FROM_ENTROPY)
            + counters(payloads)
            + self._usual.evidence(payloads)
            + self._familiarity(payloads)
            for entropy, payloads in zip(entropies, columns, strict=True)
        ]

    def _familiarity(self, payloads: Sequence[bytes]) -> float:
        known = set(self._identifiers)
        is_known = all(payload[:IDENTIFIER_BYTES] in known for payload in payloads)
        return IDENTIFIER_BYTES * BYTE_NATS - math.log(len(known)) if is_known else 0

    def _release(self) -> list[Frame]:
        held, self._held = self._held, []
        if self._chosen is None:
            return [one[self._guess]._replace(ambiguous=True) if one[1:] else one[0] for one in held]
        self._identifiers += [one[self._chosen].data[:IDENTIFIER_BYTES] for one in held if one[1:]]
        return [one[self._chosen] if one[1:] else one[0] for one in held]


def _leader(evidence: Sequence[float], lead: float) -> int | None:
    second, best = sorted(evidence)[-2:]
    return evidence.index(best) if best - second >= lead else None
