# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds a binary block code's length and its sparsest checks, from words that are sent back to back."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .._core import Code, echelon
from ..frames.base import Llrs
from ..sequences import Bits
from . import gf2
from .results import Effort

SHORTEST, LONGEST = 64, 2560
"""Bits from one word to the next."""

SPARE_ROWS = 32
"""Beyond a matrix's rank. A false check holds on them all once in 2^32."""

LEAST_CHECKS = 8
"""That show a length."""

LEAST_WINDOW = 1.25
"""In words. A window of two always holds a whole word, and one of 1.5 enough of a word of rate 1/2."""

MARGIN = 48
"""Bits on either side of a word, within which its ends are found."""

HELD_OUT = 0.05
"""Of the words: those that play no part in finding the checks."""

BATCH, STEADY_BATCHES = 25, 6
"""Information sets. A check shows in about one of 20, so 150 without news leave one in 2000 unfound."""

SPARSE = 96
"""The most bits in a check that is kept from an information set."""

CHOICE = 4
"""Each pass draws its words from so many times as many, so that no wrong word is in them all."""

MOST_PASSES, STEADY_PASSES = 60, 5
"""Of elimination and decoding; and those that must bring no new check, for the code to be whole."""


class Checks(NamedTuple):
    matrix: Bits
    """On the columns of `words`."""
    words: Llrs
    first_bit: int
    """The place in the stream of the first word's first column."""
    period: int
    held_out: int
    """The last words, which played no part."""


def _damage(llrs: Llrs) -> np.ndarray:
    return np.exp(-abs(llrs))


def find_period(stream: Llrs, effort: Effort) -> Iterator[tuple[int, int]]:
    """Lengths at which the rank of the cleanest windows falls, each with about where a word ends."""
    bits = stream < 0
    shifted = np.array([np.packbits(bits[shift:][: len(bits) - 8], bitorder="little") for shift in range(8)])
    damage = np.r_[0, np.cumsum(_damage(stream), dtype=float)]
    # Codes are made of circulants or of bytes, so lengths with small factors are likelier.
    lengths = sorted(range(SHORTEST, LONGEST + 1), key=lambda n: n**3 / math.gcd(n, 24))
    lengths = [n for n in lengths if len(bits) // n - SPARE_ROWS - 4 > LEAST_WINDOW * n]
    work, done = sum(n**3 for n in lengths), 0
    for n in lengths:
        effort.begin(f"looking for a block code's length: {done / work:.0%}")
        done += n**3
        starts = n * np.arange(len(bits) // n - 3)
        width = min(2 * n, len(starts) - SPARE_ROWS - 1) // 8 * 8
        starts = starts[np.argsort(damage[starts + width] - damage[starts])[: width + SPARE_ROWS + 1]]
        rows = sliding_window_view(shifted, width // 8, axis=1)[starts % 8, starts // 8]
        rows = rows[1:] ^ rows[0]
        is_varying = np.unpackbits(np.bitwise_or.reduce(rows), bitorder="little").astype(bool)
        if len(reduced := echelon(rows, False)) <= np.count_nonzero(is_varying) - LEAST_CHECKS:
            is_varying[np.unpackbits(reduced, axis=1, bitorder="little").argmax(axis=1)] = False
            # The columns that depend on earlier ones are the last of each word.
            places = np.unique(np.flatnonzero(is_varying) % n)
            yield n, int(places[np.diff(places, append=places[0] + n).argmax()]) + 1


def lightest_basis(checks: Bits) -> Bits:
    checks = checks[np.argsort(checks.sum(axis=1, dtype=int), kind="stable")]
    return checks[gf2.pivots(np.ascontiguousarray(checks.T))]


def _sparser(checks: Bits, rng: np.random.Generator, effort: Effort) -> Bits:
    """Elimination on random columns leaves each check that has just one of them (Prange)."""
    steady = 0
    while steady < STEADY_BATCHES:
        effort.begin(f"making {len(checks)} checks sparse: {checks.sum() / len(checks):.1f} bits in each")
        found, heaviest = [checks], min(int(checks.sum(axis=1).max()), SPARSE)
        for _ in range(BATCH):
            order = rng.permutation(checks.shape[1])
            rows = gf2.echelon(checks.take(order, axis=1))
            found.append(rows[np.count_nonzero(rows, axis=1) < heaviest].take(np.argsort(order), axis=1))
        lighter = lightest_basis(np.vstack(found))
        checks, steady = lighter, (steady + 1) * (lighter.sum() == checks.sum())
    return checks


def as_code(checks: Bits) -> Code:
    rows, columns = np.nonzero(checks)
    return Code("learned", checks.shape[1], np.r_[0, np.cumsum(np.bincount(rows))], columns)


def _has_twin(checks: Bits) -> np.ndarray:
    """Whether each column equals another. No decoder can tell which of the two bits is wrong."""
    _, which, counts = np.unique(gf2.packed(checks.T), axis=0, return_inverse=True, return_counts=True)
    return counts[which.ravel()] > 1


def _mended(words: Llrs, checks: Bits, reference: Bits) -> tuple[Bits, np.ndarray]:
    """The words after decoding with the checks so far, and how damaged each may still be."""
    bits, used = (words < 0).astype(np.uint8), checks.any(axis=0)
    decoded, holds = as_code(checks[:, used]).decode(np.where(reference, -words, words)[:, used])
    bits[np.ix_(holds, used)] = decoded[holds] ^ reference[used]
    # The word lies within a period of both the first column that has a check and the last.
    columns, period = np.arange(len(used)), len(used) - 2 * MARGIN
    is_inside = (columns > columns[used][-1] - period) & (columns < columns[used][0] + period)
    exposed = _damage(words[:, ~used & is_inside | used & _has_twin(checks)]).sum(axis=1)
    return bits, exposed + _damage(words).sum(axis=1) * np.where(holds, 0.001, 100)


def find_checks(stream: Llrs, period: int, end: int, effort: Effort) -> Checks | None:
    first = (end - MARGIN) % period
    words = sliding_window_view(stream[first:], period + 2 * MARGIN)[::period][: 8 * LONGEST]
    held_out = max(int(HELD_OUT * len(words)), 8)
    lesson, rng = words[:-held_out], np.random.default_rng(0)
    bits, damage = (lesson < 0).astype(np.uint8), _damage(lesson).sum(axis=1)
    is_varying = abs(bits.mean(axis=0) - 0.5) < 0.4
    checks, unchanged = np.zeros((0, words.shape[1]), np.uint8), 0
    for number in range(MOST_PASSES):
        count = np.count_nonzero(is_varying) - len(checks) + SPARE_ROWS + 1
        # Other words have other errors, and spare other checks.
        cleanest = np.argsort(damage)[
            : max(count, min(CHOICE * count, len(damage) // 2)) if number else count
        ]
        rows = bits[rng.permutation(cleanest)[:count]]
        dual = gf2.null_space((rows[1:] ^ rows[0])[:, is_varying])
        news = np.zeros((len(dual), words.shape[1]), np.uint8)
        news[:, is_varying] = dual
        merged = lightest_basis(np.vstack([checks, news])) if len(news) and len(rows) == count else checks
        if (unchanged := (unchanged + 1) * (len(merged) == len(checks))) == STEADY_PASSES:
            is_whole = len(checks) >= LEAST_CHECKS and not _has_twin(checks)[checks.any(axis=0)].any()
            return Checks(checks, words, first, period, held_out) if is_whole else None
        if not unchanged:
            checks = _sparser(merged, rng, effort)
            if (checks.sum(axis=1) < 3).any():
                return None  # bits that copy each other are a payload's
            bits, damage = _mended(lesson, checks, rows[0])
    return None
