# SPDX-License-Identifier: GPL-3.0-or-later
"""The paper's equations, as plainly as NumPy allows: the oracle for lib/paper.

r is symbols x receivers, h receivers x paths, s the symbols, mu the constellation. The departures that
docs/paper.md lists are marked.
"""

from collections import Counter

import numpy as np
from scipy.special import logsumexp, softmax


def shifted(s, paths):
    return np.array([np.r_[np.zeros(path), s[: len(s) - path]] for path in range(paths)])


def log_likelihood(r, s, h, noise):
    residual = r - (h @ shifted(s, h.shape[1])).T
    return -np.sum(abs(residual) ** 2 / noise) - len(r) * np.sum(np.log(noise))  # departure: sigma^2


def change(h, noise, new_h, new_noise):
    gains, phases = abs(new_h) - abs(h), np.angle(new_h * h.conj())
    return np.sum(gains**2 + phases**2) + np.sum((new_noise - noise) ** 2)


def em(r, s, h, noise, w, rounds=30, tolerance=1e-3):
    """For one receiver."""
    S = shifted(s, len(h))
    for _ in range(rounds):
        z = h[:, None] * S + np.outer(w, r - h @ S)
        phase = np.angle(np.sum(S.conj() * z, axis=1))
        energy = np.sum(abs(S) ** 2, axis=1)  # departure: each path's own
        gain = np.sum((S.conj() * z * np.exp(-1j * phase[:, None])).real, axis=1) / energy
        before, h = (h, noise), gain * np.exp(1j * phase)
        noise = np.mean(abs(r - h @ S) ** 2)
        if change(*before, h, noise) < tolerance:
            break
    return h, noise


def moment_taps(r, paths):
    m4 = np.array([np.sum(r[: len(r) - lag] ** 3 * r[lag:], axis=0) for lag in range(paths)])
    return (m4 / m4[0]).T  # departure: this way up


def noise_search(r, s, h, step=0.1):
    """For one receiver."""
    grid = np.arange(step, np.mean(abs(r) ** 2), step)
    return max(grid, key=lambda noise: log_likelihood(r[:, None], s, h[None], noise))


def equalize(r, h, noise, mu):
    """Posteriors, their means, and the marginal log-likelihood."""
    rho, s, marginal = np.zeros((len(r), len(mu))), np.zeros(len(r), complex), 0
    for j in range(len(r)):
        echoes = sum(h[:, path] * s[j - path] for path in range(1, min(h.shape[1], j + 1)))
        f = np.outer(mu, h[:, 0]) + echoes
        log_p = -np.sum(abs(r[j] - f) ** 2 / noise + np.log(noise), axis=1)
        rho[j] = softmax(log_p)
        s[j] = mu @ rho[j]
        marginal += logsumexp(log_p) - np.log(len(mu))
    return rho, s, marginal


def demap(rho):
    labels = np.arange(rho.shape[1])
    ones = labels[:, None] >> np.arange(int(np.log2(len(labels))))[::-1] & 1
    return np.log(rho @ (1 - ones) / (rho @ ones)).ravel()


def syndrome(code, llrs):
    starts, columns = code.matrix
    return 2 * np.arctanh([np.prod(np.tanh(llrs[check] / 2)) for check in np.split(columns, starts[1:-1])])


def detect(r, h, noise, mcs):
    """The LLRs by codeword, the information bits, and the regenerated symbols."""
    code, mu, width = mcs.code, mcs.modulation.points, mcs.modulation.bits_per_symbol
    llrs = demap(equalize(r, h, noise, mu)[0]).reshape(-1, code.n)
    bits = code.decode(llrs, exact=True)[0][:, : code.k]  # departure: on the posterior
    return llrs, bits, mu[code.encode(bits).reshape(-1, width) @ 2 ** np.arange(width)[::-1]]


def loop(r, h, noise, mcs):
    """The estimate, the bits and the number of rounds, under one candidate."""
    w, rounds = np.full(h.shape[1], 1 / h.shape[1]), 0
    while True:
        _, bits, s = detect(r, h, noise, mcs)
        before, rounds = (h, noise), rounds + 1
        h, noise = map(
            np.array, zip(*(em(r[:, k], s, h[k], noise[k], w) for k in range(len(h))), strict=True)
        )
        if change(*before, h, noise) < 1e-3 or rounds == 30:
            return h, noise, bits, rounds


def decide(likelihoods, averages):
    """Both are modulations x codes. Returns the (modulation, code) decided, and whether the vote was tied."""
    (winner, most), *others = Counter(likelihoods.argmax(axis=0)).most_common()
    if others and others[0][1] == most:
        return np.unravel_index(averages.argmax(), averages.shape), True
    return (winner, averages[winner].argmax()), False
