# SPDX-License-Identifier: GPL-3.0-or-later
"""Textbook encoders, checks and scramblers, from which the links are built."""

import binascii
import struct
from collections.abc import Sequence

import numpy as np

from ..bits import Bits, bits_of

G3RUH = (12, 17)  # These are the delays of 9600 Bd packet radio's scrambler.


def convolved(bits: Bits, polynomials: str) -> Bits:
    """A convolutional code's outputs in turn. The polynomials are in octal, such as "171 133"."""
    values = [int(one, 8) for one in polynomials.split()]
    length = max(values).bit_length()
    taps = [list(map(int, f"{value:0{length}b}")) for value in values]
    return np.column_stack([np.convolve(bits, one)[: len(bits)] % 2 for one in taps]).ravel()


def k7(bits: Bits, invert_second: bool = False) -> Bits:
    """The K = 7 code at rate 1/2. CCSDS inverts its second output."""
    coded = convolved(bits, "171 133")
    coded[1::2] ^= invert_second
    return coded


def nrz_m(bits: Bits) -> Bits:
    """A 1 changes the level."""
    return np.bitwise_xor.accumulate(bits)


def nrz_s(bits: Bits) -> Bits:
    """A 0 changes the level. AX.25 calls this NRZI."""
    return nrz_m(1 - bits)


def self_scrambled(bits: Bits, delays: tuple[int, int]) -> Bits:
    """A multiplicative scrambler that starts at zero. The longer delay comes second."""
    first, second = delays
    line = [0] * second + list(map(int, bits))
    for i in range(second, len(line)):
        line[i] ^= line[i - first] ^ line[i - second]
    return np.array(line[second:], np.uint8)


def shift_register(delays: Sequence[int], start: Sequence[int], count: int) -> Bits:
    """The sequence that opens with `start`, and whose other bits are sums of those `delays` earlier."""
    bits = list(start)
    while len(bits) < count:
        bits.append(sum([bits[-delay] for delay in delays]) % 2)
    return np.array(bits[:count], np.uint8)


def crc(data: bytes, width: int, polynomial: int, start: int = 0) -> bytes:
    """A CRC that is neither reflected nor inverted, with its highest byte first."""
    register = start
    for bit in bits_of(data):
        feedback = register >> (width - 1) ^ int(bit)
        register = (register << 1 ^ polynomial * feedback) & ((1 << width) - 1)
    return register.to_bytes(width // 8, "big")


def crc16(data: bytes) -> bytes:
    """CRC-16/CCITT-FALSE, which is CCSDS's frame error control field."""
    return struct.pack(">H", binascii.crc_hqx(data, 0xFFFF))


def crc32(data: bytes) -> bytes:
    """Ethernet's CRC-32, with its lowest byte first."""
    return struct.pack("<I", binascii.crc32(data))


def reed_solomon(data: bytes, field: int, first_root: int, parity: int) -> bytes:
    """The `parity` bytes of a code over GF(256), whose roots are successive powers of x modulo `field`."""
    elements = [1]
    for _ in range(254):
        elements.append(elements[-1] << 1 ^ field * (elements[-1] >> 7))
    powers = np.array(elements)
    logs = np.r_[0, np.argsort(powers)]

    def times(values: Bits, factor: int) -> Bits:
        return powers[(logs[values] + logs[factor]) % 255] * (values > 0) * (factor > 0)

    generator, remainder = np.array([1]), np.zeros(parity, int)
    for root in powers[(first_root + np.arange(parity)) % 255]:
        generator = np.r_[generator, 0] ^ np.r_[0, times(generator, root)]
    for byte in data:
        remainder = np.r_[remainder[1:], 0] ^ times(generator[1:], byte ^ remainder[0])
    return remainder.astype(np.uint8).tobytes()
