# SPDX-License-Identifier: GPL-3.0-or-later
"""What learning gives, and what bounds its work."""

import json
import math
import os
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from ..io.outputs import open_output
from ..sequences import Bits

CODE_FILE = "$CODE_FILE"
"""Stands in a link's text for the name of its code's file."""


class Finding(NamedTuple):
    part: str
    """Such as "sync word"."""
    value: str
    sureness: str
    """What bears it out, or what about it cannot be known."""

    def __str__(self) -> str:
        return f"{self.part}: {self.value} ({self.sureness})"


class Field(NamedTuple):
    """Some columns of a raster."""

    name: str
    begin: int
    end: int


class Raster(NamedTuple):
    """A row for each frame. A 2 is a place past the frame's end."""

    heard: Bits
    descrambled: Bits
    fields: list[Field]


@dataclass
class Learned:
    findings: list[Finding] = field(default_factory=list)
    link: str | None = None
    """The link file's text, if a check was found and confirmed."""
    code_file: tuple[str, str] | None = None
    """The suffix and the text of a code that the link names."""
    raster: Raster | None = None
    stopped: str | None = None
    """Why the search ended before it had tried everything."""

    def paths(self, path: str | os.PathLike[str]) -> list[Path]:
        """The files that save() writes."""
        return [Path(path), *[Path(path).with_suffix(suffix) for suffix, _ in filter(None, [self.code_file])]]

    def save(self, path: str | os.PathLike[str]) -> list[Path]:
        """Writes the link file, and beside it any code file under the same stem."""
        if self.link is None:
            raise ValueError("no check was confirmed, so there is no link to save")
        paths = self.paths(path)
        if paths[1:] == paths[:1]:
            raise ValueError(f"{path}: the link's code needs that name; end the link's in .yml")
        texts = [self.link.replace(CODE_FILE, json.dumps(f"./{paths[-1].name}", ensure_ascii=False))]
        texts += [self.code_file[1]] if self.code_file else []
        for target, text in reversed([*zip(paths, texts, strict=True)]):
            with open_output(target) as file:
                file.write(text.encode())
        return paths


class OutOfTime(Exception):
    pass


class Effort:
    """Counts the hypotheses that are tried, tells of progress, and ends the search at its bound."""

    def __init__(self, seconds: float, progress: Callable[[str], object] | None) -> None:
        self._deadline, self._progress = time.monotonic() + seconds, progress
        self._tries = 1

    def begin(self, stage: str) -> None:
        self.spend(0)
        if self._progress:
            self._progress(stage)

    def spend(self, tries: int = 1) -> None:
        self._tries += tries
        if time.monotonic() > self._deadline:
            raise OutOfTime

    @property
    def price(self) -> float:
        """In nats, of all the tries so far."""
        return math.log(self._tries)
