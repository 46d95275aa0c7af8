# SPDX-License-Identifier: GPL-3.0-or-later
"""AX.25 frames in HDLC, as BPSK symbols."""

import struct

import numpy as np

from ..bits import Bits, Rng, Samples
from .coding import G3RUH, nrz_s, self_scrambled
from .mapping import antipodal

FLAG = [0, 1, 1, 1, 1, 1, 1, 0]


def ax25_frame(rng: Rng, size: int = 80, proper: bool = True) -> bytes:
    """A UI frame. A `proper` address has its call signs shifted left by a bit, which some satellites omit."""
    if proper:
        to, sender = (bytes(letter << 1 for letter in call) for call in (b"CQ    ", b"N0CALL"))
        address = to + b"\x60" + sender + b"\x61"
    else:
        address = b"CQ    \0N0CALL\0"
    return address + b"\x03\xf0" + rng.bytes(size - 16)


def _lowest_first(data: bytes) -> Bits:
    return np.unpackbits(np.frombuffer(data, np.uint8), bitorder="little")


def _stuffed_with_check(frame: bytes) -> list[int]:
    register = 0xFFFF
    for bit in _lowest_first(frame):
        register = register >> 1 ^ 0x8408 * ((register ^ int(bit)) & 1)
    body = _lowest_first(frame + struct.pack("<H", register ^ 0xFFFF))
    return list(map(int, "".join(map(str, body)).replace("11111", "111110")))


def ax25_symbols(
    frames: list[bytes], lead: int = 24, tail: int = 3, between: int = 2, g3ruh: bool = True
) -> Samples:
    """`lead`, `between` and `tail` count the flags before, between and after the frames."""
    bits: list[int] = []
    for frame in frames:
        bits += FLAG * (between if bits else lead) + _stuffed_with_check(frame)
    line = nrz_s(np.array(bits + FLAG * tail))
    return antipodal(self_scrambled(line, G3RUH) if g3ruh else line, "bpsk")
