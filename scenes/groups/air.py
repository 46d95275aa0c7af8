# SPDX-License-Identifier: GPL-3.0-or-later
"""What real radios add: tones, impulses, DC, and steps of gain and frequency."""

from pathlib import Path

import numpy as np
from scipy import signal

from .. import channels
from ..bits import Rng, hexes
from ..case import Case, impaired, write
from ..channels import gaussian, on_air
from ..recordings import capture, recording
from ..registry import scene
from ..transmitters.dvb import dvbs2
from ..transmitters.ldpc import encode, wifi
from ..transmitters.mapping import modulate


@scene("", "dbc=10", "dbc=20,at=1.2", "dbc=-10,mcs=16qam_34,snr=16", "dbc=5,tones=3")
def tone(
    folder: Path,
    rng: Rng,
    dbc: float = 0,
    at: float = 0.2,
    snr: float = 10,
    mcs: str = "qpsk_12",
    tones: int = 1,
) -> Case:
    """Steady carriers, the first `at` symbol rates from the centre. The control subtracts them."""
    symbols, words = wifi(rng, mcs)
    x = on_air(rng, symbols, snr)
    lines = [channels.tone(len(x), 0.01 + at * (-0.7) ** i / 4) for i in range(tones)]
    bad = x + 10 ** (dbc / 20) * sum(lines)
    return impaired(folder, bad, bad - sum(line * np.mean(bad * line.conj()) for line in lines), words)


@scene()
def impulses(
    folder: Path, rng: Rng, db: float = 30, every: int = 10000, length: int = 20, snr: float = 8
) -> Case:
    """Bursts of noise, of `length` samples. The control zeroes the outliers."""
    symbols, words = wifi(rng)
    x = on_air(rng, symbols, snr)
    is_hit = (np.arange(len(x)) + 777) % every < length
    x = x + gaussian(rng, len(x), 10 ** (db / 10)) * is_hit
    return impaired(folder, x, x * (abs(x) < 4 * np.median(abs(x))), words)


@scene("", "size=10,settles=1e9,wobble=0.1")
def moving_dc(
    folder: Path,
    rng: Rng,
    size: float = 15,
    settles: float = 21000,
    wobble: float = 0.0,
    modcod: str = "32apsk_3_4",
    snr: float = 17,
) -> Case:
    """A radio's DC correction settles after it starts, or its DC wanders."""
    symbols, words = dvbs2(rng, modcod)
    x = on_air(rng, symbols, snr, 2, offset=0.0016)
    ripple = 1 + wobble * channels.tone(len(x), 5e-5).real
    x = x + size * np.exp(0.7j - np.arange(len(x)) / settles) * ripple
    level = signal.savgol_filter(x.real, 3001, 3) + 1j * signal.savgol_filter(x.imag, 3001, 3)
    return impaired(folder, x, x - level, words, "--link", "dvbs2", share=0.9)


@scene()
def gain_steps(
    folder: Path, rng: Rng, db: float = 6, every: int = 5000, mcs: str = "16qam_34", snr: float = 18
) -> Case:
    """The tuner's AGC hunts between two gains, and changes after `every` symbols."""
    symbols, words = wifi(rng, mcs)
    x = on_air(rng, symbols, snr)
    x = x * 10 ** (db / 20 * (np.arange(len(x)) // (4 * every) % 2))
    power = signal.fftconvolve(abs(x) ** 2, np.ones(801) / 801, "same")
    return impaired(folder, x, x / np.sqrt(power), words)


@scene()
def frequency_steps(
    folder: Path, rng: Rng, hertz: float = 50, baud: float = 1200, seconds: float = 3.0, snr: float = 8
) -> Case:
    """A tracker corrects a satellite's Doppler in steps, so the carrier is a sawtooth."""
    symbols, words = wifi(rng, "bpsk_12", 648)
    x, rate = on_air(rng, symbols, snr, 5), 5 * baud
    sawtooth = hertz * (np.arange(len(x)) / (rate * seconds) % 1)
    phase = 2 * np.pi * np.cumsum(sawtooth) / rate
    return impaired(folder, x * np.exp(1j * phase), x, words, share=0.9)


@scene("", "baud=1200")
def narrow(
    folder: Path, rng: Rng, baud: float = 2400, rate: float = 2.4e6, count: int = 12, snr: float = 10
) -> Case:
    """A slow signal in an SDR's whole band. The control is centred and decimated."""
    symbols, words = wifi(rng, n=648, count=count)
    x = on_air(rng, symbols, snr, rate / baud, offset=0.13)
    decimated = signal.resample_poly(x * channels.tone(len(x), -0.13), 1, int(rate / baud / 5))
    return impaired(folder, x, decimated, words, share=0.9)


@scene("", "sps=1.4,rolloff=0.35")
def barely_sampled(folder: Path, rng: Rng, sps: float = 1.2, rolloff: float = 0.2) -> Case:
    """2 MBd from an RTL-SDR at 2.4 MS/s."""
    symbols, words = dvbs2(rng, "qpsk_2_3")
    x = on_air(rng, symbols, 10, sps, offset=0.002, rolloff=rolloff)
    return impaired(folder, x, signal.resample_poly(x, 2, 1), words, "--link", "dvbs2")


@scene("", "fill=85")
def idle_fill(folder: Path, rng: Rng, fill: int = 255) -> Case:
    """There is no scrambler, and half of the words hold one byte over and over. The others must come back."""
    info = rng.integers(0, 2, (200, 648), np.uint8)
    is_idle = np.arange(200) % 20 >= 10
    info[is_idle] = np.unpackbits(np.full(81, fill, np.uint8))
    x = on_air(rng, modulate("qpsk", encode("wifi_1296_r12", info)), 10)
    return Case([write(folder, "x.cf32", x)], hexes(info[~is_idle]), others=True)


@scene("name=il01,baud=9570", "name=sat_3cat_2,baud=9457", "name=itasat1,baud=1202")
def misleading_recording(folder: Path, rng: Rng, name: str = "il01", baud: float = 9570) -> Case:
    """A short burst in noise that has a line of its own; idle flags that make a comb; a ghost at 0 Hz."""
    return recording(f"satellites/{name}.wav", summary={"modulation": "bpsk", "symbol_rate": baud})


@scene(
    "name=hfdl.wav,modulation=bpsk,baud=1800",
    "name=m110_2400S.wav,modulation=8psk,baud=2400",
    "name=ua01.wav,modulation=bpsk,baud=9600",
)
def foreign_recording(
    folder: Path, rng: Rng, name: str = "hfdl.wav", modulation: str = "bpsk", baud: float = 1800
) -> Case:
    """It has no link of ours. The modulation and the rate must be right, and no 802.11n code named."""
    summary = {"modulation": modulation, "symbol_rate": baud, "code": "!wifi"}
    return Case([capture(f"other/{name}")], None, summary=summary)


@scene()
def noise_with_pings(folder: Path, rng: Rng) -> Case:
    """Meteor pings of MSK in the noise of an SSB receiver. There is no lasting BPSK in it."""
    return Case([capture("other/msk144_181211_120800.wav")], summary={"modulation": "!bpsk"})
