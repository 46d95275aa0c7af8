# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs raw samples with signals coming and going, and watches memory and wrong codewords.

Usage: soak.py [SAMPLES], by default 1e9. The exit status is 1 on a wrong codeword or growing memory.
"""

import sys
from collections import deque
from pathlib import Path

import numpy as np
from gnuradio import berd
from numpy.typing import NDArray
from scipy import signal

SCHEMES = berd.candidates()


def resident_mb() -> float:
    return int(Path("/proc/self/statm").read_text().split()[1]) * 4096 / 2**20


def noise(rng: np.random.Generator, count: int) -> NDArray[np.complex64]:
    return rng.standard_normal(2 * count, np.float32).view(np.complex64) * np.float32(np.sqrt(0.5))


def visit(rng: np.random.Generator) -> tuple[NDArray[np.complex64], list[NDArray[np.uint8]]]:
    """A burst of a few schemes at a rate, carrier and channel of its own, then silence. Also its words."""
    parts, words = [], []
    for index in rng.integers(0, len(SCHEMES), rng.integers(1, 4)):
        bits = rng.integers(0, 2, (rng.integers(5, 300), SCHEMES[index].payload_bits), dtype=np.uint8)
        parts.append(SCHEMES[index].transmit(bits.ravel()))
        words += list(bits)
    echoes = np.r_[1, noise(rng, 5) * np.sqrt(0.1)].astype(np.complex64)
    symbols, sps = np.convolve(np.concatenate(parts), echoes), int(rng.integers(2, 11))
    spectrum = np.fft.fftfreq(32 * sps + 1, np.float64(1 / sps))
    slope = np.clip((abs(spectrum) - 0.325) / 0.35, 0, 1)
    pulse = np.fft.fftshift(np.fft.ifft(np.cos(np.pi / 2 * slope)).real) * np.sqrt(sps)
    burst = signal.upfirdn((pulse * 10 ** (rng.uniform(14, 25) / 20)).astype(np.float32), symbols, sps)
    carrier = np.exp(2j * np.pi * rng.integers(-100, 100) / 1000 * np.arange(1000)).astype(np.complex64)
    samples = noise(rng, len(burst) + int(rng.integers(50_000, 3_000_000)))
    samples[: len(burst)] += burst * np.resize(carrier, len(burst))
    return samples, words


def main() -> int:
    total = int(float(sys.argv[1])) if len(sys.argv) > 1 else 10**9
    rng, receiver = np.random.default_rng(1), berd.Receiver(threads=1)
    recent: deque[dict[bytes, bool]] = deque(maxlen=3)
    done = sent = verified = wrong = 0
    memory: list[float] = []
    while done < total:
        samples, words = visit(rng)
        # Each word's bits, and its complement, which only an ambiguous word may be.
        recent.append({np.packbits(word ^ flip).tobytes(): not flip for word in words for flip in (0, 1)})
        done, sent = done + len(samples), sent + len(words)
        found = receiver.push(samples).codewords + (receiver.flush().codewords if done >= total else [])
        for word in filter(lambda word: word.verified, found):
            verified += 1
            wrong += not any(word.bits in one and (one[word.bits] or word.ambiguous) for one in recent)
        memory.append(resident_mb())
    early, late = (max(half) for half in np.array_split(memory, 2))
    print(f"{done:.3g} samples, {len(memory)} bursts: {verified} of {sent} codewords verified, {wrong} wrong")
    print(f"peak memory: {early:.0f} MB in the first half, {late:.0f} MB in the second")
    return int(wrong > 0 or late > 1.15 * early)


if __name__ == "__main__":
    sys.exit(main())
