# SPDX-License-Identifier: GPL-3.0-or-later
"""A blind receiver: channel, modulation, LDPC code and bits from samples alone."""

from ._core import Code, Constellation, Mcs, simd_target
from .catalogue import code
from .links import candidates, downstream, transmit
from .modulations import constellation

__version__ = "0.1.0"

__all__ = [
    "Code",
    "Constellation",
    "Mcs",
    "candidates",
    "code",
    "constellation",
    "downstream",
    "simd_target",
    "transmit",
]
