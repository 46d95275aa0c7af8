# SPDX-License-Identifier: GPL-3.0-or-later
"""The page that `berd decode --report` writes."""

from collections import Counter
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import NDArray

from ..band.results import CarrierSummary
from ..band.waterfall import Waterfall
from ..records import Codeword, Results, Summary
from ..timeline import Timeline
from . import band
from .display import advice, scheme
from .overview import draw_waterfall
from .page import ROWS, document, paragraph, picture, table, text
from .terminal import Scales, hertz, printable

POINTS, SECTIONS = 3000, 32
BLUE, RED = "#1f6fb4", "#c8402f"


def _scatter(axes: Axes, points: NDArray[np.complex64]) -> bool:
    if not points.any():
        return False
    points = points / np.sqrt(np.mean(abs(points) ** 2))
    axes.plot(points.real, points.imag, ".", color=BLUE, markersize=2, alpha=0.5)
    axes.set(xlim=(-2, 2), ylim=(-2, 2), aspect=1, xlabel="I", ylabel="Q")
    return True


class Section:
    """Keeps a bounded sample of one signal's results, and draws the scheme that held longest."""

    def __init__(self, timeline: Timeline, scales: Scales) -> None:
        self._timeline, self._scales = timeline, scales
        self._step: float = 1 / (scales.sample_rate or 1)
        self._time = "seconds" if scales.sample_rate else "sample"
        self._words: list[Codeword] = []
        self._seen, self._stride = 0, 1
        self._symbols: dict[str, tuple[NDArray[np.complex64], NDArray[np.complex64]]] = {}
        self._symbol_counts: Counter[str] = Counter()

    def update(self, results: Results) -> None:
        for word in results.codewords:
            if self._seen % self._stride == 0:
                self._words.append(word)
            self._seen += 1
            if len(self._words) > POINTS:
                self._words, self._stride = self._words[::2], 2 * self._stride
        for modulation, symbols, received in results.runs():
            self._symbol_counts[modulation] += len(symbols)
            earlier = self._symbols.get(modulation, (symbols[:0], received[:0]))
            if len(earlier[0]) < POINTS:
                self._symbols[modulation] = (
                    np.r_[earlier[0], symbols][:POINTS],
                    np.r_[earlier[1], received][:POINTS],
                )

    def _channel(self, axes: Axes) -> bool:
        if not (words := [word for word in self._words if word.verified] or self._words):
            return False
        taps = abs(words[len(words) // 2].taps)
        for k, row in enumerate(taps / (taps.max() or 1)):
            axes.bar(
                np.arange(len(row)) + 0.8 * (k + 0.5) / len(taps) - 0.4,
                row,
                0.7 / len(taps),
                label=f"receiver {k}",
            )
        axes.set(xlabel="tap, one a symbol", ylabel="relative gain")
        if len(taps) > 1:
            axes.legend(fontsize="small")
        return True

    def _channel_history(self, axes: Axes) -> bool:
        """The first receiver's paths. Far ones are drawn above and below the others, out of scale."""
        words = [word for word in self._words if word.verified and word.taps.size]
        if len(words) < 2:
            return False
        far = sorted({round(delay) for word in words for delay, _ in word.far_paths})[:ROWS]
        delays = sorted({*far, *(word.first_tap + i for word in words for i in range(word.taps.shape[1]))})
        powers = np.full((len(delays), len(words)), 1e-30)
        for column, word in zip(powers.T, words, strict=True):
            near = abs(word.taps[0]) ** 2
            column[delays.index(word.first_tap) :][: len(near)] += near
            for delay, power_db in word.far_paths:
                column[np.argmin(abs(np.array(delays) - delay))] += near.sum() * 10 ** (power_db / 10)
        edges = [word.sample for word in words] + [words[-1].sample + words[-1].samples]
        levels = 10 * np.log10(powers / powers.max())
        mesh = axes.pcolormesh(
            np.maximum.accumulate(edges) * self._step, np.arange(len(delays) + 1) - 0.5, levels, vmin=-30
        )
        axes.figure.colorbar(mesh, label="dB")
        step = len(delays) // 12 + 1
        axes.set_yticks(range(len(delays))[::-step], map(str, delays[::-step]))
        axes.set(xlabel=self._time, ylabel="delay, in taps")
        return True

    def _evidence(self, axes: Axes) -> bool:
        weighed = [
            (getattr(span.signal, "hypotheses", []), span.end - span.begin) for span in self._timeline.spans
        ]
        best = max(weighed, key=lambda one: (min(len(one[0]), 2), one[1]), default=[[]])[0][:8][::-1]
        if not best:
            return False
        axes.barh(range(len(best)), [evidence for *_, evidence in best], color=BLUE)
        axes.set_yticks(
            range(len(best)),
            [printable(f"{modulation} {code}")[:30] for modulation, code, _ in best],
            fontsize="small",
        )
        axes.set(xlabel="nats")
        return True

    def _history(self, axes: Axes, samples: int) -> bool:
        spans = self._timeline.spans[:POINTS]
        labels = list(dict.fromkeys(span.label for span in spans))
        for index, label in enumerate(labels):
            bars = [
                (span.begin * self._step, (span.end - span.begin) * self._step)
                for span in spans
                if span.label == label
            ]
            name = printable(label)[:40] if index < 10 else None
            axes.broken_barh(
                bars,
                (0, 1),
                transform=axes.get_xaxis_transform(),
                color=f"C{index}",
                alpha=0.2,
                linewidth=0,
                label=name,
            )
        for verified, marker, colour in [(True, ".", BLUE), (False, "x", RED)]:
            if words := [word for word in self._words if word.verified == verified]:
                name = "verified" if verified else "not verified"
                axes.plot(
                    [w.sample * self._step for w in words],
                    [w.snr_db for w in words],
                    marker,
                    color=colour,
                    markersize=4,
                    label=name,
                )
        if not spans:
            return False
        axes.set(xlabel=self._time, ylabel="SNR, dB", xlim=(0, max(samples, 1) * self._step))
        axes.legend(fontsize="small", loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
        return True

    def _verdicts(self) -> str:
        rows = [
            [
                self._scales.time(span.begin),
                self._scales.time(span.end),
                span.signal.modulation or "",
                span.signal.code or "none known",
                span.signal.link or "",
                f"{span.signal.snr_db or 0:.1f} dB",
                hertz(span.signal.symbol_rate, "Bd"),
                hertz(span.signal.frequency_offset, sign="+"),
                f"{span.verified} of {span.codewords}",
            ]
            for span in self._timeline.spans
        ]
        return table(
            ["From", "To", "Modulation", "Code", "Link", "SNR", "Symbol rate", "Offset", "Verified"], rows
        )

    def render(self, samples: int) -> str:
        nothing = np.zeros(0, np.complex64)
        after, before = (
            self._symbols[self._symbol_counts.most_common(1)[0][0]] if self._symbols else (nothing, nothing)
        )
        plots = [
            picture("Before equalising", lambda axes: _scatter(axes, before)),
            picture("After equalising", lambda axes: _scatter(axes, after)),
            picture("Channel", self._channel),
            picture("Evidence for each code", self._evidence),
        ]
        return f"""<div class="plots">{"".join(plots)}</div>
{picture("Timeline", lambda axes: self._history(axes, samples), (12, 2.6))}
{picture("Channel over time", self._channel_history, (12, 2.6))}
{self._verdicts()}"""


class ReportPage:
    """A waterfall, and a section for each carrier; or, where one signal was decoded, for the carrier None."""

    def __init__(self, scales: Scales) -> None:
        self._scales = scales
        self._sections: dict[int | None, Section] = {}

    def update(self, carrier: int | None, timeline: Timeline, results: Results) -> None:
        if carrier not in self._sections and len(self._sections) < SECTIONS and timeline.spans:
            self._sections[carrier] = Section(timeline, self._scales)
        if carrier in self._sections:
            self._sections[carrier].update(results)

    def _about(self, one: CarrierSummary, samples: int) -> str:
        number, centre, width, begin, end, snr, _, name = band.cells(one, self._scales)
        lines = [f"At {centre}, {width} wide, from {begin} to {end}, at {snr}."]
        if one.modulation:
            lines += (
                [f"{one.verified} of {one.codewords} codewords verified."] if one.verified else [advice(one)]
            )
        plots = self._sections[one.carrier].render(samples) if one.carrier in self._sections else ""
        return f"<h2>Carrier {number}: {text(name)}</h2>{paragraph(lines)}{plots}"

    def render(
        self,
        title: str,
        waterfall: Waterfall | None,
        carriers: Sequence[CarrierSummary],
        summary: Summary,
        lines: Sequence[str],
    ) -> str:
        carriers = sorted(carriers, key=lambda one: one.centre_per_sample)
        overview = picture(
            "Waterfall",
            lambda axes: waterfall is not None and draw_waterfall(axes, waterfall, carriers, self._scales),
            (12, 5.5),
        )
        listed = table(
            [*map(str.capitalize, band.HEADINGS[:5]), "SNR", "Verified", "Signal"],
            [band.cells(one, self._scales) for one in carriers],
        )
        if None in self._sections:
            sections = f"<h2>{text(scheme(summary))}</h2>{self._sections[None].render(summary.samples)}"
        else:
            sections = "".join(self._about(one, summary.samples) for one in carriers[:ROWS])
        return document(title, [overview, paragraph(lines), listed, sections])
