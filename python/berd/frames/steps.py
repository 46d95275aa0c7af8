# SPDX-License-Identifier: GPL-3.0-or-later
"""What happens to one frame's bits: checks, scramblers, interleavers and codes, and a chain of them."""

import binascii
import math
from dataclasses import dataclass, replace
from functools import cache
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from .._core import ConvolutionalCode
from ..sequences import Bits, Register, summed
from .base import CERTAIN, Llrs, as_certain, bits_of

CRC_MARGIN = math.log(2000)
"""Nats by which a frame that passes its CRC must be likelier whole than damaged.

A damaged frame passes once in 2^width, so this bounds the errors that its soft bits may predict.
"""


@dataclass(frozen=True)
class Reading:
    """A frame on its way back through the steps."""

    llrs: Llrs
    spread: int = 1
    """The bits that one error on the air has spoiled."""
    evidence: float = 0.0
    """Nats against random bits, from the checks so far."""
    checks: tuple[str, ...] = ()
    failed: bool = False
    """A check has failed, and the bits are only a guess."""
    codeblock: bytes = b""
    """The bytes at the first check that it passed, with their parity, and corrected."""

    def with_bits(self, llrs: Llrs) -> "Reading":
        return Reading(llrs, self.spread, self.evidence, self.checks, self.failed, self.codeblock)

    def checked(self, llrs: Llrs, check: str, evidence: float | None, codeblock: bytes = b"") -> "Reading":
        """After a check, which has no evidence if it failed."""
        if evidence is None:
            return replace(self, llrs=llrs, failed=True)
        total, checks = self.evidence + evidence, (*self.checks, check)
        return Reading(llrs, self.spread, total, checks, self.failed, self.codeblock or codeblock)

    @property
    def data(self) -> bytes:
        return np.packbits(self.llrs < 0).tobytes()

    @property
    def check(self) -> str | None:
        """The strongest check that it passed, if it passed them all."""
        return None if self.failed or not self.checks else "rs" if "rs" in self.checks else self.checks[0]


class Step(Protocol):
    def size(self, bits: int) -> int:
        """The bits that it makes of so many. A ValueError if it cannot take them."""

    def encode(self, bits: Bits) -> Bits: ...

    def decode(self, reading: Reading, bits: int) -> Reading:
        """Back to the `bits` that it was given."""


@dataclass(frozen=True)
class Crc:
    """In the terms of the usual catalogues. A reflected CRC is sent low byte first."""

    width: int
    polynomial: int
    start: int
    xor: int
    reflected: bool

    def of(self, data: bytes) -> bytes:
        table, mask, top = _crc_table(self), (1 << self.width) - 1, self.width - 8
        if (self.width, self.polynomial, self.reflected) == (16, 0x1021, False):
            register = binascii.crc_hqx(data, self.start)
        elif self.reflected:
            register = _reflect(self.start, self.width)
            for byte in data:
                register = register >> 8 ^ table[(register ^ byte) & 0xFF]
        else:
            register = self.start
            for byte in data:
                register = register << 8 & mask ^ table[register >> top ^ byte]
        return (register ^ self.xor).to_bytes(self.width // 8, "little" if self.reflected else "big")

    @property
    def evidence(self) -> float:
        """Nats against random bits passing it."""
        return self.width * math.log(2)

    def ends(self, data: bytes) -> bool:
        """Whether some bytes end in the CRC of the rest."""
        size = self.width // 8
        return self.of(data[:-size]) == data[-size:]

    def size(self, bits: int) -> int:
        if bits % 8:
            raise ValueError("a CRC takes whole bytes")
        return bits + self.width

    def encode(self, bits: Bits) -> Bits:
        return np.concatenate([bits, bits_of(self.of(np.packbits(bits).tobytes()))])

    def decode(self, reading: Reading, bits: int) -> Reading:
        data, evidence = reading.data, self.evidence
        holds = self.ends(data)
        if holds:
            damage = np.log1p(np.exp(-abs(reading.llrs))).sum() / reading.spread  # -ln P(no error)
            holds = evidence - damage >= min(CRC_MARGIN, evidence / 2 + 2)
        return reading.checked(reading.llrs[:bits], "crc", evidence if holds else None, data)


def _reflect(value: int, width: int) -> int:
    return int(f"{value:0{width}b}"[::-1], 2)


@cache
def _crc_table(crc: Crc) -> list[int]:
    table = []
    for byte in range(256):
        register = (_reflect(byte, 8) if crc.reflected else byte) << crc.width - 8
        for _ in range(8):
            register = register << 1 ^ (crc.polynomial | 1 << crc.width) * (register >> crc.width - 1)
        table.append(_reflect(register, crc.width) if crc.reflected else register)
    return table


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
        return self.code.encode(np.pad(bits, (0, inputs - len(bits)))) ^ self._mask(count)

    def decode(self, reading: Reading, bits: int) -> Reading:
        # Zeros before and after the frame tell the decoder where it starts and ends.
        rest = np.full(self.size(0), CERTAIN, np.float32)
        llrs = reading.llrs * as_certain(self._mask(len(reading.llrs))) / CERTAIN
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

    def decode(self, reading: Reading, payload_bytes: int) -> Reading:
        for step, bits in reversed(list(zip(self.steps, self.sizes(payload_bytes), strict=False))):
            reading = step.decode(reading, bits)
        return reading
