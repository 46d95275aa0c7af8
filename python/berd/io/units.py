# SPDX-License-Identifier: GPL-3.0-or-later
"""Rates and frequencies as people type them."""

import math
import re

_EXPONENTS = {"": 0, "k": 3, "m": 6, "g": 9}
_QUANTITY = re.compile(
    r"([+-]?(?:\d+\.?\d*|\.\d+))(?:e([+-]?\d{1,3}))?\s*([kmg]?)(?:hz|sps|s/s|sa/s|sym/s|baud|bd)?"
)


def parse_frequency(text: str | float) -> float:
    """Hertz of either sign, from the likes of -12.5k or 1e6. No radio means milli by m."""
    match = _QUANTITY.fullmatch(str(text).strip().casefold().replace("\N{MINUS SIGN}", "-"))
    if match:
        digits, exponent, prefix = match.groups()
        # Scaling the text, not the float, keeps 2.4M exact.
        value = float(f"{digits}e{int(exponent or 0) + _EXPONENTS[prefix]}")
        if math.isfinite(value):
            return value
    raise ValueError(f"{text!r} is not a number of hertz, such as 48000, 250k or 2.4M")


def parse_rate(text: str | float) -> float:
    """A positive rate in hertz, from the likes of 2.4M, 250k or 2 Msps."""
    if (rate := parse_frequency(text)) <= 0:
        raise ValueError(f"a rate must be above zero, not {text!r}")
    return rate
