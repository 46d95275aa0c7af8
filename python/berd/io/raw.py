# SPDX-License-Identifier: GPL-3.0-or-later
"""Files of bare samples, whose format and rate only their names and their content can tell."""

import re
from dataclasses import replace
from pathlib import Path

from .recording import ByteStream, Recording
from .sample_formats import SampleFormat, find_format, guess_format, likelier_format, sample_format
from .units import parse_frequency

_GQRX = re.compile(r"gqrx_\d{8}_\d{6}_\d+_(\d+)_fc", re.IGNORECASE)
_SATDUMP = re.compile(r"(?:^|_)(\d+)SPS_\d+Hz", re.IGNORECASE)
_LABELLED = re.compile(
    r"gqrx_\d{8}_\d{6}_(\d{1,12})(?!\d)|\dSPS_(\d{1,12})Hz|(?:baseband|audio)_(\d{1,12})Hz_\d+-\d+-\d",
    re.IGNORECASE,
)  # gqrx, SatDump and SDR++
_AFTER_A_TIME = re.compile(
    r"(?:\d{8}_\d{6}Z?_|\d\d-\d\d-\d\d_|\d{4} \d{6}\.\d{3} )(\d{1,12}(?:\.\d{1,9})?[kMG]?Hz)(?![a-z])",
    re.IGNORECASE,
)  # SDR#, HDSDR, SDRuno, SDRconnect and SDR Console
_BARE = re.compile(r"_(\d{1,12}(?:\.\d{1,9})?[MG]?Hz)(?![a-z])", re.IGNORECASE)
_HIGHEST_RATE = 62e6  # Hz, of the usual radios
_LEAST_RATIO = 10  # of a frequency to the sample rate; a smaller number may be the rate before decimation
# SatDump keeps I and Q under these extensions, and others a real signal. If nothing tells, it is this.
_EITHER = {"f32": "rf32", "s32": "ci32", "s16": "ci16", "s8": "ci8", "u8": "cu8"}
_ZIQ = "in SatDump's ZIQ format; convert it to cs16 or cf32"
_NOT_SAMPLES = {
    b"\x1f\x8b\x08": "compressed with gzip; unpack it, or pipe it from zcat",
    b"\xfd7zXZ\0": "compressed with xz; unpack it, or pipe it from xzcat",
    b"\x28\xb5\x2f\xfd": "compressed with zstd; unpack it, or pipe it from zstdcat",
    b"PK\x03\x04": "a zip archive; unpack it",
    b"\x89HDF\r\n": "an HDF5 file; save its array as .npy",
    b"MATLAB 5.0": "a MATLAB file; save its array as .npy",
    b"MATLAB 7.3": "a MATLAB file; save its array as .npy",
    b"ZIQ_": _ZIQ,
}
_LEAST_TEXT = 64  # bytes; so many are not all printable by chance
_MOST_TEXT = 1 << 12  # bytes that are looked at


def named_rate(name: str) -> float | None:
    """The sample rate in a name that gqrx or SatDump gave."""
    found = _GQRX.search(Path(name).name) or _SATDUMP.search(Path(name).name)
    return float(found[1]) or None if found else None


def named_frequency(name: str, sample_rate: float | None = None) -> float | None:
    """The centre frequency in a recorder's name. In any other name, only a number too high for a rate."""
    name = Path(name).name
    if found := _LABELLED.search(name):
        return float(next(filter(None, found.groups()))) or None
    least = min(_HIGHEST_RATE, _LEAST_RATIO * (sample_rate or _HIGHEST_RATE))
    values = [*map(parse_frequency, _AFTER_A_TIME.findall(name))]
    values += [value for value in map(parse_frequency, _BARE.findall(name)) if value > least]
    return next((value for value in values if value and value != sample_rate), None)


def _refuse_other_data(data: bytes) -> None:
    for magic, what in _NOT_SAMPLES.items():
        if data.startswith(magic):
            raise ValueError(f"it is {what}")
    head = data[:_MOST_TEXT]
    if (
        len(head) > _LEAST_TEXT
        and re.fullmatch(rb"[\t\r\n -~]*", head)
        and re.search(rb'\n|^[{\[]\s*"', head)
    ):
        raise ValueError("it is text, not samples")


def _real_or_complex(name: str, stream: ByteStream, usual: SampleFormat, data: bytes) -> Recording:
    if _SATDUMP.search(Path(name).name):
        return Recording(name, stream, replace(usual, is_complex=True))
    shown = usual.holds_pairs(data)
    stored = usual if shown is None else replace(usual, is_complex=shown)
    recording = Recording(name, stream, stored)
    if shown is None or stored != usual:
        why = "nothing tells whether it is real or complex" if shown is None else "its content suggests"
        other = replace(stored, is_complex=not stored.is_complex)
        recording.warn(f"read as {stored}, as {why}; the other reading is --format {other}")
    return recording


def _advice(guess: SampleFormat, data: bytes) -> str:
    if guess.holds_pairs(data) is None:
        return f"--format {guess}, or {replace(guess, is_complex=False)} if it is a real signal"
    return f"--format {guess}"


def open_raw(name: str, stream: ByteStream, stored: SampleFormat | None, *, is_named: bool) -> Recording:
    """A pipe, and a file that is not named, is cf32 unless told."""
    data, extension = stream.excerpts(), Path(name).suffix[1:].casefold()
    _refuse_other_data(data)
    if stored is None and extension == "ziq":
        raise ValueError(f"it is {_ZIQ}")
    if stored is None and extension in _EITHER:
        recording = _real_or_complex(name, stream, sample_format(_EITHER[extension]), data)
    elif stored := stored or find_format(extension):
        recording = Recording(name, stream, stored)
    elif is_named and stream.size is not None and not _GQRX.search(Path(name).name):
        advice = f"it looks like {_advice(guess, data)}" if (guess := guess_format(data)) else "give --format"
        raise ValueError(f"its name does not tell its sample format; {advice}")
    else:
        recording = Recording(name, stream, sample_format("cf32"))
    if likelier := likelier_format(recording.format, data):
        recording.warn(f"does not look like {recording.format}; try --format {likelier}")
    return recording
