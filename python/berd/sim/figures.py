# SPDX-License-Identifier: GPL-3.0-or-later
"""The paper's result figures, as scenarios with their curves and grids."""

from dataclasses import dataclass

from .model import Scenario


@dataclass(frozen=True)
class Figure:
    title: str
    settings: dict[str, object]  # where the scenario differs from the default
    curves: tuple[str, ...]
    snrs_db: tuple[float, ...]
    blocks: int
    metrics: tuple[str, ...] = ("recognition", "ber")
    table: str = ""  # the figure whose results it shares, if any

    def scenario(self, **changes: object) -> Scenario:
        return Scenario(**self.settings | changes)  # type: ignore[arg-type]


_COMPARED = (
    *("turbo", "turbo-csi", "turbo-genie"),
    *("paper-moment", "paper-near", "paper-csi", "paper-genie"),
    *("cascade", "flat"),
)
_SNRS_DB = tuple(range(-8, 9, 2))

FIGURES = {
    "syndrome": Figure(
        "Syndrome average", {"mods": "qpsk,16qam", "codes": "wifi_648_r12,wifi_648_r23"}, (), (2,), 80
    ),
    "rates": Figure(
        "Four code rates", {}, (*_COMPARED, "paper", "paper-printed", "cascade-near"), _SNRS_DB, 120
    ),
    "lengths": Figure(
        "Three code lengths", {"codes": "wifi_*_r56", "symbols": 3888}, _COMPARED, _SNRS_DB[2:], 27
    ),
    "known-code": Figure("Code known", {"known": "code"}, _COMPARED, _SNRS_DB, 96),
    "known-modulation": Figure("Modulation known", {"known": "modulation"}, _COMPARED, _SNRS_DB, 96),
    "mse": Figure(
        "Estimation",
        {},
        ("turbo", "paper-moment", "paper-near", "cascade", "cascade-near", "zf", "lmmse"),
        (*_SNRS_DB, 12, 16, 20),
        120,
        ("channel_mse", "noise_mse"),
        table="rates",
    ),
    "custom": Figure(
        "Sweep",
        {},
        ("turbo", "paper", "paper-genie"),
        _SNRS_DB,
        120,
        ("recognition", "block_error_rate", "ber"),
    ),
}
