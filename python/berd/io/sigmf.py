# SPDX-License-Identifier: GPL-3.0-or-later
"""SigMF recordings, collections and archives, read as a stream.

The sigmf package is not used: it maps and hashes whole files, and Debian does not ship it.
"""

import hashlib
import io
import json
import posixpath
from collections.abc import Callable, Iterator
from contextlib import closing, suppress
from pathlib import Path
from typing import IO, Any

from .._core import LIMITS
from . import archive
from .recording import ByteStream, Recording, Segment
from .sample_formats import SampleFormat, sample_format
from .sigmf_times import Capture, capture_times, parse_date
from .text import decode_text
from .units import parse_frequency

META, DATA, COLLECTION = ".sigmf-meta", ".sigmf-data", ".sigmf-collection"
ARCHIVES = (".sigmf", ".sigmf.gz", ".sigmf.xz", ".sigmf.zip", ".sigmf.tar", ".sigmf.tar.gz", ".sigmf.tar.xz")
ARCHIVE_FAULTS, MOST_MEMBERS = archive.FAULTS, archive.MOST_MEMBERS
MOST_METADATA = 16 << 20


def _check_size(name: str, size: int) -> None:
    if name.casefold().endswith((META, COLLECTION)) and size > MOST_METADATA:
        raise ValueError(f"its metadata is larger than the limit of {MOST_METADATA >> 20} MiB")


def _read_all(stream: ByteStream) -> bytes:
    with closing(stream):
        _check_size(META, stream.size or 0)
        return stream.read(MOST_METADATA + 1)


def _read_json(data: bytes, top: str) -> dict[str, Any]:
    _check_size(META, len(data))
    try:
        content = json.loads(decode_text(data, exact=True))
    except RecursionError:
        raise ValueError("its JSON is nested too deeply") from None
    except json.JSONDecodeError as error:
        raise ValueError(f"line {error.lineno}, column {error.colno}: {error.msg}") from None
    if not isinstance(content, dict) or not isinstance(content.get(top), dict):
        raise ValueError(f"it has no object named {top}")
    return content


def read_metadata(file: IO[bytes]) -> dict[str, Any]:
    metadata = _read_json(file.read(MOST_METADATA + 1), "global")
    for key in ("captures", "annotations"):
        entries = metadata.get(key) or []
        if not isinstance(entries, list) or not all(isinstance(entry, dict) for entry in entries):
            raise ValueError(f"{key} must be a list of objects")
    return metadata


def _number(fields: dict[str, Any], key: str, least: float = 0) -> float | None:
    if (value := fields.get(key)) is None:
        return None
    with suppress(TypeError, ValueError, OverflowError):
        if least <= float(value) < 2**63 and not isinstance(value, bool):
            return float(value)
    raise ValueError(f"{key} must be a number from {least:g} up, not {str(value)[:40]!r}")


def count(fields: dict[str, Any], key: str, least: int = 0) -> int:
    """A whole number, which is `least` where the key is missing."""
    with suppress(ValueError):  # a float would round an index of more than 53 bits
        if isinstance(exact := fields.get(key), int | str) and least <= int(str(exact)) < 2**64:
            return int(exact)
    if (value := _number(fields, key, least)) is not None and not value.is_integer():
        raise ValueError(f"{key} must be a whole number, not {value}")
    return least if value is None else int(value)


def frequency(capture: dict[str, Any]) -> float | None:
    """Where it was tuned, if it says so as a number, or as a text such as "435e6" or "435 MHz"."""
    with suppress(ValueError):
        if abs(value := parse_frequency(str(capture.get("core:frequency")))) < 1e18:
            return value
    return None


def _describe(
    name: str, metadata: dict[str, Any], stream: ByteStream, stored: SampleFormat | None
) -> Recording:
    fields = metadata["global"]
    if stored is None:
        if not isinstance(fields.get("core:datatype"), str):
            raise ValueError("core:datatype is missing; give --format")
        stored = sample_format(fields["core:datatype"])
    rate = _number(fields, "core:sample_rate") or None
    channels = count(fields, "core:num_channels", 1)
    captures = sorted(metadata.get("captures") or [{}], key=lambda one: count(one, "core:sample_start"))
    offset = count(fields, "core:offset")
    starts = [count(one, "core:sample_start") for one in captures]
    # Writers disagree on whether sample_start includes core:offset.
    starts = [start - offset if starts[0] >= offset else start for start in starts]
    stated = [
        Capture(
            start,
            None if one.get("core:global_index") is None else count(one, "core:global_index"),
            parse_date(one.get("core:datetime")),
        )
        for one, start in zip(captures, starts, strict=True)
    ]
    starts[0] = 0  # what comes before the first capture is read too
    headers = [count(one, "core:header_bytes") for one in captures]
    trailing, times = count(fields, "core:trailing_bytes"), capture_times(stated, rate)
    item = stored.size * channels
    if stream.size is not None and (first := headers[0] + trailing) >= stream.size > 0:
        raise ValueError(f"its {first} header and trailing bytes leave no samples in {stream.size}")

    def segments() -> Iterator[Segment]:
        for index, (header, time) in enumerate(zip(headers, times, strict=True)):
            stream.skip(header)
            if index + 1 < len(starts):
                yield Segment((starts[index + 1] - starts[index]) * item, time)
            else:
                yield Segment(
                    None if stream.size is None else max(stream.size - stream.position - trailing, 0), time
                )

    recording = Recording(
        name, stream, stored, segments(), channels, rate, times[0], metadata=metadata, first_sample=offset
    )
    if len(tunings := set(map(frequency, captures)) - {None}) == 1:
        recording.centre_frequency = tunings.pop()
    unread = (one.get("core:frequency") for one in captures if frequency(one) is None)
    if (odd := next((one for one in unread if one is not None), None)) is not None:
        recording.warn(f"core:frequency {str(odd)[:40]!r} is no number of hertz, and is ignored")
    dates = (one.get("core:datetime") for one, read in zip(captures, stated, strict=True) if not read.date)
    if bad := next(filter(None, dates), None):
        recording.warn(f"core:datetime {str(bad)[:40]!r} is no ISO 8601 date since 1970, and is ignored")
    return recording


def _sibling(path: Path, suffix: str) -> Path:
    """The file of the same stem and this suffix, in whichever letter case it has."""
    stem = path.name[: -len(META)] if path.name.casefold().endswith((META, DATA)) else path.name
    spellings = [path.parent / (stem + spelling) for spelling in (suffix, suffix.upper(), suffix.title())]
    return next(
        (one for one in [path, *spellings] if one.name.casefold().endswith(suffix) and one.exists()),
        spellings[0],
    )


def metadata_file(path: Path) -> Path | None:
    """The metadata of a recording that is named by either of its files, or by their stem."""
    if path.name.casefold().endswith(META):
        return path
    if path.name.casefold().endswith(DATA) or not path.is_file():
        return meta if (meta := _sibling(path, META)).exists() else None
    return None


def _plain_name(name: Any, key: str) -> str:
    if not isinstance(name, str) or Path(name).name != name:
        raise ValueError(f"{key} must be the name of a file in the same folder")
    return name


def _dataset(metadata: dict[str, Any]) -> str:
    dataset = metadata["global"].get("core:dataset")
    return "" if dataset is None else _plain_name(dataset, "core:dataset")


def open_sigmf(meta: Path, stored: SampleFormat | None) -> Recording:
    with meta.open("rb") as file:
        metadata = read_metadata(file)
    data = meta.parent / dataset if (dataset := _dataset(metadata)) else _sibling(meta, DATA)
    recording = _describe(str(meta), metadata, ByteStream.open(data), stored)
    recording.files = [meta, data]
    return recording


def _collected(collection: bytes, open_one: Callable[[str], tuple[Recording, bytes]]) -> list[Recording]:
    """`open_one` takes a base name, and also gives the bytes of that recording's metadata."""
    streams = _read_json(collection, "collection")["collection"].get("core:streams")
    if not isinstance(streams, list) or not 1 <= len(streams) <= LIMITS["receivers"]:
        raise ValueError(f"core:streams must be a list of 1 to {LIMITS['receivers']} recordings")
    recordings = {}
    for entry in streams:  # an object, or in older files a pair
        fields = dict(zip(["name", "hash"], entry, strict=False)) if isinstance(entry, list) else entry
        name = _plain_name(fields.get("name") if isinstance(fields, dict) else fields, "a stream's name")
        if (name := name.removesuffix(META)) in recordings:
            raise ValueError(f"core:streams lists {name} twice")
        try:
            recordings[name], metadata = open_one(name)
        except ValueError as cause:
            raise ValueError(f"{name}: {cause}") from None
        stated = fields.get("hash") if isinstance(fields, dict) else None
        if stated and str(stated).strip().casefold() != hashlib.sha512(metadata).hexdigest():
            recordings[name].warn("its metadata does not have the hash that the collection gives")
    return list(recordings.values())


def open_collection(path: Path, stored: SampleFormat | None) -> list[Recording]:
    def open_one(name: str) -> tuple[Recording, bytes]:
        meta = _sibling(path.parent / (name + META), META)
        return open_sigmf(meta, stored), _read_all(ByteStream.open(meta))

    return _collected(_read_all(ByteStream.open(path)), open_one)


def _open_members(path: Path, packed: archive.Archive, stored: SampleFormat | None) -> list[Recording]:
    metas = [name for name in packed.names if name.endswith(META)]

    def open_member(meta: str, label: str) -> tuple[Recording, bytes]:
        metadata = read_metadata(io.BytesIO(text := _read_all(packed.open(meta))))
        beside = posixpath.join(posixpath.dirname(meta), _dataset(metadata))
        # Packers rename the data file, and some leave core:dataset as it was.
        data = next((one for one in (beside, meta.removesuffix(META) + DATA) if one in packed.names), None)
        if data is None:
            raise ValueError(f"{meta} has no data file beside it")
        return _describe(label, metadata, packed.open(data), stored), text

    def open_one(name: str) -> tuple[Recording, bytes]:
        if len(found := [meta for meta in metas if posixpath.basename(meta) == name + META]) != 1:
            raise ValueError(f"the archive holds {len(found)} recordings of that name")
        return open_member(found[0], f"{path}: {name}")

    if len(collections := [name for name in packed.names if name.endswith(COLLECTION)]) == 1:
        return _collected(_read_all(packed.open(collections[0])), open_one)
    if len(metas) != 1:
        raise ValueError(f"it holds {len(metas)} recordings; unpack it, and name the ones to decode")
    return [open_member(metas[0], str(path))[0]]


def open_archived(path: Path, stored: SampleFormat | None) -> list[Recording]:
    """An archive's one recording, or those of its collection. A damaged one gives what it can."""
    packed = archive.Archive(path, _check_size)
    try:
        recordings = _open_members(path, packed, stored)
    except ValueError as cause:
        raise packed.damage or cause from None
    if packed.damage:
        recordings[0].warn(f"{packed.damage}, so its samples may be wrong")
    return recordings


def open_archive(path: Path, stored: SampleFormat | None) -> Recording:
    """As open_archived(), for an archive of one recording."""
    first, *others = open_archived(path, stored)
    if others:
        raise ValueError(f"it holds {1 + len(others)} recordings, where one is wanted")
    return first
