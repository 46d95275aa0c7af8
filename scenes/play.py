# SPDX-License-Identifier: GPL-3.0-or-later
"""Makes a scene, and judges it."""

from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from . import groups  # noqa: F401 (Importing the groups registers their scenes.)
from .case import Case
from .judge import judge
from .registry import make


class Outcome(NamedTuple):
    passed: bool
    figures: str
    case: Case


def play(text: str, seed: int, folder: Path, controls: bool = True) -> Outcome:
    """Plays NAME[:KEY=VALUE,...], with its files in `folder`. It raises `Unavailable` if it cannot."""
    case = make(text, seed, folder)
    passed, figures = judge(case)
    if controls and not passed and case.control:
        control = replace(case, arguments=case.control, summary={}, learn=None, output=None)
        figures += f" | control: {judge(control).figures}"
    return Outcome(passed, figures, case)
