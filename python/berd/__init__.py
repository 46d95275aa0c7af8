# SPDX-License-Identifier: GPL-3.0-or-later
"""A blind receiver: channel, modulation, code and bits from samples alone."""

from typing import Any

from ._core import (
    Code,
    Constellation,
    ConvolutionalCode,
    Mcs,
    Waveform,
    array_front_end,
    frame_buffer,
    front_end,
    multi_channel_combiner,
    simd_target,
)
from .api import Receiver
from .band.results import BandResults, CarrierSummary
from .catalogue import code
from .dvb.block import dvbs2_transport_stream
from .frames import Deframer, Frame
from .links import candidates, downstream, transmit
from .modulations import constellation
from .receiver_blocks import decision_fuser, hypothesis_bank, receiver
from .records import Codeword, Results, Signal, Summary
from .transmitter_block import transmitter

__version__ = "0.1.0"

__all__ = [
    "BandResults",
    "CarrierSummary",
    "Code",
    "Codeword",
    "Constellation",
    "ConvolutionalCode",
    "Deframer",
    "Frame",
    "Mcs",
    "Receiver",
    "Results",
    "Signal",
    "Summary",
    "Waveform",
    "array_front_end",
    "candidates",
    "code",
    "constellation",
    "decision_fuser",
    "downstream",
    "dvbs2_transport_stream",
    "frame_buffer",
    "front_end",
    "hypothesis_bank",
    "multi_channel_combiner",
    "receiver",
    "simd_target",
    "transmit",
    "transmitter",
]


def __getattr__(name: str) -> Any:
    """Loads these only on demand, so that Qt stays optional, and SciPy costs no time."""
    if name == "band_receiver":
        from .band.block import band_receiver

        return band_receiver
    if name == "learn":
        from .learning import learn

        return learn
    if name == "monitor":
        from .qt_monitor import monitor

        return monitor
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
