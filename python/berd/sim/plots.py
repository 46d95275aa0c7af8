# SPDX-License-Identifier: GPL-3.0-or-later
"""Draws sweeps. Colour tells the receiver, and the line tells what it was given."""

import io
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from PIL import Image

from .model import Scenario
from .receivers import CURVES
from .syndrome import SyndromeStudy
from .table import Table, applies

AXIS_LABELS = {
    "recognition": "Probability of the right MCS",
    "block_error_rate": "Block error rate",
    "ber": "Bit error rate",
    "channel_mse": "Channel MSE, summed over a receiver's taps",
    "noise_mse": "Noise power MSE",
}
# Okabe and Ito's colours, which the colour-blind can tell apart.
COLOURS = {
    "turbo": "#0072b2",
    "paper": "#d55e00",
    "cascade": "#009e73",
    "flat": "#999999",
    "zf": "#000000",
    "lmmse": "#cc79a7",
}
LINES = {"": "o-", "moment": "s-.", "near": "^--", "csi": "x:", "genie": "+:", "printed": "v:"}


def _title(text: str, scenario: Scenario) -> str:
    parts = [text, scenario.sent, f"K = {scenario.receivers}", f"N = {scenario.symbols}", scenario.combine]
    return ", ".join(filter(None, [*parts, f"{scenario.channel} channel"]))


def _finish(figure: Figure, title: str, path: Path, columns: int) -> None:
    entries = {line.get_label(): line for axes in figure.axes for line in axes.lines}
    legend = figure.legend(
        entries.values(), entries, loc="lower center", ncol=columns, frameon=False, handlelength=3
    )
    for text in [figure.suptitle(title), *legend.get_texts(), *(axes.title for axes in figure.axes)]:
        text.set_parse_math(False)  # a code's name may hold a dollar sign
    for axes in figure.axes:
        axes.grid(alpha=0.3)
    rows = -(-len(entries) // columns)
    figure.tight_layout(rect=(0, (0.22 * rows + 0.1) / figure.get_figheight(), 1, 1))
    # A palette makes the file a third of the size.
    figure.savefig(drawn := io.BytesIO(), format="png", dpi=100)
    Image.open(drawn).convert("RGB").quantize(128, Image.Quantize.FASTOCTREE).save(path, optimize=True)


def _draw_curve(axes: Axes, table: Table, curve: str, metric: str) -> None:
    series = table.series(curve)
    family, _, given = curve.partition("-")
    means, lows, highs = np.array(
        [(point.mean(metric), *point.interval(metric)) for point in series.values()]
    ).T
    if metric != "recognition":
        means[means == 0] = np.nan
    snrs, colour = np.array(list(series)), COLOURS[family]
    axes.plot(snrs, means, LINES[given], color=colour, label=CURVES[curve].label, ms=5, mfc="none", lw=1.2)
    seen = np.isfinite(means + highs)
    axes.vlines(snrs[seen], lows[seen], highs[seen], colour, alpha=0.3, lw=1)


def plot_sweep(table: Table, curves: Sequence[str], metrics: Sequence[str], title: str, path: Path) -> None:
    """A panel for each metric, with 95% intervals. Points without errors are left off a log scale."""
    figure = Figure(figsize=(max(5.5 * len(metrics), 11), 5.6))
    for axes, metric in zip(figure.subplots(1, len(metrics), squeeze=False)[0], metrics, strict=True):
        drawn = [curve for curve in curves if applies(metric, curve) and table.series(curve)]
        for curve in drawn:
            _draw_curve(axes, table, curve, metric)
        axes.set(xlabel="SNR per receiver (dB)", ylabel=AXIS_LABELS[metric])
        means = [point.mean(metric) for curve in drawn for point in table.series(curve).values()]
        if metric == "recognition":
            axes.set_ylim(0, 1.02)
        elif any(means):
            axes.set(ylim=(min(filter(None, means)) / 2, 2 * max(means)), yscale="log")
    _finish(figure, _title(title, table.scenario), path, columns=3)


def plot_syndrome(study: SyndromeStudy, title: str, path: Path) -> None:
    """A panel for each MCS that was sent."""
    sent = list(dict.fromkeys(pair[0] for pair in study.averages))
    supposed = list(dict.fromkeys(pair[1] for pair in study.averages))
    rows = -(-len(sent) // 2)
    figure = Figure(figsize=(11, 1 + 2.6 * rows))
    panels = {name: figure.add_subplot(rows, 2, place) for place, name in enumerate(sent, 1)}
    for pair in study.averages:
        mean, low, high = study.summary(pair)
        checks, axes, colour = np.arange(1, len(mean) + 1), panels[pair[0]], f"C{supposed.index(pair[1])}"
        axes.plot(checks, mean, color=colour, label=f"supposing {pair[1]}")
        axes.fill_between(checks, low, high, color=colour, alpha=0.2, lw=0)
        axes.set(title=f"{pair[0]} sent", xlabel="Checks", ylabel="Mean LLR of the syndrome")
    _finish(figure, _title(f"{title} at {study.snr_db:g} dB", study.scenario), path, columns=2)
