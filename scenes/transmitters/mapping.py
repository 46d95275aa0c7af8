# SPDX-License-Identifier: GPL-3.0-or-later
"""From bits to symbols."""

import numpy as np

from ..bits import Bits, Samples
from ..channels import unit


def gray_ordered(points: Samples) -> Samples:
    """Indexes `points` by their labels, such that neighbours differ in one bit."""
    index = np.arange(len(points))
    return points[np.argsort(index ^ index >> 1)]


def square_qam(side: int) -> Samples:
    levels = gray_ordered(np.arange(1.0 - side, side, 2))
    return unit((levels[:, None] + 1j * levels).ravel())


CONSTELLATIONS: dict[str, Samples] = {
    "bpsk": np.array([-1.0 + 0j, 1.0]),
    "qpsk": square_qam(2),
    "8psk": gray_ordered(np.exp(2j * np.pi * np.arange(8) / 8)),
    "16qam": square_qam(4),
    "64qam": square_qam(8),
}


def modulate(modulation: str, bits: Bits) -> Samples:
    """Gray mapping. In BPSK and QPSK a 1 is positive, as in 802.11."""
    points = CONSTELLATIONS[modulation]
    width = len(points).bit_length() - 1
    return points[bits.reshape(-1, width) @ (1 << np.arange(width)[::-1])]


def antipodal(bits: Bits, modulation: str = "qpsk") -> Samples:
    """BPSK or QPSK in which a 0 is positive, as in CCSDS and DVB."""
    levels = 1.0 - 2 * bits.ravel()
    return levels + 0j if modulation == "bpsk" else unit(levels[: len(levels) // 2 * 2].view(complex))
