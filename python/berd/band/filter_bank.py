# SPDX-License-Identifier: GPL-3.0-or-later
"""Cuts carriers out of a band by overlap-save: one long FFT for all, and a short inverse one for each."""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import NDArray

from .._core import BlockAnalyzer, BlockSynthesizer
from .runs import common, widened

FINE = 32
"""Bins of the long FFT in each of the survey's."""

FARTHEST = 0.4
"""Cycles a sample that a carrier may drift within its channel: a front end cannot follow it past a half."""

OVERSAMPLING = 1.4
"""An output's rate over its carrier's width, at least: room for the filter's guard, and for it to widen."""

FLANK = 3
"""Bins of the survey beside a carrier that its output has besides, for the filter's flank."""

_EDGE = np.hanning(2 * FINE + 2)[1 : FINE + 1]


class FilterBank:
    """It gathers the spectra of up to `most` samples, in whole blocks."""

    def __init__(self, receivers: int, bins: int, most: int) -> None:
        self.size = FINE * bins
        self._analyzer = BlockAnalyzer(self.size)
        shape = 2, receivers, -(-most // self._analyzer.hop), self.size
        self._spectra, self._taken = np.empty(shape, np.complex64)
        self._count = 0
        self._before = np.zeros((receivers, self._analyzer.margin), np.complex64)

    def restart(self) -> None:
        self._before[:] = 0

    def add(self, samples: NDArray[np.complex64], length: int, needed: bool) -> None:
        """Transforms the first `length` samples. Those after them are the overlap."""
        count, margin = -(-length // self._analyzer.hop) * needed, self._analyzer.margin
        for before, row, out in zip(self._before, samples, self._spectra, strict=True):
            self._analyzer.run(before, row, out[self._count :][:count])
        self._count += count
        self._before = np.hstack([self._before, samples[:, max(length - margin, 0) : length]])[:, -margin:]

    def take(self) -> NDArray[np.complex64]:
        """The spectra by receiver and block. Their room is used again after the next take()."""
        count, self._count = self._count, 0
        self._spectra, self._taken = self._taken, self._spectra
        return self._taken[:, :count]


@lru_cache(maxsize=256)
def _gains(count: int, gain: float) -> NDArray[np.float32]:
    gains = np.full(count, gain, np.float32)
    gains[:FINE] *= _EDGE
    gains[-FINE:] *= _EDGE[::-1]
    return gains


def middle_of(size: int, bins: range) -> int:
    """Of some of the survey's bins, in those of a long FFT from 0 Hz."""
    return FINE * (bins.start + bins.stop - 1) // 2 - size // 2


@dataclass
class Channel:
    """One output, which begins with a block. It stays where it is tuned, while its passband may move."""

    size: int
    """Of the long FFT."""
    centre: int
    """In its bins, from 0 Hz. It is a multiple of 4, so that every block begins at the same phase."""
    length: int
    """Of the inverse FFT."""

    @classmethod
    def around(cls, size: int, core: range) -> "Channel":
        """`core` is the carrier's width, in the survey's bins.

        A wide one hides the noise floor and may be wider than it seems, so it gets the whole rate.
        """
        least = FINE * (OVERSAMPLING * len(core) + 2 * FLANK)
        length = min(base << math.ceil(math.log2(least / base)) for base in (2, 3, 5, 7, 9))
        return cls(size, middle_of(size, core), length if 2 * length <= size else size)

    @property
    def ratio(self) -> float:
        """Input samples in each of its own."""
        return self.size / self.length

    def holds(self, core: range) -> bool:
        """Whether a carrier fits with its filter's flanks, and its middle is clear of the channel's ends."""
        is_narrow = FINE * (len(core) + FLANK) <= self.length or self.length == self.size
        return is_narrow and abs(middle_of(self.size, core) - self.centre) < FARTHEST * self.length

    def fitted(self, passband: range, core: range) -> range:
        """A passband without so much of its guard as there is no room for."""
        return common(passband, widened(core, (self.length // FINE - len(core)) // 2))

    def cut_out(self, spectra: NDArray[np.complex64], passband: range, length: int) -> NDArray[np.complex64]:
        """A row for each receiver, for so many input samples. A passband that has moved wraps around."""
        first = FINE * passband.start - (self.size + FINE) // 2
        source, target = first % self.size, (first - self.centre) % self.length
        gains = _gains(FINE * len(passband), 1 / self.size)
        rows = np.empty((len(spectra), -(-length * self.length // self.size)), np.complex64)
        for own, row in zip(spectra, rows, strict=True):
            self._synthesizer.run(own, source, target, gains, row)
        return rows

    @cached_property
    def _synthesizer(self) -> BlockSynthesizer:
        return BlockSynthesizer(self.size, self.length)
