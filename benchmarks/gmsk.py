# SPDX-License-Identifier: GPL-3.0-or-later
"""GMSK's bit errors from raw samples, against a coherent receiver that is told everything.

That one is Viterbi's algorithm on the exact waveforms, with the true rate, timing, carrier and phase.
It fails if the blind receiver needs over 1 dB more for the same errors.
"""

import argparse
import itertools
import sys

import numpy as np
from gnuradio import berd
from scipy import signal

from scenes.bits import Samples
from scenes.channels import noisy, tone
from scenes.transmitters.fsk import fsk

SPS, CARRIER = 8, 0.03


def told_everything(x: Samples, bt: float) -> Samples:
    """The likeliest levels. A state is the phase in quarter turns, and the last two levels."""
    branches = list(itertools.product(range(4), *[(-1, 1)] * 3))
    waves = []
    for turns, *levels in branches:  # `turns` are those of the levels before these three
        whole = fsk(np.array([1, -1, *levels, 1, -1]), SPS, 0.5, bt)
        waves.append(1j**turns * whole[3 * SPS : 4 * SPS])
    scores = (x.reshape(-1, SPS) @ np.conj(waves).T).real
    states: list[tuple[int, ...]] = list(itertools.product(range(4), (-1, 1), (-1, 1)))
    origin = np.array([states.index(one[:3]) for one in branches])
    target = [states.index(((turns + old) % 4, own, new)) for turns, old, own, new in branches]
    entering = np.argsort(target, kind="stable").reshape(-1, 2)

    metrics, survivors = np.zeros(len(states)), np.zeros((len(scores), len(states)), int)
    for k, row in enumerate(scores):
        paths = metrics[origin] + row
        survivors[k] = np.where(paths[entering[:, 0]] > paths[entering[:, 1]], *entering.T)
        metrics = paths[survivors[k]]
    decided, state = np.zeros(len(scores)), int(metrics.argmax())
    for k in reversed(range(len(scores))):
        decided[k], state = branches[survivors[k, state]][2], origin[survivors[k, state]]
    return decided


def error_rate(sent: Samples, heard: Samples, piece: int = 2000) -> float:
    """Each piece is matched at its best delay. One that is missing counts as half wrong."""
    pieces = sent[: len(sent) // piece * piece].reshape(-1, piece)
    if len(heard) < piece:
        return 0.5
    return float(np.mean([1 - signal.correlate(np.sign(heard), one).max() / piece for one in pieces]) / 2)


def measure(snr_db: float, bt: float, bits: int, seed: int) -> tuple[float, float]:
    """Both receivers' error rates, on the same samples."""
    rng = np.random.default_rng(seed)
    levels = rng.choice([-1.0, 1.0], bits)
    x = noisy(rng, fsk(levels, SPS, 0.5, bt), snr_db, SPS)
    results = berd.Receiver(mods="fsk", codes="uncoded", symbols=True).decode(
        x * tone(len(x), CARRIER) * 1j**0.3
    )
    return error_rate(levels, told_everything(x, bt)), error_rate(levels, results.symbols.real)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--bits", type=int, default=100_000)
    parser.add_argument("--seed", type=int, default=1)
    args = parser.parse_args()

    snrs, worst = np.arange(2.0, 9.0), 0.0
    print(f"{'BT':>4} {'Eb/N0':>6} {'told':>8} {'blind':>8} {'loss dB':>8}")
    for bt in (0.5, 0.3):
        told, blind = np.transpose([measure(snr, bt, args.bits, args.seed) for snr in snrs])
        for snr, own, errors in list(zip(snrs, told, blind, strict=True))[1:]:
            loss = snr - np.interp(-np.log(errors + 1e-9), -np.log(told + 1e-9), snrs, left=-np.inf)
            worst = max(worst, loss)
            print(f"{bt:4} {snr:6.0f} {own:8.1e} {errors:8.1e} {loss:8.2f}", flush=True)
    return int(worst > 1)


if __name__ == "__main__":
    sys.exit(main())
