# SPDX-License-Identifier: GPL-3.0-or-later
"""Distorted or unfiltered pulses, strong neighbours, and short bursts."""

from pathlib import Path
from typing import Any

import numpy as np
from scipy import signal

from ..bits import Rng, Sent, hexes
from ..case import Arguments, Case, impaired, write
from ..channels import band_pass, gaussian, noisy, tone, unit, wave
from ..recordings import recording
from ..registry import scene
from ..transmitters.ax25 import ax25_frame, ax25_symbols
from ..transmitters.links import sender, shaped
from ..transmitters.mapping import CONSTELLATIONS


@scene("link=meteor,db=1,degrees=8,more=5")
def iq_imbalance(
    folder: Path,
    rng: Rng,
    link: str = "s2b",
    db: float = 1.0,
    degrees: float = 8,
    offset: float = 0.01,
    more: float = 0,
) -> Case:
    """The mixer's two arms differ, so the band's mirror image lies on it.

    The control makes I and Q orthogonal and equal.
    """
    x, words, noise = shaped(rng, link, offset=offset, more=more)
    x = x + noise
    i, q = x.real, 10 ** (db / 20) * (x * np.exp(1j * np.radians(degrees))).imag
    orthogonal = q - i * (i @ q) / (i @ i)
    return impaired(folder, i + 1j * q, i + 1j * orthogonal * i.std() / orthogonal.std(), words, share=0.9)


@scene("link=meteor,backoff=0,more=8")
def amplifier(folder: Path, rng: Rng, link: str = "s2a", backoff: float = 6.0, more: float = 2) -> Case:
    """Saleh's travelling-wave tube, `backoff` dB under saturation. The control undoes the tube's curves."""
    x, words, noise = shaped(rng, link, more=more)
    drive = abs(x) * 10 ** (-backoff / 20)
    bad = unit(x * 2 / (1 + drive**2) * np.exp(1j * np.pi / 3 * drive**2 / (1 + drive**2))) + noise

    filtered, levels = band_pass(bad, 0.01, 0.4), np.linspace(0, 0.97, 200)
    scale = np.sqrt(np.mean((2 * drive / (1 + drive**2)) ** 2))
    size = np.interp(abs(filtered) * scale, 2 * levels / (1 + levels**2), levels)
    phase = np.angle(filtered) - np.pi / 3 * size**2 / (1 + size**2)
    return impaired(folder, bad, size * np.exp(1j * phase), words, share=0.9)


@scene("", "link=ax25,more=10,sps=8,filtered=False", "link=dvbs12,sps=4,filtered=False")
def square_pulses(
    folder: Path, rng: Rng, link: str = "meteor", sps: float = 4.2, more: float = 0, filtered: bool = True
) -> Case:
    """A modulator with no pulse filter, behind the radio's alias filter or as GNU Radio's Repeat makes it.

    The control is the same file with its rate as a hint.
    """
    symbols, words, snr = sender(rng, link)
    if filtered:
        half_symbol = int(sps * 4) // 2
        fine = np.repeat(symbols, 2 * half_symbol)
        fine = fine.real + 1j * np.roll(fine.imag, half_symbol if link == "meteor" else 0)
        x = signal.resample_poly(fine, round(sps * 10), 20 * half_symbol)
    else:
        x = np.repeat(symbols, int(sps))
    path = write(folder, "x.cf32", noisy(rng, x * tone(len(x), 0.01), snr + more, sps))
    return Case([path], words, share=0.9, others="dvbs" in link, control=[path, "--sps", str(sps)])


@scene()
def weaker_neighbour(folder: Path, rng: Rng, link: str = "meteor", db: float = 10) -> Case:
    """The wanted signal is picked by its frequency, beside a stronger one. The control is --all-carriers."""
    x, words, noise = shaped(rng, link)
    other = wave(rng, rng.choice(CONSTELLATIONS["qpsk"], len(x) // 4), 4.52, 0.3475)[: len(x)]
    both = x + noise + 10 ** (db / 20) * other
    arguments: Arguments = [write(folder, "x.cf32", both), "--sample-rate", "288k"]
    control = [*arguments, "--all-carriers"]
    return Case([*arguments, "--frequency-offset", "2880"], words, share=0.9, control=control)


def beacons(
    rng: Rng,
    count: int = 20,
    lead: int = 24,
    tail: int = 3,
    gap: float = 1.0,
    sps: float = 5,
    size: int = 80,
    proper: bool = True,
    g3ruh: bool = True,
    spread: float = 0.0,
    baud: float = 9600,
    offset: float = 0.01,
) -> Sent:
    """Bursts of one AX.25 frame, about `gap` seconds apart. Each carrier is off by up to `spread` rates."""
    frames, parts = [ax25_frame(rng, size, proper) for _ in range(count)], []
    for frame in frames:
        carrier = offset + rng.uniform(-spread, spread) / sps
        burst = wave(rng, ax25_symbols([frame], lead, tail, g3ruh=g3ruh), sps, carrier)
        parts += [np.zeros(int(gap * baud * sps * rng.uniform(0.7, 1.3))), burst]
    return np.concatenate([*parts, parts[0]]), hexes(frames)


@scene(
    "lead=45,gap=2,g3ruh=False,baud=1200,sps=10,snr=20",
    "lead=200,count=12,gap=0.5,snr=20",
    "impulses=480,count=12,gap=0.5",
    "lead=1,tail=1,g3ruh=False,count=12,gap=0.5",
)
def ax25_bursts(
    folder: Path, rng: Rng, snr: float = 13, impulses: int = 0, squelch: bool = False, **options: Any
) -> Case:
    """The `options` are those of `beacons`. The control has the same frames after 24 flags, scrambled.

    With `impulses`, one sample in so many is hit, and the control is the capture with its outliers zeroed.
    """
    seed, sps = rng.integers(1 << 30), options.get("sps", 5)
    x, words = beacons(np.random.default_rng(seed), **options)
    bad = noisy(rng, x, snr, sps) * ((x != 0) if squelch else 1)
    if impulses:
        bad = bad + gaussian(rng, len(x), 1000) * (np.arange(len(x)) % impulses < 1)
        good = bad * (abs(bad) < 3)
    else:
        usual, _ = beacons(np.random.default_rng(seed), **(options | {"lead": 24, "g3ruh": True}))
        good = noisy(rng, usual, snr, sps)
    rate = sps * options.get("baud", 9600)
    return impaired(folder, bad, good, words, "--sample-rate", str(rate), share=0.9)


@scene()
def cut_recording(folder: Path, rng: Rng) -> Case:
    """A part of itasat1.wav. Where a file begins must not decide whether it decodes."""
    return recording("packets/itasat1_cut.wav")
