# SPDX-License-Identifier: GPL-3.0-or-later
"""WAV and RF64. The header is read here because libsndfile trusts a length that was never filled in."""

import struct

from .recording import ByteStream, Recording, Segment
from .sample_formats import SampleFormat

_PCM, _FLOAT, _EXTENSIBLE = 1, 3, 0xFFFE
_MOST_CHUNKS = 1000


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
    if channels == 0 or (channels > 1 and channels % 2) or frame % channels:
        raise ValueError(f"its {channels} channels in {frame} bytes are neither mono nor pairs of I and Q")
    bits = 8 * frame // channels
    stored = SampleFormat(channels > 1, "f" if coding == _FLOAT else "u" if bits == 8 else "i", bits)
    return Recording(name, stream, stored, channels=max(channels // 2, 1), sample_rate=rate or None)


def open_wav(name: str, stream: ByteStream) -> Recording:
    stream.skip(12)
    recording, long_size = None, 0
    for _ in range(_MOST_CHUNKS):
        if len(header := stream.read(8)) < 8:
            break
        chunk, size = struct.unpack("<4sI", header)
        if chunk == b"data":
            if recording is None:
                raise ValueError("its samples come before any fmt chunk")
            size = long_size if size == 0xFFFFFFFF else size
            # A recorder that was killed, or that wrote to a pipe, left no true length.
            trusted = size > 0 and (stream.size is not None or size < 0x7FFF0000)
            recording.segments = [Segment(size if trusted else None)]
            return recording
        body = stream.read(min(size, 64))
        stream.skip(size + size % 2 - len(body))
        if chunk == b"fmt ":
            recording = _describe(body, name, stream)
        elif chunk == b"ds64":
            long_size = int.from_bytes(body[8:16], "little")
    raise ValueError(f"no data chunk up to byte {stream.position}")
