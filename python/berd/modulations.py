# SPDX-License-Identifier: GPL-3.0-or-later
"""The built-in constellations, and GNU Radio's."""

from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import names
from ._core import Constellation

Points = NDArray[np.complexfloating[Any, Any]]


def _gray(count: int) -> NDArray[np.int64]:
    """For each label, its place in a row whose neighbours differ in one bit."""
    places = np.arange(count)
    return np.argsort(places ^ (places >> 1))


def _square(side: int) -> Points:
    levels = 2 * _gray(side) - (side - 1)
    return np.add.outer(levels, 1j * levels).ravel()


def _rings(*rings: tuple[float, float, list[int]]) -> Points:
    """Each ring is its radius, its first point's angle in degrees, and its labels anticlockwise."""
    points = np.zeros(sum(len(labels) for *_, labels in rings), complex)
    for radius, degrees, labels in rings:
        points[labels] = radius * np.exp(2j * np.pi * (degrees / 360 + np.arange(len(labels)) / len(labels)))
    return points


# PSK and QAM carry the Gray labels of IEEE 802.11. APSK is DVB-S2's, with the radii of rate 3/4.
BUILT_IN: dict[str, Points] = {
    "bpsk": np.array([-1, 1], complex),
    "qpsk": _square(2),
    "oqpsk": _square(2),
    "8psk": np.exp(2j * np.pi * _gray(8) / 8),
    "16qam": _square(4),
    "64qam": _square(8),
    "4fsk": (2 * _gray(4) - 3).astype(complex),
    "16apsk": _rings((1, 45, [12, 14, 15, 13]), (2.85, 15, [4, 0, 8, 10, 2, 6, 7, 3, 11, 9, 1, 5])),
    "32apsk": _rings(
        (1, 45, [17, 21, 23, 19]),
        (2.84, 15, [16, 0, 1, 5, 4, 20, 22, 6, 7, 3, 2, 18]),
        (5.27, 0, [24, 8, 25, 9, 13, 29, 12, 28, 30, 14, 31, 15, 11, 27, 10, 26]),
    ),
}

WAVEFORMS = {"fsk": "bpsk", "nrz": "bpsk", "ook": "bpsk", "pm": "bpsk", "pi4qpsk": "qpsk"}
"""Each carries the symbols of that modulation, and so goes with all its codes and links."""

STAGGERED = "oqpsk"
"""The modulation of this name sends Q half a symbol late, whatever labels a link gives it."""


def constellation(modulation: Any) -> Constellation:
    """The constellation of a name, or of a gnuradio.digital constellation object."""
    if isinstance(modulation, Constellation):
        return modulation
    if isinstance(modulation, str):
        return _built_in(names.lookup("modulation", modulation, BUILT_IN))
    if hasattr(modulation, "pre_diff_code"):
        return _from_gnuradio(modulation)
    raise ValueError(f"a modulation is a name or a constellation object, not {type(modulation).__name__}")


@cache
def _built_in(name: str) -> Constellation:
    return Constellation(name, BUILT_IN[name], name == STAGGERED)


def _from_gnuradio(source: Any) -> Constellation:
    """Labelled as GNU Radio's Constellation Modulator sends them, without differential coding."""
    if source.dimensionality() != 1:
        raise ValueError("a constellation must have one complex point a symbol (dimensionality 1)")
    points = np.array(source.points())
    if source.apply_pre_diff_code():
        order = list(source.pre_diff_code())
        if sorted(order) != list(range(len(points))):
            raise ValueError("a constellation's symbol map must name each of its points once")
        points = points[order]
    kind = type(source).__name__.removeprefix("constellation_")
    return Constellation(kind if kind in BUILT_IN else f"custom{len(points)}", points)
