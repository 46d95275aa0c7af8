# SPDX-License-Identifier: GPL-3.0-or-later
"""What lies between symbols and a receiver's samples: the pulse, the carrier, echoes and noise.

Frequencies are in cycles a sample unless they say otherwise, and `sps` is samples a symbol.
"""

from typing import Any

import numpy as np
from scipy import ndimage, signal

from .bits import Rng, Samples

TAPS = 6  # The paper's channel has so many, a symbol apart.
FINE = 8  # A waveform is made at so many samples a symbol, and then sampled by the receiver's clock.


def unit(x: Samples) -> Samples:
    return x / np.sqrt(np.mean(abs(x) ** 2))


def gaussian(rng: Rng, count: int, power: float) -> Samples:
    return rng.normal(0, np.sqrt(power / 2), 2 * count).view(complex)


def noisy(rng: Rng, x: Samples, snr: float, sps: float = 4.0) -> Samples:
    """`snr` is Es/N0 in dB, for a signal of unit power."""
    return x + gaussian(rng, len(x), sps * 10 ** (-snr / 10))


def tone(count: int, frequency: float) -> Samples:
    return np.exp(2j * np.pi * frequency * np.arange(count))


def swept(x: Samples | float, frequencies: Samples) -> Samples:
    """Puts `x` on a carrier whose frequency is given for each sample."""
    return x * np.exp(2j * np.pi * np.cumsum(frequencies))


def delayed(x: Samples, samples: float) -> Samples:
    size = 1 << (len(x) + int(samples) + 64).bit_length()
    frequencies = np.fft.fftfreq(size, 1.0)
    return np.fft.ifft(np.fft.fft(x, size) * np.exp(-2j * np.pi * frequencies * samples))[: len(x)]


def band_pass(x: Samples, centre: float, width: float) -> Samples:
    """Cuts a band out, and moves it to 0 Hz."""
    taps = signal.firwin(int(40 / width) | 1, width / 2, fs=1)
    return signal.fftconvolve(x * tone(len(x), -centre), taps, "same")


def root_raised_cosine(rolloff: float, span: int = 32) -> Samples:
    # The small shift keeps the times off the formula's removable singularities.
    t = np.arange(-span * FINE, span * FINE + 1) / FINE + 1e-7
    top = np.sin(np.pi * t * (1 - rolloff)) + 4 * rolloff * t * np.cos(np.pi * t * (1 + rolloff))
    return top / (np.pi * t * (1 - (4 * rolloff * t) ** 2))


def shape(symbols: Samples, sps: float, rolloff: float, rng: Rng) -> Samples:
    """Root-raised-cosine pulses, sampled at a random timing phase."""
    pulse = root_raised_cosine(rolloff)
    fine = signal.upfirdn(pulse, symbols, FINE)[len(pulse) // 2 :]
    times = (np.arange(int((len(symbols) + 8) * sps)) / sps - rng.random()) * FINE
    return ndimage.map_coordinates(fine, [times], order=3)


def wave(
    rng: Rng,
    symbols: Samples,
    sps: float = 4.0,
    offset: float = 0.01,
    rolloff: float = 0.35,
    staggered: bool = False,
) -> Samples:
    """Pulses on a carrier, at unit power. `staggered` sends Q half a symbol late, as offset QPSK does."""
    x = shape(np.r_[np.zeros(16), symbols, np.zeros(16)], sps, rolloff, rng)
    if staggered:
        x = x.real + 1j * delayed(x.imag, sps / 2).real
    return x * tone(len(x), offset) * np.exp(2j * np.pi * rng.random())


def on_air(rng: Rng, symbols: Samples, snr: float, sps: float = 4.0, **options: Any) -> Samples:
    """A `wave`, with its `options`, in noise."""
    return noisy(rng, wave(rng, symbols, sps, **options), snr, sps)


def draw_taps(kind: str, rng: Rng) -> Samples:
    """The taps of a `paper`, `rayleigh` or `flat` channel. The first two have a mean power of 1.5."""
    if kind == "rayleigh":
        return gaussian(rng, TAPS, 1.5 / TAPS)
    later = gaussian(rng, TAPS - 1, 0.1 if kind == "paper" else 0.0)
    return np.r_[1, later] * np.exp(2j * np.pi * rng.random())


def fading(rng: Rng, count: int, spread: float) -> Samples:
    """A Rayleigh gain with a Gaussian Doppler spectrum, `spread` being twice its deviation (ITU-R F.1487)."""
    rays, step = 32, 32
    times = np.arange(0, count + step, step)
    gain = sum(np.exp(2j * np.pi * (rng.normal(0, spread / 2) * times + rng.random())) for _ in range(rays))
    return np.interp(np.arange(count), times, gain / np.sqrt(rays))


def echoes(rng: Rng, x: Samples, paths: dict[float, float], sps: float = 4.0, spread: float = 0.0) -> Samples:
    """`paths` maps delays in symbols to amplitudes, which are scaled to a total power of 1.

    With a Doppler `spread`, in cycles a symbol, each path fades. Without, each has a random phase.
    """

    def gain() -> Samples:
        return fading(rng, len(x), spread / sps) if spread else np.exp(2j * np.pi * rng.random())

    total = np.linalg.norm(list(paths.values()))
    return np.asarray(sum(size / total * gain() * delayed(x, delay * sps) for delay, size in paths.items()))
