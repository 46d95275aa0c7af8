# SPDX-License-Identifier: GPL-3.0-or-later
"""Random mixtures of what real radios add, 3 dB above each code's threshold.

Usage: dirty_air.py [--runs N] [--seed N] [-v]. Each run takes one row of
live_radio.py's impairments through the paper's channel, and each fault below with a chance of a third.
"""

import argparse
from collections import Counter
from typing import Any

import numpy as np
from gnuradio import berd
from gnuradio.berd import jobs
from live_radio import IMPAIRMENTS
from numpy.typing import NDArray

from scenes import transmit
from scenes.channels import gaussian
from scenes.score import score
from scenes.transmitters.ldpc import send

Samples = NDArray[Any]

# The SNR at which one receiver loses a tenth of its blocks, from docs/results.md.
THRESHOLDS = {
    "qpsk:wifi_648_r12": 1.0,
    "qpsk:wifi_648_r56": 5.0,
    "8psk:wifi_648_r23": 6.9,
    "16qam:wifi_648_r12": 6.9,
    "16qam:wifi_648_r56": 12.2,
}
WORDS, CONFIDENT = 150, 0.99
STEPS: list[float] = []


def tones(x: Samples, level: float, sps: float, rng: np.random.Generator) -> Samples:
    """One to three, from -10 to +20 dB, of which a third drift and a third are keyed."""
    time = np.arange(len(x))
    for _ in range(rng.integers(1, 4)):
        kind = rng.choice(["steady", "drifting", "keyed"])
        frequency = rng.uniform(-1, 1) * min(1 / sps, 0.45) + (kind == "drifting") * 2e-8 * time / sps
        is_on = (time / rng.uniform(2e4, 6e4) + rng.random()) % 1 < (0.5 if kind == "keyed" else 1)
        x = x + level * 10 ** rng.uniform(-0.5, 1) * is_on * np.exp(2j * np.pi * np.cumsum(frequency))
    return x


def moving_dc(x: Samples, level: float, _: float, rng: np.random.Generator) -> Samples:
    settling = np.exp(2j * np.pi * rng.random() - np.arange(len(x)) / rng.uniform(1e4, 1e5))
    return x + level * rng.uniform(2, 20) * settling


def impulses(x: Samples, level: float, _: float, rng: np.random.Generator) -> Samples:
    """On 0.2% of the samples, at 25 to 40 dB."""
    is_hit = (np.arange(len(x)) + rng.integers(10000)) % 10000 < 20
    return x + is_hit * gaussian(rng, len(x), level**2 * 10 ** rng.uniform(2.5, 4))


def _periods(x: Samples, sps: float, rng: np.random.Generator) -> NDArray[np.float64]:
    """For each sample, the periods between steps that have passed. It notes the steps' symbols."""
    period = rng.uniform(4000, 12000)
    STEPS.extend(np.arange(period, len(x) / sps, period))
    return np.arange(len(x)) / (sps * period)


def gain_steps(x: Samples, _: float, sps: float, rng: np.random.Generator) -> Samples:
    is_high = np.floor(_periods(x, sps, rng)) % 2
    return x * 10 ** (rng.uniform(-8, 8) / 20 * is_high)


def frequency_steps(x: Samples, _: float, sps: float, rng: np.random.Generator) -> Samples:
    sawtooth = _periods(x, sps, rng) % 1
    return x * np.exp(2j * np.pi * np.cumsum(rng.uniform(0.005, 0.04) / sps * sawtooth))


FAULTS = [frequency_steps, tones, impulses, gain_steps, moving_dc]


def run(seed: int) -> tuple[str, list[str], Counter[str]]:
    rng = np.random.default_rng(seed)
    scheme, flags = str(rng.choice(list(THRESHOLDS))), str(rng.choice(IMPAIRMENTS))
    flags += f" --plan {scheme}:{WORDS} --snr {THRESHOLDS[scheme] + 3} --seed {seed}"
    args = transmit.settings(flags)
    symbols, sent = send(args.plan, rng)
    dc, args.dc = args.dc, 0  # a radio's own, which stays at 0 Hz as it is retuned
    rows = [transmit.receive(symbols, args, rng, k) for k in range(args.receivers)]
    levels = [float(np.std(row)) for row in rows]
    STEPS.clear()
    faults = [fault for fault in FAULTS if rng.random() < 1 / 3]
    for fault in faults:
        rows = [fault(row, level, args.sps, rng) for row, level in zip(rows, levels, strict=True)]
    results = berd.Receiver(receivers=len(rows), threads=1).decode([row + dc for row in rows])
    records = [record.as_dict() for record in results.records]
    scored = score({"settings": vars(args), "codewords": sent}, records)
    verdicts = [one for one in results.signals if one.modulation and (one.confidence or 0) >= CONFIDENT]
    right = sum(f"{one.modulation}:{one.code or scheme.split(':')[1]}" == scheme for one in verdicts)
    counts = {key: scored[key] for key in ("sent", "lost", "wrong")}
    broken = {int(step * WORDS / len(symbols)) for step in STEPS}
    whole = [word for index, word in enumerate(sent) if index not in broken]
    unbroken = score({"settings": vars(args), "codewords": whole}, records)
    counts |= {"whole": len(whole), "whole lost": unbroken["lost"]}
    return (
        flags,
        [fault.__name__ for fault in faults],
        Counter(counts | {"verdicts": len(verdicts), "right": right}),
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=200)
    parser.add_argument("--seed", type=int, default=1, help="the first")
    parser.add_argument("-v", "--verbose", action="store_true", help="list the runs that lose a tenth")
    args = parser.parse_args()
    totals: dict[str, Counter[str]] = {
        name: Counter() for name in ["none", *(f.__name__ for f in FAULTS), "all"]
    }
    for flags, faults, counts in jobs.ordered(run, range(args.seed, args.seed + args.runs)):
        if args.verbose and (
            counts["lost"] > WORDS / 10 or counts["wrong"] or counts["right"] < counts["verdicts"]
        ):
            print(flags, faults, dict(counts), flush=True)
        for name in [*(faults or ["none"]), "all"]:
            totals[name].update(counts, runs=1)
    print("| Runs with | Runs | Words lost | Of those with no step in them | Wrong |\n|---|---|---|---|---|")
    for name, counts in totals.items():
        lost = counts["lost"] / max(counts["sent"], 1)
        whole = counts["whole lost"] / max(counts["whole"], 1)
        print(
            f"| {name.replace('_', ' ')} | {counts['runs']} | {lost:.1%} | {whole:.1%} | {counts['wrong']} |"
        )
    print(f"\n{counts['right']} of {counts['verdicts']} verdicts at a confidence of {CONFIDENT} are right.")


if __name__ == "__main__":
    main()
