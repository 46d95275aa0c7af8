# SPDX-License-Identifier: GPL-3.0-or-later
"""Samples that wait for the survey, kept so that it can read them where they lie."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

ROOM = 2
"""Over what must be held, at least. With more, samples are moved less often, and fall out of the cache."""


class HeldSamples:
    """A row for each receiver. Some may be ahead of others."""

    def __init__(self, receivers: int) -> None:
        self.counts = [0] * receivers
        self._rows, self._start = np.zeros((receivers, 0), np.complex64), 0

    def append(self, rows: Sequence[NDArray[Any]]) -> None:
        """NaN and infinite samples become zero."""
        needed = max(count + len(row) for count, row in zip(self.counts, rows, strict=True))
        if self._start + needed > self._rows.shape[1]:
            held = self._rows[:, self._start :][:, : max(self.counts)]
            if needed > self._rows.shape[1] / ROOM:
                self._rows = np.empty((len(rows), (ROOM + 1) * needed), np.complex64)
            self._rows[:, : held.shape[1]], self._start = held, 0
        for k, row in enumerate(rows):
            own = self._rows[k, self._start + self.counts[k] :][: len(row)]
            own[:] = row
            if not np.isfinite(np.vdot(own, own)):
                own[~np.isfinite(own)] = 0
            self.counts[k] += len(row)

    def take(self, most: int, dropped: int) -> NDArray[np.complex64]:
        """A view, in which zeros make the rows equal. The first `dropped` samples are no longer held."""
        rows = self._rows[:, self._start :][:, : min(max(self.counts), most)]
        for row, count in zip(rows, self.counts, strict=True):
            row[count:] = 0
        self._start += min(dropped, rows.shape[1])
        self.counts = [max(count - dropped, 0) for count in self.counts]
        return rows
