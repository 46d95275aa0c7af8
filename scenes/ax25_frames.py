# SPDX-License-Identifier: GPL-3.0-or-later
"""Prints, in hex, the G3RUH AX.25 frames with a good CRC in a cf32 file of BPSK symbols on the real axis.

Usage: berd decode picsat_9k6.wav --symbols out.cf32; python3 -m scenes.ax25_frames out.cf32
"""

import re
import sys
from pathlib import Path

import numpy as np

from .bits import Samples

SHORTEST_BITS = 136  # Two addresses, a control byte and the CRC take so many.
GOOD_RESIDUE = 0xF0B8  # The register ends so after any frame with its right CRC (RFC 1662).


def crc_holds(bits: str) -> bool:
    register = 0xFFFF
    for bit in bits:
        register = register >> 1 ^ (0x8408 if register & 1 != int(bit) else 0)
    return register == GOOD_RESIDUE


def frames(symbols: Samples) -> list[str]:
    line = symbols.real > 0
    descrambled = line[17:] ^ line[5:-12] ^ line[:-17]
    bits = "".join(np.where(descrambled[1:] == descrambled[:-1], "1", "0"))
    between_flags = re.split("01111110(?:1111110)*", bits)
    unstuffed = (body.replace("111110", "11111") for body in between_flags)
    return [
        np.packbits(np.array(list(body[:-16]), np.uint8), bitorder="little").tobytes().hex()
        for body in unstuffed
        if len(body) >= SHORTEST_BITS and len(body) % 8 == 0 and crc_holds(body)
    ]


if __name__ == "__main__":
    if len(sys.argv) != 2 or not Path(sys.argv[1]).is_file():
        sys.exit(__doc__)
    print(*frames(np.fromfile(sys.argv[1], "<c8")), sep="\n")
