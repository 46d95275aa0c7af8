# SPDX-License-Identifier: GPL-3.0-or-later
"""Signals of kinds that the receiver does not read. None holds a codeword, so none may verify one.

Usage: foreign.py [KIND...] [--hours H] [--seed N] [--workers N]. Each capture is a minute at 48 kS/s,
with its rates, deviations and SNR drawn at random. The receiver is told only the sample rate.
"""

import argparse
import sys
from collections import Counter
from collections.abc import Callable
from typing import Any

import numpy as np
from gnuradio import berd
from gnuradio.berd import jobs
from numpy.random import Generator
from numpy.typing import NDArray
from scipy import ndimage, signal

RATE = 48000
Samples = NDArray[Any]


def swept(hertz: Samples) -> Samples:
    return np.exp(2j * np.pi * np.cumsum(hertz) / RATE)


def packet_bits(rng: Generator, count: int) -> tuple[Samples, Samples]:
    """Bits, and whether each is on the air. Packets have a preamble, and may be much alike."""
    usual, changed = rng.integers(0, 2, rng.integers(300, 2000)), rng.choice([0.01, 0.1, 0.5])
    preamble = np.tile(rng.choice([[1, 1, 1, 1, 1, 1, 1, 0], [0, 1] * 4]), rng.integers(4, 40))
    packet, gap = len(preamble) + len(usual), rng.choice([0, 30, 500])
    rows = np.tile(np.r_[preamble, usual, np.zeros(gap, int)], (count // packet + 1, 1))
    rows[:, len(preamble) :] ^= rng.random(rows[:, len(preamble) :].shape) < changed
    return rows.ravel()[:count], np.resize(np.arange(packet + gap) < packet, count)


def keyed(rng: Generator, count: int, baud: float, index: float, levels: int = 2) -> Samples:
    """Frequency keying with a continuous phase, and perhaps a Gaussian filter."""
    symbol = (np.arange(count) * baud / RATE).astype(int)
    bits, is_on = packet_bits(rng, symbol[-1] + 1)
    values = 2.0 * bits - 1 if levels == 2 else 4.0 * bits - 3 + 2 * rng.integers(0, 2, len(bits))
    steps = ndimage.gaussian_filter1d(values[symbol], rng.choice([1e-3, 0.27, 0.44]) * RATE / baud)
    return is_on[symbol] * swept(steps * index * baud / 2)


def fsk(rng: Generator, count: int) -> Samples:
    baud, levels = rng.choice([600, 1200, 2400, 4800, 9600]), rng.choice([2, 2, 4])
    index = rng.choice([0.5, 1, rng.uniform(0.3, 2.5)]) / (levels - 1)
    return keyed(rng, count, baud, index, levels) * swept(np.full(count, rng.uniform(-4000, 4000)))


def tones(rng: Generator, count: int) -> Samples:
    """Bell 202's audio, Bell 103's, and two others."""
    baud, shift, centre = rng.choice([(1200, 1000, 1700)] * 3 + [(300, 200, 1700), (2400, 1840, 3050)])
    return (keyed(rng, count, baud, shift / baud) * swept(np.full(count, centre))).real


def discriminator(rng: Generator, count: int) -> Samples:
    """An FM receiver's audio of frequency keying."""
    x = keyed(rng, count, rng.choice([1200, 4800, 9600]), rng.uniform(0.5, 1.5))
    x = signal.lfilter(signal.firwin(33, 8000, fs=RATE), 1, x + rng.normal(0, 0.1, 2 * count).view(complex))
    return np.angle(x * np.roll(x, 1).conj())


def voice(rng: Generator, count: int) -> Samples:
    """Syllables: a glottal pulse train or a hiss, through three formants."""
    syllables: list[Samples] = []
    while sum(map(len, syllables)) < count:
        length = rng.integers(RATE // 12, RATE // 3)
        cycles = np.cumsum(np.linspace(rng.uniform(90, 220), rng.uniform(90, 220), length)) / RATE
        x = np.diff(np.floor(cycles), prepend=0) if rng.random() < 0.8 else rng.normal(0, 0.03, length)
        for formant in rng.uniform([300, 900, 2200], [850, 2200, 3000]):
            x = signal.lfilter(*signal.iirpeak(formant, formant / 90, fs=RATE), x) + 0.1 * x
        syllables.append(x / x.std() * np.hanning(length) * rng.choice([0, 0.5, 1, 1]))
    return signal.lfilter(signal.firwin(101, 3400, fs=RATE), 1, np.concatenate(syllables)[:count])


def speech(rng: Generator, count: int) -> Samples:
    """As audio, as a single sideband, or as AM."""
    audio, carrier = voice(rng, count), swept(np.full(count, rng.uniform(-8000, 8000)))
    return [audio, signal.hilbert(audio) * carrier, (1 + 0.3 * audio) * carrier][rng.integers(3)]


def fm(rng: Generator, count: int) -> Samples:
    """Of speech, or of a modem's tones."""
    audio = voice(rng, count) if rng.random() < 0.5 else tones(rng, count)
    return swept(rng.uniform(500, 3000) * audio + rng.uniform(-4000, 4000))


def ofdm(rng: Generator, count: int) -> Samples:
    size, side = rng.choice([64, 256, 1024]), rng.choice([2, 4])
    shape = count // size + 1, 2 * size
    cells = (2.0 * rng.integers(0, side, shape) - side + 1).view(complex)
    cells[:, :: rng.choice([4, 8, size])] = side  # pilots
    times = np.fft.ifft(cells * (abs(np.fft.fftfreq(size, 1)) < rng.uniform(0.03, 0.3)))
    return np.hstack([times[:, -size // rng.choice([4, 8]) :], times]).ravel()[:count]


KINDS: dict[str, Callable[[Generator, int], Samples]] = {
    make.__name__: make for make in (fsk, tones, discriminator, speech, fm, ofdm)
}


def capture(kind: str, seed: int, seconds: float = 60) -> Samples:
    """The noise rises or falls through it, between 0 and 40 dB under the signal."""
    rng, count = np.random.default_rng(seed), int(seconds * RATE)
    x = KINDS[kind](rng, count)
    noise = (
        rng.normal(0, 0.5**0.5, 2 * count).view(complex) if np.iscomplexobj(x) else rng.normal(0, 1, count)
    )
    return x / np.sqrt(np.mean(abs(x) ** 2)) + noise * 10 ** (
        -np.linspace(rng.uniform(0, 40), rng.uniform(0, 40), count) / 20
    )


def verified_in(job: tuple[str, int]) -> list[str]:
    results = berd.Receiver(sample_rate=RATE, threads=1).decode(capture(*job))
    return [f"{word.modulation} {word.code}" for word in results.codewords if word.verified]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("kinds", nargs="*", default=list(KINDS), help=", ".join(KINDS))
    parser.add_argument("--hours", type=float, default=3)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--workers", type=int)
    args = parser.parse_args()
    work = [(args.kinds[i % len(args.kinds)], args.seed + i) for i in range(round(60 * args.hours))]
    minutes, wrong = Counter(kind for kind, _ in work), Counter[str]()
    for (kind, seed), words in zip(work, jobs.ordered(verified_in, work, args.workers), strict=True):
        wrong[kind] += len(words)
        if words:
            print(f"{kind}, seed {seed}: {len(words)} verified, the first as {words[0]}", flush=True)
    for kind, count in minutes.items():
        print(f"{kind:14} {count:4} minutes {wrong[kind]:4} verified")
    sys.exit(wrong.total() > 0)


if __name__ == "__main__":
    main()
