# SPDX-License-Identifier: GPL-3.0-or-later
"""Decoding of shortened, narrow-sense binary BCH codes."""

import numpy as np

from ..sequences import Bits


class BchCode:
    """Corrects `t` errors in `n` bits, over the field of a primitive polynomial given as a bit mask."""

    def __init__(self, n: int, t: int, polynomial: int) -> None:
        degree = polynomial.bit_length() - 1
        self.k = n - degree * t
        self._t = t
        self._order = (1 << degree) - 1
        powers = [1]
        for _ in range(self._order - 1):
            doubled = powers[-1] << 1
            powers.append(doubled ^ polynomial if doubled >> degree else doubled)
        self._power = np.array(powers, np.uint16)
        self._log = np.r_[0, np.argsort(self._power)]
        self._exponents = np.arange(n)[::-1]  # the first bit sent is the highest coefficient
        self._odd_checks = self._power[np.outer(np.arange(1, 2 * t, 2), self._exponents) % self._order]

    def decode(self, word: Bits) -> Bits | None:
        """The information bits, or None if there are too many errors."""
        odd_syndromes = np.bitwise_xor.reduce(self._odd_checks * word, axis=1)
        if not odd_syndromes.any():
            return word[: self.k]
        syndromes: list[int] = []
        for j in range(2 * self._t):
            syndromes.append(
                self._times(syndromes[j // 2], syndromes[j // 2]) if j % 2 else int(odd_syndromes[j // 2])
            )
        locator = self._locator(syndromes)
        values = np.zeros(len(word), np.uint16)
        for i, coefficient in enumerate(locator):
            if coefficient:
                values ^= self._power[(self._log[coefficient] - i * self._exponents) % self._order]
        errors = values == 0
        if not errors.sum() == len(locator) - 1 <= self._t:
            return None
        return (word ^ errors)[: self.k]

    def _times(self, a: int, b: int, over: int = 1) -> int:
        return a and b and int(self._power[(self._log[a] + self._log[b] - self._log[over]) % self._order])

    def _locator(self, syndromes: list[int]) -> list[int]:
        """The error locator polynomial, lowest coefficient first, by Berlekamp and Massey."""
        locator = previous = [1] + [0] * len(syndromes)
        length, previous_miss = 0, 1
        for step in range(len(syndromes)):
            previous = [0, *previous[:-1]]
            miss = 0
            for i in range(length + 1):
                miss ^= self._times(locator[i], syndromes[step - i])
            mended = [a ^ self._times(miss, b, previous_miss) for a, b in zip(locator, previous, strict=True)]
            if miss and 2 * length <= step:
                previous, previous_miss, length = locator, miss, step + 1 - length
            locator = mended
        return locator[: length + 1]
