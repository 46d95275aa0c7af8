# SPDX-License-Identifier: GPL-3.0-or-later
"""The command's standard output and standard error.

GNU Radio, UHD and SoapySDR's drivers write their logs to descriptor 1. So the command keeps a private
duplicate of it as sys.stdout, and descriptor 1 leads to standard error, in worker processes too.
"""

import io
import os
import sys
from typing import Any


class _Unfailing(io.FileIO):
    """A message that nobody can read must not end a run that still has outputs to write."""

    def write(self, data: Any) -> int:
        try:
            return super().write(data)
        except OSError:
            return len(data)


def _divert() -> int:
    """Gives the private duplicate. The launcher, cmake/berd.in, does the same before it imports anything."""
    while (spare := os.open(os.devnull, os.O_RDWR)) <= 2:  # it stands in for one that was closed
        os.set_inheritable(spare, True)
    os.dup2(1, spare, inheritable=False)
    os.dup2(2, 1)
    return spare


def claim_standard_streams(standard_output: int | None) -> None:
    """`standard_output` is the private duplicate, if there is one already."""
    before = sys.stdout
    raw = io.FileIO(_divert() if standard_output is None else standard_output, "wb", closefd=False)
    encoding, errors = (before.encoding, before.errors) if before else (None, None)
    sys.stdout = io.TextIOWrapper(io.BufferedWriter(raw), encoding, errors, line_buffering=raw.isatty())
    messages = io.BufferedWriter(_Unfailing(2, "wb", closefd=False))
    sys.stderr = io.TextIOWrapper(messages, encoding, "backslashreplace", line_buffering=True)


def drop_standard_output() -> None:
    """After a write to it has failed. Otherwise each later flush would fail again."""
    with io.FileIO(os.devnull, "wb") as null:
        os.dup2(null.fileno(), sys.stdout.fileno(), inheritable=False)
