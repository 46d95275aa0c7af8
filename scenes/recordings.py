# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds others' recordings, which are not in this repository. docs/recordings.md says where they are."""

import os
from pathlib import Path
from typing import Any

from .case import Case, Unavailable


class NoRecording(Unavailable):
    """A recording, or the list of its frames, is absent."""


def capture(name: str) -> Path:
    """`name` is a path under data/captures of the folder that BERD_SHARED names."""
    if not os.environ.get("BERD_SHARED"):
        raise NoRecording(f"it needs the recording {name}, and BERD_SHARED is not set (docs/recordings.md)")
    path = Path(os.environ["BERD_SHARED"], "data", "captures", name)
    if not path.is_file():
        raise NoRecording(f"the recording {path} is absent (docs/recordings.md)")
    return path


def recording(name: str, share: float = 1, **options: Any) -> Case:
    """A real capture, with the frames of the .hex file beside it. That list is a lower bound."""
    path = capture(name)
    words = [word for file in path.parent.glob(f"{path.stem}.*.hex") for word in file.read_text().split()]
    if not words:
        raise NoRecording(f"no {path.stem}.*.hex beside {path} lists its frames (docs/recordings.md)")
    return Case([path], words, share, others=True, **options)
