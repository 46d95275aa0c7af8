# SPDX-License-Identifier: GPL-3.0-or-later
"""Waveforms of other kinds than the links', which carry random data or speech-like noise and no code."""

import numpy as np
from scipy import signal

from ..bits import Rng, Samples
from ..channels import swept, unit, wave
from .fsk import fsk
from .mapping import CONSTELLATIONS

KINDS = ["fsk", "4fsk", "ook", "fm", "ofdm", "pi4qpsk", "64qam", "32apsk"]
SPS = 8

# Each ring has a radius, a number of points, and the first point's angle as a share of their spacing.
APSK32_RINGS = [(1, 4, 0.5), (2.84, 12, 0.5), (5.27, 16, 0)]


def unframed_wave(rng: Rng, kind: str, count: int) -> Samples:
    """About `count` times `SPS` samples of one of the `KINDS`."""
    match kind:
        case "fsk":
            return fsk(rng.choice([-1, 1], count), SPS, 0.5, 0.5)
        case "4fsk":
            return fsk(rng.choice([-3, -1, 1, 3], count), SPS, 0.27, 0.8)
        case "ook":
            return np.repeat(rng.integers(0, 2, count), SPS) + 0j
        case "fm":
            speech = signal.lfilter(*signal.butter(3, [0.006, 0.06], "band"), rng.normal(size=SPS * count))
            return swept(1, 0.03 * unit(speech))
        case "ofdm":
            size, prefix = 512, 64
            cells = rng.choice(CONSTELLATIONS["qpsk"], (SPS * count // (size + prefix), size))
            times = np.fft.ifft(cells * (abs(np.fft.fftfreq(size, 1.0)) < 0.06))
            return np.hstack([times[:, -prefix:], times]).ravel()
        case "pi4qpsk":
            return wave(rng, np.exp(1j * np.pi / 4 * np.cumsum(2 * rng.integers(0, 4, count) + 1)), SPS)
        case "64qam":
            return wave(rng, rng.choice(CONSTELLATIONS["64qam"], count), SPS)
        case "32apsk":
            rings = [r * np.exp(2j * np.pi * (np.arange(n) + first) / n) for r, n, first in APSK32_RINGS]
            return wave(rng, rng.choice(np.concatenate(rings), count), SPS)
    raise ValueError(f"the kind is one of {', '.join(KINDS)}, not {kind}")
