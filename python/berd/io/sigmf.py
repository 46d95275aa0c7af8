# SPDX-License-Identifier: GPL-3.0-or-later
"""SigMF recordings and archives, read as a stream.

The sigmf package is not used: it maps and hashes whole files, and Debian does not ship it.
"""

import json
import tarfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path, PurePosixPath
from typing import IO, Any

from .recording import ByteStream, Recording, Segment, Time
from .sample_formats import SampleFormat, sample_format
from .text import decode_text

META, DATA = ".sigmf-meta", ".sigmf-data"
ARCHIVES = (".sigmf", ".sigmf.gz", ".sigmf.xz", ".sigmf.zip", ".sigmf.tar", ".sigmf.tar.gz")
ARCHIVE_FAULTS = (tarfile.TarError, zipfile.BadZipFile, zlib.error, EOFError)
MOST_METADATA = 16 << 20
MOST_MEMBERS = 1000


def read_metadata(file: IO[bytes]) -> dict[str, Any]:
    if len(data := file.read(MOST_METADATA + 1)) > MOST_METADATA:
        raise ValueError(f"its metadata is larger than the limit of {MOST_METADATA >> 20} MiB")
    try:
        metadata = json.loads(decode_text(data, exact=True))
    except RecursionError:
        raise ValueError("its JSON is nested too deeply") from None
    except json.JSONDecodeError as error:
        raise ValueError(f"line {error.lineno}, column {error.colno}: {error.msg}") from None
    if not isinstance(metadata, dict) or not isinstance(metadata.get("global"), dict):
        raise ValueError("it has no object named global")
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
    if (value := _number(fields, key, least)) is not None and not value.is_integer():
        raise ValueError(f"{key} must be a whole number, not {value}")
    return least if value is None else int(value)


def _seconds(capture: dict[str, Any]) -> Time | None:
    with suppress(KeyError, TypeError, ValueError, OverflowError):
        moment = datetime.fromisoformat(capture["core:datetime"])
        whole = int(moment.replace(microsecond=0, tzinfo=moment.tzinfo or UTC).timestamp())
        return (whole, moment.microsecond / 1e6) if whole >= 0 else None
    return None


def _times(captures: list[dict[str, Any]], starts: list[int], rate: float | None) -> Iterator[Time | None]:
    """Each capture's time where it is news. Dates are often rounded, so a second is no gap."""
    whole, fraction, skipped = 0, 0.0, 0
    for index, (capture, start) in enumerate(zip(captures, starts, strict=True)):
        if not rate:
            yield None
            continue
        stated = _seconds(capture)
        missing = count(capture, "core:global_index") - start if "core:global_index" in capture else skipped
        fraction += (start - starts[max(index - 1, 0)] + (missing - skipped if index else 0)) / rate
        news, skipped = index > 0 and missing > skipped, missing
        if stated and (index == 0 or abs(stated[0] - whole + stated[1] - fraction) > 1):
            (whole, fraction), news = stated, True
        needed = index == 0 and any("core:global_index" in other for other in captures[1:])
        yield (max(whole + int(fraction // 1), 0), fraction % 1) if news or needed else None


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
    starts = [0, *(start - offset if starts[0] >= offset else start for start in starts[1:])]
    headers = [count(one, "core:header_bytes") for one in captures]
    trailing, times = count(fields, "core:trailing_bytes"), list(_times(captures, starts, rate))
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

    return Recording(name, stream, stored, segments(), channels, rate, times[0], metadata=metadata)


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


def open_sigmf(meta: Path, stored: SampleFormat | None) -> Recording:
    with meta.open("rb") as file:
        metadata = read_metadata(file)
    dataset = metadata["global"].get("core:dataset")
    if dataset is not None and (not isinstance(dataset, str) or Path(dataset).name != dataset):
        raise ValueError("core:dataset must be the name of a file in the same folder")
    data = meta.parent / dataset if dataset else _sibling(meta, DATA)
    recording = _describe(str(meta), metadata, ByteStream.open(data), stored)
    recording.files = [meta, data]
    return recording


def open_archive(path: Path, stored: SampleFormat | None) -> Recording:
    """Nothing is unpacked to disk, so the members' names are only names."""
    members: dict[str, tuple[Any, int]] = {}
    extract: Any
    if path.name.casefold().endswith(".zip"):
        zipped = zipfile.ZipFile(path)
        members, extract = {one.filename: (one, one.file_size) for one in zipped.infolist()}, zipped.open
    else:
        tar = tarfile.open(path)  # noqa: SIM115 (it is read for as long as the recording is)
        listed = zip(range(MOST_MEMBERS), tar, strict=False)
        members, extract = {one.name: (one, one.size) for _, one in listed if one.isfile()}, tar.extractfile
    metas = [
        name for name in members if name.endswith(META) and not PurePosixPath(name).name.startswith("._")
    ]
    if len(metas) != 1:
        raise ValueError(f"it holds {len(metas)} recordings; unpack it, and name the ones to decode")
    if (data := metas[0].removesuffix(META) + DATA) not in members:
        raise ValueError(f"{metas[0]} has no data file beside it")
    metadata = read_metadata(extract(members[metas[0]][0]))
    return _describe(str(path), metadata, ByteStream(extract(members[data][0]), members[data][1]), stored)
