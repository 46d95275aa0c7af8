# SPDX-License-Identifier: GPL-3.0-or-later
"""The transmitters' waveforms that are more than a constellation with a pulse."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import names
from .modulations import WAVEFORMS
from .pulse import MOST_SPS

Samples = NDArray[np.complex64]

_KEYED = ("fsk", "4fsk", "nrz", "ook", "pm")
_USUAL_INDEX = {"fsk": 0.5, "4fsk": 0.27, "pm": 1.1}
_USUAL_BT = {"fsk": 0.5, "4fsk": 0.8}
_LEAST_BT = 0.2
_DEVIATION_AT_UNIT_BT = np.sqrt(np.log(2)) / (2 * np.pi)  # of the Gaussian filter, in symbols


@dataclass(frozen=True)
class Keying:
    """How a modulation's symbols reach the air. Impossible values raise ValueError."""

    modulation: Any
    sps: float
    index: float | None = None
    """Of fsk and 4fsk: neighbouring tones' distance over their keying rate. Of pm: the peak, in radians."""
    bt: float | None = None
    """Of the Gaussian filter on the keyed level; 0 for none."""
    biphase: bool = False
    subcarrier: float = 0
    """Of pm, in symbol rates; 0 for none."""

    def __post_init__(self) -> None:
        name = self.waveform
        for option, is_given, takers in (
            ("an index", self.index is not None, [*_USUAL_INDEX]),
            ("a Gaussian filter", self.bt is not None, _KEYED),
            ("biphase", self.biphase, ("bpsk", "fsk", "nrz", "ook", "pm")),
            ("a subcarrier", self.subcarrier != 0, ("pm",)),
        ):
            if is_given and name not in takers:
                raise ValueError(f"{option} is for {', '.join(takers)}, not for {name or 'this modulation'}")
        if self.index is not None and not 0 < self.index <= (np.pi / 2 if name == "pm" else MOST_SPS):
            raise ValueError(f"the index must be above 0, and for pm at most pi / 2, not {self.index}")
        if self.bt and not _LEAST_BT <= self.bt < np.inf:
            raise ValueError(f"BT must be 0 (no filter), or {_LEAST_BT} or more, not {self.bt}")
        if not self.subcarrier >= 0:
            raise ValueError(f"the subcarrier must be 0 or more symbol rates, not {self.subcarrier}")
        shift = {"fsk": 1, "4fsk": 3}.get(name, 0) * self.depth
        least = self.chips * (2 + shift) + 2 * self.subcarrier
        if self.is_keyed and not least <= self.sps <= MOST_SPS:
            raise ValueError(f"this {name} needs an sps from {least:g} to {MOST_SPS}, not {self.sps:g}")

    @property
    def waveform(self) -> str:
        """The modulation's name, or nothing for a constellation object."""
        return names.fold(self.modulation) if isinstance(self.modulation, str) else ""

    @property
    def is_keyed(self) -> bool:
        """Whether a Modulator gives samples. If not it gives symbols, which still need their pulse."""
        return self.waveform in _KEYED

    @property
    def chips(self) -> int:
        return 2 if self.biphase else 1

    @property
    def depth(self) -> float:
        return self.index or _USUAL_INDEX.get(self.waveform, 0)

    def suits(self, modulation: Any) -> bool:
        """Whether a running transmitter can change to that."""
        other = Keying(modulation, MOST_SPS).waveform
        is_plain = not {self.waveform, other} & {*_KEYED, *WAVEFORMS} and not self.biphase
        return is_plain or other == self.waveform


class Modulator:
    """One stream's state."""

    def __init__(self, keying: Keying) -> None:
        self._keying, self._sps = keying, keying.sps / keying.chips
        self._symbols = self._samples = 0
        self._levels = np.zeros(0)  # from the one in which the next sample begins
        self._phase = 0.0
        bt = _USUAL_BT.get(keying.waveform, 0) if keying.bt is None else keying.bt
        deviation = _DEVIATION_AT_UNIT_BT / bt * self._sps if bt else 1e-3
        taps = np.exp(-((np.arange(-int(4 * deviation), int(4 * deviation) + 1) / deviation) ** 2) / 2)
        self._taps, self._recent = taps / taps.sum(), np.zeros(len(taps) - 1)

    def push(self, symbols: Samples) -> Samples:
        if self._keying.biphase:
            symbols = np.column_stack([symbols, -symbols]).ravel()
        places = self._symbols + np.arange(len(symbols))
        self._symbols += len(symbols)
        if self._keying.waveform == "pi4qpsk":
            return (symbols * np.exp(1j * np.pi / 4 * (places % 8))).astype(np.complex64)
        return self._modulated(self._held(symbols.real)) if self._keying.is_keyed else symbols

    def finish(self) -> Samples:
        """What the filter still holds."""
        before = self._samples
        rest = self._modulated(np.zeros(len(self._recent) * self._keying.is_keyed))
        self._samples = before  # the next symbol is still due at its own sample
        return rest

    def run(self, runs: Iterable[Samples]) -> Iterator[Samples]:
        yield from filter(len, map(self.push, runs))
        yield from filter(len, [self.finish()])

    def _held(self, levels: NDArray[Any]) -> NDArray[np.float64]:
        """Each sample is the mean of the square wave over its own time."""
        levels = np.r_[self._levels, levels]
        first = self._symbols - len(levels)
        edges = np.arange(self._samples, int(self._symbols * self._sps) + 1) / self._sps - first
        self._levels = levels[int(edges[-1]) :]
        return np.diff(np.interp(edges, np.arange(len(levels) + 1), np.r_[0, np.cumsum(levels)])) * self._sps

    def _modulated(self, levels: NDArray[np.float64]) -> Samples:
        if not len(levels):
            return np.zeros(0, np.complex64)
        keying, times = self._keying, self._samples + np.arange(len(levels))
        self._samples += len(levels)
        padded = np.r_[self._recent, levels]
        levels, self._recent = np.convolve(padded, self._taps, "valid"), padded[len(levels) :]
        samples: NDArray[Any] = levels
        if keying.waveform == "ook":
            samples = (1 + levels) / np.sqrt(2)
        elif keying.waveform == "pm":
            wave = np.sin(2 * np.pi * keying.subcarrier / keying.sps * times) if keying.subcarrier else 1
            samples = np.exp(1j * keying.depth * levels * wave)
        elif keying.waveform != "nrz":
            inner_level = 1 / np.sqrt(5) if keying.waveform == "4fsk" else 1
            phases = self._phase + np.cumsum(levels) * np.pi * keying.depth / inner_level / self._sps
            samples, self._phase = np.exp(1j * phases), phases[-1] % (2 * np.pi)
        return samples.astype(np.complex64)
