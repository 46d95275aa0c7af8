# SPDX-License-Identifier: GPL-3.0-or-later
"""Statistics that tell how much some numbers are like a radio's samples."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

_BLOCK = 128  # numbers over which the level is taken to hold; a burst is longer
_FEWEST_LEVELS = 8  # distinct numbers; fewer are a pattern, which many formats fit
_MOST_BIAS = 0.5  # the mean over the RMS; a signal swings both ways, and text and tables do not
_LAGS = 16  # of the autocorrelation: enough to see a carrier 1% of the rate off centre
_LEAST_RATIO = 4  # of one reading's misfit to the other's, beyond what an I/Q imbalance makes
_SIGMAS = 5  # standard errors that chance does not reach
_STRETCH = 32  # pairs whose products count as one trial; a short burst still fills many
_BINS = 256  # numbers in a spectrum: a real signal's carrier lies further than a bin from its ends
_LEAST_EDGE = 0.5  # of a spectrum's peak, at an end of it where a band reaches that end
_MOST_KURTOSIS = 1.8  # shaped BPSK at baseband has less; on a carrier it has about 2, and noise has 3


def cost(stored: NDArray[Any], bits: int) -> float:
    """The bits that describe one stored number of so many, as noise of a slowly changing level.

    Zeros and clipped numbers are cheap where they are many, and low bits that are never set are free.
    """
    if len(stored) < _BLOCK:
        return 0
    blocks = stored[: len(stored) // _BLOCK * _BLOCK].astype(stored.dtype.newbyteorder("="))
    blocks = blocks.reshape(-1, _BLOCK)
    used = int(np.bitwise_or.reduce(blocks.view(f"u{blocks.itemsize}"), axis=None))
    grain = float(used & -used or 1)
    with np.errstate(all="ignore"):
        values = blocks.astype(float)
        if blocks.dtype.kind == "f":
            special = [blocks == 0]
            steps = grain * np.spacing(abs(blocks)).astype(float)
        else:
            span = np.iinfo(blocks.dtype)
            special = [blocks == level for level in {blocks.min(), 0, blocks.max()}]
            values -= span.max / 2 * (span.min == 0)
            steps = np.array(grain)
        plain = ~np.any(special, axis=0)
        squares = np.where(plain, values**2, 0)
        power = squares.sum(1, keepdims=True) / plain.sum(1, keepdims=True)
        each = np.log2(np.sqrt(2 * np.pi * power) / steps) + squares / power / np.log(4)
    # One outlier costs little more than its own bits, and no block more than its own.
    each = np.where(plain, np.fmin(each, bits + 2).clip(0), 0)
    shares = np.array([one.mean() for one in [*special, plain] if one.any()])
    return float(np.minimum(each.mean(1), bits * plain.mean(1)).mean() - shares @ np.log2(shares))


def _finite(values: NDArray[np.floating]) -> NDArray[np.float64]:
    """At a level whose squares are safe."""
    with np.errstate(all="ignore"):
        finite = np.where(np.isfinite(values), values, 0).astype(float)
        return finite / (abs(finite).max(initial=0) or 1)


def is_signal(values: NDArray[np.floating]) -> bool:
    values = _finite(values)
    is_balanced = values.mean() ** 2 < _MOST_BIAS**2 * np.mean(values**2)
    return bool(is_balanced) and len(np.unique(values)) >= _FEWEST_LEVELS


def _sure_mean(trials: NDArray[np.float64]) -> NDArray[np.float64]:
    """The mean of each row, or zero where chance could have made it."""
    total = trials.sum(-1)
    return np.where(total**2 > _SIGMAS**2 * np.sum(trials**2, -1), total / trials.shape[-1], 0)


def _reaches_an_end(x: NDArray[np.float64]) -> bool:
    """Whether the band of a real signal holds zero or half the rate."""
    rows = x[: len(x) // _BINS * _BINS].reshape(-1, _BINS) * np.hanning(_BINS)
    spectrum = np.sum(abs(np.fft.rfft(rows)) ** 2, axis=0)
    return bool(max(spectrum[0], spectrum[-1]) > _LEAST_EDGE * spectrum.max())


def is_baseband_bpsk(values: NDArray[np.floating]) -> bool:
    """Whether a real signal keeps near two levels, and has no carrier."""
    x = _finite(values)
    x -= x.mean()
    return bool(np.mean(x**4) < _MOST_KURTOSIS * np.mean(x**2) ** 2) and _reaches_an_end(x)


def are_pairs(values: NDArray[np.floating]) -> bool | None:
    """Whether numbers are I and Q in turn, or one real signal. None if they do not show.

    A real signal correlates alike from even and from odd places. For I and Q, the one is at odd lags
    the other's negative, two lags on.
    """
    pairs = _finite(values)[: len(values) // 2 * 2].reshape(-1, 2)
    if pairs.size < _BINS or not (level := pairs.std(0).max()):
        return None
    x = ((pairs - pairs.mean(0)) / level).ravel()
    count = (len(pairs) - _LAGS) // _STRETCH * 2 * _STRETCH
    products = np.array([x[:count] * x[lag : lag + count] for lag in range(_LAGS + 1)])
    even, odd = (products[:, at::2].reshape(_LAGS + 1, -1, _STRETCH).mean(2) for at in (0, 1))  # lag, trial
    as_real = abs(_sure_mean(even - odd)).max()
    as_pairs = abs(_sure_mean(even[1::2] + np.r_[even[1:2], odd[1:-2:2]])).max()
    if as_real > _LEAST_RATIO * as_pairs:
        return True
    if as_pairs > _LEAST_RATIO * as_real:
        # BPSK with no offset is real but for its phase. Near 45 degrees, only a small misfit tells.
        return (True if as_real else None) if _reaches_an_end(x) else False
    # Both fit a centred signal, or neither does: I and Q at zero, or a real one at a quarter of the rate.
    lag_two = _sure_mean(even[2] + odd[2])
    return bool(lag_two > 0) if lag_two else None
