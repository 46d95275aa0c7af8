# SPDX-License-Identifier: GPL-3.0-or-later
"""Links: how codewords are laid out in symbols."""

from typing import Any

from .. import catalogue
from .._core import Mcs
from ..modulations import constellation


def _listed(wanted: Any) -> list[Any]:
    if isinstance(wanted, str):
        return [item.strip() for item in wanted.split(",")]
    return list(wanted) if isinstance(wanted, list | tuple) else [wanted]


def candidates(mods: Any = None, codes: Any = None, link: str = "plain") -> list[Mcs]:
    """Every pair of a modulation and a code."""
    if link != "plain":
        raise ValueError(f"unknown link {link!r}")
    found = [source for item in _listed(codes or "wifi_*") for source in catalogue.find_codes(item)]
    points = [constellation(item) for item in _listed(mods or "bpsk,qpsk,8psk,16qam")]
    return [Mcs(modulation, catalogue.load(source)) for modulation in points for source in found]


def transmit(bits: Any, modulation: Any, code: Any, link: str = "plain") -> Any:
    """The symbols for whole codewords' worth of bits."""
    return candidates(modulation, code, link)[0].transmit(bits)
