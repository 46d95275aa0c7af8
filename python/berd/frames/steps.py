# SPDX-License-Identifier: GPL-3.0-or-later
"""What happens to one frame's bits: scramblers, interleavers and codes, and a chain of them with checks."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .._core import ConvolutionalCode
from ..sequences import Bits, Register, summed
from .base import CERTAIN, as_certain, bits_of
from .crc import Crc
from .reading import Reading, Step

__all__ = [
    "BlockInterleaver",
    "Chain",
    "Constant",
    "Convolutional",
    "Crc",
    "LowBitFirst",
    "Reading",
    "Scrambler",
    "Step",
]


@dataclass(frozen=True)
class Scrambler:
    """Adds the registers' sequences, which start anew with each frame."""

    registers: tuple[Register, ...]

    def size(self, bits: int) -> int:
        return bits

    def encode(self, bits: Bits) -> Bits:
        return bits ^ summed(list(self.registers), len(bits))

    def decode(self, reading: Reading, bits: int) -> Reading:
        signs = np.float32(1) - np.float32(2) * summed(list(self.registers), len(reading.llrs))
        return reading.with_bits(reading.llrs * signs)


@dataclass(frozen=True)
class Constant:
    """Adds fixed bits to a frame's first, as a scrambler that is not known would."""

    bits: tuple[int, ...]

    def _mask(self, count: int) -> Bits:
        return np.pad(np.array(self.bits[:count], np.uint8), (0, max(count - len(self.bits), 0)))

    def size(self, bits: int) -> int:
        return bits

    def encode(self, bits: Bits) -> Bits:
        return bits ^ self._mask(len(bits))

    def decode(self, reading: Reading, bits: int) -> Reading:
        return reading.with_bits(np.where(self._mask(len(reading.llrs)), -reading.llrs, reading.llrs))


@dataclass(frozen=True)
class LowBitFirst:
    """Reverses the bits of each byte."""

    def size(self, bits: int) -> int:
        if bits % 8:
            raise ValueError("a bit order takes whole bytes")
        return bits

    def encode(self, bits: Bits) -> Bits:
        return low_bit_first(bits)

    def decode(self, reading: Reading, bits: int) -> Reading:
        return reading.with_bits(low_bit_first(reading.llrs))


def low_bit_first(values: np.ndarray) -> np.ndarray:
    return values.reshape(-1, 8)[:, ::-1].ravel()


@dataclass(frozen=True)
class BlockInterleaver:
    """Writes rows of `columns` bits, fills the last with zeros, and reads the columns."""

    columns: int

    def size(self, bits: int) -> int:
        return -(-bits // self.columns) * self.columns

    def encode(self, bits: Bits) -> Bits:
        filled = np.pad(bits, (0, self.size(len(bits)) - len(bits)))
        return filled.reshape(-1, self.columns).T.ravel()

    def decode(self, reading: Reading, bits: int) -> Reading:
        return reading.with_bits(reading.llrs.reshape(self.columns, -1).T.ravel()[:bits])


@dataclass(frozen=True)
class Convolutional:
    """A code within the frame, which starts from zeros and is flushed with them."""

    code: ConvolutionalCode
    inverted: tuple[int, ...]
    """For each output, 1 if it is."""
    order: tuple[int, ...] = ()
    """In which the outputs are sent, where none is punctured; empty for the code's own."""

    def _periods(self, bits: int) -> int:
        steps = self.code.k * len(self.code.sent) // self.code.n
        return -(-(bits + self.code.constraint_length - 1) // steps)

    def _mask(self, count: int) -> Bits:
        period: NDArray[np.uint8] = np.array(self.inverted, np.uint8)[
            np.array(self.code.sent) % len(self.inverted)
        ]
        return np.resize(period, count)

    def size(self, bits: int) -> int:
        return self._periods(bits) * len(self.code.sent)

    def encode(self, bits: Bits) -> Bits:
        count = self.size(len(bits))
        inputs = count * self.code.k // self.code.n
        sent = self.code.encode(np.pad(bits, (0, inputs - len(bits)))) ^ self._mask(count)
        return sent.reshape(-1, len(self.order))[:, self.order].ravel() if self.order else sent

    def decode(self, reading: Reading, bits: int) -> Reading:
        # Zeros before and after the frame tell the decoder where it starts and ends.
        rest = np.full(self.size(0), CERTAIN, np.float32)
        llrs = reading.llrs
        if self.order:
            llrs = llrs.reshape(-1, len(self.order))[:, np.argsort(self.order)].ravel()
        llrs = llrs * as_certain(self._mask(len(llrs))) / CERTAIN
        inputs = self.code.decode(np.concatenate([rest, llrs, rest]))
        return reading.with_bits(inputs[len(rest) * self.code.k // self.code.n :][:bits])


@dataclass(frozen=True)
class Chain:
    """The steps from a payload to the bits that are sent."""

    steps: tuple[Step, ...]
    payload_bytes: int | None
    """None where the receiver must find it."""
    framing: str = ""
    """The link options that chose it."""
    is_fallback: bool = False
    """Whether those depart from a default, so that it is searched for only after the others."""
    most_bytes: int = 2048
    """Of a payload whose length is found from a CRC, or read from a field."""

    def sizes(self, payload_bytes: int) -> list[int]:
        """In bits: before each step, and after the last."""
        sizes = [8 * payload_bytes]
        for step in self.steps:
            sizes.append(step.size(sizes[-1]))
        return sizes

    def encode(self, payload: bytes) -> Bits:
        bits = bits_of(payload)
        for step in self.steps:
            step.size(len(bits))
            bits = step.encode(bits)
        return bits

    def decode(self, reading: Reading, payload_bytes: int, earlier: bytes = b"") -> Reading:
        """Where the first check fails, the codeblock of an `earlier` frame gives it a second try.

        That frame lends no parity, so the check is as strong as before.
        """
        for step, bits in reversed(list(zip(self.steps, self.sizes(payload_bytes), strict=False))):
            heard, reading = reading, step.decode(reading, bits)
            if earlier and reading.failed and not (heard.failed or heard.checks):
                second = step.decode(heard.given(earlier[: bits // 8]), bits)
                reading = reading if second.failed else second
        return reading
