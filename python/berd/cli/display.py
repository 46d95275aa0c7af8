# SPDX-License-Identifier: GPL-3.0-or-later
"""What `berd decode` shows: records on standard output, and progress on a terminal's standard error."""

import json
import sys
import time
from collections.abc import Sequence
from contextlib import suppress
from typing import TextIO

from ..band.results import BandResults
from ..records import Results, Signal, Summary
from .terminal import hertz, printable

_COLUMNS = "{:>11}  {:<10} {:<22} {:>8}  {:>12}  {:>12}  {}"


def _decibels(value: float | None) -> str:
    return "" if value is None else f"{value:.1f} dB"


def rate_of(record: Signal | Summary) -> str:
    if record.symbol_rate is None and record.samples_per_symbol:
        return f"{record.samples_per_symbol:.5g} sps"
    return hertz(record.symbol_rate, "Bd")


def scheme(record: Signal | Summary) -> str:
    return printable(" ".join(filter(None, [record.modulation, record.code]))) or "no signal"


def row(signal: Signal) -> str:
    if signal.modulation is None:
        return f"{signal.sample:>11}  no signal"
    names = printable(signal.modulation), printable(signal.code or "no known code")
    return _COLUMNS.format(
        signal.sample,
        *names,
        _decibels(signal.snr_db),
        rate_of(signal),
        hertz(signal.frequency_offset, sign="+"),
        printable(signal.link or ""),
    ).rstrip()


def describe(summary: Summary, carriers: Sequence[Summary] | None = None) -> list[str]:
    """Only a band has `carriers`."""
    lines = [f"{summary.verified} of {summary.codewords} codewords verified in {summary.samples} samples."]
    if carriers:
        lines.append(f"{sum(one.verified > 0 for one in carriers)} of {len(carriers)} carriers decode.")
    if summary.modulation and carriers is None:
        offset = hertz(summary.frequency_offset, "Hz off", "+")
        link = summary.link and f"link {printable(summary.link)}"
        facts = filter(None, [scheme(summary), rate_of(summary), offset, _decibels(summary.snr_db), link])
        lines.append(f"Longest on the air: {', '.join(facts)}.")
    if summary.ambiguous:
        lines.append(
            f"{summary.ambiguous} of them are ambiguous: other bits pass the same check. Codewords may be "
            "inverted, which a link with a sync word settles. Frames may be of another --link-option, such "
            "as randomizer=0 for CCSDS; giving it settles that."
        )
    if summary.gaps:
        lines.append(f"The source lost samples {summary.gaps} times.")
    if summary.drops:
        lines.append(f"It fell behind {summary.drops} times, and skipped {summary.dropped_samples} samples.")
    return lines


def advice(summary: Summary, is_band: bool = False) -> str:
    """How far a run got that verified nothing, and what to try."""
    if is_band and not summary.modulation:
        return (
            "No carrier has a candidate modulation. Check --format. A signal that is weak, or fills the "
            "band, may be found without --all-carriers."
        )
    if summary.code and not summary.link:
        return (
            f"The signal is {scheme(summary)}, but no frame of a known link passed its check. "
            "`berd learn FILE -o link.yml` may work its frames out, and --decoded-bits FILE saves the bits."
        )
    if summary.code:
        return (
            f"The checks of {scheme(summary)} fit the signal, at {_decibels(summary.snr_db)}, but no word "
            "decodes. If that is weak for the code, try more gain or a second receiver; if not, a larger "
            "--taps for long echoes."
        )
    if summary.modulation:
        return (
            f"There is a signal like {scheme(summary)} at {_decibels(summary.snr_db)}, but no candidate "
            "code or frame fits it. That is only the nearest of the candidate modulations. "
            "`berd learn FILE -o link.yml` may work its link out. Or try other --mods or --codes (see "
            "`berd list`); --symbols FILE saves the equalised symbols, and --trace tells what was tried."
        )
    if summary.samples_per_symbol and summary.samples_per_symbol != 1:
        return (
            f"There is a signal at {rate_of(summary)}, but no candidate modulation fits it. Try other --mods."
        )
    return (
        "No signal was found. Check --format. Give --sps 1 if there is one sample a symbol, or hint at "
        "a weak signal with --symbol-rate and --frequency-offset."
    )


class Display:
    """Shows results as a table of verdicts, or as JSON Lines."""

    def __init__(self, out: TextIO, as_json: bool, all_carriers: bool = False) -> None:
        self._out, self._as_json, self._all_carriers = out, as_json, all_carriers
        self._heading = "carrier " * all_carriers + _COLUMNS.format(
            "sample", "modulation", "code", "SNR", "symbol rate", "offset", "link"
        )
        self._now = "searching"
        self._status_shown, self._next_status = False, time.monotonic() + 0.3

    def _print(self, lines: list[str]) -> None:
        if lines:
            self.clear_status()
            print(*lines, sep="\n", file=self._out, flush=True)

    def show(self, results: Results | BandResults, progress: float | None) -> None:
        signals = results.signals
        if self._as_json:
            self._print([json.dumps(record.as_dict()) for record in results.records])
        elif signals:
            shown = [one for one in signals if one.modulation or not self._all_carriers]
            rows = [f"{one.carrier!s:>7} " * self._all_carriers + row(one) for one in shown]
            self._print([self._heading, *rows] if rows and self._heading else rows)
            self._heading = "" if rows else self._heading
        self._now = scheme(signals[-1]) if signals else self._now
        if sys.stderr.isatty() and time.monotonic() > self._next_status:
            self._show_status(results.summary, progress)

    def _show_status(self, summary: Summary, progress: float | None) -> None:
        if progress is None:
            line = f"{summary.samples / 1e6:.1f} MS, {summary.gaps} gaps, {summary.drops} drops"
        else:
            line = f"[{'#' * round(20 * progress):<20}] {progress:4.0%}"
        sys.stderr.write("\r\x1b[K" + f"{line}  {summary.verified} verified  {self._now}"[:79])
        sys.stderr.flush()
        self._status_shown, self._next_status = True, time.monotonic() + 0.1

    def clear_status(self) -> None:
        if self._status_shown:
            sys.stderr.write("\r\x1b[K")
            sys.stderr.flush()
            self._status_shown = False

    def conclude(
        self, summary: Summary, notes: Sequence[str], carriers: Sequence[Summary], table: Sequence[str]
    ) -> None:
        """`table` holds the lines on a band's `carriers`."""
        lines = [*[""] * (not self._heading), *table, *[""] * bool(table)]
        lines += describe(summary, carriers if self._all_carriers else None)
        self._print([json.dumps(summary.as_dict())] if self._as_json else lines)
        for line in [*[advice(summary, self._all_carriers)] * (not summary.verified), *notes]:
            print(line, file=sys.stderr)


def show_trace(line: str) -> None:
    """One write, since several blocks' threads call it."""
    with suppress(BrokenPipeError):  # `| head` has seen enough
        sys.stderr.write(printable(line) + "\n")


def warn(messages: list[str]) -> None:
    """Prints each once."""
    while messages:
        print(f"berd: warning: {printable(messages.pop(0))}", file=sys.stderr)
