# SPDX-License-Identifier: GPL-3.0-or-later
"""What the receivers are compared with: a one-pass cascade, and channel estimates from pilots."""

import numpy as np

from .._core import Channel, Mcs, paper
from .model import delayed

ROUNDS = 30
TOLERANCE = 1e-4


def pilot_estimate(samples: np.ndarray, symbols: np.ndarray, loading: np.ndarray) -> Channel:
    """Least squares with `loading` added to the Gram matrix's diagonal, one value for each tap.

    Zeros give the zero-forcing estimate, and the noise power over each tap's mean power the LMMSE one.
    """
    pilots = delayed(symbols.astype(complex), len(loading))
    taps = np.linalg.solve(pilots.conj().T @ pilots + np.diag(loading), pilots.conj().T @ samples)
    return Channel(taps.T, np.mean(abs(samples - pilots @ taps) ** 2, axis=0))


def uncoded_estimate(samples: np.ndarray, mcs: Mcs, estimate: Channel) -> Channel:
    """EM with the Bayes equaliser's soft symbols, which know the constellation but not the code."""
    energies = abs(mcs.modulation.points) ** 2
    for _ in range(ROUNDS):
        before = estimate.taps
        posteriors, means = paper.bayes_equalize(samples, estimate, mcs)
        variance = max(float(np.mean(posteriors @ energies - abs(means) ** 2)), 1e-6)
        fit = pilot_estimate(samples, means, np.full(before.shape[1], variance * len(means)))
        estimate = Channel(fit.taps, fit.noise_power + variance * np.sum(abs(fit.taps) ** 2, axis=1))
        if np.sum(abs(estimate.taps - before) ** 2) < TOLERANCE:
            break
    return estimate


def cascade(samples: np.ndarray, starts: dict[Mcs, Channel]) -> tuple[Mcs, paper.Hypothesis]:
    """Classifies the modulation, then identifies the code, then decodes, with no way back.

    `starts` holds each candidate's first estimate of the channel.
    """
    one_each = {mcs.modulation.name: mcs for mcs in starts}.values()
    estimates = {mcs: uncoded_estimate(samples, mcs, starts[mcs]) for mcs in one_each}
    likeliest = max(estimates, key=lambda mcs: paper.marginal_log_likelihood(samples, estimates[mcs], mcs))
    coded = [mcs for mcs in starts if mcs.modulation.name == likeliest.modulation.name]
    outcomes = paper.receive(samples, coded, estimates[likeliest], hold=True).outcomes
    return max(zip(coded, outcomes, strict=True), key=lambda pair: pair[1].syndrome_average)
