# SPDX-License-Identifier: GPL-3.0-or-later
"""Sixteen carriers that fill the band, against one carrier of the same total symbol rate.

Usage: band_speed.py [--words N]. Each is QPSK with wifi_648_r12 at 9 dB. `berd decode` is told nothing,
and its times include its start. The runs take turns, and each figure is the median of five.
"""

import argparse
import os
import tempfile
from pathlib import Path

import numpy as np
from gnuradio.berd.bench.cases import WORD
from gnuradio.berd.bench.commands import decode_command
from gnuradio.berd.bench.signals import ROLLOFF, capture, gaussian
from numpy.typing import NDArray

CARRIERS, SPS, SNR_DB = 16, 1.5, 9
PERIOD = 250  # words of each carrier, after which the capture repeats


def band(carriers: int) -> NDArray[np.complex64]:
    count = WORD * PERIOD * CARRIERS // carriers
    spectrum = np.zeros(round(count * carriers * SPS), complex)
    bins = np.arange(-count, count)
    pulse = np.cos(np.pi / 2 * np.clip((abs(bins) / count - (1 - ROLLOFF) / 2) / ROLLOFF, 0, 1))
    for k in range(carriers):
        symbols = capture(count // WORD, 0, seed=k).symbols
        centre = round((k - (carriers - 1) / 2) * 1.42 * count)
        np.add.at(spectrum, (bins + centre) % len(spectrum), np.fft.fft(symbols)[bins] * pulse)
    clean = np.fft.ifft(spectrum) * np.sqrt(len(spectrum) / count * 10 ** (SNR_DB / 10))
    return (clean + gaussian(np.random.default_rng(1), len(clean), 1)).astype(np.complex64)


def written(folder: Path, samples: NDArray[np.complex64], repeats: int) -> Path:
    folder.mkdir()
    with (path := folder / "band.cf32").open("wb") as file:
        for _ in range(repeats):
            samples.tofile(file)
    return path


def run(path: Path, flags: list[str]) -> tuple[float, float, float, float]:
    """Wall and CPU seconds, MB and words."""
    before = sum(os.times()[2:4])
    wall, _, peak = decode_command(path, *flags)
    words = sum(one.stat().st_size for one in path.parent.glob("*.bits")) / -(-WORD // 8)
    return wall, sum(os.times()[2:4]) - before, peak, words


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--words", type=int, default=120000, help="in all")
    repeats = max(parser.parse_args().words // PERIOD // CARRIERS // 10, 1)
    many = band(CARRIERS)
    cases = [
        ("One carrier", band(1), 10 * repeats, []),
        ("Sixteen", many, 10 * repeats, ["--all-carriers"]),
        ("Sixteen, a tenth of the length", many, repeats, ["--all-carriers"]),
    ]
    with tempfile.TemporaryDirectory() as folder:
        commands = [
            (written(Path(folder) / name, samples, count), flags) for name, samples, count, flags in cases
        ]
        rounds = np.array([[run(*command) for command in commands] for _ in range(5)])
    for (name, _, count, _flags), (wall, cpu, peak, words) in zip(
        cases, np.median(rounds, axis=0), strict=True
    ):
        sent = count * PERIOD * CARRIERS
        print(f"{name:<32} {wall:6.2f} s, {cpu:6.2f} CPU s, {peak:4.0f} MB, {words:.0f} of {sent} words")
    wall, cpu = np.median(rounds[:, 1, :2] / rounds[:, 0, :2], axis=0)
    print(f"Sixteen cost {wall:.2f} times one in wall time, and {cpu:.2f} in CPU")
