# SPDX-License-Identifier: GPL-3.0-or-later
"""What was on the air when, condensed from a receiver's records."""

from dataclasses import dataclass, field

from .records import Codeword, Results, Signal


@dataclass
class Span:
    """The samples for which one verdict held."""

    signal: Signal
    begin: int
    end: int
    codewords: int = 0
    verified: int = 0

    @property
    def label(self) -> str:
        return " ".join(filter(None, [self.signal.modulation, self.signal.code]))


@dataclass
class Timeline:
    spans: list[Span] = field(default_factory=list)
    _open: Span | None = None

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

    def close(self, sample: int) -> None:
        """Ends the present span: at its last codeword, or else here."""
        if (span := self._open) and not span.verified:
            span.end = max(span.end, sample)
        if span and span.end <= span.begin:
            self.spans.pop()
        self._open = None
