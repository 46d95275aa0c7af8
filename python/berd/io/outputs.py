# SPDX-License-Identifier: GPL-3.0-or-later
"""Output files: streams of data, which grow in place, and documents, which are replaced whole."""

import errno
import io
import os
import shutil
import stat
import sys
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any, Self

STANDARD_OUTPUT = "standard output"
_MOST_LINKS = 40  # symbolic links in a row, as in Linux


def _same_file(one: Path, other: Path) -> bool:
    with suppress(OSError):
        return one.samefile(other) and one.is_file()
    return os.path.realpath(one) == os.path.realpath(other)


def _standard_descriptor() -> int:
    """The `berd` command moves its standard output away from descriptor 1."""
    with suppress(OSError, ValueError, AttributeError):
        return sys.stdout.fileno()
    return 1


def _target(name: str | Path) -> Path:
    """The same path, unless it leads to descriptor 1: then it is that of the standard output."""
    path, folders = Path(name), [os.path.realpath(f"/proc/{own}/fd") for own in ("self", "thread-self")]
    with suppress(OSError):  # a path that is no link ends the walk
        for _ in range(_MOST_LINKS):
            if path.name == "1" and os.path.realpath(path.parent) in folders:
                return Path(f"/dev/fd/{_standard_descriptor()}")
            path = path.parent / path.readlink()
    return Path(name)


def is_standard_output(name: str | Path) -> bool:
    """By any of its names, such as -, /dev/stdout or /dev/fd/1. The null device never counts."""
    with suppress(OSError):
        status, own = _target(name).stat(), os.fstat(_standard_descriptor())
        if os.path.samestat(status, own) and not os.path.samestat(status, Path(os.devnull).stat()):
            return True
    return str(name) == "-"


def _refuse_inputs(name: str | Path, inputs: Iterable[Path]) -> None:
    if str(name) != "-" and any(_same_file(_target(name), other) for other in inputs):
        raise ValueError(f"{name}: this run also reads or writes that file, so it cannot be an output")


def is_plain_file(name: str | Path) -> bool:
    """Whether it is one, or would be made as one."""
    return (path := _target(name)).is_file() or not path.exists()


def check_folder(path: Path) -> None:
    """Raises ValueError unless a file can be made beside `path`."""
    if not path.parent.is_dir():
        raise ValueError(f"{path}: there is no such folder")
    if not os.access(path.parent, os.W_OK | os.X_OK):
        raise ValueError(f"{path}: its folder is read-only")


def check_output(name: str | Path, inputs: Iterable[Path] = ()) -> None:
    """Raises what open_output() would on opening, and touches nothing."""
    _refuse_inputs(name, inputs)
    if is_standard_output(name):
        return
    if (path := _target(name)).exists() and not os.access(path, os.W_OK):
        raise ValueError(f"{name}: it is read-only")
    if is_plain_file(name):
        check_folder(Path(os.path.realpath(path)) if path.is_symlink() else path)


class DataFile:
    """A stream of data in the very file that is named, or on standard output for `-`.

    Each write reaches the system at once, so the file can be followed, and outlives any end of the
    process. A file that exists keeps its content until the first byte. It refuses to be one of `inputs`.
    An error says that the file holds what was `made` until then.
    """

    def __init__(self, name: str | Path, inputs: Iterable[Path] = (), made: str = "decoded") -> None:
        _refuse_inputs(name, inputs)
        self._path, self._made = _target(name), made
        self._is_standard = is_standard_output(name)
        self._is_new = not self._is_standard and not os.path.lexists(self._path)
        self.name = STANDARD_OUTPUT if self._is_standard else str(name)
        self.size = 0
        """The bytes that were written."""
        self._file: IO[bytes] | io.FileIO = (
            sys.stdout.buffer
            if self._is_standard
            else io.FileIO(os.open(self._path, os.O_WRONLY | os.O_CREAT, 0o666), "wb")
        )

    def write(self, data: bytes) -> None:
        try:
            if data and not self.size and self._is_old_file():
                self._file.truncate(0)
            rest = memoryview(data)
            while rest:
                count = self._file.write(rest)
                self._file.flush()
                self.size, rest = self.size + count, rest[count:]
        except OSError as error:
            raise self._explained(error) from None

    def _is_old_file(self) -> bool:
        if self._is_standard or self._is_new:
            return False
        return stat.S_ISREG(os.fstat(self._file.fileno()).st_mode)

    def _explained(self, error: OSError) -> OSError:
        if error.errno == errno.EPIPE:
            return BrokenPipeError(error.errno, "its reader went away", self.name)
        held = f"{error.strerror}; it holds what was {self._made} until then"
        return OSError(error.errno, held + f", {self.size} bytes" * (not self._is_standard), self.name)

    def close(self) -> None:
        try:
            if not self._is_standard:
                self._file.close()
        except OSError as error:  # a network's file system may tell of a full disk only now
            raise self._explained(error) from None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, failure: object, *_: object) -> None:
        """A run that fails leaves no empty file of its own making."""
        self.close()
        if failure and self._is_new and not self.size:
            self._path.unlink(missing_ok=True)


class _Named(io.FileIO):
    """A file whose write errors name it."""

    def __init__(self, target: Path | int, label: str | Path) -> None:
        super().__init__(target, "wb")
        self._label = str(label)

    def write(self, data: Any) -> int:
        try:
            return super().write(data)
        except OSError as error:
            raise type(error)(error.errno, error.strerror, self._label) from None


@contextmanager
def open_output(name: str | Path, inputs: Iterable[Path] = ()) -> Iterator[IO[bytes]]:
    """A document's binary file, or standard output for `-`. It refuses to be one of `inputs`.

    A file that exists is replaced only at the end, if there was no error and something was written.
    A new file is written in place. Data that must outlive a failure goes to a DataFile instead.
    """
    check_output(name, inputs)
    path = _target(name)
    if is_standard_output(name):
        yield sys.stdout.buffer
        sys.stdout.buffer.flush()
        return
    if not path.is_file():
        is_new = not os.path.lexists(path)
        try:
            with io.BufferedWriter(_Named(path, name)) as file:
                yield file
        except BaseException:
            with suppress(OSError):
                if is_new and path.stat().st_size == 0:
                    path.unlink()
            raise
        return
    path = path.resolve()
    handle, draft = tempfile.mkstemp(prefix=".berd-", dir=path.parent)
    try:
        with io.BufferedWriter(_Named(handle, name)) as replacement:
            yield replacement
        if Path(draft).stat().st_size > 0:
            shutil.copymode(path, draft)
            Path(draft).replace(path)
    finally:
        Path(draft).unlink(missing_ok=True)
