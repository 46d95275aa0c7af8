# SPDX-License-Identifier: GPL-3.0-or-later
"""What the front ends have seen and removed, in a few lines for the user."""

import math

from .._core import Fault
from .terminal import hertz

MOST_TONES = 4
SAME_TONE = 0.005
"""In cycles a sample: how far a tone may have drifted, and still be listed once."""


class Faults:
    """Keeps the largest of each kind. The front ends' threads call it."""

    def __init__(self) -> None:
        self._largest: dict[tuple[str, int], Fault] = {}

    def __call__(self, fault: Fault) -> None:
        key = fault.kind, round(fault.frequency / SAME_TONE)
        if fault.size >= self._largest.get(key, fault).size:
            self._largest[key] = fault

    def describe(self, sample_rate: float | None) -> list[str]:
        faults = sorted(self._largest.values(), key=lambda fault: -fault.size)
        tones = [fault for fault in faults if fault.kind in ("tone", "dc")]
        removed = [_tone(fault, sample_rate) for fault in tones[:MOST_TONES]]
        removed += [f"{len(tones) - MOST_TONES} weaker tones"] * (len(tones) > MOST_TONES)
        removed += [
            f"impulses on {fault.size:.2%} of the samples" for fault in faults if fault.kind == "impulses"
        ]
        return [f"Removed: {'; '.join(removed)}."] * bool(removed) + [
            f"{fault.size:.0%} of the samples are clipped: lower the radio's gain."
            for fault in faults
            if fault.kind == "clipping"
        ]


def _tone(fault: Fault, sample_rate: float | None) -> str:
    place = f"{fault.frequency:+.4f} cycles a sample"
    place = hertz(fault.frequency * sample_rate, sign="+") if sample_rate else place
    name = "DC" if fault.kind == "dc" else f"a tone at {place}"
    return f"{name}, {10 * math.log10(fault.size):+.0f} dB against the rest"
