# SPDX-License-Identifier: GPL-3.0-or-later
"""What a key means in a link file of an earlier version, beyond what it means now."""

from dataclasses import replace

from .step_keys import DIFFERENTIAL
from .stream import StreamRecipe


def with_old_meanings(recipes: list[StreamRecipe], version: int) -> list[StreamRecipe]:
    """Before version 4, `nrz-m` was the only name for GNU Radio's differential coding, also on QPSK."""
    binary, quaternary = DIFFERENTIAL["nrz-m"], DIFFERENTIAL["modulo-4"]
    differential = [one for one in recipes if version < 4 and one.line[-1:] == (binary,)]
    return recipes + [replace(one, line=(*one.line[:-1], quaternary)) for one in differential]
