# SPDX-License-Identifier: GPL-3.0-or-later
"""The noise floor under a spectrum. A radio's floor slopes and bends gently; a signal has steep flanks."""

from collections.abc import Callable

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from .runs import Powers, cut, means, runs, scatter, smoothed

POINTS = 128
"""Across the band, between which the floor is a straight line."""

SUPPLE = 60
"""How far a floor may bend, in dB over the band's width squared: a dome of 15 dB."""

STEEPEST = 30
"""A floor's slope, in dB over the band's width."""

SKIRT, SHOULDER = POINTS * 15 // 100, 2
"""Points at each end of the band in which a radio's filters may roll off, and in which they level out."""

DEVIATIONS = 6
"""Of a point's own scatter, by which it must pass the curve to be no noise; and RIPPLE dB besides."""
RIPPLE = 0.3

MOVED = 1.2
"""The factor by which the floor must change in a row, from end to end, for that to be no chance."""

WIDE = 1 / 3
"""The share of the band from which a weak signal may fit under the curve."""

DEEPEST = 1e-10
"""The floor against the strongest bin, where there is no noise at all."""


def _curve_under(levels: Powers, bend: float) -> Powers:
    """The outline of all the parabolas that fit under the levels: a morphological opening."""
    places = np.linspace(-0.5, 0.5, POINTS)
    apart = places - places[:: 4 if bend else POINTS, None, None]
    parabolas = (np.linspace(-STEEPEST, STEEPEST, 13)[:, None] * apart - bend * apart**2).reshape(-1, POINTS)
    return np.max(parabolas + np.min(levels - parabolas, axis=1, keepdims=True), axis=0)


def _skirt(levels: Powers, least_inside: float, margin: float) -> int:
    """The first points, over which a filter's response still climbs."""
    steep = np.diff(levels[: SKIRT + 1]) > margin / 2
    end = int(np.argmax(np.r_[levels[:SKIRT] > least_inside - margin, True]))
    end += int(np.argmin(np.r_[steep[end:], False]))
    return end + SHOULDER if steep[:end].any() else 0


def _quiet(levels: Powers, margin: float) -> NDArray[np.bool_]:
    """The curve bulges into a wide signal, and may touch its top. A top has no rise beside it."""
    quiet = levels < _curve_under(levels, SUPPLE) + margin
    for run in runs(quiet):
        if run.start > 0 and run.stop < POINTS and len(run) > 2 * SHOULDER:
            rises = levels[[run.start - 1, run.stop]] - levels[[run[SHOULDER], run[-1 - SHOULDER]]]
            quiet[run.start : run.stop] = rises.max() > margin / 2
    return quiet


def noise_floor(spectrum: Powers, frames: int, is_signal: Callable[[range, float], bool]) -> Powers:
    """`spectrum` is the mean of so many `frames`.

    A wide hump is the shape of the radio's passband, unless `is_signal` holds for its bins and
    the power of a straight floor under them.
    """
    spectrum = np.maximum(spectrum, DEEPEST * spectrum.max())
    group = len(spectrum) // POINTS
    # Between carriers that touch, the floor shows only in a few bins.
    dips = smoothed(spectrum, 3).reshape(POINTS, group).min(axis=1) * np.exp(DEVIATIONS * scatter(frames, 3))
    levels = 10 * np.log10(np.minimum(means(spectrum, POINTS), dips))
    margin = RIPPLE + 10 * np.log10(1 + DEVIATIONS * scatter(frames, group))

    low, high = (_skirt(way, levels[SKIRT:-SKIRT].min(), margin) for way in (levels, levels[::-1]))
    inside = np.pad(levels[low : POINTS - high], (low, high), constant_values=np.inf)
    quiet = np.flatnonzero(_quiet(inside, margin))
    # The points beside a signal hold a little of it, and stand above their quiet neighbours.
    padded = np.pad(levels[quiet], 2, mode="edge")
    lowest = np.min([padded[:-2], padded[1:-1], padded[2:]], axis=0)
    opened = np.max([lowest[:-2], lowest[1:-1], lowest[2:]], axis=0)
    places = np.arange(len(spectrum)) / group
    floor = 10 ** (np.interp(places, quiet + 0.5, opened) / 10)
    straight = 10 ** (np.interp(places, np.arange(POINTS) + 0.5, _curve_under(inside, 0)) / 10)
    raised = (floor > MOVED * straight) & (smoothed(spectrum, group | 1) < 2 * floor)
    hump = max(runs(raised), key=len, default=range(0))
    is_wide = len(hump) > WIDE * len(spectrum)
    return straight if is_wide and is_signal(hump, straight[cut(hump)].sum()) else floor


def without_impulses(rows: Powers) -> Powers:
    """A row that leaps at both ends of the band holds an impulse. The nearest other row takes its place."""
    ends = means(rows, POINTS // 4)[:, np.r_[: SKIRT // 4, -(SKIRT // 4) : 0]]
    usual = np.median(sliding_window_view(np.pad(ends, ((2, 2), (0, 0)), mode="reflect"), 5, axis=0), axis=2)
    is_clean = ~(ends > MOVED**2 * usual).reshape(len(rows), 2, -1).any(axis=2).all(axis=1)
    if is_clean.all() or not is_clean.any():
        return rows
    clean = np.flatnonzero(is_clean)
    return rows[clean[np.argmin(abs(clean - np.arange(len(rows))[:, None]), axis=1)]]


def over_floor(rows: Powers, floor: Powers) -> Powers:
    """Rows as multiples of the floor. An AGC moves all of it, and a burst only a part."""
    ratios = rows / floor
    groups = means(ratios, POINTS // 4)
    quiet = np.flatnonzero(abs(groups.mean(axis=0) - 1) < 10 ** (RIPPLE / 10) - 1)
    if len(quiet) < SHOULDER or quiet[-1] - quiet[0] < groups.shape[1] / 2:
        return ratios
    thirds = [groups[:, part].mean(axis=1) for part in np.array_split(quiet, min(len(quiet), 3))]
    least, most = np.min(thirds, axis=0), np.max(thirds, axis=0)
    gains = np.where((least > MOVED) | (most < 1 / MOVED), np.median(thirds, axis=0), 1)
    return ratios / np.maximum(gains, DEEPEST)[:, None]
