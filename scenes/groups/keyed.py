# SPDX-License-Identifier: GPL-3.0-or-later
"""FSK, FM audio and subcarriers, and signals that need only be named.

An SNR here is Eb/N0 before any FM demodulator.
"""

from collections.abc import Callable
from pathlib import Path

import numpy as np
from scipy import signal
from scipy.io import wavfile

from ..bits import Rng, Samples, Sent, hexes
from ..case import Case, impaired, write
from ..channels import band_pass, echoes, noisy, swept, tone, unit, wave
from ..recordings import capture, recording
from ..registry import scene
from ..transmitters.ax25 import ax25_frame, ax25_symbols
from ..transmitters.ccsds import ccsds
from ..transmitters.direwolf import FRAMES, rising_noise
from ..transmitters.fsk import fsk
from ..transmitters.links import sender
from ..transmitters.unframed import KINDS, unframed_wave

AUDIO_RATE = 48000


@scene("", "link=hrit,index=1.1")
def manchester(
    folder: Path, rng: Rng, link: str = "ao40", index: float = 0.0, more: float = 3, sps: float = 10
) -> Case:
    """Each symbol is followed by its negative. The control is the difference of each symbol's halves.

    With an `index` in radians they modulate a carrier's phase, and some of the carrier stays.
    """
    symbols, words, snr = sender(rng, link)
    chips, chip_snr = np.column_stack([symbols, -symbols]).ravel(), snr + more - 3
    sent = (np.cos(index) + 1j * np.sin(index) * chips) / np.sin(index) if index else chips
    x = noisy(rng, wave(rng, sent, sps, 0.03, 0.6), chip_snr, sps)
    halves = noisy(rng, chips, chip_snr, 1)
    control = write(folder, "control.cf32", halves[::2] - halves[1::2])
    return Case([write(folder, "x.cf32", x)], words, share=0.85, control=[control, "--sps", "1"])


@scene()
def subcarrier(
    folder: Path, rng: Rng, index: float = 1.1, ratio: float = 6, sps: int = 32, snr: float = 8
) -> Case:
    """BPSK on a sine subcarrier, which modulates a carrier's phase. The control is the upper sideband."""
    symbols, words = ccsds(rng, "bpsk", 12, depth=1)
    x = np.exp(1j * index * np.repeat(symbols.real, sps) * tone(sps * len(symbols), ratio / sps).imag)
    x = noisy(rng, x, snr, sps) * tone(len(x), 0.02)
    return impaired(folder, x, band_pass(x, 0.02 + ratio / sps, 2 / sps)[::4], words, share=0.9)


def keyed_bursts(
    rng: Rng, count: int, sps: int, modulate: Callable[[Samples], Samples], g3ruh: bool = True
) -> Sent:
    """AX.25 frames, each in a burst with a phase of its own, and silence between."""
    frames, parts = [ax25_frame(rng) for _ in range(count)], []
    for frame in frames:
        burst = modulate(ax25_symbols([frame], 32, g3ruh=g3ruh).real)
        silence = np.zeros(rng.integers(1000 * sps, 3000 * sps))
        parts += [silence, burst * np.exp(2j * np.pi * rng.random())]
    return np.concatenate([*parts, parts[0]]), hexes(frames)


@scene("", "index=0.67,snr=10", "index=1,bt=0,snr=11.5", "index=2.4,bt=0,snr=12,sps=16", "echo=0.6,snr=15")
def frequency_keyed(
    folder: Path,
    rng: Rng,
    index: float = 0.5,
    bt: float = 0.5,
    snr: float = 10.5,
    sps: int = 8,
    echo: float = 0.0,
) -> Case:
    """Raw I and Q, so weak that a discriminator loses many of the frames."""
    x, words = keyed_bursts(rng, 40, sps, lambda levels: fsk(levels, sps, index, bt))
    x = echoes(rng, x, {0: 1, 1.6: echo}, sps) * tone(len(x), 0.07)
    path, summary = (
        write(folder, "x.cf32", noisy(rng, x, snr, sps)),
        {"modulation": "=fsk", "symbol_rate": 9600},
    )
    return Case([path, "--sample-rate", str(9600 * sps)], words, share=0.9, summary=summary)


@scene()
def coded_msk(folder: Path, rng: Rng, snr: float = 6, sps: int = 6) -> Case:
    """The same codes and links ride on any waveform. `snr` is for a coded bit."""
    symbols, words = ccsds(rng, "bpsk", 20, depth=1)
    x = fsk(symbols.real, sps, 0.5, 0.5)
    x = noisy(rng, x * tone(len(x), 0.03), snr, sps)
    return Case([write(folder, "x.cf32", x)], words, share=0.9, summary={"link": "ccsds"})


@scene("", "baud=1200,index=2.5,coupling=20,snr=24", "baud=4800,index=1,off=900,snr=19")
def fm_audio(
    folder: Path,
    rng: Rng,
    baud: int = 9600,
    index: float = 0.67,
    coupling: float = 10,
    off: float = 300,
    snr: float = 17,
) -> Case:
    """An FM receiver's audio: hiss between bursts, DC from being `off` Hz, a high-pass at `coupling` Hz."""
    sps = AUDIO_RATE // baud
    x, words = keyed_bursts(rng, 20, sps, lambda levels: fsk(levels, sps, index, 0.5))
    x = noisy(rng, x * tone(len(x), off / AUDIO_RATE), snr, sps)
    x = signal.fftconvolve(x, signal.firwin(65, 7500, fs=AUDIO_RATE), "same")
    audio = signal.lfilter(
        *signal.butter(1, coupling, "high", fs=AUDIO_RATE), np.angle(x[1:] * x[:-1].conj())
    )
    wavfile.write(folder / "x.wav", AUDIO_RATE, (8000 * audio).astype(np.int16))
    return Case([folder / "x.wav"], words, share=0.9, summary={"modulation": "nrz", "symbol_rate": baud})


@scene()
def tones_in_fm(folder: Path, rng: Rng, snr: float = 22) -> Case:
    """APRS from an SDR: Bell 202's tones, on an FM carrier with 3 kHz of deviation."""
    sps = AUDIO_RATE // 1200

    def modulate(levels: Samples) -> Samples:
        tones = fsk(levels, sps, 1000 / 1200)
        return swept(1, 3000 / AUDIO_RATE * (tones * tone(len(tones), 1700 / AUDIO_RATE)).real)

    x, words = keyed_bursts(rng, 15, sps, modulate, g3ruh=False)
    path = write(folder, "x.cf32", noisy(rng, x * tone(len(x), 0.2), snr, sps))
    return Case([path, "--sample-rate", "48k"], words, share=0.9, summary={"symbol_rate": 1200})


@scene(*(f"name={name}" for name in ("us01", "quetzal1", "aalto1", "ks_1q", "tigrisat", "swiatowid_ax25")))
def fm_recording(folder: Path, rng: Rng, name: str = "us01") -> Case:
    return recording(f"packets/{name}.wav")


@scene()
def fsk_recording(folder: Path, rng: Rng) -> Case:
    """Real I and Q, with no link of ours."""
    return Case([capture("packets/is7spino.wav")], None, summary={"modulation": "=fsk", "symbol_rate": 9600})


@scene("", "baud=300", "baud=9600,least=68")
def noise_ramp(folder: Path, rng: Rng, baud: int = 1200, least: int = 85) -> Case:
    """Dire Wolf 1.6, told the modem and at its best settings, gives 75, 75 and 68 of these frames."""
    path = folder / "x.wav"
    return Case([path], rising_noise(path, baud), share=least / FRAMES)


@scene(*(f"kind={kind}" for kind in KINDS))
def only_named(folder: Path, rng: Rng, kind: str = "fm", snr: float = 25, count: int = 60000) -> Case:
    """Random data or speech-like noise, with no link of ours."""
    x = unit(unframed_wave(rng, kind, count))
    path = write(folder, "x.cf32", noisy(rng, x * tone(len(x), 0.04), snr, 8))
    rate = {} if kind in ("fm", "ofdm") else {"symbol_rate": 6000}
    return Case([path, "--sample-rate", "48k"], summary={"modulation": f"={kind}", **rate})
