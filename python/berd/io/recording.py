# SPDX-License-Identifier: GPL-3.0-or-later
"""An open recording, whatever its container: a stream of bytes, and where the samples lie in it."""

import io
import os
import select
import stat
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from .sample_formats import SampleFormat

Time = tuple[int, float]
"""Whole seconds and a fraction, as in an rx_time tag."""

Piece = tuple[NDArray[np.complex64], Time | None]
Room = Callable[[], memoryview]

_ALIGNMENT = 48  # bytes: a whole number of samples in every format
_EXCERPTS, _EXCERPT_BYTES = 8, 256 * _ALIGNMENT  # enough for statistics, in a few milliseconds


class Damage(ValueError):
    """A file cannot be read past this point. What came before it stands."""


class ByteStream:
    """Reads forwards only, so that a pipe serves as well as a file."""

    def __init__(self, file: IO[bytes] | io.RawIOBase, size: int | None = None) -> None:
        self._file, self._ahead = file, b""
        self.size, self.position = size, 0
        self.is_pipe = size is None and isinstance(file, io.FileIO)
        """Or a device, or a socket: it may block, and may never end."""
        self.is_on_disk = size is not None and isinstance(file, io.FileIO)

    @classmethod
    def open(cls, path: Path | int) -> "ByteStream":
        file = io.FileIO(path, closefd=isinstance(path, Path))
        status = os.fstat(file.fileno())
        return cls(file, status.st_size if stat.S_ISREG(status.st_mode) else None)

    def close(self) -> None:
        self._file.close()

    def fileno(self) -> int:
        return self._file.fileno()

    def read_at(self, place: int, count: int) -> bytes:
        """From anywhere in a file that is on disk. The stream stays where it is."""
        return os.pread(self.fileno(), count, place) if place < (self.size or 0) else b""

    def excerpts(self) -> bytes:
        """A sample of what is left, from all over a file: its start may be silent."""
        if not self.is_on_disk:
            return self._ahead
        left = (self.size or 0) - self.position
        step = max(left // _EXCERPTS // _ALIGNMENT * _ALIGNMENT, _EXCERPT_BYTES)
        return b"".join(self.read_at(self.position + k * step, _EXCERPT_BYTES) for k in range(_EXCERPTS))

    def peek(self, count: int) -> bytes:
        while len(self._ahead) < count and (more := self._file.read(count - len(self._ahead))):
            self._ahead += more
        return self._ahead[:count]

    def read(self, count: int) -> bytes:
        """Fewer than `count` only at the end."""
        data = self.peek(count)
        self._ahead = self._ahead[len(data) :]
        self.position += len(data)
        return data

    def skip(self, count: int) -> None:
        while count > 0 and (data := self.read(min(count, 1 << 20))):
            count -= len(data)

    def read_some(self, count: int) -> bytes | None:
        """What is at hand: nothing at the end, and None if a pipe has been silent for a while."""
        if self._ahead:
            return self.read(min(count, len(self._ahead)))
        if self.is_pipe and not select.select([self._file], [], [], 0.05)[0]:
            return None
        data = self._file.read(count)
        self.position += len(data or b"")
        return data

    def read_into(self, room: memoryview) -> bytes | memoryview | None:
        """The same, but from a file on disk it is the part of `room` that was filled."""
        if self._ahead or not self.is_on_disk:
            return self.read_some(len(room))
        count = os.readv(self.fileno(), [room])
        self.position += count
        return room[:count]


@dataclass(frozen=True)
class Segment:
    """Samples that follow each other in the stream, from where it stands."""

    size: int | None = None
    """In bytes. None: up to the end."""
    time: Time | None = None
    may_end_early: bool = False
    """The size is a bound, and no promise."""


@dataclass
class Recording:
    name: str
    stream: ByteStream
    format: SampleFormat
    segments: Iterable[Segment] = (Segment(),)
    """Each is drawn once the last has been read, and may skip headers in the stream."""
    channels: int = 1
    sample_rate: float | None = None
    start_time: Time | None = None
    """Of the first sample, if the metadata says."""
    files: list[Path] = field(default_factory=list)
    metadata: dict[str, Any] | None = None
    """A SigMF recording's own."""
    warnings: list[str] = field(default_factory=list)
    first_sample: int = 0
    """Its place in a longer recording, if the metadata says."""
    centre_frequency: float | None = None
    """In Hz, if the file tells it, and it does not change."""
    reading: Callable[["Recording", Iterator[Piece], Callable[[], int]], Iterator[Piece]] | None = None
    """A last step for pieces(), where only the samples themselves tell how they are to be read."""

    def warn(self, message: str) -> None:
        self.warnings.append(f"{self.name}: {message}")

    @property
    def length(self) -> int | None:
        """In samples, counting any headers as samples too. None for a pipe."""
        return self.stream.size and self.stream.size // (self.format.size * self.channels)

    def pieces(self, most: Callable[[], int], room: Room | None = None) -> Iterator[Piece]:
        """Rows of at most most() samples, and their time if it is news. They are empty while a pipe waits.

        room() may lend memory to read into, in which the rows may then lie.
        """
        pieces = self._up_to_damage(most, room)
        return self.reading(self, pieces, most) if self.reading else pieces

    def _up_to_damage(self, most: Callable[[], int], room: Room | None) -> Iterator[Piece]:
        try:
            yield from self._pieces(most, room)
        except Damage as cause:
            self.warn(f"{cause}; the rest is lost")

    def _read(self, count: int, room: Room | None) -> Any:
        lent = room() if room else None
        return (
            self.stream.read_into(lent[:count])
            if lent and count <= len(lent)
            else self.stream.read_some(count)
        )

    def _pieces(self, most: Callable[[], int], room: Room | None) -> Iterator[Piece]:
        item = self.format.size * self.channels
        rest = b""
        for segment in self.segments:
            left, time = segment.size, segment.time
            while left is None or left > 0:
                wanted = most() * item - len(rest)
                data = self._read(wanted if left is None else min(wanted, left), room)
                if data is not None and not len(data):
                    break
                left = None if left is None else left - len(data or b"")
                data = rest + (data or b"") if rest or not data else data
                whole = len(data) // item * item
                rest = bytes(data[whole:])
                yield self.format.convert(data[:whole], self.channels), time if whole else None
                time = None if whole else time
            if left and not segment.may_end_early:
                self.warn(f"ends {left} bytes before its header says")
                return
        if rest:
            self.warn(f"the last sample is cut short, after {len(rest)} of {item} bytes")


def paired(channels: int, kind: str, bits: int) -> tuple[SampleFormat, int]:
    """The format and the receivers of audio channels: one is a real signal, and pairs are I and Q."""
    if channels == 0 or (channels > 1 and channels % 2):
        raise ValueError(f"its {channels} channels are neither mono nor pairs of I and Q")
    return SampleFormat(channels > 1, kind, bits), max(channels // 2, 1)
