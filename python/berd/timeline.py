# SPDX-License-Identifier: GPL-3.0-or-later
"""What was on the air when, condensed from a receiver's records."""

from array import array
from bisect import bisect
from dataclasses import dataclass, field
from itertools import pairwise

from .band.results import CarrierSummary
from .records import Codeword, Results, Signal


@dataclass
class Span:
    """The samples for which one verdict held."""

    signal: Signal | CarrierSummary
    begin: int
    end: int
    codewords: int = 0
    verified: int = 0

    @property
    def label(self) -> str:
        return " ".join(filter(None, [self.signal.modulation, self.signal.code])) or "unknown"

    @property
    def band(self) -> tuple[float, float] | None:
        """Its centre and width in Hz, against the radio's tuning."""
        signal = self.signal
        if isinstance(signal, CarrierSummary):
            centre, width = signal.centre, signal.width
        else:
            excess = signal.rolloff or signal.index or 0
            centre, width = signal.frequency_offset, (signal.symbol_rate or 0) * (1 + excess)
        return (centre, width) if width and centre is not None else None


@dataclass
class Timeline:
    spans: list[Span] = field(default_factory=list)
    _open: Span | None = None
    keeps_words: bool = True
    """For bursts_of(), since one verdict may hold through many bursts. It takes 9 bytes a codeword."""
    _middles: "array[int]" = field(default_factory=lambda: array("q"))
    _verified: bytearray = field(default_factory=bytearray)

    def update(self, results: Results) -> None:
        for record in results.records:
            self._add(record)

    def _add(self, record: Signal | Codeword) -> None:
        if isinstance(record, Signal):
            self.close(record.sample)
            if record.modulation:
                self._open = Span(record, record.sample, record.sample)
                self.spans.append(self._open)
        elif span := self._open:
            span.begin = min(span.begin, record.sample)
            span.end = record.sample + record.samples
            span.codewords += 1
            span.verified += record.verified
            if self.keeps_words:
                self._middles.append(record.sample + record.samples // 2)
                self._verified.append(record.verified)

    def close(self, sample: int) -> None:
        """Ends the present span: at its last codeword, or else here."""
        if (span := self._open) and not span.verified:
            span.end = max(span.end, sample)
        if span and span.end <= span.begin:
            self.spans.pop()
        self._open = None

    def bursts_of(self, carrier: CarrierSummary) -> list[Span]:
        """A span for each, with the codewords that are centred in it or nearest to it."""
        bursts = [Span(carrier, begin, end) for begin, end in carrier.bursts]
        borders = [(one.end + later.begin) / 2 for one, later in pairwise(bursts)]
        for middle, is_verified in zip(self._middles, self._verified, strict=True):
            burst = bursts[bisect(borders, middle)]
            burst.codewords += 1
            burst.verified += is_verified
        return bursts
