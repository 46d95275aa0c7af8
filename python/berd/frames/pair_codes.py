# SPDX-License-Identifier: GPL-3.0-or-later
"""Codes on the two bits of each symbol: a map, and differential coding modulo 4."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..sequences import Bits
from .base import Llrs
from .recoding import Decoder, Encoder, Recoder, WholeGroups

Metrics = NDArray[np.float32]
"""Log-likelihoods, with a row for each of the four values."""

_BITS = np.array([[0, 0], [0, 1], [1, 0], [1, 1]], np.uint8)


class _PairDecoder:
    """With the max-log approximation."""

    def __init__(self, undo: Callable[[Metrics], Metrics]) -> None:
        self._pairs, self._undo = WholeGroups(2, np.float32), undo

    def push(self, llrs: Llrs, last: bool) -> Llrs:
        high, low = self._pairs(llrs).T
        zero, one, two, three = self._undo(np.array([np.zeros_like(low), -low, -high, -high - low]))
        high = np.maximum(zero, one) - np.maximum(two, three)
        return np.column_stack([high, np.maximum(zero, two) - np.maximum(one, three)]).ravel()


@dataclass(frozen=True)
class PairMap(Recoder):
    values: tuple[int, ...]
    """What is sent for 0, 1, 2 and 3."""

    takes_pairs = True

    def encoder(self) -> Encoder:
        pairs = WholeGroups(2, np.uint8)
        return lambda bits: _BITS[list(self.values)][pairs(bits) @ [2, 1]].ravel()

    def decoder(self) -> Decoder:
        return _PairDecoder(lambda metrics: metrics[list(self.values)])


@dataclass(frozen=True)
class ModuloFour(Recoder):
    """Each value sent is the input plus the last one sent, as in GNU Radio's Differential Encoder."""

    takes_pairs = True

    def encoder(self) -> Encoder:
        pairs, latest = WholeGroups(2, np.uint8), 0

        def push(bits: Bits) -> Bits:
            nonlocal latest
            sent = np.cumsum(np.r_[latest, pairs(bits) @ [2, 1]]) % 4
            latest = sent[-1]
            return _BITS[sent[1:]].ravel()

        return push

    def decoder(self) -> Decoder:
        latest = np.zeros((4, 1), np.float32)

        def undo(metrics: Metrics) -> Metrics:
            nonlocal latest
            heard = np.hstack([latest, metrics])
            latest = heard[:, -1:]
            return np.array([(heard[:, :-1] + np.roll(metrics, -step, 0)).max(0) for step in range(4)])

        return _PairDecoder(undo)
