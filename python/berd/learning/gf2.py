# SPDX-License-Identifier: GPL-3.0-or-later
"""Matrices and polynomials over GF(2). A polynomial is an integer, whose bit i is the term x^i."""

import numpy as np
from numpy.typing import NDArray

from .._core import echelon as packed_echelon
from .._core import polynomial_gcd
from ..sequences import Bits

Indices = NDArray[np.int64]


def packed(matrix: Bits) -> NDArray[np.uint8]:
    return np.packbits(matrix, axis=1, bitorder="little")


def echelon(matrix: Bits, is_reduced: bool = True) -> Bits:
    """Its rows that are not zero."""
    if not matrix.size:
        return matrix[:0]
    rows = packed_echelon(packed(matrix), is_reduced)
    return np.unpackbits(rows, axis=1, count=matrix.shape[1], bitorder="little")


def pivots(matrix: Bits) -> Indices:
    """The columns that are independent of those before them."""
    return echelon(matrix, is_reduced=False).argmax(axis=1)


def null_space(matrix: Bits) -> Bits:
    reduced = echelon(matrix)
    leading = reduced.argmax(axis=1)
    free = np.setdiff1d(np.arange(matrix.shape[1]), leading)
    basis = np.zeros((len(free), matrix.shape[1]), np.uint8)
    basis[np.arange(len(free)), free] = 1
    basis[:, leading] = reduced[:, free].T
    return basis


def solve(matrix: Bits, wanted: Bits) -> Bits | None:
    """Some x for which matrix @ x is `wanted`."""
    reduced = echelon(np.column_stack([matrix, wanted]))
    solution = np.zeros(matrix.shape[1] + 1, np.uint8)
    solution[reduced.argmax(axis=1)] = reduced[:, -1]
    return None if solution[-1] else solution[:-1]


def degree(polynomial: int) -> int:
    return polynomial.bit_length() - 1


def product(a: int, b: int) -> int:
    """Quickest where `b` has few terms."""
    total = 0
    while b:
        total ^= a << degree(b)
        b ^= 1 << degree(b)
    return total


def repeated(polynomial: int, shift: int, count: int) -> int:
    """The sum of so many copies, each shifted further."""
    if count <= 1:
        return polynomial * count
    half = repeated(polynomial, shift, count // 2)
    return half ^ half << shift * (count // 2) ^ (polynomial << shift * (count - 1)) * (count % 2)


def quotient(a: int, b: int) -> int:
    total = 0
    while (shift := degree(a) - degree(b)) >= 0:
        a, total = a ^ b << shift, total | 1 << shift
    return total


def gcd(a: int, b: int) -> int:
    first, second = (one.to_bytes(one.bit_length() // 8 + 1, "little") for one in (a, b))
    return int.from_bytes(polynomial_gcd(first, second), "little")


def without_shift(polynomial: int) -> int:
    """Divided by the highest power of x that divides it."""
    return polynomial and polynomial >> degree(polynomial & -polynomial)


def walsh_hadamard(values: NDArray[np.float32]) -> NDArray[np.float32]:
    for _ in range(degree(len(values))):
        even, odd = values[0::2], values[1::2]
        values = np.concatenate([even + odd, even - odd])
    return values
