# SPDX-License-Identifier: GPL-3.0-or-later
"""The types of the arrays, and bits to and from bytes. The highest bit of a byte comes first."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

Bits = NDArray[Any]  # Each element is 0 or 1.
Samples = NDArray[Any]
Rng = np.random.Generator

# A signal, and the words that it carries. Each word is in hex, as `berd decode --json` gives its `bits`.
Sent = tuple[Samples, list[str]]


def bits_of(data: bytes) -> Bits:
    return np.unpackbits(np.frombuffer(data, np.uint8))


def hexes(words: Iterable[bytes | Bits]) -> list[str]:
    return [(word if isinstance(word, bytes) else np.packbits(word).tobytes()).hex() for word in words]


def complement(word: str, bit_count: int) -> str:
    """Inverts the first `bit_count` bits of a word in hex, and leaves its padding."""
    ones = ((1 << bit_count) - 1) << (4 * len(word) - bit_count)
    return f"{int(word, 16) ^ ones:0{len(word)}x}"
