# SPDX-License-Identifier: GPL-3.0-or-later
"""Five receivers near their threshold: from raw samples, against streams at the symbol rate.

Usage: arrays.py [--seed N] [--seeds N]. Each receiver has the paper's channel.
"""

import argparse
from functools import partial
from typing import Any

import numpy as np
from gnuradio import berd
from moving_channels import tally, threshold
from numpy.typing import NDArray

from scenes.channels import draw_taps, noisy, wave
from scenes.transmitters.ldpc import plain

RECEIVERS, SPS = 5, 4


def trial(raw: bool, snr: float, seed: int) -> NDArray[Any]:
    rng = np.random.default_rng(seed)
    symbols, words = plain(rng, "qpsk:wifi_648_r12:200")
    channels, pulses = [draw_taps("paper", rng) for _ in range(RECEIVERS)], wave(rng, symbols)
    if raw:
        rows = [np.convolve(pulses, np.kron(taps, np.eye(1, SPS)[0])) for taps in channels]
    else:
        rows = [np.convolve(symbols, taps) for taps in channels]
    rows = [noisy(rng, row, snr, SPS if raw else 1) for row in rows]
    receiver = berd.Receiver(receivers=RECEIVERS, sps=None if raw else 1, link="plain", threads=1)
    return tally(receiver.decode(rows).codewords, [bytes.fromhex(word) for word in words])


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=1, help="the first")
    parser.add_argument("--seeds", type=int, default=10)
    args = parser.parse_args()
    for raw in (False, True):
        seeds = range(args.seed, args.seed + args.seeds)
        threshold("raw" if raw else "symbols", partial(trial, raw), np.arange(-7, -5.4, 0.5), seeds)
