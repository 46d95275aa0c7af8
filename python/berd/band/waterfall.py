# SPDX-License-Identifier: GPL-3.0-or-later
"""A picture of a whole stream, in bounded memory."""

import numpy as np

from .runs import Powers, means

MOST_ROWS, COLUMNS = 768, 512


class Waterfall:
    """`rows` holds mean powers, each over `step` samples. Rows are merged in pairs as the stream grows."""

    def __init__(self, row: int) -> None:
        self.step = self._row = row
        self._sums, self._counts = np.zeros((MOST_ROWS, COLUMNS)), np.zeros(MOST_ROWS)
        self._sample = 0

    @property
    def rows(self) -> Powers:
        """NaN where samples were skipped."""
        used = -(-self._sample // self.step)
        return self._sums[:used] / np.where(self._counts[:used], self._counts[:used], np.nan)[:, None]

    def skip_to(self, sample: int) -> None:
        self._sample = sample
        while sample > MOST_ROWS * self.step:
            for values in (self._sums, self._counts):
                values[: MOST_ROWS // 2], values[MOST_ROWS // 2 :] = values[::2] + values[1::2], 0
            self.step *= 2

    def add(self, powers: Powers) -> None:
        samples = self._sample + self._row * np.arange(len(powers))
        self.skip_to(self._sample + self._row * len(powers))
        places, firsts, counts = np.unique(samples // self.step, return_index=True, return_counts=True)
        self._sums[places] += means(np.add.reduceat(powers, firsts), COLUMNS)
        self._counts[places] += counts
