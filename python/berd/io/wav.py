# SPDX-License-Identifier: GPL-3.0-or-later
"""WAV and RF64. The chunks are read here because libsndfile trusts their lengths, and reads only one."""

import re
import struct
from collections.abc import Iterator

from .recording import ByteStream, Damage, Recording, Segment, paired
from .units import parse_frequency

_PCM, _FLOAT, _EXTENSIBLE = 1, 3, 0xFFFE
_MOST_CHUNKS = 1000  # in a row without samples
_MOST_NOTE_BYTES = 16 << 20  # in a chunk after the samples; a larger length is taken to be samples itself
_WRAP = 1 << 32  # bytes, at which a chunk's length starts again from zero
_PLACEHOLDER = 0x7FFF0000  # bytes; writers to a pipe put this length or more
_MOST_BODY = 1 << 16  # bytes of a chunk that are kept; SDR Console's XML takes a few thousand
_AUXI = struct.Struct("<32xI")  # SpectraVue's: two Windows SYSTEMTIMEs, and the centre frequency in Hz
_XML_FREQUENCY = re.compile(rb"""\sRadioCenterFreq\s*=\s*["']([^"']*)""")


def is_wav(head: bytes) -> bool:
    return head[:4] in (b"RIFF", b"RF64", b"BW64") and head[8:12] == b"WAVE"


def _describe(body: bytes, name: str, stream: ByteStream) -> Recording:
    if len(body) < 16:
        raise ValueError("its fmt chunk is cut short")
    coding, channels, rate, _, frame, _ = struct.unpack_from("<HHIIHH", body)
    if coding == _EXTENSIBLE:
        coding = int.from_bytes(body[24:26], "little")
    if coding not in (_PCM, _FLOAT):
        raise ValueError(f"its coding {coding} is compressed; convert it to PCM")
    if channels == 0 or frame % channels:
        raise ValueError(f"its {channels} channels do not fill {frame} bytes")
    bits = 8 * frame // channels
    stored, receivers = paired(channels, "f" if coding == _FLOAT else "u" if bits == 8 else "i", bits)
    return Recording(name, stream, stored, channels=receivers, sample_rate=rate or None)


def _centre_frequency(auxi: bytes) -> float | None:
    """From an auxi chunk: binary as HDSDR and SDRuno write it, or SDR Console's XML in UTF-16 or 8 bits."""
    text = auxi.replace(b"\0", b"")
    if b"<?xml" in text or b"<SDR-XML-Root" in text:
        if not (found := _XML_FREQUENCY.search(text)):
            raise ValueError("its XML has no RadioCenterFreq")
        return parse_frequency(found[1][:40].decode("latin-1")) or None
    if len(auxi) < _AUXI.size:
        raise ValueError("it is cut short")
    return float(*_AUXI.unpack_from(auxi)) or None


class _Chunks:
    """Walks from one data chunk to the next."""

    def __init__(self, stream: ByteStream) -> None:
        self._stream, self._long_size = stream, 0
        self.layout: bytes | None = None
        """The body of the last fmt chunk."""
        self.auxi: bytes | None = None

    def is_at_boundary(self, padding: int = 0) -> bool:
        """Whether the end or a chunk follows, after so many bytes."""
        head = self._stream.peek(padding + 12)[padding:]
        if not head or head[:4] == b"data" or is_wav(head):
            return True
        size = int.from_bytes(head[4:8], "little")
        room = _WRAP if self._stream.size is None else self._stream.size - self._stream.position - 8
        return bool(re.fullmatch(rb"[\w ]{4}", head[:4])) and size <= min(room, _MOST_NOTE_BYTES)

    def next_data(self, *, checked: bool) -> int | None:
        """The length that the next data chunk gives itself. If `checked`, it stops at what is no chunk."""
        stream = self._stream
        for _ in range(_MOST_CHUNKS):
            if is_wav(stream.peek(12)):  # at the start, and where files were joined
                stream.skip(12)
            if (checked and not self.is_at_boundary()) or len(header := stream.read(8)) < 8:
                break
            chunk, size = struct.unpack("<4sI", header)
            if chunk == b"data":
                return self._long_size if size == _WRAP - 1 else size
            body = stream.read(min(size, _MOST_BODY))
            stream.skip(size + size % 2 - len(body))
            if chunk == b"fmt ":
                self.layout = body
            elif chunk == b"auxi":
                self.auxi = body
            elif chunk == b"ds64":
                self._long_size = int.from_bytes(body[8:16], "little")
        return None


def _data(recording: Recording, chunks: _Chunks, size: int) -> Iterator[Segment]:
    """One data chunk. Its length is believed only if the end or another chunk follows it."""
    stream = recording.stream
    if stream.size is None and (size == 0 or size >= _PLACEHOLDER):
        yield Segment()
        return
    yield Segment(size)
    odd, is_first = size % 2, True
    while not (chunks.is_at_boundary(odd) or chunks.is_at_boundary()):
        if is_first:
            recording.warn(f"more follows the {size} bytes that its header counts; it is read as samples")
        yield Segment(_WRAP, may_end_early=True)
        is_first = False
    stream.skip(odd * chunks.is_at_boundary(odd))


def _segments(recording: Recording, chunks: _Chunks, size: int) -> Iterator[Segment]:
    layout = chunks.layout
    yield from _data(recording, chunks, size)
    is_second = True
    while (more := chunks.next_data(checked=True)) is not None:
        if chunks.layout != layout:
            raise Damage(f"its format changes before byte {recording.stream.position}")
        if is_second:
            recording.warn("it has several data chunks, which are taken to follow each other with no gap")
        yield from _data(recording, chunks, more)
        is_second = False
    if recording.stream.peek(8)[7:]:
        raise Damage(f"there is no chunk at byte {recording.stream.position}")


def open_wav(name: str, stream: ByteStream) -> Recording:
    chunks = _Chunks(stream)
    size = chunks.next_data(checked=False)
    recording = None if chunks.layout is None else _describe(chunks.layout, name, stream)
    if size is None:
        raise ValueError(f"no data chunk up to byte {stream.position}")
    if recording is None:
        raise ValueError("its samples come before any fmt chunk")
    try:
        recording.centre_frequency = None if chunks.auxi is None else _centre_frequency(chunks.auxi)
    except ValueError as cause:
        recording.warn(f"its auxi chunk is ignored: {cause}")
    recording.segments = _segments(recording, chunks, size)
    return recording
