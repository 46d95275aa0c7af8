# SPDX-License-Identifier: GPL-3.0-or-later
"""How much likelier some payloads are as a sender's frames than as random bytes.

Each figure is the logarithm of a ratio of likelihoods, so random bytes reach x nats at most once in e^x.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from .base import bits_of
from .steps import Crc

BYTE_NATS = math.log(256)

CONCENTRATIONS = (0.5, 8.0)
"""Of the Dirichlet priors on the byte values: for very uneven payloads, and for slightly uneven ones."""

HEADER_BYTES = 8
"""In which counters are looked for."""

IDENTIFIER_BYTES = 2
"""Frames that begin alike for so long are of one channel, which may have a counter of its own."""

USUAL_BEGINNING = 2.5
"""In nats: about one sender in twelve breaks the rule. All its frames then do, so more of them add none."""


@dataclass(frozen=True)
class Usual:
    """What most of a link's payloads have. It is evidence, and no requirement."""

    beginnings: tuple[tuple[int, ...], ...] = ()
    """The bits with which they may begin, such as a version number."""
    crc: Crc | None = None
    """At their end, over the rest."""

    def evidence(self, payloads: Sequence[bytes]) -> float:
        evidence = USUAL_BEGINNING * all(map(self._begins_so, payloads))
        if self.crc and all(map(self.crc.ends, payloads)):
            evidence += len(set(payloads)) * self.crc.evidence
        return evidence

    def _begins_so(self, payload: bytes) -> bool:
        bits = tuple(bits_of(payload[:HEADER_BYTES]).tolist())
        return any(bits[: len(usual)] == usual for usual in self.beginnings)


@lru_cache(maxsize=64)
def _log_rising(start: float, most: int) -> NDArray[np.float64]:
    """ln(start (start + 1) ... (start + n - 1)), for each n up to `most`."""
    return np.r_[0, np.cumsum(np.log(start + np.arange(most)))]


@lru_cache(maxsize=256)
def low_entropy(payload: bytes) -> float:
    """From byte values that are more common than others, or from a run of one value."""
    values, size = np.frombuffer(payload, np.uint8), len(payload)
    counts = np.bincount(values)
    models = [
        _log_rising(prior, size)[counts].sum() - _log_rising(256 * prior, size)[size] + size * BYTE_NATS
        for prior in CONCENTRATIONS
    ]
    changes = np.flatnonzero(np.concatenate([[True], values[1:] != values[:-1], [True]]))
    models.append(((changes[1:] - changes[:-1]).max() - 1) * BYTE_NATS - math.log(size))
    return max(max(models) - math.log(len(models)), 0)


def _steady_steps(steps: NDArray[np.uint8]) -> float:
    """From the changes of one byte, if many are alike. A step other than 1 must pay for being named."""
    counts, total = np.bincount(steps, minlength=256), len(steps)

    def alike(count: int) -> float:
        return count * BYTE_NATS - math.log((total + 1) * math.comb(total, count))

    return max(alike(counts[1]), alike(counts[1:].max()) - BYTE_NATS)


def counters(payloads: Sequence[bytes]) -> float:
    """From bytes of the header that count on: from each frame to the next, or within each channel."""
    if len(payloads) < 2 or not has_header(payloads):
        return 0
    heads = np.array([list(payload[:HEADER_BYTES]) for payload in payloads], np.uint8)
    latest: dict[bytes, int] = {}
    in_channel = []
    for index, payload in enumerate(payloads):
        if (identifier := payload[:IDENTIFIER_BYTES]) in latest:
            in_channel.append(heads[index] - heads[latest[identifier]])
        latest[identifier] = index
    series = [heads[1:] - heads[:-1], np.array(in_channel, np.uint8).reshape(-1, heads.shape[1])]
    by_byte = np.max([list(map(_steady_steps, steps.T)) for steps in series], axis=0)
    return float(np.maximum(by_byte - math.log(len(series) * HEADER_BYTES), 0).sum())


def has_header(payloads: Sequence[bytes]) -> bool:
    """Whether they begin alike. No scrambler hides that, and none makes it."""
    return len({payload[:1] for payload in payloads}) <= (len(payloads) + 1) // 2
