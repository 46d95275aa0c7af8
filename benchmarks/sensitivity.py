# SPDX-License-Identifier: GPL-3.0-or-later
"""Block errors at the SNRs that the receivers must reach, on blocks from an independent transmitter.

    ./run env python3 benchmarks/sensitivity.py [PATTERN...] [--blocks N] [--seed N]

The transmitter and the scorer are those of scenes/. Patterns such as 'paper*' choose lines by name.
The exit status is 1 if a line misses its target, or a wrong codeword is verified.
"""

import argparse
import sys
from dataclasses import dataclass, replace
from fnmatch import fnmatch
from functools import partial

import numpy as np
from gnuradio import berd
from gnuradio.berd import _core, jobs
from gnuradio.berd.sim.baselines import pilot_estimate
from gnuradio.berd.sim.model import near
from gnuradio.berd.sim.receivers import decode_distributed

from scenes.score import score
from scenes.transmit import receive, settings
from scenes.transmitters.ldpc import send
from scenes.transmitters.mapping import CONSTELLATIONS

SYMBOLS, TAPS = 648, 6
MODS, CODES = "qpsk,8psk,16qam", "wifi_648_*"


@dataclass(frozen=True)
class Line:
    receiver: str  # turbo or paper, and -near for the start near the truth, or -distributed
    receivers: int
    modulation: str
    rate: str
    snr_db: float
    most_errors: float = 0.1
    channel: str = "paper"

    @property
    def name(self) -> str:
        fading = "-rayleigh" * (self.channel == "rayleigh")
        return f"{self.receiver}{fading}/k{self.receivers}/{self.modulation}-{self.rate}"


def column(receiver: str, receivers: int, *snrs_db: float) -> list[Line]:
    schemes = [("qpsk", "r12"), ("qpsk", "r56"), ("8psk", "r23"), ("16qam", "r12"), ("16qam", "r56")]
    return [Line(receiver, receivers, *scheme, snr) for scheme, snr in zip(schemes, snrs_db, strict=True)]


LINES = [
    *column("turbo", 5, -6.4, -2.4, -0.7, -1.2, 4.1),
    *column("turbo", 1, 1.5, 5.7, 7.2, 7.4, 13.3),
    Line("turbo", 5, "qpsk", "r12", 0, 0.05, "rayleigh"),
    Line("turbo", 1, "qpsk", "r12", 10, 0.05, "rayleigh"),
    Line("turbo", 2, "8psk", "r23", 10, 0.05, "rayleigh"),
    *column("paper-near", 5, -4.7, -0.5, 1.3, 1.1, 6.4),
    Line("paper", 5, "qpsk", "r12", -3, 0.15),
    Line("paper", 5, "16qam", "r12", 6, 0.15),
    *(Line(f"{profile}-distributed", 5, "qpsk", "r12", -2) for profile in ("turbo", "paper")),
    *(Line(f"{profile}-distributed", 5, "16qam", "r23", 6) for profile in ("turbo", "paper")),
]


def transmit(line: Line, blocks: int, seed: int) -> tuple[np.ndarray, np.ndarray, dict]:
    """A row of samples for each receiver; the same without noise, below the symbols sent; the truth."""
    words = blocks * int(np.log2(len(CONSTELLATIONS[line.modulation])))
    args = settings(
        f"--plan {line.modulation}:wifi_648_{line.rate}:{words} --block {SYMBOLS} "
        f"--snr={line.snr_db} --channel {line.channel}"
    )
    heard = []
    for args.snr in (line.snr_db, np.inf):
        rng = np.random.default_rng(seed)
        symbols, sent = send(args.plan, rng)
        heard.append([receive(symbols, args, rng, k) for k in range(line.receivers)])
    return (
        np.array(heard[0], np.complex64),
        np.array([symbols, *heard[1]]),
        {"settings": vars(args), "codewords": sent},
    )


def measure(line: Line, blocks: int, seed: int) -> dict:
    """The scorer's result. A block is in error unless all its words are verified and right."""
    samples, clean, truth = transmit(line, blocks, seed)
    profile = _core.Profile.paper if "paper" in line.receiver else _core.Profile.turbo
    config = _core.ReceiverConfig(berd.candidates(MODS, CODES), line.receivers, TAPS, profile=profile)
    rng, records = np.random.default_rng([seed, 1]), []
    for block, noiseless in zip(np.split(samples.T, blocks), np.split(clean.T, blocks), strict=True):
        if line.receiver == "paper-near":
            taps = pilot_estimate(noiseless[:, 1:], noiseless[:, 0], np.zeros(TAPS)).taps
            true_channel = _core.Channel(taps, np.full(line.receivers, 10 ** (-line.snr_db / 10)))
            found = _core.decode_block(config, block, start=near(true_channel, rng))
        elif "distributed" in line.receiver:
            found = decode_distributed(config, block)
        else:
            found = _core.decode_block(config, block)
        for word in found.words:
            fields = {key: getattr(word, key) for key in ("modulation", "code", "verified", "ambiguous")}
            records.append({"type": "codeword", "bits": word.bits.hex(), **fields})
    return score(truth, records)


def threshold(line: Line, blocks: int, seed: int) -> float:
    """The SNR at which a tenth of the blocks fail, from steps of 0.25 dB."""
    snrs, errors = [line.snr_db], [measure(line, blocks, seed)["block_error_rate"]]
    step = 0.25 if errors[0] > 0.1 else -0.25
    while (errors[-1] > 0.1) == (step > 0):
        snrs.append(snrs[-1] + step)
        errors.append(measure(replace(line, snr_db=snrs[-1]), blocks, seed)["block_error_rate"])
    return snrs[-2] + step * (0.1 - errors[-2]) / (errors[-1] - errors[-2])


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("patterns", nargs="*", default=["*"])
    parser.add_argument("--blocks", type=int, default=300)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--workers", type=int)
    parser.add_argument("--thresholds", action="store_true", help="find where a tenth of the blocks fail")
    args = parser.parse_args()
    lines = [line for line in LINES if any(fnmatch(line.name, pattern) for pattern in args.patterns)]
    if not lines or args.blocks < 1:
        parser.error("it needs a block at least, and a pattern that matches a line")

    if args.thresholds:
        found = jobs.ordered(partial(threshold, blocks=args.blocks, seed=args.seed), lines, args.workers)
        for line, snr_db in zip(lines, found, strict=True):
            print(f"{line.name:32} {snr_db:6.1f} dB", flush=True)
        return 0

    print(f"{'line':32} {'SNR dB':>6} {'errors':>7} {'target':>6} {'wrong':>5}")
    results = jobs.ordered(partial(measure, blocks=args.blocks, seed=args.seed), lines, args.workers)
    missed = 0
    for line, result in zip(lines, results, strict=True):
        met = result["block_error_rate"] <= line.most_errors and result["wrong"] == 0
        missed += not met
        print(
            f"{line.name:32} {line.snr_db:6.1f} {result['block_error_rate']:7.1%} {line.most_errors:6.0%} "
            f"{result['wrong']:5} {'met' if met else 'MISSED'}",
            flush=True,
        )
    return int(missed > 0)


if __name__ == "__main__":
    sys.exit(main())
