# SPDX-License-Identifier: GPL-3.0-or-later
"""Common links by name, for the scenes that try one fault on several of them."""

from ..bits import Rng, Samples, hexes
from ..channels import gaussian, wave
from .ax25 import ax25_frame, ax25_symbols
from .ccsds import ao40, ccsds
from .dvb import dvbs, dvbs2
from .ldpc import wifi

# Each has a MODCOD and an Es/N0. With "bare" after its name, it has the long frames and no pilots
# of amateur television.
DVB_S2 = {
    "s2": ("qpsk_1_2", 4),
    "s2q": ("qpsk_4_5", 8),
    "s2e": ("8psk_2_3", 10),
    "s2a": ("16apsk_3_4", 13.5),
    "s2b": ("32apsk_3_4", 16),
}


def sender(rng: Rng, link: str, times: float = 1) -> tuple[Samples, list[str], float]:
    """Symbols, words, and an Es/N0 some 3 dB above the link's threshold. `times` scales the length."""

    def scaled(count: int) -> int:
        return max(int(count * times), 1)

    match link:
        case "ax25":
            frames = [ax25_frame(rng) for _ in range(scaled(60))]
            return ax25_symbols(frames), hexes(frames), 11
        case "dvbs":
            return *dvbs(rng, "3_4", scaled(200)), 8.5
        case "dvbs12":
            return *dvbs(rng, "1_2", scaled(200)), 6
        case "lrpt" | "meteor":
            return *ccsds(rng, frames=scaled(24), dual=False, differential=link == "meteor"), 5.5
        case "hrit":
            return *ccsds(rng, "bpsk", scaled(16), differential=True), 2.5
        case "ao40":
            return *ao40(rng, scaled(8)), 4
        case "wifi":
            return *wifi(rng, count=scaled(200)), 4.5
    if link[:3] not in DVB_S2:
        raise ValueError(f"no transmitter is named {link}")
    (modcod, snr), bare = DVB_S2[link[:3]], link.endswith("bare")
    return *dvbs2(rng, modcod, scaled(8 if bare else 24), short=not bare, pilots=not bare), snr


def shaped(
    rng: Rng, link: str, sps: float = 4.0, times: float = 1, offset: float = 0.01, more: float = 0
) -> tuple[Samples, list[str], Samples]:
    """A clean wave, its words, and noise that leaves `more` dB over the Es/N0 of `sender`."""
    symbols, words, snr = sender(rng, link, times)
    rolloff = 0.5 if link in ("meteor", "lrpt", "hrit") else 0.35
    x = wave(rng, symbols, sps, offset, rolloff, staggered=link == "meteor")
    return x, words, gaussian(rng, len(x), sps * 10 ** (-(snr + more) / 10))
