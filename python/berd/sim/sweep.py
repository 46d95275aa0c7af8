# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs the blocks that a table lacks, on any number of workers, with the same result."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from .. import jobs
from .model import Scenario, draw
from .receivers import CURVES, score
from .table import Point, Table

BATCH_SYMBOLS = 16000  # a second or two of work


@dataclass(frozen=True)
class Batch:
    scenario: Scenario
    curve: str
    snr_db: float
    numbers: range


def simulate(batch: Batch) -> list[dict[str, float]]:
    return [score(batch.curve, draw(batch.scenario, batch.snr_db, number)) for number in batch.numbers]


def missing(table: Table, curves: Sequence[str], snrs_db: Sequence[float], blocks: int) -> list[Batch]:
    """The work that brings each point up to `blocks`, ordered so that all points grow together."""
    if unknown := [curve for curve in curves if curve not in CURVES]:
        raise ValueError(f"there is no curve {unknown[0]!r}; there are {', '.join(CURVES)}")
    size = max(BATCH_SYMBOLS // table.scenario.symbols, 1)
    batches = [
        Batch(table.scenario, curve, snr_db, range(first, min(first + size, blocks)))
        for curve in dict.fromkeys(curves)
        for snr_db in dict.fromkeys(map(float, snrs_db))
        for first in range(table.points.get((curve, snr_db), Point()).blocks, blocks, size)
    ]
    return sorted(batches, key=lambda batch: batch.numbers.start)


def run(
    table: Table, batches: Sequence[Batch], workers: int | None = None, scheduler: str | None = None
) -> Iterator[int]:
    """Adds each batch to the table, saves it, and yields the batch's number of blocks.

    Blocks are added one by one in their order, so not even the rounding depends on the workers or on
    where an earlier run stopped.
    """
    for scores, batch in zip(jobs.ordered(simulate, batches, workers, scheduler), batches, strict=True):
        point = table.points.setdefault((batch.curve, batch.snr_db), Point())
        for one in scores:
            point.add(one)
        table.save()
        yield len(scores)
