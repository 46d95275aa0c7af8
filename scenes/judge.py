# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs `berd decode` on a case, and says whether it did what the case wants."""

import json
import os
import subprocess
from collections import Counter
from collections.abc import Iterator
from typing import Any, NamedTuple

from . import patience
from .bits import complement
from .case import Case

Record = dict[str, Any]


class Verdict(NamedTuple):
    passed: bool
    figures: str


def matches(value: Any, wanted: str | float) -> bool:
    """The rule for each value of `Case.summary`."""
    if not isinstance(wanted, str):
        return value is not None and abs(value - wanted) <= 0.01 * wanted
    if wanted.startswith("="):
        return value == wanted[1:]
    if wanted.startswith("!"):
        return wanted[1:] not in (value or "")
    return wanted in (value or "")


def tally(case: Case, records: list[Record]) -> tuple[int, int]:
    """How many of the words came back verified, and how many verified words are not among them."""
    awaited, found, unsent = Counter(case.words), 0, 0
    for record in records:
        if record["type"] != "codeword" or not record["verified"]:
            continue
        bits = record["bits"]
        if record["ambiguous"] and not awaited[bits]:
            bits = complement(bits, record["bit_count"])
        if case.loose:
            bits = next((word for word in +awaited if word[4:-8] in bits), bits)
        if awaited[bits]:
            awaited[bits] -= 1
            found += 1
        else:
            unsent += 1
    return found, unsent


def other_faults(case: Case, summary: Record, errors: str) -> Iterator[str]:
    """What is wrong with the summary, with standard error and with the output file."""
    for key, wanted in case.summary.items():
        if not matches(summary.get(key), wanted):
            yield f"{key} is {summary.get(key)}"
    if case.says not in errors:
        yield f"no word of {case.says}"
    if case.output:
        path, whole = case.output
        held = path.read_bytes() if path.exists() else b""
        if held not in whole or len(held) < 0.95 * len(whole):
            yield f"the output is wrong ({len(held)} of {len(whole)} bytes)"


def assess(case: Case, records: list[Record], errors: str = "") -> Verdict:
    """Judges the records of `berd decode --json`, of which the last is the summary."""
    found, unsent = tally(case, records)
    sent, faults = len(case.words or []), list(other_faults(case, records[-1], errors))
    if unsent and not case.others and case.words is not None:
        faults.insert(0, f"{unsent} verified that were never sent")
    enough = found >= case.share * sent - 1e-9
    return Verdict(enough and not faults, ", ".join([f"{found}/{sent}", *faults]))


def _berd(*arguments: object, effort: float = 1) -> subprocess.CompletedProcess[str]:
    """It may take `effort` times the usual limit of CPU time."""
    command, limit = ["berd", *map(str, arguments)], effort * patience.MOST_CPU_SECONDS
    return patience.run(command, capture_output=True, text=True, most_cpu_seconds=limit)


def _ending(done: subprocess.CompletedProcess[str]) -> str:
    return f"exit {done.returncode}: {' '.join(done.stderr.split())[-100:]}"


def _children_seconds() -> float:
    times = os.times()
    return times.children_user + times.children_system


def judge(case: Case) -> Verdict:
    before = _children_seconds()
    try:
        if case.learn:
            done = _berd("learn", *case.learn, effort=3)
            if done.returncode != (0 if case.words else 1):
                return Verdict(False, f"berd learn: {_ending(done)}")
        done = _berd("decode", *case.arguments, "--json")
    except patience.GaveUp as error:
        return Verdict(False, str(error))
    if done.returncode not in (0, 1) or not done.stdout:
        return Verdict(False, _ending(done))
    try:
        records = [json.loads(line) for line in done.stdout.splitlines()]
    except json.JSONDecodeError as error:
        return Verdict(False, f"a line of standard output is not JSON: {error.doc[:100]}")
    passed, figures = assess(case, records, done.stderr)
    return Verdict(passed, f"{figures}, {_children_seconds() - before:.1f} CPU s")
