# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds how long a link's frames are, from the Reed-Solomon words or the CRC in them."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ..sequences import Bits
from .base import Llrs
from .reed_solomon import FULL_LENGTH, ReedSolomon
from .steps import Chain, Constant, Crc, LowBitFirst, Reading, Scrambler, Step

TO_BE_A_LENGTH = 13.0
"""The nats that a length needs against chance, where only a CRC shows it: two frames under 16 bits."""

MOST_SEARCHES = 64
"""Frames whose lengths are remembered together."""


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


def split_in_place(steps: Iterable[Step]) -> tuple[list[Step], list[Step]]:
    """The steps before, and those at the end that leave each byte in its place."""
    first = list(steps)
    last: list[Step] = []
    while first and isinstance(first[-1], Scrambler | Constant | LowBitFirst):
        last.insert(0, first.pop())
    return first, last


def undo_in_place(steps: list[Step], llrs: Llrs) -> Llrs:
    """For the start of a frame, or for more than the frame. It gives whole bytes."""
    reading = Reading(llrs[: len(llrs) // 8 * 8])
    for step in reversed(steps):
        reading = step.decode(reading, len(reading.llrs))
    return reading.llrs


class Finder(ABC):
    longest: Layout
    choices: int
    """The lengths that it may find."""
    is_weak = False
    """Whether it has only a CRC to go by."""

    def __init__(self, chain: Chain) -> None:
        self.chain = chain
        self._checks, self._scramblers = split_in_place(chain.steps)

    def _descrambled(self, llrs: Llrs) -> Llrs:
        return undo_in_place(self._scramblers, llrs)

    @abstractmethod
    def layout_of(self, bits: int) -> Layout | None:
        """The one that sends so many bits, if there is one."""

    @abstractmethod
    def find(self, body: Llrs, tried_bits: int, ends: Iterable[int], is_whole: bool) -> Layout | None:
        """The frame at the start of `body`, unless it lies within the bits that were tried before.

        `ends` are likely lengths, in bits. Unless the body `is_whole`, more of it will come.
        """

    def is_shorter(self, body: Llrs, layout: Layout, codeblock: bytes) -> bool:
        """Whether a frame that decodes in a layout is a shorter one, and some other bytes after it."""
        return False

    def ends_in_zeros(self, body: Llrs) -> bool:
        """Whether a body's last byte of each word was heard as zero."""
        return False


def finder_for(chain: Chain) -> Finder:
    checks, _ = split_in_place(chain.steps)
    return CrcLengthFinder(chain) if len(checks) == 1 and isinstance(checks[0], Crc) else LengthFinder(chain)


class CrcLengthFinder(Finder):
    """For one CRC. It holds somewhere in many a frame, but at the same place in several only by design."""

    is_weak = True

    def __init__(self, chain: Chain) -> None:
        super().__init__(chain)
        assert isinstance(self._checks[0], Crc)
        self._crc = self._checks[0]
        self.longest, self.choices = Layout(chain, chain.most_bytes), chain.most_bytes
        self._words: dict[int, set[bytes]] = {}
        """Of each length, those for which the CRC has held."""
        self._searches = 0

    def layout_of(self, bits: int) -> Layout | None:
        size, rest = divmod(bits - self._crc.width, 8)
        return Layout(self.chain, size) if not rest and self._crc.skip < size <= self.choices else None

    def find(self, body: Llrs, tried_bits: int, ends: Iterable[int], is_whole: bool) -> Layout | None:
        if self._searches == MOST_SEARCHES:
            self._words, self._searches = {}, 0
        self._searches += 1
        data = np.packbits(self._descrambled(body[: self.longest.bits]) < 0).tobytes()
        lengths = self._crc.lengths(data)
        for length in lengths:
            words = self._words.setdefault(length, set())
            words.add(data[:length])
            tries = self.choices * math.comb(self._searches, len(words))
            # A CRC's last byte is zero once in 256, and a shorter word then holds too.
            is_sure = len(words) > 1 or length + 1 not in lengths
            if is_sure and len(words) * self._crc.evidence - math.log(tries) >= TO_BE_A_LENGTH:
                return Layout(self.chain, length)
            if length + 1 in lengths:
                break
        return None


class LengthFinder(Finder):
    """For a chain of CRCs, then Reed-Solomon, then scramblers. A ValueError for any other."""

    choices = FULL_LENGTH

    def __init__(self, chain: Chain) -> None:
        super().__init__(chain)
        *before, code = self._checks
        crcs = [step for step in before if isinstance(step, Crc)]
        if not isinstance(code, ReedSolomon) or code.pads_after or len(crcs) < len(before):
            raise ValueError(
                "give the frame's 'bytes' or a 'length': else it is found only from one CRC, or from "
                "Reed-Solomon words with nothing but CRCs before them, and with only scramblers after"
            )
        self._code = code
        self._crc_bytes = sum(crc.width // 8 for crc in crcs)
        self._row_bits = 8 * code.depth
        self.longest = self._layout(FULL_LENGTH)
        self._unsure: dict[int, bytes] = {}

    def _layout(self, length: int) -> Layout:
        return Layout(self.chain, (length - self._code.parity) * self._code.depth - self._crc_bytes)

    def layout_of(self, bits: int) -> Layout | None:
        length, rest = divmod(bits, self._row_bits)
        layout = self._layout(length)
        return layout if not rest and length <= FULL_LENGTH and layout.payload_bytes > 0 else None

    def find(self, body: Llrs, tried_bits: int, ends: Iterable[int], is_whole: bool) -> Layout | None:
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
        depth = self._code.depth
        return not any(codeblock[-depth:]) and not self._code.may_run_on(
            self._descrambled(body[: layout.bits]), len(codeblock) // depth - 1
        )

    def ends_in_zeros(self, body: Llrs) -> bool:
        return len(body) % self._row_bits == 0 and bool(self._descrambled(body)[-self._row_bits :].min() > 0)
