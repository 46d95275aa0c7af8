# SPDX-License-Identifier: GPL-3.0-or-later
"""Bytes near a frame's start that may give its length."""

from collections.abc import Iterator
from itertools import product

import numpy as np
from numpy.typing import NDArray

from ..frames.length_field import LengthField
from ..sequences import reflect
from .gf2 import Indices

REVERSED = bytes(reflect(value, 8) for value in range(256))
"""A table for bytes.translate() that reverses the bits of each byte."""

PLACES = 4
"""Bytes, from the first that varies, at which a field may begin."""

MOST_PLUS = 4
"""Bytes that a length may count beyond the payload: itself, and a CRC."""

FITTING_SHARE = 0.8
"""Of the frames, so many must have room for what a field says."""

LEAST_CORRELATION = 0.5
"""Of lengths with the distances between frames: three deviations of chance in 40 frames."""


def constant_field(payload: bytes) -> LengthField | None:
    """Where all frames have one length, a first byte that says so is taken for its field."""
    plus = payload[0] - (len(payload) - 1) if len(payload) > 1 else -1
    return LengthField(8, plus) if 0 <= plus <= MOST_PLUS else None


def varying_fields(
    bodies: NDArray[np.uint8], rooms: Indices, is_thorough: bool = True
) -> Iterator[tuple[LengthField, list[int], bool]]:
    """Each with its values, and whether its bytes are sent with the lowest bit first.

    `rooms` are in bytes. Unless it `is_thorough`, longer frames must also have more room.
    """
    differing = np.count_nonzero(bodies != bodies[0], axis=0)
    first = int(np.argmax(3 * differing > len(bodies)))
    for is_reversed, at in product([False, True], range(max(first - 1, 0), first + PLACES)):
        rows = [row.tobytes().translate(REVERSED if is_reversed else None) for row in bodies[:, at : at + 2]]
        for field in (
            LengthField(16, at=at),
            LengthField(16, low_byte_first=True, at=at),
            LengthField(8, at=at),
        ):
            values = [
                int.from_bytes(row[: field.width // 8], "little" if field.low_byte_first else "big")
                for row in rows
            ]
            fits = np.mean((np.array(values) <= rooms + MOST_PLUS) & (np.array(values) > 0)) >= FITTING_SHARE
            # A high byte that is always zero may as well be another field.
            if not fits or len(set(values)) == 1 or (field.width > 8 and max(values) < 256):
                continue
            if is_thorough or (np.ptp(rooms) and np.corrcoef(values, rooms)[0, 1] > LEAST_CORRELATION):
                yield field, values, is_reversed
