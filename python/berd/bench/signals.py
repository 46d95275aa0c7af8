# SPDX-License-Identifier: GPL-3.0-or-later
"""The benchmarks' signals. They are periodic, so a long capture is a short one repeated."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from .. import candidates

ROLLOFF = 0.35


@dataclass(frozen=True)
class Capture:
    samples: NDArray[np.complex64]
    """One row for each receiver."""
    symbols: NDArray[np.complex64]
    bits: NDArray[np.uint8]
    """One row for each codeword."""

    def write(self, path: Path, repeats: int) -> Path:
        with path.open("wb") as file:
            for _ in range(repeats):
                self.samples[0].tofile(file)
        return path


def gaussian(rng: np.random.Generator, count: int, power: float) -> NDArray[np.complex128]:
    return rng.normal(0, np.sqrt(power / 2), 2 * count).view(np.complex128)


def at_two_samples(spectrum: NDArray[np.complex128]) -> NDArray[np.complex128]:
    """The spectrum after a pulse, a clock error of 50 ppm and a carrier 2% of the symbol rate off."""
    count, length = len(spectrum), round(2 * len(spectrum) * (1 + 50e-6))
    bins = np.fft.fftfreq(length, 1 / length).round().astype(int)
    slope = np.clip((abs(bins) / count - (1 - ROLLOFF) / 2) / ROLLOFF, 0, 1)
    return np.roll(spectrum[bins % count] * np.cos(np.pi / 2 * slope) * length / count, count // 50)


def capture(
    words: int,
    snr_db: float,
    modulation: str = "qpsk",
    code: str = "wifi_648_r12",
    *,
    receivers: int = 1,
    taps: int = 6,
    raw: bool = False,
    periodic: bool = True,
    seed: int = 0,
) -> Capture:
    """Random codewords through the paper's channel: a first path of 1, and echoes of 0.5 in all."""
    rng = np.random.default_rng(seed)
    (mcs,) = candidates(modulation, code)
    bits = rng.integers(0, 2, (words, mcs.payload_bits), dtype=np.uint8)
    symbols = mcs.transmit(bits.ravel())
    length = len(symbols) + (0 if periodic else taps)
    rows = []
    for _ in range(receivers):
        paths = np.r_[1, gaussian(rng, taps - 1, 0.5 / max(taps - 1, 1))] * np.exp(2j * np.pi * rng.random())
        spectrum = np.fft.fft(symbols, length) * np.fft.fft(paths, length)
        clean = np.fft.ifft(at_two_samples(spectrum)) if raw else np.fft.ifft(spectrum)[: len(symbols)]
        rows.append(clean + gaussian(rng, len(clean), (2 if raw else 1) * 10 ** (-snr_db / 10)))
    return Capture(np.array(rows, np.complex64), symbols, bits)
