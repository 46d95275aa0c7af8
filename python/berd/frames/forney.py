# SPDX-License-Identifier: GPL-3.0-or-later
"""A convolutional interleaver on the bits of a whole stream, with sync bits that show its phase."""

from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from ..sequences import Bits
from .base import Llrs
from .recoding import Decoder, Encoder, Recoder, WholeGroups

SYNC_BITS = 512
"""So many sync bits are correlated at a time."""

LEAST_MATCH = 8
"""Their agreement, in deviations of chance, below which the bits between them are erased."""

FLUSHED_SHARE = 1 / 3
"""Of the branches, so many may be empty at a stream's end. Rate 1/2 mends that on a clear signal."""


@dataclass(frozen=True)
class Forney(Recoder):
    """Branch b holds its bits back for b * delay of its turns. The `sync` comes before `every` so many."""

    branches: int
    delay: int
    sync: tuple[int, ...]
    every: int

    replaces_inner_code = True

    @property
    def period(self) -> int:
        return len(self.sync) + self.every

    @property
    def expansion(self) -> Fraction:
        return Fraction(self.period, self.every)

    @property
    def flush_bits(self) -> int:
        return (self.branches - 1) * self.branches * self.delay + self.every

    @property
    def lead_bits(self) -> int:
        return self.flush_bits // 2

    def encoder(self) -> Encoder:
        blocks, rng = WholeGroups(self.every, np.uint8), np.random.default_rng(0)
        # It starts full of other bits, so that the signal does not begin with zeros.
        line = _DelayLines([rng.integers(0, 2, b * self.delay, np.uint8) for b in range(self.branches)])

        def push(bits: Bits) -> Bits:
            rows = line.push(blocks(bits))
            return np.hstack([np.tile(np.array(self.sync, np.uint8), (len(rows), 1)), rows]).ravel()

        return push

    def decoder(self) -> Decoder:
        return _Deinterleaver(self)


class _DelayLines:
    """A ring for each branch."""

    def __init__(self, contents: list[np.ndarray]) -> None:
        self._rings, self._turns = contents, 0

    def push(self, rows: np.ndarray) -> np.ndarray:
        turns = rows.reshape(-1, len(self._rings)).copy()
        for column, ring in zip(turns.T, self._rings, strict=True):
            for first in range(0, len(column), len(ring)) if len(ring) else ():
                part = column[first : first + len(ring)]
                places = (self._turns + first + np.arange(len(part))) % len(ring)
                part[:], ring[places] = ring[places], part.copy()
        self._turns += len(turns)
        return turns.reshape(rows.shape)


class _Deinterleaver:
    """It follows slips of up to half a period, and each rail's polarity."""

    def __init__(self, forney: Forney) -> None:
        self._forney, self._heard = forney, np.zeros(forney.period // 2, np.float32)
        self._lines = _DelayLines(
            [np.zeros(b * forney.delay, np.float32) for b in range(forney.branches)][::-1]
        )
        self._sync = 1 - 2 * np.array(forney.sync, np.float32)
        self._blocks = -(-SYNC_BITS // len(forney.sync))

    def push(self, llrs: Llrs, last: bool) -> Llrs:
        forney = self._forney
        span = (self._blocks + 2) * forney.period
        self._heard = np.concatenate([self._heard, llrs, np.zeros(span * last, np.float32)])
        rows = [np.zeros((0, forney.every), np.float32)]
        while len(self._heard) >= span:
            rows.append(self._next_rows())
        if last:
            rows.append(
                np.zeros((int(FLUSHED_SHARE * forney.flush_bits) // forney.every, forney.every), np.float32)
            )
        return self._lines.push(np.vstack(rows)).ravel()

    def _next_rows(self) -> Llrs:
        """The held bits begin half a period before the sync bits are expected."""
        period, count, sync = self._forney.period, self._blocks, self._sync
        heard = np.sign(self._heard[: count * period])
        sums = heard.reshape(count, period).sum(0)
        agreement = sums[(np.arange(period)[:, None] + np.arange(len(sync))) % period] * sync
        rails = np.array([agreement[:, 0::2].sum(1), agreement[:, 1::2].sum(1)])
        match = abs(rails).sum(0) / np.sqrt(np.count_nonzero(heard) * len(sync) / period + 1)
        is_found = match.max() >= LEAST_MATCH
        offset = int(match.argmax()) if is_found else period // 2
        signs = np.resize(np.sign(rails[:, offset]), period) * is_found
        rows = self._heard[offset:][: count * period].reshape(count, period) * signs
        self._heard = self._heard[offset + count * period - period // 2 :]
        return rows[:, len(sync) :]
