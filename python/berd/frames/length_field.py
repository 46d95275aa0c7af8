# SPDX-License-Identifier: GPL-3.0-or-later
"""A field that gives a frame's length, and every header that a chain with one can send."""

import math
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from ..sequences import Bits
from .base import Llrs, as_certain
from .hdlc import Stuffing
from .lengths import split_in_place, undo_in_place
from .reading import Reading, Step
from .reed_solomon import ReedSolomon
from .steps import Chain, Crc

SUREST = 7.0
"""In nats. A click or a slip turns one bit in a thousand, however clear that seems."""


@dataclass(frozen=True)
class LengthField:
    """A step that adds a header with the count of its input's bytes, and fills that up to a whole byte."""

    width: int
    plus: int = 0
    """Added to the count."""
    flags: tuple[int | None, ...] = ()
    """Bits before the count. None is a bit that a receiver ignores, and is sent as 0."""
    generator: tuple[tuple[int, ...], ...] = ()
    """Of a block code on the flags and the count: a row for each of their bits."""
    copies: int = 1
    low_byte_first: bool = False
    at: int = 0
    """The bytes that come before the header."""

    @property
    def header_bits(self) -> int:
        return self.copies * (len(self.generator[0]) if self.generator else len(self.flags) + self.width)

    @property
    def place(self) -> slice:
        return slice(8 * self.at, 8 * self.at + self.header_bits)

    def headers(self, bits: NDArray[np.int64]) -> Bits:
        """For inputs of so many bits. The shape is (inputs, values of the ignored flags, header bits)."""
        ignored = [at for at, flag in enumerate(self.flags) if flag is None]
        fields = np.zeros((len(bits), 1 << len(ignored), len(self.flags) + self.width), np.uint8)
        fields[..., : len(self.flags)] = [flag or 0 for flag in self.flags]
        fields[..., ignored] = np.arange(fields.shape[1])[:, None] >> np.arange(len(ignored)) & 1
        digits = np.arange(self.width)[::-1]
        digits = digits.reshape(-1, 8)[::-1].ravel() if self.low_byte_first else digits
        fields[..., len(self.flags) :] = (-(-bits // 8) + self.plus)[:, None, None] >> digits & 1
        return np.tile(
            fields @ np.array(self.generator, np.uint8) & 1 if self.generator else fields, self.copies
        )

    def size(self, bits: int) -> int:
        count = -(-bits // 8)
        if count < self.at or not 0 <= count + self.plus < 1 << self.width:
            raise ValueError(f"a length field of {self.width} bits cannot say {count} bytes")
        return self.header_bits + 8 * count

    def encode(self, bits: Bits) -> Bits:
        header = self.headers(np.array([len(bits)]))[0, 0]
        return np.insert(np.pad(bits, (0, -len(bits) % 8)), 8 * self.at, header)

    def decode(self, reading: Reading, bits: int) -> Reading:
        payload = np.delete(reading.llrs, self.place)[:bits]
        # Reed-Solomon may have mended a wrong header back into the true one.
        if (
            reading.checks
            and not (self.headers(np.array([bits]))[0] == (reading.llrs[self.place] < 0)).all(1).any()
        ):
            return reading.checked(payload, "length", None)
        return reading.with_bits(payload)


def is_sized(chain: Chain) -> bool:
    """Whether each of its frames says how long its payload is."""
    return any(isinstance(step, LengthField | Stuffing) for step in chain.steps)


def misfit(llrs: Llrs, bits: Bits) -> NDArray[np.float32]:
    """-ln of the probability of some bits, or of each row of them."""
    clipped = np.clip(llrs, -SUREST, SUREST)
    return np.logaddexp(0, -clipped).sum() + bits @ clipped


class Headers:
    """A row for each length of payload that some steps can send. A ValueError if there is none.

    With bit stuffing in place of a length field there is one row, whose header is empty.
    """

    def __init__(self, steps: tuple[Step, ...], most_bytes: int) -> None:
        first, self._in_place = split_in_place(steps)
        self.chain = Chain(tuple(first), None)
        """What is left to decode after unscrambled()."""
        self.field, at = field_among(first)
        self.has_check_over_field = bool(self.field and first[at + 1 :])
        rows = {}
        for count in range(1, most_bytes + 1) if self.field else [1]:
            with suppress(ValueError):
                rows[count] = self.chain.sizes(count)
        if not rows:
            self.chain.sizes(most_bytes)
        self.payload_bytes = list(rows)
        self.body_bits = [sizes[-1] for sizes in rows.values()]
        self.place = self.field.place if self.field else slice(0, 0)
        inputs = np.array([sizes[at] for sizes in rows.values()])
        self._headers = self.field.headers(inputs) if self.field else np.zeros((1, 1, 0), np.uint8)

    @property
    def evidence(self) -> float:
        """Nats against random bits being one of its headers."""
        rows, values, bits = self._headers.shape
        return bits * math.log(2) - math.log(rows * values)

    def unscrambled(self, body: Llrs) -> Llrs:
        return undo_in_place(self._in_place, body)

    def misfits(self, unscrambled: Llrs) -> NDArray[np.float32]:
        """Of each row's header."""
        return misfit(unscrambled[self.place], self._headers).min(axis=1)

    def as_row(self, unscrambled: Llrs, row: int) -> Llrs:
        """The frame's bits, with the header of a row in place of the one that was heard."""
        llrs = unscrambled[: self.body_bits[row]].copy()
        headers = self._headers[row]
        llrs[self.place] = as_certain(headers[misfit(llrs[self.place], headers).argmin()])
        return llrs


def field_among(steps: list[Step]) -> tuple[LengthField | None, int]:
    """And its place. A ValueError if a step that is no check follows it."""
    for at, step in enumerate(steps):
        if isinstance(step, LengthField):
            if not all(isinstance(later, Crc | ReedSolomon) for later in steps[at + 1 :]):
                raise ValueError(
                    "after a 'length' there can be only checks, and then scramblers and bit orders"
                )
            return step, at
    return None, 0


headers_of = lru_cache(maxsize=128)(Headers)
