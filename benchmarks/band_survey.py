# SPDX-License-Identifier: GPL-3.0-or-later
"""Whether every signal in a band is listed once, and noise never.

Usage: band_survey.py [--seed N] [--signals N] [--noise SAMPLES]. Each capture holds ten
signals side by side, of random kinds, widths and times, at 6 to 36 dB over a floor that slopes.
"""

import argparse
from collections import Counter
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np
from gnuradio.berd.band.survey import Carrier, Survey
from numpy.typing import NDArray

from scenes import channels
from scenes.transmitters.ldpc import plain

LENGTH, SLOTS = 1 << 20, 10
KINDS = ["bpsk", "qpsk", "16qam", "echo", "fsk", "fm", "fm by a tone", "ofdm", "tone"]


def narrowband(rng: np.random.Generator, kind: str, count: int) -> NDArray[Any]:
    """At unit power, and about a quarter of its rate wide."""
    if kind in ("bpsk", "qpsk", "16qam", "echo"):
        modulation = "qpsk" if kind == "echo" else kind
        symbols = plain(rng, f"{modulation}:wifi_648_r12:{count // 4 // 162 + 1}")[0][: count // 4]
        x = channels.wave(rng, symbols, 4, 0, rng.uniform(0.15, 0.35))
        return channels.echoes(rng, x, {0: 1, rng.uniform(0.5, 6): 0.7}) if kind == "echo" else x
    if kind == "ofdm":
        cells = np.zeros((count // 256 + 1, 256), complex)
        cells[:, np.r_[1:31, -30:0]] = 1j ** rng.integers(4, size=(len(cells), 60))
        x = np.fft.ifft(cells)
        return channels.unit(np.c_[x[:, -32:], x].ravel())
    frequency = {
        "fsk": np.repeat(rng.choice([-0.07, 0.07], count // 8), rng.integers(8, 20)),
        "fm": 0.045 * channels.unit(np.convolve(rng.normal(size=count), np.hanning(60))),
        "fm by a tone": 0.08 * np.sin(rng.uniform(0.1, 0.25) * np.arange(count)),
        "tone": np.zeros(count),
    }[kind]
    return np.exp(2j * np.pi * np.cumsum(frequency[:count]))


def sloping(rng: np.random.Generator) -> NDArray[Any]:
    """Amplitudes of a floor that tilts by up to 12 dB, bulges by up to 4, and may roll off at its ends."""
    f = np.fft.fftfreq(LENGTH, 1)
    decibels = rng.uniform(-12, 12) * f - rng.uniform(0, 16) * f**2
    return 10 ** (decibels / 20) / np.sqrt(1 + rng.integers(2) * (f / 0.46) ** 60)


def capture(rng: np.random.Generator) -> tuple[NDArray[Any], list[tuple[str, float, float, float]]]:
    """And each signal's kind, centre, width and SNR."""
    spectrum, sent = np.fft.fft(channels.gaussian(rng, LENGTH, 1)), []
    shares = np.exp(rng.uniform(0, 3, SLOTS))
    edges = 0.88 * (np.r_[0, np.cumsum(shares)] / shares.sum() - 0.5)
    for low, high in pairwise(edges):
        kind, snr, rate = rng.choice(KINDS), rng.uniform(6, 36), (high - low) / 1.35
        count = 8 * int(LENGTH * rate / 2)
        x = np.resize(narrowband(rng, kind, count), count)
        if rng.random() < 0.5:  # a burst of 1000 symbols or more
            length = int(np.exp(rng.uniform(np.log(4000), np.log(count))))
            begin = rng.integers(count - length + 1)
            x[:begin] = x[begin + length :] = 0
        width = 0.005 if kind == "tone" else rate
        bins = np.fft.fftfreq(count, 1 / count).astype(int)
        own = abs(bins) < (high - low) / 2 * LENGTH
        scale = LENGTH / count * np.sqrt(10 ** (snr / 10) * width)
        spectrum[bins[own] + round((low + high) / 2 * LENGTH)] += scale * np.fft.fft(x)[own]
        sent.append((str(kind), low, high, snr))
    return np.fft.ifft(spectrum * sloping(rng)), sent


def listed(pieces: Iterator[NDArray[Any]]) -> list[Carrier]:
    survey = Survey()
    for piece in pieces:
        list(survey.push([piece.astype(np.complex64)]))
    list(survey.flush())
    return survey.carriers


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=1, help="the first")
    parser.add_argument("--signals", type=int, default=200)
    parser.add_argument("--noise", type=float, default=1e8)
    args = parser.parse_args()
    times: Counter[int] = Counter()
    for seed in range(args.seed, args.seed + args.signals // SLOTS):
        x, sent = capture(np.random.default_rng(seed))
        carriers = listed(iter([x]))
        for kind, low, high, snr in sent:
            times[found := sum(low <= one.centre < high for one in carriers)] += 1
            if found != 1:
                print(
                    f"seed {seed}: {kind} at {low:.4f} to {high:.4f}, {snr:.0f} dB, is listed {found} times"
                )
    print(f"{times[1]} of {times.total()} signals are listed once, and {times[0]} not at all")

    rng, ghosts, runs = np.random.default_rng(args.seed), 0, round(args.noise / LENGTH / 4)
    for _ in range(runs):
        floor = sloping(rng)
        ghosts += len(listed(np.fft.ifft(channels.gaussian(rng, LENGTH, 1) * floor) for _ in range(4)))
    print(f"{4 * runs * LENGTH} samples of noise list {ghosts}")
