# SPDX-License-Identifier: GPL-3.0-or-later
"""Shift-register sequences."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

Bits = NDArray[np.uint8]


@dataclass(frozen=True)
class Register:
    """The bits s for which the sum of s[i + e] over a polynomial's exponents e is 0 for every i."""

    exponents: tuple[int, ...]
    """Falling, to 0."""
    start: tuple[int, ...]
    """The first bits, as many as the degree."""
    skip: int = 0

    def bits(self, count: int) -> Bits:
        # Rounding up lets frames of different lengths share one run of the register.
        return _run(self.exponents, self.start, 1 << (self.skip + count).bit_length())[self.skip :][:count]


@lru_cache(maxsize=16)
def _run(exponents: tuple[int, ...], start: tuple[int, ...], count: int) -> Bits:
    degree, *lower = exponents
    bits = np.zeros(max(count, degree), np.uint8)
    bits[:degree] = start
    done = degree
    while done < count:
        # Modulo 2, p(x)^2 = p(x^2): the recurrence also holds at every stride that is a power of
        # two, and a longer stride gives more bits at once.
        stride = 1 << (done // degree).bit_length() - 1
        new = bits[done : done + stride * (degree - lower[0])]
        for exponent in lower:
            new ^= bits[done - stride * (degree - exponent) :][: len(new)]
        done += len(new)
    bits.flags.writeable = False
    return bits


def reflect(value: int, width: int) -> int:
    """With its bits in the other order."""
    return int(f"{value:0{width}b}"[::-1], 2)


def shortest_register(bits: list[int], most: int) -> tuple[int, int] | None:
    """Its length and its taps, of which bit d is the delay d. None if it is longer than `most`.

    This is Berlekamp and Massey's algorithm, on polynomials as integers.
    """
    taps, earlier, length, history = 1, 1, 0, 0
    for index, bit in enumerate(bits):
        history, earlier = history << 1 | bit, earlier << 1
        if (taps & history).bit_count() % 2:
            taps, before = taps ^ earlier, taps
            if 2 * length <= index:
                length, earlier = index + 1 - length, before
            if length > most:
                return None
    return length, taps


def summed(registers: list[Register], count: int) -> Bits:
    """The sum modulo 2 of the registers' sequences."""
    total = np.zeros(count, np.uint8)
    for register in registers:
        total ^= register.bits(count)
    return total
