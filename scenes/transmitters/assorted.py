# SPDX-License-Identifier: GPL-3.0-or-later
"""Random signals of many kinds, with no link, for judging the names that a receiver gives."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import signal

from ..bits import Rng, Samples
from ..channels import echoes, gaussian, noisy, swept, tone, unit, wave
from .fsk import fsk
from .mapping import CONSTELLATIONS, square_qam
from .unframed import unframed_wave

SYMBOLS = 6000
SPS = 8


class Drawn(NamedTuple):
    samples: Samples
    name: str | None
    """What a receiver should call it, or None if it has no name."""
    snr_db: float


def _bits(rng: Rng) -> Samples:
    return rng.choice([-1.0, 1.0], SYMBOLS)


def _linear(points: Samples, staggered: bool = False) -> Callable[[Rng], Samples]:
    def make(rng: Rng) -> Samples:
        x = wave(rng, rng.choice(unit(points), SYMBOLS), SPS, 0, rng.uniform(0.2, 0.6), staggered)
        return echoes(rng, x, {0: 1, rng.uniform(0.5, 3): rng.choice([0, 0.3])}, SPS)

    return make


def _speech(rng: Rng) -> Samples:
    band = signal.butter(3, [0.006, rng.uniform(0.03, 0.08)], "band")
    return unit(signal.lfilter(*band, rng.normal(size=SPS * SYMBOLS)))


def _two_tones(rng: Rng) -> Samples:
    return fsk(_bits(rng), SPS, rng.choice([0.5, rng.uniform(0.35, 2.5)]), rng.choice([0, 0.35, 0.5, 1]))


def _tones(count: int, index: float) -> Callable[[Rng], Samples]:
    return lambda rng: fsk(2 * rng.integers(0, count, SYMBOLS) - count + 1, 2 * SPS, index)


def _chirps(rng: Rng) -> Samples:
    """As LoRa sends them."""
    starts = np.repeat(rng.random(SPS * SYMBOLS // 512), 512)
    return swept(1, 0.25 * ((np.arange(len(starts)) / 512 + starts) % 1 - 0.5))


def _unframed(kind: str) -> Callable[[Rng], Samples]:
    return lambda rng: unframed_wave(rng, kind, SYMBOLS)


def _ring(count: int) -> Samples:
    return np.exp(2j * np.pi * np.arange(count) / count)


_CROSS = np.array([x + 1j * y for x in range(-5, 6, 2) for y in range(-5, 6, 2) if abs(x * y) < 25])

# Each has its transmitter, and the least Es/N0 in dB at which it is drawn.
DECODED: dict[str, tuple[Callable[[Rng], Samples], float]] = {
    "bpsk": (_linear(CONSTELLATIONS["bpsk"]), 2),
    "qpsk": (_linear(CONSTELLATIONS["qpsk"]), 4),
    "oqpsk": (_linear(CONSTELLATIONS["qpsk"], True), 4),
    "8psk": (_linear(CONSTELLATIONS["8psk"]), 10),
    "16qam": (_linear(CONSTELLATIONS["16qam"]), 12),
    "fsk": (_two_tones, 7),
    "audio fsk": (lambda rng: fsk(_bits(rng)[: SYMBOLS // 4], 40, 5 / 6) * tone(10 * SYMBOLS, 17 / 480), 10),
    "audio nrz": (lambda rng: fsk(_bits(rng), SPS, rng.uniform(0.5, 1), 0.5), 14),
    "pm": (lambda rng: np.exp(1j * rng.uniform(0.7, 1.2) * np.repeat(_bits(rng), SPS)), 8),
    "ook": (_unframed("ook"), 12),
}
NAMED = {kind: (_unframed(kind), 18.0) for kind in ("4fsk", "fm", "ofdm", "pi4qpsk", "64qam", "32apsk")}
NAMELESS: dict[str, tuple[Callable[[Rng], Samples], float]] = {
    "16psk": (_linear(_ring(16)), 10),
    "32qam": (_linear(_CROSS), 10),
    "256qam": (_linear(square_qam(16)), 10),
    "4ask": (_linear(np.array([-3, -1, 1, 3], complex)), 8),
    "8fsk": (_tones(8, 0.4), 10),
    "3fsk": (_tones(3, 1), 10),
    "am": (lambda rng: 1 + 0.3 * _speech(rng) + 0j, 10),
    "ssb": (lambda rng: signal.hilbert(_speech(rng)), 10),
    "chirps": (_chirps, 10),
    "carriers": (
        lambda rng: sum(tone(SPS * SYMBOLS, f) for f in rng.uniform(-0.1, 0.1, 3)) + 0 * _speech(rng),
        10,
    ),
    "audio hiss": (lambda rng: gaussian(rng, SPS * SYMBOLS, 1), 10),
}
OTHERS = NAMED | NAMELESS


def draw(rng: Rng, kind: str) -> Drawn:
    """Its SNR lies within 15 dB of its least."""
    make, least = (DECODED | OTHERS)[kind]
    snr = least + rng.uniform(0, 15)
    x = unit(make(rng))
    if kind == "audio fsk":
        x = noisy(rng, x, snr, 40).real
    elif kind.startswith("audio"):  # from an FM receiver
        x = signal.fftconvolve(noisy(rng, x, snr, SPS), signal.firwin(65, 0.1, fs=1), "same")
        x = signal.fftconvolve(np.angle(x[1:] * x[:-1].conj()), signal.firwin(33, 0.15, fs=1), "same")
    else:
        x = noisy(rng, x * tone(len(x), rng.uniform(-0.1, 0.1)), snr, SPS)
    return Drawn(x, None if kind in NAMELESS else kind.removeprefix("audio "), snr)
