# SPDX-License-Identifier: GPL-3.0-or-later
"""Channels that move, long echoes, and offset QPSK."""

from pathlib import Path

from ..bits import Rng
from ..case import Case, write
from ..channels import echoes, noisy, wave
from ..registry import scene
from ..transmitters.ccsds import ccsds
from ..transmitters.dvb import dvbs2
from ..transmitters.ldpc import wifi


@scene("ms=1,hertz=0.5", "", "n=648", "mcs=8psk_23,snr=22")
def shortwave(
    folder: Path,
    rng: Rng,
    ms: float = 2,
    hertz: float = 1,
    mcs: str = "qpsk_12",
    n: int = 1944,
    snr: float = 15,
    baud: float = 2400,
) -> Case:
    """Two equal Rayleigh paths, as in ITU-R F.1487's mid-latitude channels.

    The moderate one has 1 ms and 0.5 Hz, and the disturbed one 2 ms and 1 Hz.
    """
    symbols, words = wifi(rng, mcs, n, 150 * 1944 // n)
    x = echoes(rng, wave(rng, symbols), {0: 1, ms * baud / 1000: 1}, spread=hertz / baud)
    return Case([write(folder, "x.cf32", noisy(rng, x, snr))], words)


@scene()
def long_frames_fading(folder: Path, rng: Rng, spread: float = 2e-5, snr: float = 14) -> Case:
    """A normal DVB-S2 frame is longer than the channel holds still."""
    symbols, words = dvbs2(rng, "qpsk_1_2", 12, short=False)
    x = echoes(rng, wave(rng, symbols, 2), {0: 1, 1.4: 0.7, 3.3: 0.5}, 2, spread)
    return Case([write(folder, "x.cf32", noisy(rng, x, snr, 2)), "--link", "dvbs2"], words, share=0.9)


@scene("", "delay=100.3,size=0.32,mcs=16qam_34,snr=20")
def far_echo(
    folder: Path, rng: Rng, delay: float = 40.3, size: float = 0.7, mcs: str = "qpsk_12", snr: float = 12
) -> Case:
    symbols, words = wifi(rng, mcs, 1944, 150)
    x = echoes(rng, wave(rng, symbols), {0: 1, delay: size})
    return Case([write(folder, "x.cf32", noisy(rng, x, snr))], words)


@scene("", "link=ccsds,snr=4,echo=0")
def offset_qpsk(folder: Path, rng: Rng, link: str = "plain", snr: float = 6, echo: float = 0.4) -> Case:
    """With `link=ccsds` it is sent as today's Meteor-M satellites send."""
    symbols, words = wifi(rng) if link == "plain" else ccsds(rng, dual=False, differential=True)
    sps = 4.2
    x = echoes(rng, wave(rng, symbols, sps, rolloff=0.5, staggered=True), {0: 1, 1.7: echo}, sps)
    return Case([write(folder, "x.cf32", noisy(rng, x, snr, sps))], words, summary={"modulation": "oqpsk"})
