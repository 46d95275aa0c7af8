# SPDX-License-Identifier: GPL-3.0-or-later
"""Opens a capture of any kind by its name and its first bytes."""

from collections.abc import Iterable
from pathlib import Path

from .._core import LIMITS
from . import sigmf
from .audio import is_audio, open_audio
from .meta_sink import HEADER_SIZE, is_meta_sink, open_meta_sink
from .npy import is_npy, open_npy
from .parts import are_consecutive
from .raw import named_frequency, named_rate, open_raw
from .recording import ByteStream, Recording
from .sample_formats import SampleFormat, sample_format
from .sdriq import is_sdriq, open_sdriq
from .stereo import as_audio_or_pairs
from .wav import is_wav, open_wav

STANDARD_INPUT = "standard input"
_HEADERS = {".wav": "WAV", ".npy": "NumPy", ".ogg": "Ogg", ".flac": "FLAC", ".mp3": "MP3"}


def _open_stream(name: str, path: Path | None, stored: SampleFormat | None) -> Recording:
    stream = ByteStream.open(path or 0)
    head = stream.peek(HEADER_SIZE)
    detached = path and path.with_name(path.name + ".hdr")
    promised = path.suffix.casefold() if path and not stored else ""
    if not head:
        raise ValueError("it is empty")
    if is_wav(head):
        recording = open_wav(name, stream)
    elif is_audio(head, promised):
        recording = open_audio(name, stream)
        if stored and str(stored)[1:] != "f32":
            raise ValueError(f"it is compressed audio, which cannot be read as {stored}")
    elif is_npy(head):
        recording = open_npy(name, stream)
    elif is_meta_sink(head):
        recording = open_meta_sink(name, stream, stream)
    elif detached and detached.is_file():
        recording = open_meta_sink(name, stream, ByteStream.open(detached))
        recording.files.append(detached)
    elif is_sdriq(head) or promised == ".sdriq":
        recording = open_sdriq(name, stream)
    elif promised in _HEADERS:
        raise ValueError(f"it has no {_HEADERS[promised]} header; if it holds raw samples, give --format")
    else:
        recording = open_raw(name, stream, stored, is_named=path is not None)
    if not stored and (is_wav(head) or is_audio(head, promised)) and recording.format.is_complex:
        recording.reading = as_audio_or_pairs if recording.channels == 1 else None
    recording.format = stored or recording.format
    recording.sample_rate = recording.sample_rate or named_rate(name)
    return recording


def _open(name: str, stored: SampleFormat | None) -> list[Recording]:
    path = None if name == "-" else Path(name)
    name = name if path else STANDARD_INPUT
    try:
        if path and path.suffix == ".hdr" and path.with_suffix("").is_file():
            path = path.with_suffix("")
        if path and (meta := sigmf.metadata_file(path)):
            name = str(meta)
            recordings = [sigmf.open_sigmf(meta, stored)]
        elif path and path.name.casefold().endswith(sigmf.COLLECTION):
            recordings = sigmf.open_collection(path, stored)
        elif path and path.name.casefold().endswith(sigmf.ARCHIVES):
            recordings = sigmf.open_archived(path, stored)
        else:
            recordings = [_open_stream(name, path, stored)]
        if (channels := sum(one.channels for one in recordings)) > LIMITS["receivers"]:
            raise ValueError(f"it has {channels} channels, and the limit is {LIMITS['receivers']}")
        for recording in recordings:
            stream = recording.stream
            if stream.size is not None and stream.size - stream.position < recording.format.size:
                raise ValueError("it holds no samples")
            recording.files += [path or Path("/dev/stdin")]
    except ValueError as cause:
        raise ValueError(f"{name}: {cause}") from None
    return recordings


def open_captures(
    names: Iterable[str], format_name: str | None = None, sample_rate: float | None = None
) -> list[Recording]:
    """The receivers of one transmission. `-` is standard input, and a SigMF collection is several.

    The format and the rate override what the files say.
    """
    stored = sample_format(format_name) if format_name else None
    recordings = [one for name in names for one in _open(name, stored)]
    for recording in recordings:
        recording.sample_rate = sample_rate or recording.sample_rate
        if recording.metadata is None and not recording.centre_frequency:
            recording.centre_frequency = named_frequency(recording.name, recording.sample_rate)
    if are_consecutive(recordings):
        recordings[0].warn(
            "the files look like consecutive parts of one recording, but are taken as receivers of one "
            "transmission; join them, or give them to berd batch"
        )
    return recordings


def open_capture(name: str, format_name: str | None = None, sample_rate: float | None = None) -> Recording:
    """As open_captures(), for one recording."""
    first, *others = open_captures([name], format_name, sample_rate)
    if others:
        raise ValueError(f"{name}: it holds {1 + len(others)} recordings, where one is wanted")
    return first
