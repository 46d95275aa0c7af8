# SPDX-License-Identifier: GPL-3.0-or-later
"""Opens a capture of any kind by its name and its first bytes."""

import re
from pathlib import Path

from .._core import LIMITS
from . import sigmf
from .meta_sink import HEADER_SIZE, is_meta_sink, open_meta_sink
from .recording import ByteStream, Recording
from .sample_formats import SampleFormat, find_format, likelier_format, sample_format
from .wav import is_wav, open_wav

STANDARD_INPUT = "standard input"
_GQRX = re.compile(r"gqrx_\d{8}_\d{6}_\d+_(\d+)_fc", re.IGNORECASE)
_NOT_SAMPLES = {
    b"\x1f\x8b\x08": "compressed with gzip; unpack it, or pipe it from zcat",
    b"\xfd7zXZ\0": "compressed with xz; unpack it, or pipe it from xzcat",
    b"\x28\xb5\x2f\xfd": "compressed with zstd; unpack it, or pipe it from zstdcat",
    b"PK\x03\x04": "a zip archive; unpack it",
    b"fLaC\0": "FLAC audio; convert it to WAV",
    b"OggS\0": "Ogg audio; convert it to WAV",
    b"\x93NUMPY": "a NumPy file; write the array with tofile()",
}


def _open_raw(name: str, stream: ByteStream, stored: SampleFormat | None) -> Recording:
    head = stream.peek(HEADER_SIZE if stream.size is None else 1 << 16)
    for magic, what in _NOT_SAMPLES.items():
        if head.startswith(magic):
            raise ValueError(f"it is {what}")
    if len(head) > 64 and re.fullmatch(rb"[\t\r\n -~]*", head) and b"\n" in head:
        raise ValueError("it is text, not samples")
    gqrx = _GQRX.search(Path(name).name)
    stored = stored or find_format(Path(name).suffix[1:])
    if stored is None and not gqrx and stream.size is not None and name != STANDARD_INPUT:
        guess = likelier_format(sample_format("cf32"), head) or "cf32"
        raise ValueError(f"its name does not tell its sample format; it looks like --format {guess}")
    recording = Recording(name, stream, stored or sample_format("cf32"))
    recording.sample_rate = float(gqrx[1]) or None if gqrx else None
    if likelier := likelier_format(recording.format, head):
        recording.warnings.append(f"{name}: does not look like {recording.format}; try --format {likelier}")
    return recording


def _open_stream(name: str, path: Path | None, stored: SampleFormat | None) -> Recording:
    stream = ByteStream.open(path or 0)
    head = stream.peek(HEADER_SIZE)
    detached = path and path.with_name(path.name + ".hdr")
    if is_wav(head):
        recording = open_wav(name, stream)
    elif is_meta_sink(head):
        recording = open_meta_sink(name, stream, stream)
    elif detached and detached.is_file():
        recording = open_meta_sink(name, stream, ByteStream.open(detached))
        recording.files.append(detached)
    elif head and path and path.suffix.casefold() == ".wav" and not stored:
        raise ValueError("it has no WAV header; if it holds raw samples, give --format")
    elif head:
        recording = _open_raw(name, stream, stored)
    else:
        raise ValueError("it is empty")
    recording.format = stored or recording.format
    return recording


def open_capture(name: str, format_name: str | None = None, sample_rate: float | None = None) -> Recording:
    """`-` is standard input. The format and the rate override what the file says."""
    stored = sample_format(format_name) if format_name else None
    path = None if name == "-" else Path(name)
    name = name if path else STANDARD_INPUT
    try:
        if path and path.suffix == ".hdr" and path.with_suffix("").is_file():
            path = path.with_suffix("")
        if path and (meta := sigmf.metadata_file(path)):
            name = str(meta)
            recording = sigmf.open_sigmf(meta, stored)
        elif path and path.name.casefold().endswith(sigmf.ARCHIVES):
            recording = sigmf.open_archive(path, stored)
        else:
            recording = _open_stream(name, path, stored)
        if recording.channels > LIMITS["receivers"]:
            raise ValueError(f"it has {recording.channels} channels, and the limit is {LIMITS['receivers']}")
        stream = recording.stream
        if stream.size is not None and stream.size - stream.position < recording.format.size:
            raise ValueError("it holds no samples")
    except (ValueError, *sigmf.ARCHIVE_FAULTS) as cause:
        raise ValueError(f"{name}: {cause}") from None
    recording.files += [path or Path("/dev/stdin")]
    recording.sample_rate = sample_rate or recording.sample_rate
    return recording
