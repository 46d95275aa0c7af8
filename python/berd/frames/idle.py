# SPDX-License-Identifier: GPL-3.0-or-later
"""Tells bytes that a short shift register could have made: a constant, a pattern or a scrambler.

Reed-Solomon codes hold most such sequences as words, at every shift, so a check says nothing of them.
"""

import numpy as np

from ..sequences import shortest_register

LONGEST_REGISTER = 48
"""In bits: a transmitter's idle sequence under a receiver's descrambler, each of up to 23, and a constant."""


def is_idle(data: bytes) -> bool:
    planes = np.unpackbits(np.frombuffer(data, np.uint8)).reshape(-1, 8).T
    most = min(LONGEST_REGISTER, len(data) // 3)  # random bits need half their count
    return all(shortest_register(plane.tolist(), most) for plane in planes)
