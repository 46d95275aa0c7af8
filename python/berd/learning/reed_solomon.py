# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds a Reed-Solomon code over GF(256), by the run of zeros in the spectrum of a word."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..frames.reading import Reading, Step
from ..frames.reed_solomon import FULL_LENGTH, ReedSolomon
from ..frames.steps import Chain, Constant, LowBitFirst, low_bit_first
from ..sequences import Bits
from .drafts import Draft
from .length_fields import varying_fields
from .results import Effort
from .sync import Frames
from .whitening import PLAINLY_BETTER, Whitening, Whitenings

Bytes = NDArray[np.uint8]

CCSDS_FIELD, DUAL_BASIS = 0x187, (0x8D, 0xEF, 0xEC, 0x86, 0xFA, 0x99, 0xAF, 0x7B)
KNOWN_FIELDS = (CCSDS_FIELD, 0x11D)
DEPTHS = (1, 2, 3, 4, 5, 8)

LEAST_ROOTS = 6
"""In a run. Chance gives as many in one field and length of 1e10."""

PRICE = math.log(16 * 64 * FULL_LENGTH * 64)
"""In nats: of a field, a step between the roots, the first root and their number."""

WEIGHED_FRAMES, MOST_WHITENINGS = 6, 8
_STEPS = np.array([step for step in range(1, 128) if math.gcd(step, FULL_LENGTH) == 1])


@cache
def _powers(field: int) -> Bytes:
    powers = [1]
    for _ in range(FULL_LENGTH - 1):
        powers.append(powers[-1] << 1 ^ field * (powers[-1] >> 7))
    return np.array(powers, np.uint8)


@cache
def _fields() -> tuple[int, ...]:
    """The 16 primitive polynomials, the known ones first."""
    primitive = [field for field in range(0x101, 0x200, 2) if len(set(_powers(field))) == FULL_LENGTH]
    return tuple(dict.fromkeys([*KNOWN_FIELDS, *primitive]))


@cache
def _exponents() -> NDArray[np.int16]:
    """Of the weight of byte i in the value at root j. Weighing from the first byte only scales that value."""
    return (-np.outer(np.arange(FULL_LENGTH), np.arange(FULL_LENGTH)) % FULL_LENGTH).astype(np.int16)


class Word(NamedTuple):
    code: ReedSolomon
    length: int
    """In bytes, up to the last of its first column."""
    reordered: tuple[Step, ...] = ()


class Reach(NamedTuple):
    """How much is tried beyond the known fields at a depth of 1."""

    every_field: bool
    every_depth: bool
    is_thorough: bool
    """Both together, and the other order of a byte's bits."""


def _word_in(column: Bytes, field: int) -> tuple[int, int, int, int] | None:
    """The shortest start of some bytes that is a word: its length, first root, step and parity."""
    powers, column = _powers(field), column[:FULL_LENGTH]
    logs = np.r_[2 * FULL_LENGTH, np.argsort(powers)].astype(np.int16)  # zero's points at zeros
    table = np.r_[powers, powers, np.zeros(FULL_LENGTH, np.uint8)]
    is_root = np.bitwise_xor.accumulate(table[logs[column][:, None] + _exponents()[: len(column)]]) == 0
    counts = np.count_nonzero(is_root, axis=1)
    # Chance gives one root on average, and bytes that repeat give many.
    for last in np.flatnonzero((counts >= LEAST_ROOTS) & (counts <= np.cumsum(column > 0) - 1)):
        runs = is_root[last][_STEPS[:, None] * np.arange(2 * FULL_LENGTH) % FULL_LENGTH]
        total = np.cumsum(runs, axis=1)
        lengths = total - np.maximum.accumulate(np.where(runs, 0, total), axis=1)
        row, end = np.unravel_index(lengths.argmax(), lengths.shape)
        if (parity := int(lengths[row, end])) >= LEAST_ROOTS:
            return int(last) + 1, int(end - parity + 1) % FULL_LENGTH, int(_STEPS[row]), parity
    return None


def _words(bits: Bits, reach: Reach, effort: Effort) -> Iterator[Word]:
    """At the start of some bits."""
    bits, (every_field, every_depth, is_thorough) = bits[: len(bits) // 8 * 8], reach
    for reordered, depth in product(
        [(), (LowBitFirst(),)][: 1 + is_thorough], DEPTHS if every_depth else [1]
    ):
        column = np.packbits(low_bit_first(bits) if reordered else bits)[::depth]
        fields = _fields() if every_field and (depth == 1 or is_thorough) else KNOWN_FIELDS
        for field, basis in [*((one, ()) for one in fields), (CCSDS_FIELD, DUAL_BASIS)]:
            effort.spend(len(column))
            code = ReedSolomon(field, 0, 1, 0, depth, basis)
            if len(column) > LEAST_ROOTS and (found := _word_in(code.symbols_of(column), field)):
                length, first_root, root_step, parity = found
                code = replace(code, first_root=first_root, root_step=root_step, parity=parity)
                yield Word(code, (length - 1) * depth + 1, reordered)


def _first_words(rows: Bits, reach: Reach, effort: Effort) -> list[Word | None]:
    """For each row, in the code that the first good one shows. A run has a root too many once in 128."""
    words: list[Word | None] = [None] * len(rows)
    for first, row in enumerate(rows[: 2 + reach.is_thorough]):
        if word := next(_words(row, reach, effort), None):
            code = word.code
            for at, other in enumerate(rows[first:], first):
                bits = other[: len(other) // 8 * 8]
                column = np.packbits(low_bit_first(bits) if word.reordered else bits)[:: code.depth]
                if found := _word_in(code.symbols_of(column), code.field):
                    if found[2] == code.root_step and code.parity - 2 <= found[3] < code.parity:
                        code = replace(code, first_root=found[1], parity=found[3])
                    words[at] = word._replace(length=(found[0] - 1) * code.depth + 1)
            return [one and one._replace(code=code) for one in words]
    return words


def _evidence(frames: Frames, whitening: Whitening, steps: tuple[Step, ...], size: int) -> float:
    """The fewer bytes it must mend in the cleanest frames, the more."""
    chain = Chain((*steps, *whitening.steps), size)
    bits, sign = chain.sizes(size)[-1], -1 if whitening.is_inverted else 1
    heard = sign * frames.llrs[:3, whitening.start :][:, :bits]
    if heard.shape[1] < bits:
        return 0
    return max(chain.decode(Reading(row), size).evidence for row in heard)


def _fixed_draft(frames: Frames, whitenings: Whitenings, word: Word, last: int) -> Draft | None:
    """`last` is the column after the last byte of one of its interleaved words."""
    code, steps = word.code, (word.code, *word.reordered)

    def size_from(start: int) -> int:
        size = (-(-(last - start) // (8 * code.depth)) - code.parity) * code.depth
        return size if 0 < size <= code.most_bytes else 0

    ranked = [one for one in whitenings.ranked(last % 8, last) if size_from(one.start)]
    if not ranked:
        return None
    evidence = [round(_evidence(frames, one, steps, size_from(one.start))) for one in ranked]
    best = ranked[evidence.index(max(evidence))]
    size = size_from(best.start)
    if not max(evidence):  # the scrambler is not known, but what it adds to the parity is
        heard = best.undone(frames.bits[:1])[0, : code.size(8 * size)]
        if len(heard) < code.size(8 * size):
            return None
        payload = np.packbits(low_bit_first(heard) if word.reordered else heard)[:size].tobytes()
        constant = Constant(tuple((Chain(steps, size).encode(payload) ^ heard).tolist()))
        return Draft(frames, best, (*steps, constant), size, PRICE + code.parity * math.log(256) / 2)
    return Draft(frames, best, steps, size, PRICE)


def of_one_length(
    frames: Frames, whitenings: Whitenings, alignment: int, is_thorough: bool, effort: Effort
) -> Iterator[Draft]:
    """From the sums of pairs of frames, which have no scrambler in them."""
    if len(frames.bits) < 2 or not (starts := whitenings.starts(alignment)):
        return
    # The sums are zeros up to there, which would leave a word of full length no room.
    rows = frames.bits[:WEIGHED_FRAMES, starts[-1] : frames.room]
    sums = rows ^ np.roll(rows, -1, axis=0)
    apart_first = np.vstack([sums[0::2], sums[1::2]])  # so that one damaged frame spoils only one of two
    if words := [one for one in _first_words(apart_first, Reach(True, True, is_thorough), effort) if one]:
        last = starts[-1] + 8 * max(one.length for one in words)
        if draft := _fixed_draft(frames, whitenings, words[0], last):
            yield draft


def of_any_length(
    frames: Frames, whitenings: Whitenings, alignment: int, is_thorough: bool, effort: Effort
) -> Iterator[Draft]:
    """From single frames, descrambled, which may begin with a length that the word leaves out."""
    room = int(frames.rooms.min())
    # What follows a lone frame may be plainer than it is.
    is_lone = len(frames.bits) < 3
    possible = whitenings.ranked(alignment, room) if is_lone else whitenings.possible(alignment, room)
    for rank, whitening in enumerate(possible[: MOST_WHITENINGS * (8 if is_lone else 1)]):
        bodies = whitening.undone(frames.bits[:WEIGHED_FRAMES])
        is_plain = rank == 0 and (whitening.plainness > PLAINLY_BETTER or not alignment)
        for skip in (0, 1, 2)[: 2 + is_thorough]:
            words = _first_words(
                bodies[:, 8 * skip :],
                Reach(is_plain, is_plain or is_lone, is_thorough and is_plain),
                effort,
            )
            if rows := [at for at, word in enumerate(words) if word]:
                found = [word for word in words if word]
                rooms = (frames.rooms[rows] - whitening.start) // 8
                yield from _drafts(frames, whitening, np.packbits(bodies[rows], axis=1), rooms, found, skip)


def _drafts(
    frames: Frames,
    whitening: Whitening,
    bodies: Bytes,
    rooms: NDArray[np.int64],
    words: list[Word],
    skip: int,
) -> Iterator[Draft]:
    code, reordered = words[0].code, words[0].reordered
    sizes = np.array([word.length - 1 + code.depth - code.parity * code.depth for word in words])
    for field, values, is_reversed in varying_fields(bodies, rooms):
        if is_reversed == bool(reordered) and len(set(values - sizes)) == 1:
            if not skip:
                size = int(sizes[0]) - field.width // 8
                yield Draft(
                    frames, whitening, (replace(field, plus=values[0] - size), code, *reordered), size, PRICE
                )
            elif field.place == slice(0, 8 * skip):
                counted = replace(field, plus=values[0] - code.size(8 * int(sizes[0])) // 8)
                yield Draft(frames, whitening, (code, counted, *reordered), int(sizes[0]), PRICE)
    if not skip:
        yield Draft(frames, whitening, (code, *reordered), int(sizes[0]) * (len(set(sizes)) == 1), PRICE)
