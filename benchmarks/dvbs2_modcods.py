# SPDX-License-Identifier: GPL-3.0-or-later
"""Every DVB-S2 MODCOD from GNU Radio's transmitter, received blindly from raw samples.

Usage: dvbs2_modcods.py [FRAMES]. It prints the Es/N0 on a flat channel from which every frame gives its
transport stream back, in steps of 0.2 dB, and whether that also holds through echoes at 4 dB more.
"""

import sys
from functools import cache, partial

from gnuradio import berd
from gnuradio.berd import jobs

from tests import dvbs2

# ETSI EN 302 307-1, table 13: normal frames, ideal synchronisation, a packet error rate of 1e-7.
STANDARD = {
    "qpsk": "14 -2.35 13 -1.24 25 -0.30 12 1.00 35 2.23 23 3.10 34 4.03 45 4.68 56 5.18 89 6.20 910 6.42",
    "8psk": "35 5.50 23 6.62 34 7.91 56 9.35 89 10.69 910 10.98",
    "16apsk": "23 8.97 34 10.21 45 11.03 56 11.61 89 12.89 910 13.13",
    "32apsk": "34 12.73 45 13.64 56 14.28 89 15.69 910 16.05",
}


@cache
def receiver() -> berd.Receiver:
    return berd.Receiver(link="dvbs2", threads=1)


def needed(modulation: str, code: str, standard: float, frames: int) -> str:
    sent = dvbs2.transmit(modulation, code, frames)

    def comes_back(snr_db: float, echoes: tuple[complex, ...] = ()) -> bool:
        words = receiver().decode(dvbs2.over_the_air(sent.symbols, snr_db, echoes)).codewords
        good, step = [word.bits for word in words if word.verified], berd.downstream("dvbs2")
        stream = b"".join(map(step.push, good))
        return len(good) == frames and len(stream) > 0 and sent.stream.startswith(stream)

    margins = (0.2 * step for step in range(1, 16))
    margin = next((margin for margin in margins if comes_back(standard + margin)), float("inf"))
    return f"{margin:+.1f}" + ("" if comes_back(standard + 4, (0, 0.3j, -0.15)) else ", fails with echoes")


def row(frames: int, modcod: tuple[str, str, float]) -> str:
    modulation, rate, standard = modcod
    normal = needed(modulation, f"dvbs2_64800_r{rate}", standard, frames)
    short = needed(modulation, f"dvbs2_16200_r{rate}", standard, 3 * frames) if rate != "910" else ""
    return f"| {modulation} {rate[0]}/{rate[1:]} | {standard:.2f} | {normal} | {short} |"


def main() -> None:
    modcods = [
        (modulation, rate, float(standard))
        for modulation, figures in STANDARD.items()
        for rate, standard in zip(figures.split()[::2], figures.split()[1::2], strict=True)
    ]
    for line in jobs.ordered(partial(row, int(sys.argv[1]) if len(sys.argv) > 1 else 4), modcods):
        print(line, flush=True)


if __name__ == "__main__":
    main()
