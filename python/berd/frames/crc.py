# SPDX-License-Identifier: GPL-3.0-or-later
"""Cyclic redundancy checks: the usual ones by name, and a short list of guesses under a long one."""

import binascii
import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ..sequences import Bits, reflect
from .base import MISCORRECTION, bits_of
from .reading import Reading, expected_damage

CRC_MARGIN = math.log(2000)
"""Nats by which a frame that passes its CRC must be likelier whole than damaged.

A damaged frame passes once in 2^width, so this bounds the errors that its soft bits may predict.
"""

WEAKEST_BITS = 12
"""The bits among which errors are guessed. The likeliest few hundred patterns seldom need another."""


@dataclass(frozen=True)
class Crc:
    """In the terms of the usual catalogues. A reflected CRC is sent low byte first."""

    width: int
    polynomial: int
    start: int
    xor: int
    reflected: bool
    swapped: bool = False
    """Its bytes are sent in the other order."""
    skip: int = 0
    """The first bytes, which it does not cover."""
    kept: bool = False
    """A receiver gives it as a part of the payload."""

    def of(self, data: bytes) -> bytes:
        covered, kind = data[self.skip :], (self.width, self.polynomial, self.reflected)
        if kind == (16, 0x1021, False):
            return self._as_sent(binascii.crc_hqx(covered, self.start))
        if kind == (32, 0x04C11DB7, True):
            return self._as_sent(binascii.crc32(covered, reflect(self.start, 32) ^ 0xFFFFFFFF) ^ 0xFFFFFFFF)
        *_, register = self._registers(covered)
        return self._as_sent(register)

    def _registers(self, data: bytes) -> Iterator[int]:
        """Before the first byte, and after each."""
        table = _table(self.width, self.polynomial, self.reflected)
        mask, top = (1 << self.width) - 1, self.width - 8
        if self.reflected:
            yield (register := reflect(self.start, self.width))
            for byte in data:
                yield (register := register >> 8 ^ table[(register ^ byte) & 0xFF])
        else:
            yield (register := self.start)
            for byte in data:
                yield (register := register << 8 & mask ^ table[register >> top ^ byte])

    def _as_sent(self, register: int) -> bytes:
        is_low_first = self.reflected != self.swapped
        return (register ^ self.xor).to_bytes(self.width // 8, "little" if is_low_first else "big")

    @property
    def evidence(self) -> float:
        """Nats against random bits passing it."""
        return self.width * math.log(2)

    def _syndrome(self, data: bytes) -> int:
        size = self.width // 8
        return int.from_bytes(self.of(data[:-size])) ^ int.from_bytes(data[-size:])

    def ends(self, data: bytes) -> bool:
        """Whether some bytes end in the CRC of the rest."""
        return len(data) >= self.skip + self.width // 8 and not self._syndrome(data)

    def lengths(self, data: bytes) -> list[int]:
        """Of every payload at the start of some bytes that its CRC follows."""
        registers = enumerate(self._registers(data[self.skip :]), self.skip)
        return [n for n, one in registers if data.startswith(self._as_sent(one), n) and n > self.skip]

    def size(self, bits: int) -> int:
        if bits % 8:
            raise ValueError("a CRC takes whole bytes")
        if bits < 8 * self.skip:
            raise ValueError(f"a CRC cannot skip {self.skip} bytes of {bits // 8}")
        return bits + self.width

    def encode(self, bits: Bits) -> Bits:
        return np.concatenate([bits, bits_of(self.of(np.packbits(bits).tobytes()))])

    def decode(self, reading: Reading, bits: int) -> Reading:
        """An earlier step may have found another length than `bits`."""
        llrs, evidence = reading.llrs, self.evidence
        payload = slice(None if self.kept else -self.width)
        # So many nats are left for guesses, after the errors that the soft bits predict.
        spare = evidence - min(CRC_MARGIN, evidence / 2 + 2) - reading.doubt
        spare -= expected_damage(llrs) / reading.spread
        is_unchecked_sure = not self.skip or expected_damage(llrs[: 8 * self.skip]) < math.exp(-CRC_MARGIN)
        if spare >= 0 and is_unchecked_sure:
            if self.ends(data := reading.data):
                return reading.checked(llrs[payload], "crc", evidence, data)
            if evidence > MISCORRECTION and not reading.failed and (mended := self._mend(reading, spare)):
                return reading.checked(mended.llrs[payload], "crc", MISCORRECTION, mended.data)
        return reading.checked(llrs[payload], "crc", None)

    def _mend(self, reading: Reading, most_cost: float) -> Reading | None:
        """Chase decoding: tries the likeliest patterns of errors, as many as its evidence can pay for."""
        heard, weights = reading.llrs < 0, abs(reading.llrs) / reading.spread
        weakest = [at for at in np.argsort(weights)[:WEAKEST_BITS] if weights[at] < most_cost]
        # Pattern number p turns those of the weakest bits that are set in p.
        costs, syndromes = np.zeros(1), np.array([self._syndrome(reading.data)], np.uint64)
        for at in weakest:
            turned = np.packbits(heard ^ (np.arange(len(heard)) == at)).tobytes()
            change = np.uint64(self._syndrome(turned)) ^ syndromes[0]
            costs, syndromes = np.r_[costs, costs + weights[at]], np.r_[syndromes, syndromes ^ change]
        tried = np.argsort(costs)[: int(math.exp(self.evidence - MISCORRECTION))]
        for pattern in tried[(syndromes[tried] == 0) & (costs[tried] <= most_cost)]:
            llrs = reading.llrs.copy()
            for at in (at for digit, at in enumerate(weakest) if pattern >> digit & 1):
                llrs[at] = 1 if heard[at] else -1
            return reading.with_bits(llrs)
        return None


@lru_cache(maxsize=64)
def _table(width: int, polynomial: int, reflected: bool) -> list[int]:
    table = []
    for byte in range(256):
        register = (reflect(byte, 8) if reflected else byte) << width - 8
        for _ in range(8):
            register = register << 1 ^ (polynomial | 1 << width) * (register >> width - 1)
        table.append(reflect(register, width) if reflected else register)
    return table


_ONES = 0xFFFFFFFF

CATALOGUE = {
    "crc-8/smbus": Crc(8, 0x07, 0, 0, False),
    "crc-8/autosar": Crc(8, 0x2F, 0xFF, 0xFF, False),
    "crc-8/bluetooth": Crc(8, 0xA7, 0, 0, True),
    "crc-8/dvb-s2": Crc(8, 0xD5, 0, 0, False),
    "crc-8/maxim-dow": Crc(8, 0x31, 0, 0, True),
    "crc-16/ibm-3740": Crc(16, 0x1021, 0xFFFF, 0, False),
    "crc-16/ibm-sdlc": Crc(16, 0x1021, 0xFFFF, 0xFFFF, True),
    "crc-16/xmodem": Crc(16, 0x1021, 0, 0, False),
    "crc-16/kermit": Crc(16, 0x1021, 0, 0, True),
    "crc-16/mcrf4xx": Crc(16, 0x1021, 0xFFFF, 0, True),
    "crc-16/genibus": Crc(16, 0x1021, 0xFFFF, 0xFFFF, False),
    "crc-16/gsm": Crc(16, 0x1021, 0, 0xFFFF, False),
    "crc-16/spi-fujitsu": Crc(16, 0x1021, 0x1D0F, 0, False),
    "crc-16/cms": Crc(16, 0x8005, 0xFFFF, 0, False),
    "crc-16/umts": Crc(16, 0x8005, 0, 0, False),
    "crc-16/arc": Crc(16, 0x8005, 0, 0, True),
    "crc-16/modbus": Crc(16, 0x8005, 0xFFFF, 0, True),
    "crc-16/usb": Crc(16, 0x8005, 0xFFFF, 0xFFFF, True),
    "crc-16/maxim-dow": Crc(16, 0x8005, 0, 0xFFFF, True),
    "crc-16/dnp": Crc(16, 0x3D65, 0, 0xFFFF, True),
    "crc-16/en-13757": Crc(16, 0x3D65, 0, 0xFFFF, False),
    "crc-16/m17": Crc(16, 0x5935, 0xFFFF, 0, False),
    "crc-24/ble": Crc(24, 0x00065B, 0x555555, 0, True),
    "crc-24/lte-a": Crc(24, 0x864CFB, 0, 0, False),
    "crc-24/openpgp": Crc(24, 0x864CFB, 0xB704CE, 0, False),
    "crc-32/iso-hdlc": Crc(32, 0x04C11DB7, _ONES, _ONES, True),
    "crc-32/jamcrc": Crc(32, 0x04C11DB7, _ONES, 0, True),
    "crc-32/bzip2": Crc(32, 0x04C11DB7, _ONES, _ONES, False),
    "crc-32/mpeg-2": Crc(32, 0x04C11DB7, _ONES, 0, False),
    "crc-32/cksum": Crc(32, 0x04C11DB7, 0, _ONES, False),
    "crc-32/iscsi": Crc(32, 0x1EDC6F41, _ONES, _ONES, True),
}
"""By their names in Greg Cook's Catalogue of Parametrised CRC Algorithms."""

ALIASES = {
    "crc-8": "crc-8/smbus",
    "crc-16/ccitt-false": "crc-16/ibm-3740",
    "crc-16/x-25": "crc-16/ibm-sdlc",
    "crc-16/aug-ccitt": "crc-16/spi-fujitsu",
    "crc-16/buypass": "crc-16/umts",
    "crc-32": "crc-32/iso-hdlc",
    "crc-32c": "crc-32/iscsi",
}
