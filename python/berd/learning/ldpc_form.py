# SPDX-License-Identifier: GPL-3.0-or-later
"""From checks on some columns to a code as it is sent: its ends, any header, and the order of its bits."""

from collections.abc import Iterable
from itertools import product
from typing import NamedTuple

import numpy as np

from ..frames.base import Llrs
from ..frames.steps import Scrambler
from ..sequences import Bits
from .ldpc import Checks, as_code
from .whitening import KNOWN

MOSTLY = 0.9
"""A share of checks or columns that counts as all."""

STREAM_SHIFTS = 16
"""A convolutional code's checks also hold at one of any so many shifts in a row."""


class BlockCode(NamedTuple):
    matrix: Bits
    header: Bits
    scrambler: Scrambler | None
    circulant: int
    """The size of its circulants, or 0."""
    readings: int
    """The ways of inverting its bits under which every check holds."""
    words: Llrs
    decoded: int
    """Of the words that were held out."""
    held_out: int


def _circulant(matrix: Bits) -> tuple[float, int]:
    """The share of the checks that are still checks when each block is shifted by one, at its best size."""
    n, known = matrix.shape[1], {row.tobytes() for row in matrix}
    sample = matrix[:: len(matrix) // 256 + 1]
    shares = [(0.0, 0)]
    for size in (size for size in range(3, n // 2 + 1) if n % size == 0):
        moved = np.roll(sample.reshape(len(sample), -1, size), 1, axis=2).reshape(sample.shape)
        shares.append((float(np.mean([row.tobytes() in known for row in moved])), size))
    return max(shares) if max(shares)[0] > MOSTLY / 2 else shares[0]


def _parities(matrix: Bits, words: Llrs) -> np.ndarray:
    """For each check, the share of some words that fail it."""
    return ((words[:256] < 0).astype(np.float32) @ matrix.T.astype(np.float32) % 2).mean(axis=0)


def block_code(checks: Checks, stream: Llrs, bits_per_symbol: int) -> BlockCode | str:
    """Or why the checks are of none that a link file can hold."""
    used = np.flatnonzero(checks.matrix.any(axis=0))
    begin, n = checks.first_bit + int(used[0]), int(used[-1] - used[0]) + 1
    matrix, gap = checks.matrix[:, used[0] :][:, :n], checks.period - n
    begin += checks.period * (begin < gap)
    starts = np.arange(begin, len(stream) - n, checks.period)[: len(checks.words), None]
    if gap < 0 or any(
        abs(_parities(matrix, stream[starts[:-1][:256] + n // 2 + shift + np.arange(n)]) - 0.5).mean()
        > MOSTLY / 4
        for shift in range(1, STREAM_SHIFTS + 1)
    ):
        return "they also hold between the words, as those of a punctured or long convolutional code do"
    if len(used) < n or gap % bits_per_symbol:
        return "they leave out some bits of each word"
    words, before = stream[starts + np.arange(n)], np.sign(stream[starts + np.arange(-gap, 0)]).mean(axis=0)
    if gap and abs(before).min() < MOSTLY / 2:
        return f"{gap} bits that vary lie between the words"
    header = (before < 0).astype(np.uint8)

    # A turn or a mirroring exchanges I and Q, and inverts their signs.
    half = max(bits_per_symbol // 2, 1)
    symmetry = _circulant(matrix)
    if bits_per_symbol % 2 == 0 and begin % bits_per_symbol == n % bits_per_symbol == 0:
        exchanged = np.arange(n).reshape(-1, 2, half)[:, ::-1].ravel()
        if (other := _circulant(matrix[:, exchanged])) > symmetry:
            symmetry = other
            matrix, words = np.ascontiguousarray(matrix[:, exchanged]), words[:, exchanged]
            header = header.reshape(-1, 2, half)[:, ::-1].ravel()
    place, odd = np.arange(begin - gap, begin + n) % bits_per_symbol, _parities(matrix, words) > 0.5
    signs = [place == 0, place == half][: 1 + (bits_per_symbol > 1)]
    flips = [
        np.bitwise_xor.reduce(np.array(signs) & np.array(on)[:, None])
        for on in product([False, True], repeat=len(signs))
    ]
    scramblers = [None, *(steps[0] for steps in KNOWN.values() if isinstance(steps[0], Scrambler))]
    for scrambler in scramblers:
        masks = [flip[gap:].astype(np.uint8) for flip in flips]
        masks = [scrambler.encode(mask) for mask in masks] if scrambler else masks
        if fitting := [
            at for at, mask in enumerate(masks) if np.array_equal(matrix.astype(int) @ mask % 2, odd)
        ]:
            words = np.where(masks[fitting[0]], -words, words)
            _, holds = as_code(matrix).decode(words[-checks.held_out :])
            header ^= flips[fitting[0]][:gap]
            return BlockCode(
                matrix, header, scrambler, symmetry[1], len(fitting), words, int(holds.sum()), checks.held_out
            )
    return "a scrambler that is not known lies over the words"


def alist(matrix: Bits) -> str:
    """In MacKay's format."""
    lists = [[np.flatnonzero(one) + 1 for one in side] for side in (matrix.T, matrix)]
    most = [max(map(len, side)) for side in lists]
    lines: list[Iterable[int]] = [matrix.shape[::-1], most, *([*map(len, side)] for side in lists)]
    lines += [
        np.pad(one, (0, width - len(one))) for side, width in zip(lists, most, strict=True) for one in side
    ]
    return "".join(" ".join(map(str, line)) + "\n" for line in lines)
