# SPDX-License-Identifier: GPL-3.0-or-later
"""Ogg, FLAC and MP3, through libsndfile."""

import io
import os
import re
import struct
from collections.abc import Iterator
from typing import Any

from .recording import ByteStream, Damage, Recording, Segment, paired

_MOST_FRAMES = 1 << 14  # in one read, which is lost whole if it meets damage
_UNKNOWN_FRAMES = 1 << 62  # libsndfile gives more than this for a stream that does not state its length
_MOST_TRAILER = 1 << 12  # bytes after the audio that may be tags
_OGG_PAGE = b"OggS\0"
_OGG_HEADER = struct.Struct("5xB20xB")  # its flags, and the count of the lengths that follow
_MOST_OGG_PAGE = 1 << 16  # bytes, by its format
_LAST_PAGE = 4  # a flag


def is_audio(head: bytes, suffix: str = "") -> bool:
    """An MP3 file with no tag begins with 11 set bits, as raw samples may, so its name must say so too."""
    is_mp3 = re.match(rb"ID3[\2-\4]\0", head) or (suffix == ".mp3" and re.match(rb"\xff[\xe0-\xff]", head))
    return bool(is_mp3) or head.startswith((_OGG_PAGE, b"fLaC\0", b"fLaC\x80"))


def _is_cut_ogg(source: ByteStream) -> bool:
    """An Ogg file states no length, so libsndfile takes one that is cut short for whole."""
    if source.read_at(0, len(_OGG_PAGE)) != _OGG_PAGE:
        return False
    tail = source.read_at(max((source.size or 0) - _MOST_OGG_PAGE, 0), _MOST_OGG_PAGE)
    if len(page := tail[tail.rfind(_OGG_PAGE) :]) < _OGG_HEADER.size:
        return True
    flags, count = _OGG_HEADER.unpack_from(page)
    body = page[_OGG_HEADER.size :]
    return not flags & _LAST_PAGE or len(body) < count + sum(body[:count])


class _Decoded(io.RawIOBase):
    """A sound's frames, as the bytes of floats."""

    def __init__(self, sound: Any, source: ByteStream) -> None:
        self._sound, self._source, self._rest = sound, source, b""

    def read(self, count: int = -1) -> bytes:
        try:
            self._rest = self._rest or self._sound.read(_MOST_FRAMES, "float32").tobytes()
        except RuntimeError as cause:
            raise Damage(f"its audio is damaged ({cause})") from None
        data, self._rest = self._rest[:count], self._rest[count:]
        return data

    def close(self) -> None:
        self._sound.close()
        self._source.close()


def _open_sound(descriptor: int) -> Any:
    try:
        import soundfile
    except (ImportError, OSError):
        raise ValueError("Ogg, FLAC and MP3 need Python's soundfile module, which is not installed") from None

    class Forwards(soundfile.SoundFile):
        def seekable(self) -> bool:
            return False  # else each read ends with a seek, which fails where the length is not known

    os.lseek(descriptor, 0, os.SEEK_SET)
    try:
        return Forwards(os.dup(descriptor))  # libsndfile closes it, even when it fails
    except soundfile.LibsndfileError as cause:
        raise ValueError(f"libsndfile cannot read it: {cause.error_string}") from None


def open_audio(name: str, source: ByteStream) -> Recording:
    if not source.is_on_disk:
        raise ValueError("Ogg, FLAC and MP3 cannot come through a pipe; save it first, or pipe it as WAV")
    sound = _open_sound(source.fileno())
    decoded = _Decoded(sound, source)
    stored, receivers = paired(sound.channels, "f", 32)
    size = sound.frames * receivers * stored.size if 0 < sound.frames < _UNKNOWN_FRAMES else None
    stream = ByteStream(decoded, size)
    recording = Recording(name, stream, stored, channels=receivers, sample_rate=sound.samplerate or None)

    def segments() -> Iterator[Segment]:
        yield Segment()
        if size and stream.position < size:
            recording.warn(f"it holds only {stream.position / size:.1%} of the audio that it states")
        if _is_cut_ogg(source):
            recording.warn("it is cut short, before its last Ogg page ends")
        if (unread := (source.size or 0) - os.lseek(source.fileno(), 0, os.SEEK_CUR)) > _MOST_TRAILER:
            recording.warn(f"{unread} bytes follow the end of its audio, and are not read")

    recording.segments = segments()
    return recording
