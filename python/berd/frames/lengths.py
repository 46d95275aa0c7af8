# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds how long a link's frames are, from the Reed-Solomon words in them."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ..sequences import Bits
from .base import Llrs
from .reed_solomon import FULL_LENGTH, ReedSolomon
from .steps import Chain, Crc, Reading, Scrambler


class Layout(NamedTuple):
    """A chain, and the length of its frames."""

    chain: Chain
    payload_bytes: int

    @property
    def bits(self) -> int:
        return self.chain.sizes(self.payload_bytes)[-1]

    def some_word(self) -> Bits:
        """The bits that are sent for a random payload, which is always the same."""
        return self.chain.encode(np.random.default_rng(0).bytes(self.payload_bytes))


class LengthFinder:
    """For a chain of CRCs, then Reed-Solomon, then scramblers. A ValueError for any other."""

    def __init__(self, chain: Chain) -> None:
        steps = list(chain.steps)
        self._scramblers = []
        while steps and isinstance(steps[-1], Scrambler):
            self._scramblers.append(steps.pop())
        code = steps.pop() if steps else None
        crcs = [step for step in steps if isinstance(step, Crc)]
        if not isinstance(code, ReedSolomon) or len(crcs) < len(steps):
            raise ValueError(
                "give the frame's 'bytes': a length is found only from Reed-Solomon words with "
                "nothing but CRCs before them and scramblers after"
            )
        self.chain, self._code = chain, code
        self._crc_bytes = sum(crc.width // 8 for crc in crcs)
        self._row_bits = 8 * code.depth
        self.longest = self._layout(FULL_LENGTH)
        self._unsure: dict[int, bytes] = {}

    def _layout(self, length: int) -> Layout:
        return Layout(self.chain, (length - self._code.parity) * self._code.depth - self._crc_bytes)

    def layout_of(self, bits: int) -> Layout | None:
        """The one that sends so many bits, if there is one."""
        length, rest = divmod(bits, self._row_bits)
        layout = self._layout(length)
        return layout if not rest and length <= FULL_LENGTH and layout.payload_bytes > 0 else None

    def _descrambled(self, llrs: Llrs) -> Llrs:
        reading = Reading(llrs)
        for step in self._scramblers:
            reading = step.decode(reading, len(llrs))
        return reading.llrs

    def find(self, body: Llrs, tried_bits: int, ends: Iterable[int], is_whole: bool) -> Layout | None:
        """The frame at the start of `body`, unless it lies within the bits that were tried before.

        `ends` are likely lengths, in bits. Unless the body `is_whole`, more of it will come.
        """
        rows = len(body) // self._row_bits - (not is_whole)  # a row to spare shows where it ends
        lengths = [end // self._row_bits for end in ends if end % self._row_bits == 0]
        lengths += self._code.lengths_to_try(tried_bits // self._row_bits - 1, rows)
        lengths += [rows] * is_whole
        lengths = [n for n in lengths if self._code.parity < n <= min(rows, FULL_LENGTH)]
        llrs = self._descrambled(body[: self._row_bits * (FULL_LENGTH + 1)]) if lengths else body
        for length in lengths:
            shortest = self._code.shortest_length(llrs, length)
            if shortest and self._layout(shortest).payload_bytes > 0:
                return self._layout(shortest) if self._is_sure(llrs, shortest) else None
        return None

    def _is_sure(self, llrs: Llrs, length: int) -> bool:
        """A word's last byte is zero once in 256. Two different words seldom both end so."""
        if not self._code.may_run_on(llrs, length):
            return True
        word = np.packbits(llrs[: self._row_bits * length] < 0)
        other = np.frombuffer(self._unsure.setdefault(length, word.tobytes()), np.uint8)
        return np.count_nonzero(word != other) > self._code.parity * self._code.depth

    def is_shorter(self, body: Llrs, layout: Layout, codeblock: bytes) -> bool:
        """Whether a frame that decodes in a layout is a shorter one, and some other bytes after it."""
        depth = self._code.depth
        return not any(codeblock[-depth:]) and not self._code.may_run_on(
            self._descrambled(body[: layout.bits]), len(codeblock) // depth - 1
        )

    def ends_in_zeros(self, body: Llrs) -> bool:
        """Whether a body's last byte of each word was heard as zero."""
        return len(body) % self._row_bits == 0 and bool(self._descrambled(body)[-self._row_bits :].min() > 0)
