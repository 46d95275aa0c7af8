# SPDX-License-Identifier: GPL-3.0-or-later
"""What becomes of a run and its other outputs when one output fails, or loses its reader."""

import io
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import TextIO, cast

from ..io.outputs import STANDARD_OUTPUT, DataFile
from . import complain, explain
from .descriptors import drop_standard_output


def label(path: str) -> str:
    return STANDARD_OUTPUT if path == "-" else path


class Delivery:
    """An output that fails is given up, and the run goes on while others are `wanted`.

    Those are the names of the outputs that the user asked for, among which a table does not count.
    `end` ends the run in good order. An `endless` run ends at the first loss, as it would never be whole.
    """

    def __init__(
        self, wanted: Iterable[str], end: Callable[[], None] = lambda: None, endless: bool = False
    ) -> None:
        self.has_failed = False
        self.is_endless = endless
        self.console = cast(TextIO, _Console(self))
        """Standard output, for text."""
        self._wanted, self._end = set(wanted), end
        self._lost: set[str] = set()
        self._holding: dict[str, None] = {}
        self._is_cut_short = False

    @contextmanager
    def guard(self, name: str) -> Iterator[None]:
        """For work on one output. It raises BrokenPipeError, the quiet end, if the last reader has gone."""
        try:
            yield
        except (OSError, ValueError) as error:
            self._give_up(name, error)

    def write(self, file: DataFile, make: Callable[[], bytes]) -> None:
        """An error in making the data is that file's too."""
        with self.guard(file.name):
            if file.name not in self._lost and (data := make()):
                file.write(data)
                self.note_written(file.name)

    def note_written(self, name: str) -> None:
        self._holding[name] = None

    def fail(self, error: Exception) -> None:
        """The run has stopped on an error that is no output's."""
        complain(explain(error))
        self.has_failed = self._is_cut_short = True

    def _give_up(self, name: str, error: OSError | ValueError) -> None:
        self._lost.add(name)
        is_last, has_left = not self._wanted - self._lost, isinstance(error, BrokenPipeError)
        if name == STANDARD_OUTPUT and isinstance(error, OSError):
            error.filename = name
            drop_standard_output()
        if has_left and is_last and not self.has_failed:
            raise error
        if not has_left or name != STANDARD_OUTPUT:
            complain(explain(error))
            self.has_failed = True
        elif self.is_endless:
            complain(f"{name}: its reader went away")
        if is_last or self.is_endless:
            self._is_cut_short = True
            self._end()

    def tell_what_is_kept(self) -> None:
        """If the run was cut short."""
        names = [name for name in self._holding if name not in self._lost]
        if self._is_cut_short and names:
            complain(f"the run ended early; what was decoded until then is in {', '.join(names)}")


class _Console(io.TextIOBase):
    def __init__(self, delivery: Delivery) -> None:
        self._delivery = delivery

    def write(self, text: str) -> int:
        with self._delivery.guard(STANDARD_OUTPUT):
            sys.stdout.write(text)
        return len(text)

    def flush(self) -> None:
        with self._delivery.guard(STANDARD_OUTPUT):
            sys.stdout.flush()

    def close(self) -> None:
        """Standard output stays open, and the garbage collector has nothing to flush."""
