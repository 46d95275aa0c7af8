# SPDX-License-Identifier: GPL-3.0-or-later
"""What a marker looks like on the air, so that the core can wake its deframer (see deframer.h)."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..sequences import Bits
from .forney import Forney
from .line import LineCode
from .marker_scan import Marker
from .rails import FORMS, Rails
from .recoding import Line, encoder_of

CUE_BITS = 32


class Cue(NamedTuple):
    bits: int
    delays: tuple[int, ...] = ()
    stride: int = 8


def cues_of(marker: Marker, line: Line) -> list[Cue]:
    """Empty if the marker does not show plainly. Each stands for its inverse too."""
    last = line[-1] if line else None
    if isinstance(last, Forney):
        return [Cue(_value(np.tile(last.sync, 4)), (), last.period)] if len(last.sync) == 8 else []
    delays: tuple[int, ...] = ()
    if isinstance(last, LineCode) and len(last.delays) > 1:
        line, delays = line[:-1], last.delays
    is_scrambled = any(isinstance(item, LineCode) and len(item.delays) > 1 for item in line)
    if is_scrambled or marker.spacing > 1 or len(marker.bits) < CUE_BITS:
        return []
    return [Cue(value, delays) for value in dict.fromkeys(map(_value, _images(marker.pattern, line)))]


def _images(marker: Bits, line: Line) -> Iterator[Bits]:
    """Under differential coding, the other states before it give the inverse, or an image in another view."""
    if line and isinstance(coded := line[-1], Rails):
        for form in FORMS:
            for rail in range(coded.rails):  # on which the marker begins
                yield encoder_of((*line[:-1], replace(coded, form=form)))(np.pad(marker, (rail, 0)))[
                    -CUE_BITS:
                ]
    else:
        for before in ([0, 0], [0, 1]):
            sent = encoder_of(line)(np.insert(marker, 0, before))[len(before) :]
            yield from (sent[:CUE_BITS], sent[-CUE_BITS:])


def _value(bits: Bits) -> int:
    return int.from_bytes(np.packbits(bits ^ bits[0]).tobytes())
