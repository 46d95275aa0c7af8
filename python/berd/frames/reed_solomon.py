# SPDX-License-Identifier: GPL-3.0-or-later
"""Interleaved, shortened Reed-Solomon words: decoding with soft bits, and finding their length."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from .. import _core
from ..sequences import Bits
from .base import MISCORRECTION, Llrs, as_certain
from .reading import Reading

Bytes = NDArray[np.uint8]

FULL_LENGTH = 255

LENGTH_STEP = 8
"""Bytes between the lengths that are tried. All but one of them are erased, at half an error each."""

OTHER_LENGTH = math.log(1e-6)
"""The log-probability below which the bytes after a word are not zeros that belong to it."""


@dataclass(frozen=True)
class ReedSolomon:
    """`depth` words, whose bytes are sent in turn."""

    field: int
    first_root: int
    root_step: int
    parity: int
    depth: int = 1
    basis: tuple[int, ...] = ()
    """How each bit of a symbol is sent, from the highest; empty for as it is."""
    pads_after: bool = False
    """The zeros that a shortened word leaves out lie after its data, and not before."""

    @cached_property
    def _codec(self) -> _core.ReedSolomon:
        return _core.ReedSolomon(self.field, self.first_root, self.root_step, self.parity)

    @cached_property
    def _to_air(self) -> Bytes:
        rows = np.array(self.basis or [1 << bit for bit in range(7, -1, -1)], np.uint8)
        return np.bitwise_xor.reduce(np.unpackbits(np.arange(256, dtype=np.uint8)[:, None], 1) * rows, 1)

    @cached_property
    def _from_air(self) -> Bytes:
        if len(set(self._to_air)) < 256:
            raise ValueError("the basis must be eight independent bytes")
        return np.argsort(self._to_air).astype(np.uint8)

    def validate(self) -> None:
        """A ValueError if it is no code."""
        _ = self._codec, self._from_air

    @property
    def most_bytes(self) -> int:
        return (FULL_LENGTH - self.parity) * self.depth

    def size(self, bits: int) -> int:
        if bits % (8 * self.depth) or not 0 < bits <= 8 * self.most_bytes:
            raise ValueError(
                f"Reed-Solomon at depth {self.depth} takes a multiple of {self.depth} bytes, "
                f"up to {self.most_bytes}, not {bits / 8:g}"
            )
        return bits + 8 * self.parity * self.depth

    def encode(self, bits: Bits) -> Bits:
        columns = self._from_air[np.packbits(bits)].reshape(-1, self.depth).T
        zeros = (FULL_LENGTH - self.parity - columns.shape[1]) * self.pads_after
        parity = [self._codec.encode(np.pad(one, (0, zeros)))[-self.parity :] for one in columns]
        return np.concatenate([bits, np.unpackbits(self._to_air[np.column_stack(parity)])])

    def decode(self, reading: Reading, bits: int) -> Reading:
        rows = reading.llrs.reshape(-1, self.depth, 8)
        if self.pads_after:  # the code is cyclic, so with its parity first this is a usual word
            rows = np.roll(rows, self.parity, axis=0)
        words, evidence = [], 0.0
        for column in range(self.depth):
            if (found := self._correct(rows[:, column])) is None:
                return reading.checked(reading.llrs[:bits], "rs", None)
            words.append(found[0])
            evidence += found[1]
        mended = self._to_air[np.column_stack(words)]
        if self.pads_after:
            mended = np.roll(mended, -self.parity, axis=0)
        return reading.checked(as_certain(np.unpackbits(mended)[:bits]), "rs", evidence, mended.tobytes())

    def symbols_of(self, sent: Bytes) -> Bytes:
        """In the conventional basis."""
        return self._from_air[sent]

    def _heard(self, llrs: Llrs) -> Bytes:
        return self.symbols_of(np.packbits(llrs < 0))

    def _correct(self, llrs: Llrs) -> tuple[Bytes, float] | None:
        """One word from LLRs of shape (bytes, 8), and the nats against its being chance.

        Where errors alone are too many, the least reliable bytes are erased.
        """
        heard = self._heard(llrs)
        word = self._codec.correct(heard)
        if word is not None:
            evidence = self._evidence(0, np.count_nonzero(word != heard), len(heard))
            if evidence >= MISCORRECTION:
                return word, evidence
        weakest_first = np.argsort(abs(llrs).min(axis=1), kind="stable")
        for erased in (0, self.parity // 8 * 2, self.parity // 4 * 2, 3 * self.parity // 8 * 2):
            word = self._codec.correct(heard, weakest_first[:erased]) if erased else word
            if word is not None:
                # Chance would spread its corrections over all the bytes, and noise does not.
                ranks = np.flatnonzero((word != heard)[weakest_first[erased:]])
                evidence = self._evidence(erased, len(ranks), ranks[-1] + 1 if len(ranks) else 0)
                if evidence >= MISCORRECTION:
                    return word, evidence
        return None

    def _evidence(self, erased: int, errors: int, among: int) -> float:
        patterns = math.log(math.comb(among, errors)) + errors * math.log(255)
        return (self.parity - erased) * math.log(256) - patterns

    def lengths_to_try(self, after: int, up_to: int) -> Iterable[int]:
        """Word lengths in a range, such that any shorter word is found at one of them."""
        return (n for n in range(FULL_LENGTH, self.parity, -LENGTH_STEP)[::-1] if after < n <= up_to)

    def shortest_length(self, llrs: Llrs, length: int) -> int | None:
        """The length, up to their last byte that is not zero, of the words at the start of some bits.

        The code is cyclic, so a word and some zeros after it are a word too. It is found if it ends
        at `length`, or less than a step before.
        """
        rows = llrs[: 8 * self.depth * length].reshape(length, self.depth, 8)
        last_bytes = range(length - min(LENGTH_STEP - 1, self.parity // 4), length)
        shortest = 0
        for column in range(self.depth):
            heard = self._heard(rows[:, column])
            word = self._codec.correct(heard, last_bytes)
            word = self._codec.correct(heard) if word is None else word
            if word is None:
                return None
            shortest = max(shortest, len(np.trim_zeros(word, "b")))
        return shortest if shortest > self.parity else None

    def may_run_on(self, llrs: Llrs, length: int) -> bool:
        """Whether the bytes after words of this length could be zeros at the end of longer ones."""
        after = llrs[8 * self.depth * length :][: 8 * self.depth]
        return length < FULL_LENGTH and -np.logaddexp(0, -after).sum() > OTHER_LENGTH
