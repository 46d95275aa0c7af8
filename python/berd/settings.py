# SPDX-License-Identifier: GPL-3.0-or-later
"""The options that the BERD Receiver block and the NumPy receiver share."""

import math
import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from numbers import Integral, Real
from typing import Any, Literal

from . import _core
from .links import auto, deferred


class OptionError(ValueError):
    """Options that do not go together. The `text` has a {} for each of their `names`."""

    def __init__(self, text: str, *names: str) -> None:
        super().__init__(text, *names)

    def naming(self, spell: Callable[[str], str]) -> str:
        text, *names = self.args
        return str(text.format(*map(spell, names)))

    def __str__(self) -> str:
        return self.naming(str)


def _require_one_of(name: str, value: object, *allowed: str) -> None:
    if value not in allowed:
        raise ValueError(f"{name} must be {' or '.join(allowed)}, not {value!r}")


def _require_count(name: str, value: object, least: int, most: int) -> None:
    if not isinstance(value, Integral) or not least <= int(value) <= most:
        raise ValueError(f"{name} must be a whole number from {least} to {most}, not {value!r}")


def _has_levels(scheme: _core.Mcs) -> bool:
    """Whether a keyed signal may carry it."""
    return len(scheme.modulation.points) == 2 or scheme.modulation.name == "4fsk"


@dataclass(kw_only=True)
class Settings:
    """What to look for, and what is known beforehand. Impossible values raise ValueError."""

    receivers: int = 1
    mods: Any = None
    """Candidate modulations: names, a comma-separated string or constellations. None: the link's."""
    codes: Any = None
    """Candidate codes: names, globs, paths or Code objects. None: the link's."""
    link: str | os.PathLike[str] | None = None
    """None: "auto", every built-in link; but "plain" with mods, codes, block or the paper's profile."""
    link_options: Mapping[str, Any] = field(default_factory=dict)
    sample_rate: float | None = None
    sps: float | None = None
    """A hint of the samples per symbol; 1 means one sample a symbol, with no pulse."""
    symbol_rate: float | None = None
    frequency_offset: float | None = None
    block: int = 0
    """Symbols in each independent, aligned block; 0 for a stream."""
    taps: int = 12
    profile: Literal["turbo", "paper"] = "turbo"
    combine: Literal["cooperative", "distributed"] = "cooperative"
    threads: int = 0
    """0: one for each core."""
    symbols: bool = False
    """Whether to give out equalised symbols and soft bits, and a convolutional code's decoded bits."""
    information: Literal["first", "last"] = "first"
    """Where the code of a matrix file keeps its information bits."""
    candidates: Sequence[_core.Mcs] | None = None
    """A list such as berd.candidates gives, in place of mods, codes and link."""
    waveforms: Sequence[_core.Waveform] = ()
    """Further kinds of signal to look for in the raw samples, each a berd.Waveform."""
    trace: Callable[[str], object] | None = None
    """Called with a line of text for each decision of the front end and the search."""
    on_fault: Callable[[_core.Fault], object] | None = None
    """Called when a tone, DC, impulses or clipping appear in the raw samples."""

    def __post_init__(self) -> None:
        _require_one_of("profile", self.profile, *_core.Profile.__members__)
        _require_one_of("combine", self.combine, "cooperative", "distributed")
        _require_count("receivers", self.receivers, 1, _core.LIMITS["receivers"])
        _require_count("taps", self.taps, 1, _core.LIMITS["taps"])
        _require_count("block", self.block, 0, _core.LIMITS["frame_symbols"])
        _require_count("threads", self.threads, 0, _core.LIMITS["threads"])
        for name in ("sample_rate", "sps", "symbol_rate", "frequency_offset"):
            value = getattr(self, name)
            if value is not None and not (isinstance(value, Real) and math.isfinite(value)):
                raise ValueError(f"{name} must be a finite number, not {value!r}")
            if name != "frequency_offset" and value is not None and value <= 0:
                raise ValueError(f"{name} must be above 0, not {value!r}")
            if name in ("symbol_rate", "frequency_offset") and value and not self.sample_rate:
                raise OptionError("{} is in Hz, so it needs a {}", name, "sample_rate")
        if not isinstance(self.link_options, Mapping) or not all(
            isinstance(key, str) for key in self.link_options
        ):
            raise ValueError(f"link_options must map names to values, not {self.link_options!r}")
        if self.sps and self.symbol_rate:
            raise OptionError("give {} or {}, not both", "sps", "symbol_rate")
        if self.block and self._samples_per_symbol() != 1:
            raise ValueError("independent blocks have one sample a symbol")
        _require_one_of("information", self.information, "first", "last")
        for name in ("trace", "on_fault"):
            if (value := getattr(self, name)) is not None and not callable(value):
                raise ValueError(f"{name} must be a function, such as print, not {value!r}")
        if not isinstance(self.waveforms, Sequence) or not all(
            isinstance(one, _core.Waveform) for one in self.waveforms
        ):
            raise ValueError("waveforms must be a list of berd.Waveform")
        self._offer = self._choose()
        self._links_seen: set[Any] = set()

    @property
    def _link(self) -> str | os.PathLike[str]:
        is_narrowed = self.mods is not None or self.codes is not None or self.block or self.profile == "paper"
        return self.link if self.link is not None else auto.FIRST if is_narrowed else auto.AUTO

    def _choose(self) -> deferred.Offer:
        if self.candidates is not None:
            if any(one is not None for one in (self.mods, self.codes, self.link)) or self.link_options:
                raise ValueError("give candidates, or else mods, codes and link")
            if not isinstance(self.candidates, Sequence) or not all(
                isinstance(one, _core.Mcs) for one in self.candidates
            ):
                raise ValueError("candidates must be a list of berd.Mcs, such as berd.candidates gives")
            return deferred.Offer(list(self.candidates))
        chosen = auto.offer(self._link, self.mods, self.codes, self.link_options, self.information)
        return deferred.Offer(chosen.all()) if self.block else chosen

    @property
    def _candidates(self) -> list[_core.Mcs]:
        return self._offer.all()

    def _samples_per_symbol(self) -> float:
        if self.symbol_rate and self.sample_rate:
            return self.sample_rate / self.symbol_rate
        return self.sps or (1 if self.block else 0)

    def _hints(self) -> dict[str, Any]:
        """A Front End's arguments."""
        rate = self.sample_rate or 0
        frequency = None if self.frequency_offset is None else self.frequency_offset / (rate or 1)
        sps = self._samples_per_symbol()
        callbacks = {"trace": self.trace, "on_fault": self.on_fault}
        return {
            "sample_rate": rate,
            "sps": sps,
            "frequency": frequency,
            "waveforms": [*self.waveforms],
            "linear_only": not any(map(_has_levels, self._offer.first)),
        } | callbacks

    @property
    def _distributed(self) -> bool:
        return self.combine == "distributed" and self.receivers > 1

    @property
    def _is_array(self) -> bool:
        """Whether several receivers' raw samples are searched together, and aligned."""
        return self.receivers > 1 and not self.block and not self._distributed

    def _config(self, *, one_of_several: bool = False, is_file: bool = False) -> _core.ReceiverConfig:
        """For the joint detection, or for one of the banks that share the cores before it.

        A file can wait while a late lock is carried far back, and so more of it is kept.
        """
        threads = self.threads or min(len(os.sched_getaffinity(0)), _core.LIMITS["threads"])
        config = _core.ReceiverConfig(
            self._offer.first,
            receivers=1 if one_of_several else self.receivers,
            taps=self.taps,
            block=self.block,
            profile=_core.Profile.__members__[self.profile],
            threads=max(threads // self.receivers, 1) if one_of_several else threads,
            symbols=bool(self.symbols) and not one_of_several,
            trace=self.trace,
            more_candidates=deferred.DeferredCandidates(self._offer, self._links_seen)
            if self._offer.named
            else None,
        )
        if is_file and not self._distributed:
            config.history = max(config.history, _core.LIMITS["history"] // self.receivers)
        return config
