# SPDX-License-Identifier: GPL-3.0-or-later
"""What a band receiver gives out. Samples and frequencies are the input's."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from .. import _core
from ..records import Codeword, Results, Signal, Summary
from .survey import Carrier

NOTHING = Summary(None, None, None, None, 0, 0, 0, None, None, None, 0, 0, 0, 0)

Placed = TypeVar("Placed", bound=Signal | Codeword | Summary)


@dataclass(frozen=True, kw_only=True)
class CarrierSummary(Summary):
    """One signal of a band, decoded or not. Without a modulation, `snr_db` is that within its width."""

    centre: float | None
    width: float | None
    """That holds 99% of its power."""
    centre_per_sample: float
    width_per_sample: float
    """The same two over the sample rate."""
    sample: int
    """Its first. It lasts for `samples`."""
    bursts: list[tuple[int, int]]
    """From which sample to which it was on."""
    files: dict[str, str] = field(default_factory=dict)
    """That `berd decode` wrote for it, by their options."""


def summary_of(
    carrier: Carrier, sample_rate: float | None, found: Summary = NOTHING, latest: int = 0
) -> CarrierSummary:
    """It lists only the `latest` bursts, unless that is 0."""
    centre = sample_rate and carrier.centre * sample_rate
    seen = {"snr_db": carrier.snr_db, "frequency_offset": centre} if not found.modulation else {}
    begin, end = carrier.bursts[0].start, carrier.bursts[-1].stop
    return CarrierSummary(
        **vars(found) | seen | {"carrier": carrier.number, "samples": end - begin},
        centre=centre,
        width=sample_rate and carrier.width * sample_rate,
        centre_per_sample=carrier.centre,
        width_per_sample=carrier.width,
        sample=begin,
        bursts=[(burst.start, burst.stop) for burst in carrier.bursts[-latest:]],
    )


def without_parts(carriers: list[CarrierSummary]) -> list[CarrierSummary]:
    """A notch may cut a part off a signal. Once that has decoded, its rate shows how far it reaches."""

    def is_part(one: CarrierSummary, of: CarrierSummary) -> bool:
        if one.modulation or not (of.verified and of.samples_per_symbol):
            return False
        span = (
            abs(one.centre_per_sample - of.centre_per_sample)
            + (one.width_per_sample + of.width_per_sample) / 2
        )
        shared = min(one.sample + one.samples, of.sample + of.samples) - max(one.sample, of.sample)
        return span < (1 + (of.rolloff or of.index or 0)) / of.samples_per_symbol and 2 * shared > max(
            one.samples, of.samples
        )

    return [one for one in carriers if not any(is_part(one, of) for of in carriers)]


@dataclass(frozen=True)
class Cutout:
    """How a carrier's own samples lie in the input's."""

    carrier: int
    first: int
    ratio: float
    tuned: float
    """This and the next are in cycles an input sample."""
    near: float
    """Where the carrier is now. It may have drifted past the end of the cutout's band."""
    sample_rate: float | None
    time: float | None
    """Of the first sample."""

    def place(self, record: Placed) -> Placed:
        keys = vars(record) | {"carrier": self.carrier}
        if keys.get("samples_per_symbol"):
            keys["samples_per_symbol"] *= self.ratio
        for key in keys.keys() & {"sample", "samples"}:
            keys[key] = round(keys[key] * self.ratio) + self.first * (key == "sample")
        if (rate := self.sample_rate) and record.frequency_offset is not None:
            frequency = self.tuned + record.frequency_offset / rate
            keys["frequency_offset"] = rate * (
                frequency + round((self.near - frequency) * self.ratio) / self.ratio
            )
        if rate and self.time is not None and "time" in keys:
            keys["time"] = self.time + (keys["sample"] - self.first) / rate
        return replace(record, **keys)


class CarrierResults(Results):
    """A run of one carrier's results."""

    def __init__(self, report: _core.Report, cutout: Cutout) -> None:
        super().__init__(report)
        self.carrier, self._cutout = cutout.carrier, cutout

    @cached_property
    def records(self) -> list[Signal | Codeword]:
        return [self._cutout.place(one) for one in Results(self._report).records]

    @cached_property
    def signals(self) -> list[Signal]:
        return [self._cutout.place(one) for one in Results(self._report).signals]

    @cached_property
    def summary(self) -> Summary:
        """Since its receiver last began."""
        return self._cutout.place(Results(self._report).summary)


@dataclass
class BandResults:
    """All that was found since the last results."""

    summary: Summary
    """The totals so far, and the signal with the most verified words."""
    parts: list[CarrierResults] = field(default_factory=list)
    """In order of time, to within a few epochs of the survey, and then of `carrier`."""
    carriers: list[CarrierSummary] = field(default_factory=list)
    """Each signal once: at the end of the stream, or when it has been silent for long."""
    present: list[CarrierSummary] = field(default_factory=list)
    """Those that are on now, each with its latest bursts."""
    spectrum: NDArray[np.float64] | None = field(default=None, repr=False)
    """The latest, as powers from the lowest frequency up."""
    last: bool = False

    @property
    def records(self) -> list[Signal | Codeword | CarrierSummary]:
        return [*(record for part in self.parts for record in part.records), *self.carriers]

    @property
    def codewords(self) -> list[Codeword]:
        return [word for part in self.parts for word in part.codewords]

    @property
    def signals(self) -> list[Signal]:
        return [signal for part in self.parts for signal in part.signals]

    def bits_of(self, carrier: int) -> bytes:
        return b"".join(part.bits for part in self.parts if part.carrier == carrier)

    def followed_by(self, later: "BandResults") -> "BandResults":
        spectrum = self.spectrum if later.spectrum is None else later.spectrum
        return replace(
            later, parts=self.parts + later.parts, carriers=self.carriers + later.carriers, spectrum=spectrum
        )
