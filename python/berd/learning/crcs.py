# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds a CRC of any polynomial, in frames of one length or with a length field.

The sum of two frames of one length has no preset, XOR or additive scrambler in it, and so is a multiple of
the polynomial. Three frames of any lengths give such a multiple too, once they are descrambled.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import reduce
from itertools import combinations, product
from typing import NamedTuple

import numpy as np

from ..frames.base import bits_of
from ..frames.crc import CATALOGUE, Crc
from ..frames.length_field import LengthField
from ..frames.reading import Step
from ..frames.steps import LowBitFirst
from . import gf2
from .drafts import Draft
from .length_fields import REVERSED, constant_field, varying_fields
from .results import Effort
from .sync import Frames
from .whitening import PLAINLY_BETTER, Whitening, Whitenings

WIDTHS = (8, 16, 24, 32)
KNOWN = sorted({1 << crc.width | crc.polynomial for crc in CATALOGUE.values() if crc.width > 8})
_ALL_KNOWN = reduce(gf2.product, KNOWN)

WEIGHED_FRAMES = 12
FEW_FRAMES = 6
"""With no more, any two may be the only good ones, and each pair is tried under the known polynomials."""

WORTH_A_DRAFT = 12.0
"""The nats that further frames must give a polynomial which is not known."""

MOST_SKIPPED, MOST_AFTER_LENGTH = 4, 12
"""In bytes: left out at a frame's start, and between the end that a length field names and the true one."""

MOST_WHITENINGS = 12


class Order(NamedTuple):
    """How a frame's bits lie in its polynomial."""

    is_reversed: bool = False
    """Within each byte."""
    swapped: int = 0
    """So many bytes at the end are in the other order."""

    def polynomial(self, word: bytes) -> int:
        if self.swapped:
            word = word[: -self.swapped] + word[: -self.swapped - 1 : -1]
        return int.from_bytes(word.translate(REVERSED) if self.is_reversed else word)


USUAL_ORDERS = [Order(False), Order(True)]
ORDERS = [Order(*one) for one in product([False, True], [0, 2, 3, 4])]


class Divisor(NamedTuple):
    polynomial: int
    order: Order
    good: list[int]
    """The frames for which it holds."""


def _multiples(words: Sequence[bytes], order: Order) -> Iterator[tuple[int, set[int]]]:
    """Of the CRC's polynomial, each with the frames that it is made of. All have the first frame in them."""
    first, other = order.polynomial(words[0]), None
    for at, word in enumerate(words[1:], 1):
        if len(word) == len(words[0]):
            multiple, used = first ^ order.polynomial(word), {0, at}
        elif other is None:
            other = at
            continue
        else:
            three = sorted([words[0], words[other], word], key=len)
            a, b, c = map(order.polynomial, three)
            to_b, to_c = (len(one) - len(three[0]) for one in three[1:])
            # The preset adds a multiple of x^d + 1 to the sum of two frames whose lengths differ by d.
            step = math.gcd(to_b, to_c)
            multiple = gf2.repeated(a ^ b, 8 * step, to_c // step) ^ gf2.repeated(
                a ^ c, 8 * step, to_b // step
            )
            used = {0, other, at}
        if multiple:
            yield gf2.without_shift(multiple), used


def _divisor(words: Sequence[bytes], order: Order, only_known: bool = False) -> Divisor | None:
    multiples = _multiples(words, order)
    common, good = next(multiples, (0, set()))
    second, used = (_ALL_KNOWN, set()) if only_known else next(multiples, (1, set()))
    if not common or gf2.degree(common := gf2.gcd(common, second)) < WIDTHS[only_known]:
        return None
    good, further = good | used, 0
    for multiple, used in multiples if not only_known else ():
        if gf2.degree(shared := gf2.gcd(multiple, common)) >= WIDTHS[0]:
            common, good, further = shared, good | used, further + 1
    if (width := gf2.degree(common)) > gf2.degree(_ALL_KNOWN):  # the frames are copies
        return None
    # x^w + 1 also divides frames that only repeat a field.
    is_plausible = width in WIDTHS and common.bit_count() > 2 and order.swapped in (0, width // 8)
    is_borne_out = further * width * math.log(2) - math.log(math.comb(len(words), further)) >= WORTH_A_DRAFT
    if is_plausible and is_borne_out:
        return Divisor(common, order, sorted(good))
    known = (one for one in reversed(KNOWN) if order.swapped in (0, gf2.degree(one) // 8))
    polynomial = next((one for one in known if width >= WIDTHS[1] and gf2.gcd(common, one) == one), 0)
    return Divisor(polynomial, order, sorted(good)) if polynomial else None


def _spellings(divisor: Divisor) -> Iterator[tuple[Crc, tuple[Step, ...]]]:
    """A reflected CRC is an unreflected one whose bytes go out the other way round."""
    width, order = gf2.degree(divisor.polynomial), divisor.order
    for is_low_first in (False, True):
        crc = Crc(
            width,
            divisor.polynomial ^ 1 << width,
            0,
            0,
            order.is_reversed != is_low_first,
            bool(order.swapped),
        )
        yield crc, (LowBitFirst(),) * is_low_first


def _from_catalogue(crc: Crc, words: Sequence[bytes], skips: Sequence[int]) -> Crc | None:
    related = [one for one in CATALOGUE.values() if replace(one, start=0, xor=0, swapped=crc.swapped) == crc]
    placed = (replace(one, swapped=crc.swapped, skip=skip) for skip in skips for one in related)
    return next((one for one in placed if all(map(one.ends, words))), None)


def _fitted(crc: Crc, words: Sequence[bytes]) -> Crc | None:
    """A CRC is affine in its start and its XOR. One length cannot tell them apart, and gets no XOR."""

    def syndromes(one: Crc) -> np.ndarray:
        size = crc.width // 8
        return bits_of(b"".join(one.of(word[:-size]) for word in words))

    units = [1 << bit for bit in range(crc.width)]
    changed = [*(replace(crc, start=unit) for unit in units), *(replace(crc, xor=unit) for unit in units)]
    plain = syndromes(crc)
    heard = bits_of(b"".join(word[-crc.width // 8 :] for word in words))
    solution = gf2.solve(np.column_stack([syndromes(one) ^ plain for one in changed]), heard ^ plain)
    if solution is None:
        return None
    start, xor = (
        sum(unit for unit, bit in zip(units, half, strict=True) if bit) for half in np.split(solution, 2)
    )
    return replace(crc, start=start, xor=xor)


def _as_read(words: Sequence[bytes], reordered: tuple[Step, ...]) -> list[bytes]:
    return [word.translate(REVERSED) if reordered else word for word in words]


def _ends(frames: Frames, divisor: Divisor, near: int) -> list[int]:
    """Those at which it holds for about the most frames. A bit short or long, it still holds for half."""
    sums = frames.bits[:WEIGHED_FRAMES] ^ frames.bits[divisor.good[0]]

    def holding(end: int) -> int:
        multiples = (int.from_bytes(np.packbits(row[:end]).tobytes()) for row in sums)
        return sum(gf2.gcd(one, divisor.polynomial) == divisor.polynomial for one in multiples)

    counts = {end: holding(end) for end in range(near - 7, min(near + 7, sums.shape[1]) + 1)}
    return [end for end, count in counts.items() if count >= max(counts.values()) - 1]


def _fixed_draft(frames: Frames, whitenings: Whitenings, divisor: Divisor, end: int) -> Draft | None:
    good = frames.bits[divisor.good[:3]]
    ends = _ends(frames, divisor, end) if divisor.order == Order() else [end]
    options = [(one, at) for at in ends for one in whitenings.possible(at % 8, at)]
    options.sort(key=lambda option: -option[0].plainness)
    options = [one for one in options if one[0].plainness > options[0][0].plainness - PLAINLY_BETTER]
    if not options:
        return None

    def bodies(whitening: Whitening, at: int) -> list[bytes]:
        return [row.tobytes() for row in np.packbits(whitening.undone(good, at), axis=1)]

    def draft(
        whitening: Whitening, crc: Crc, reordered: tuple[Step, ...], body: bytes, price: float
    ) -> Draft:
        size = len(body) - crc.width // 8
        length = constant_field(body[:size])
        steps: tuple[Step, ...] = (length, crc, *reordered) if length else (crc, *reordered)
        return Draft(frames, whitening, steps, size - bool(length), price)

    skips = range(MOST_SKIPPED + 1)
    price = math.log(len(options) * len(skips) * len(CATALOGUE))
    for (whitening, at), (crc, reordered) in product(options, _spellings(divisor)):
        words = _as_read(bodies(whitening, at), reordered)
        # A scrambler that nothing else shows would match too easily with every skip.
        is_guess = whitening.steps and whitening.plainness < PLAINLY_BETTER
        if known := _from_catalogue(crc, words, skips[:1] if is_guess else skips):
            return draft(whitening, known, reordered, words[0], price)
    crc, words = next(_spellings(divisor))[0], bodies(*options[0])
    if len(words[0]) <= crc.width // 8 or not (fitted := _fitted(crc, words[:1])):
        return None
    price = crc.evidence + (math.log(len(KNOWN)) if divisor.polynomial in KNOWN else crc.evidence)
    return draft(options[0][0], fitted, (), words[0], price)


def _subsets(count: int, is_thorough: bool) -> list[tuple[list[int], bool]]:
    """Orders of the frames, whose first few must be good; and whether each is only a pair."""
    rows = list(range(min(count, WEIGHED_FRAMES)))
    turns = [
        first
        for first in ((0, 3, 6, 1, 2) if is_thorough else (0, 3))
        if first + 2 < len(rows) + is_thorough * 2
    ]
    subsets = [(rows[first:] + rows[:first], False) for first in turns if len(rows) > 2]
    return subsets + [([*pair], True) for pair in combinations(rows, 2) if count <= FEW_FRAMES]


def of_one_length(
    frames: Frames, whitenings: Whitenings, alignment: int, is_thorough: bool, effort: Effort
) -> Iterator[Draft]:
    rows = [row.tobytes() for row in np.packbits(frames.bits[:WEIGHED_FRAMES, alignment + 8 :], axis=1)]
    sizes = range((len(frames.consensus) - alignment) // 8 + 1, (frames.room - alignment - 8) // 8 + 1)
    for order, (subset, is_pair) in product(
        ORDERS if is_thorough else USUAL_ORDERS, _subsets(len(rows), is_thorough)
    ):
        latest = None
        for size in sizes:
            effort.spend()
            divisor = _divisor([rows[row][:size] for row in subset], order, is_pair)
            # It goes on holding through any constant bytes after the frame.
            if divisor and divisor != latest:
                own = divisor._replace(good=[subset[at] for at in divisor.good])
                if draft := _fixed_draft(frames, whitenings, own, alignment + 8 + 8 * size):
                    yield draft
            latest = divisor


def with_length_field(
    frames: Frames, whitenings: Whitenings, alignment: int, is_thorough: bool, effort: Effort
) -> Iterator[Draft]:
    tried = set()
    for whitening in whitenings.possible(alignment, int(frames.rooms.min()))[:MOST_WHITENINGS]:
        bodies = np.packbits(whitening.undone(frames.bits[: 4 * WEIGHED_FRAMES]), axis=1)
        # Another start under the same sequence gives the same lengths.
        if (key := bodies[0, (len(frames.consensus) - whitening.start) // 8 :][:16].tobytes()) not in tried:
            tried.add(key)
            rooms = (frames.rooms[: len(bodies)] - whitening.start) // 8
            for field, values, is_reversed in varying_fields(bodies, rooms, is_thorough):
                yield from _after_field(
                    frames, whitening, bodies, field, values, is_reversed, is_thorough, effort
                )


def _after_field(
    frames: Frames,
    whitening: Whitening,
    bodies: np.ndarray,
    field: LengthField,
    values: list[int],
    is_reversed: bool,
    is_thorough: bool,
    effort: Effort,
) -> Iterator[Draft]:
    rows, after = [row.tobytes() for row in bodies], field.place.stop // 8
    subsets = [subset for subset, is_pair in _subsets(len(rows), is_thorough) if not is_pair][:2]
    for order, subset, skip, more in product(
        ORDERS if is_thorough else USUAL_ORDERS, subsets, (0, after), range(-after - 4, MOST_AFTER_LENGTH)
    ):
        effort.spend()
        words = [rows[row][: max(after + values[row] + more, 0)] for row in subset]
        if min(map(len, words)) <= after + 1 or not (
            divisor := _divisor([word[skip:] for word in words], order)
        ):
            continue
        crc, reordered = next(one for one in _spellings(divisor) if bool(one[1]) == is_reversed)
        good = _as_read([words[at] for at in divisor.good[:6]], reordered)
        known = _from_catalogue(crc, good, [skip] if skip else range(field.at + 1))
        if fitted := known or _fitted(replace(crc, skip=skip), good):
            size = len(good[0]) - crc.width // 8 - field.width // 8
            counted = replace(field, plus=values[subset[0]] - size)
            price = math.log(len(CATALOGUE)) if known else 3 * crc.evidence
            yield Draft(frames, whitening, (counted, fitted, *reordered), size, price)
