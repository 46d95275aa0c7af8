# SPDX-License-Identifier: GPL-3.0-or-later
"""Small tools for rows of numbers."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._core import running_means

Powers = NDArray[np.float64]

HANN_SPREAD = 35 / 18
"""Neighbouring bins of a Hann-windowed spectrum are alike: this many count as one independent look."""


def runs(flags: NDArray[np.bool_], first: int = 0) -> list[range]:
    """Where they are true, counting from `first`."""
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False)) + first
    return [range(begin, end) for begin, end in edges.reshape(-1, 2).tolist()]


def smoothed(values: NDArray[Any], width: int) -> Powers:
    """Means of an odd number of neighbours along the last axis, mirrored at its ends."""
    half = min(width // 2, values.shape[-1] - 1)
    return running_means(values, values.shape[-1], half).reshape(values.shape) if half > 0 else values


def means(values: Powers, count: int) -> Powers:
    """Of so many equal groups along the last axis. A product is much faster than mean() on short ones."""
    size = values.shape[-1] // count
    return (values.reshape(-1, size) @ np.full(size, 1 / size)).reshape(*values.shape[:-1], count)


def scatter(frames: float, bins: int) -> float:
    """The relative deviation of a mean power over so many spectra and neighbouring bins."""
    return float((frames * max(bins / HANN_SPREAD, 1)) ** -0.5)


def common(one: range, other: range) -> range:
    return range(max(one.start, other.start), min(one.stop, other.stop))


def hull(*parts: range) -> range:
    return range(min(part.start for part in parts), max(part.stop for part in parts))


def likeness(one: range, other: range) -> float:
    """The share of their hull that they have in common."""
    return len(common(one, other)) / len(hull(one, other))


def shifted(part: range, by: int) -> range:
    return range(part.start + by, part.stop + by)


def widened(part: range, by: int) -> range:
    return range(part.start - by, part.stop + by)


def cut(part: range) -> slice:
    return slice(max(part.start, 0), part.stop)
