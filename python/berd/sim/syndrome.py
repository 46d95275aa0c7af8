# SPDX-License-Identifier: GPL-3.0-or-later
"""The syndrome average against the number of checks, for each MCS sent and each one supposed."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from .. import jobs
from .._core import paper
from .model import Scenario, draw, name_of
from .table import Z, provenance, write_csv


def running_averages(scenario: Scenario, snr_db: float, number: int) -> dict[tuple[str, str], np.ndarray]:
    """By (sent, supposed): the first word's average over 1, 2, ... checks, once the loop has ended."""
    block = draw(scenario, snr_db, number)
    averages = {}
    for mcs in block.candidates:
        (outcome,) = paper.receive(block.samples, [mcs], block.near_channel).outcomes
        checks = paper.syndrome_llrs(mcs.code, outcome.words[0].llrs).astype(float)
        averages[name_of(block.mcs), name_of(mcs)] = np.cumsum(checks) / np.arange(1, len(checks) + 1)
    return averages


@dataclass
class SyndromeStudy:
    scenario: Scenario
    snr_db: float

    def __post_init__(self) -> None:
        self.averages: dict[tuple[str, str], list[np.ndarray]] = {}

    def run(self, blocks: int, workers: int | None, scheduler: str | None) -> Iterator[int]:
        work = partial(running_averages, self.scenario, self.snr_db)
        for found in jobs.ordered(work, range(blocks), workers, scheduler):
            for pair, averages in found.items():
                self.averages.setdefault(pair, []).append(averages)
            yield 1

    def summary(self, pair: tuple[str, str]) -> np.ndarray:
        """Rows of means, and of the lower and upper ends of their 95% intervals."""
        blocks = np.array(self.averages[pair])
        spread = Z * blocks.std(axis=0) / np.sqrt(max(len(blocks) - 1, 1))
        return blocks.mean(axis=0) + np.outer([0, -1, 1], spread)

    def save(self, path: Path) -> None:
        rows = (
            {"transmitted": pair[0], "hypothesis": pair[1], "checks": checks, "snr_db": self.snr_db}
            | {"blocks": len(blocks), "average": f"{mean:.4g}", "low": f"{low:.4g}", "high": f"{high:.4g}"}
            | provenance(self.scenario)
            for pair, blocks in self.averages.items()
            for checks, (mean, low, high) in enumerate(self.summary(pair).T, 1)
        )
        write_csv(path, rows)
