# SPDX-License-Identifier: GPL-3.0-or-later
"""Soft bits from captures, through the receiver itself, with the codes that it knows tried first."""

from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._core import Mcs
from ..frames.base import Frame, Llrs
from ..links import candidates
from ..modulations import WAVEFORMS, constellation
from ..records import Summary

Capture = Callable[[list[Mcs]], Summary]
"""Runs a receiver with some candidates over one capture."""

MODULATIONS = ("bpsk", "qpsk", "oqpsk", "8psk", "16qam")
STREAM_CODES = tuple(f"conv_k7_r{rate}" for rate in (12, 23, 34, 56, 78))
BLOCK_CODES = "wifi_*,wimax_*"

MOST_BITS = 1 << 26
"""That are kept, in all views together: 256 MB."""

LEAST_BITS = 128
"""Of a run. A shorter one holds no frame."""


@dataclass
class Heard:
    waveform: str
    modulation: str
    """As a link names it."""
    code: str
    streams: list[Llrs]
    """Unbroken runs of decoded bits, the longest first. Each comes in every view that is possible."""
    verified: int = 0
    """Words of a known block code."""
    is_cut: bool = False
    """Whether bits past MOST_BITS were left out."""

    @property
    def bits_per_symbol(self) -> int:
        return constellation(self.modulation).bits_per_symbol


def views_of_longest(streams: list[Llrs]) -> list[Llrs]:
    """A run has up to four views, all of one length."""
    return [stream for stream in streams[:4] if len(stream) == len(streams[0])]


class _Recorder:
    """Opens deframers that find nothing, and keep their bits."""

    def __init__(self) -> None:
        self.runs: defaultdict[tuple[str, str], list[list[Llrs]]] = defaultdict(list)
        self.room = MOST_BITS

    def candidates(self, modulation: str, code: str) -> list[Mcs]:
        recorder = self

        class Kept:
            def __init__(self) -> None:
                self._pieces: list[Llrs] = []
                recorder.runs[modulation, code].append(self._pieces)

            def push(self, llrs: Llrs, last: bool) -> list[Frame]:
                recorder.room -= len(llrs)
                self._pieces += [llrs.copy()] * (recorder.room > 0)
                return []

        return candidates(modulation, code, deframer=Kept)


def listen(captures: Sequence[Capture], mods: Any, knows_codes: bool) -> Heard | None:
    """Of the modulation and code that most of the captures have. None if there is no signal with symbols."""
    recorder = _Recorder()
    names = [*dict.fromkeys(one.modulation.name for one in candidates(mods or MODULATIONS, "uncoded"))]
    codes = ["uncoded", *STREAM_CODES * knows_codes]
    offered = candidates(names, BLOCK_CODES) if knows_codes else []
    offered += [
        one
        for name in names
        for code in codes
        if code == "uncoded" or constellation(name).bits_per_symbol <= 2
        for one in recorder.candidates(name, code)
    ]
    summaries = [summary for capture in captures if (summary := capture(offered)).modulation]
    votes = Counter((one.modulation or "", one.code or "uncoded") for one in summaries)
    if not votes:
        return None
    waveform, code = max(votes, key=lambda scheme: (scheme[1] != "uncoded", votes[scheme]))
    modulation = WAVEFORMS.get(waveform, waveform)
    verified = sum(one.verified for one in summaries if one.code == code)
    if not verified and code not in codes:  # its checks fit by chance, or it is a relative of the true code
        code = "uncoded"
    runs = (np.concatenate(pieces) for pieces in recorder.runs[modulation, code] if pieces)
    streams = sorted((run for run in runs if len(run) >= LEAST_BITS), key=len, reverse=True)
    if not streams and not verified:
        return None
    return Heard(waveform, modulation, code, streams, verified, recorder.room <= 0)
