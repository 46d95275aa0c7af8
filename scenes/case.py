# SPDX-License-Identifier: GPL-3.0-or-later
"""What a scene gives: the arguments for `berd decode`, and the right answer."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from .bits import Samples

Arguments = Sequence[str | Path]


class Unavailable(Exception):
    """The scene needs a file or a program that is not here. The message says which."""


@dataclass
class Case:
    arguments: Arguments
    words: list[str] | None = field(default_factory=list)
    """What was sent, in hex, or None where that is unknown."""
    share: float = 0.95
    """So much of the words must come back verified."""
    others: bool = False
    """Whether words outside the list may verify, as in a real recording."""
    summary: dict[str, Any] = field(default_factory=dict)
    """A number must be within 1%. A text must contain the value, lack it after a !, or be it after a =."""
    says: str = ""
    """Standard error must hold this."""
    output: tuple[Path, bytes] | None = None
    """A file, and what it must hold, but for 5% at its ends."""
    control: Arguments | None = None
    """The arguments for the same signal without its fault, or after a plain correction of it."""
    loose: bool = False
    """Whether a frame may differ from its word in the first two bytes and the last four, or hold more."""
    learn: Arguments | None = None
    """The arguments of a `berd learn` that runs first."""


def write(folder: Path, name: str, data: bytes | str | Samples) -> Path:
    """Samples are written as complex 32-bit floats."""
    if isinstance(data, str):
        data = data.encode()
    (folder / name).write_bytes(data if isinstance(data, bytes) else np.asarray(data, "<c8").tobytes())
    return folder / name


def impaired(
    folder: Path, bad: Samples, good: Samples, words: list[str], *flags: str, **options: Any
) -> Case:
    """The capture is `bad` and its control `good`. Both are decoded with the `flags`."""
    control: Arguments = [write(folder, "control.cf32", good), *flags]
    return Case([write(folder, "x.cf32", bad), *flags], words, control=control, **options)
