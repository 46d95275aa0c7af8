# SPDX-License-Identifier: GPL-3.0-or-later
"""The picture that opens a report: a waterfall, with a box and a label for each signal."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Patch, Rectangle

from ..band.results import CarrierSummary
from ..band.waterfall import Waterfall
from .band import label
from .terminal import Scales, prefixed

VERIFIED, NAMED, UNKNOWN = "#3ddc84", "#ffb300", "#e8eaed"
MOST_LABELS, MOST_BOXES = 48, 2000
MOST_DECIBELS = 45
"""From black to white."""


def draw_waterfall(
    axes: Axes, waterfall: Waterfall, carriers: Sequence[CarrierSummary], scales: Scales
) -> bool:
    if not np.nan_to_num(rows := waterfall.rows).any():
        return False
    rows = rows[: np.flatnonzero(np.isfinite(rows[:, 0]))[-1] + 1]  # a stream ends within a row
    levels = 10 * np.log10(rows + np.nanmax(rows) * 1e-15)
    rate, centre = scales.sample_rate or 1, (scales.sample_rate and scales.centre) or 0
    unit, prefix = prefixed(abs(centre) + rate / 2)
    end = len(rows) * waterfall.step / rate
    # Time runs across, so that labels lie along their signals.
    low, high = (centre - rate / 2) / unit, (centre + rate / 2) / unit
    floor, peak = np.nanpercentile(levels, [15, 99.9])
    floor = max(floor, peak - MOST_DECIBELS)
    image = axes.imshow(
        levels.T - floor, "magma", origin="lower", extent=(0, end, low, high), aspect="auto", vmin=0,
        vmax=max(peak - floor, 15),
    )  # fmt: skip
    axes.figure.colorbar(image, label="dB", pad=0.01)
    axes.set(xlim=(0, end), ylim=(low, high), xlabel="seconds", ylabel=f"{prefix}Hz")
    if not scales.sample_rate:
        axes.set(xlabel="sample", ylabel="cycles a sample")
    axes.ticklabel_format(useOffset=False)

    ranked = sorted(carriers, key=lambda one: (-one.verified, not one.modulation, -one.width_per_sample))
    boxes, used = 0, set()
    for rank, one in enumerate(ranked):
        colour = VERIFIED if one.verified else NAMED if one.modulation else UNKNOWN
        used.add(colour)
        middle, width = (centre + one.centre_per_sample * rate) / unit, one.width_per_sample * rate / unit
        width = max(width, (high - low) / 100)
        for begin, stop in one.bursts[: max(MOST_BOXES - boxes, 1)]:
            corner = begin / rate, middle - width / 2
            axes.add_patch(
                Rectangle(corner, (stop - begin) / rate, width, fill=False, color=colour, linewidth=1.2)
            )
        boxes += len(one.bursts)
        if rank < MOST_LABELS:
            is_late = one.sample / rate > 0.75 * end
            axes.annotate(
                f"{one.carrier}: {label(one)}"[:40] + f", {one.verified} verified" * bool(one.verified),
                ((one.sample + one.samples * is_late) / rate, middle + width / 2),
                (-3 if is_late else 3, 2 if middle + width / 2 < high - (high - low) / 25 else -10),
                textcoords="offset points",
                horizontalalignment="right" if is_late else "left",
                verticalalignment="bottom",
                color=colour,
                fontsize=8,
                bbox={"facecolor": "black", "alpha": 0.7, "pad": 1, "linewidth": 0},
            )
    kinds = {VERIFIED: "decodes", NAMED: "has only a modulation", UNKNOWN: "unknown"}
    if keys := [Patch(fill=False, color=colour, label=kinds[colour]) for colour in kinds if colour in used]:
        axes.legend(
            handles=keys, loc="lower right", bbox_to_anchor=(1, 1), ncols=len(keys), fontsize=8,
            facecolor="black", labelcolor="white",
        )  # fmt: skip
    return True
