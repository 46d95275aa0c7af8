# SPDX-License-Identifier: GPL-3.0-or-later
"""Signals whose strength changes, and any waveform with any code on any channel."""

from pathlib import Path

import numpy as np

from ..bits import Rng, bits_of, hexes
from ..case import Case, impaired, write
from ..channels import echoes, noisy, on_air, swept, wave
from ..link_files import CRC32, stream_link
from ..registry import scene
from ..transmitters.coding import crc32
from ..transmitters.ldpc import encode
from ..transmitters.links import sender, shaped
from ..transmitters.mapping import modulate


@scene("", "link=lrpt,low=-8,times=4", "link=dvbs,low=-8", "link=wifi,low=-7")
def weak_at_first(
    folder: Path,
    rng: Rng,
    link: str = "s2",
    low: float = -6,
    weak: float = 0.25,
    times: float = 6,
    sps: float = 2.5,
) -> Case:
    """A dish is being pointed, or rain ends.

    The first share, `weak`, is `low` dB against the link's usual SNR, and the rest 3 dB above that SNR.
    The control is the rest, cut out.
    """
    x, words, noise = shaped(rng, link, sps, times)
    db = np.interp(np.arange(len(x)) / len(x), [weak - 0.05, weak], [low, 3])
    x = x * 10 ** (db / 20) + noise
    rest, later_words = x[int(weak * len(x)) :], words[int(weak * len(words)) + 1 :]
    return impaired(folder, x, rest, later_words, "--sample-rate", "832.5k", others=True)


@scene("", "link=lrpt", "link=s2,times=8,baud=333000,hertz=0,ripple=0")
def whole_pass(
    folder: Path,
    rng: Rng,
    link: str = "meteor",
    baud: float = 72000,
    hertz: float = 3200,
    sps: float = 2.5,
    times: float = 12,
    low: float = -10,
    high: float = 5,
    ripple: float = 2,
) -> Case:
    """A satellite's pass, shortened, with Doppler's S curve.

    The SNR rises from `low` to `high` dB against the link's usual one, and sets again. The words are those
    sent at 2 dB under the usual SNR or better. The control is their part of the capture, cut out.
    """
    x, words, noise = shaped(rng, link, sps, times)
    t = np.linspace(-1, 1, len(x))
    db = low + (high - low) * np.cos(np.pi * t / 2) + ripple * np.sin(20 * t)
    x = swept(x * 10 ** (db / 20), -hertz / baud / sps * 4 * t / np.hypot(1, 4 * t)) + noise
    strong = np.flatnonzero([part.min() > -2 for part in np.array_split(db, len(words))])
    first, last = (int(word * len(x) / len(words)) for word in (strong[0] - 0.3, strong[-1] + 1.3))
    wanted = [words[i] for i in strong]
    return impaired(folder, x, x[first:last], wanted, "--sample-rate", str(baud * sps), others=True)


@scene(
    *(
        f"link={link},staggered={staggered},far={far},spread={spread}"
        for link in ("wifi", "lrpt")
        for staggered in (False, True)
        for far, spread in [(0, 3e-4), (40.3, 0), (40.3, 1e-4)]
    )
)
def combination(
    folder: Path,
    rng: Rng,
    link: str = "lrpt",
    staggered: bool = True,
    far: float = 40.3,
    spread: float = 0.0,
    snr: float = 18,
) -> Case:
    """A near echo, perhaps one that is `far` symbols late, and Rician paths that may move."""
    symbols, words, _ = sender(rng, link)
    x = wave(rng, symbols, 4, rolloff=0.5, staggered=staggered)
    paths = {0: 1, 1.4: 0.7} | ({far: 0.7} if far else {})
    x = 0.6 * x + 0.8 * echoes(rng, x, paths, 4, spread)
    return Case([write(folder, "x.cf32", noisy(rng, x, snr))], words, share=0.9)


@scene()
def frames_over_ldpc(folder: Path, rng: Rng, size: int = 100) -> Case:
    """Frames with a sync word and a CRC-32 run through the information bits of LDPC words."""
    marker, code, k = "930B51DE", "wifi_1296_r12", 648
    sent = [rng.bytes(size) for _ in range(60)]
    bits = bits_of(b"".join(bytes.fromhex(marker) + one + crc32(one) for one in sent) + rng.bytes(200))
    info = bits[: len(bits) // k * k].reshape(-1, k)
    x = on_air(rng, modulate("qpsk", encode(code, info)), 5)
    link = write(folder, "mine.yml", stream_link("qpsk", code, size, marker, [CRC32]))
    return Case([write(folder, "x.cf32", x), "--link", link], hexes(sent), others=True)
