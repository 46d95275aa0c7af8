# SPDX-License-Identifier: GPL-3.0-or-later
"""How often the receiver names random signals rightly, and whether it is right when it is sure.

Half are of kinds that it decodes, with random bits and no link. The others it can only name, or has no
name for. Every verdict counts, and not only the summary's. It fails if under 99% of the sure ones are right.
"""

import argparse
import sys
from collections import Counter, defaultdict
from typing import NamedTuple

import numpy as np
from gnuradio import berd
from gnuradio.berd import jobs

from scenes.transmitters import assorted

SURE = 0.99


class Outcome(NamedTuple):
    seed: int
    kind: str
    snr_db: float
    truth: str | None
    named: str | None
    sure: list[str]


def play(seed: int) -> Outcome:
    rng = np.random.default_rng(seed)
    kind = str(rng.choice([*(assorted.OTHERS if seed % 2 else assorted.DECODED)]))
    samples, truth, snr_db = assorted.draw(rng, kind)
    results = berd.Receiver(threads=1).decode(samples)
    sure = [
        f"{one.modulation} {one.code}" if one.code else one.modulation
        for one in results.signals
        if one.modulation and one.confidence >= SURE
    ]
    return Outcome(seed, kind, snr_db, truth, results.summary.modulation, sure)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--signals", type=int, default=500)
    parser.add_argument("--seed", type=int, default=0, help="the first signal's")
    parser.add_argument("--workers", type=int)
    args = parser.parse_args()

    names: defaultdict[str, Counter[str | None]] = defaultdict(Counter)
    sure = wrong = 0
    for one in jobs.ordered(play, range(args.seed, args.seed + args.signals), args.workers):
        names[one.kind][one.named] += 1
        mistakes = [name for name in one.sure if name != one.truth]
        sure, wrong = sure + len(one.sure), wrong + len(mistakes)
        if mistakes:
            print(
                f"seed {one.seed}: {one.kind} at {one.snr_db:.0f} dB is surely called {mistakes}", flush=True
            )
    for kind in (*assorted.DECODED, *assorted.OTHERS):
        print(f"{kind:12}", ", ".join(f"{count} {name}" for name, count in names[kind].most_common()))
    print(f"{sure - wrong} of {sure} verdicts at {SURE} or more are right")
    return int(wrong > (1 - SURE) * sure)


if __name__ == "__main__":
    sys.exit(main())
