# SPDX-License-Identifier: GPL-3.0-or-later
"""A whole band at once, and arrays."""

from pathlib import Path

import numpy as np

from ..bits import Rng
from ..case import Arguments, Case, write
from ..channels import band_pass, delayed, draw_taps, gaussian, noisy, wave
from ..registry import scene
from ..transmitters.ccsds import ccsds
from ..transmitters.dvb import dvbs2
from ..transmitters.ldpc import wifi


@scene("", "pick=4")
def transponder(
    folder: Path, rng: Rng, pick: int | None = None, rate: float = 6e6, count: int = 1500000
) -> Case:
    """Five carriers. All must be decoded, or the one that is picked by a frequency near to its own."""
    # Each has its symbol rate, its offset in Hz, its Es/N0 in dB, and what it sends.
    carriers = [
        (1500e3, -1.8e6, 11, dvbs2(rng, "8psk_2_3", 60)),
        (333e3, -0.25e6, 8, dvbs2(rng, "qpsk_2_3", 9)),
        (333e3, 0.25e6, 25, wifi(rng, "16qam_34", count=240)),
        (500e3, 1e6, 6, ccsds(rng, frames=14)),
        (125e3, 2e6, 7, dvbs2(rng, "qpsk_2_3", 3)),
    ]
    x, all_words = gaussian(rng, count, 1), []
    for baud, offset, snr, (symbols, words) in carriers:
        one = wave(rng, symbols, rate / baud, offset / rate)[:count] * np.sqrt(10 ** (snr / 10) * baud / rate)
        x[: len(one)] += one
        all_words += words
    arguments: Arguments = [write(folder, "x.cf32", x), "--sample-rate", str(rate)]
    if pick is None:
        return Case([*arguments, "--all-carriers"], all_words, share=0.99)
    baud, offset, _, (_, words) = carriers[pick]
    cut_out = write(folder, "control.cf32", band_pass(x, offset / rate, 1.4 * baud / rate))
    near = str(offset + 0.1 * baud)
    return Case([*arguments, "--frequency-offset", near], words, control=[cut_out, "--link", "dvbs2"])


@scene()
def bursts(folder: Path, rng: Rng, carriers: int = 12, count: int = 4000000) -> Case:
    """Short transmissions of different rates, which come and go across the band."""
    x, sent = gaussian(rng, count, 1), []
    for slot in range(carriers):
        sps, offset = rng.uniform(25, 80), 0.9 * ((slot + 0.5) / carriers - 0.5)
        symbols, words = wifi(rng, rng.choice(["bpsk_12", "qpsk_23", "8psk_23"]), count=8)
        one = wave(rng, symbols, sps, offset) * np.sqrt(10 ** rng.uniform(1.2, 3) / sps)
        start = rng.integers(count - len(one))
        x[start : start + len(one)] += one
        sent += words
    return Case([write(folder, "x.cf32", x), "--all-carriers"], sent)


@scene()
def weak_array(folder: Path, rng: Rng, receivers: int = 5, snr: float = -5.5) -> Case:
    """The paper's five receivers, from raw samples. None of them finds the signal easily alone."""
    symbols, words = wifi(rng, n=648, count=400)
    x, paths, controls = wave(rng, symbols), [], []
    for k in range(receivers):
        taps = draw_taps("paper", rng)
        heard = sum(tap * delayed(x, 4 * delay) for delay, tap in enumerate(taps))
        paths.append(write(folder, f"x{k}.cf32", noisy(rng, heard, snr)))
        controls.append(write(folder, f"control{k}.cf32", noisy(rng, np.convolve(symbols, taps), snr, 1)))
    return Case(paths, words, control=[*controls, "--sps", "1"])
