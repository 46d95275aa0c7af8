# SPDX-License-Identifier: GPL-3.0-or-later
"""Files of GNU Radio's File Meta Sink, with inline or detached headers.

A header is a serialised PMT dictionary of a fixed size. Its fields are picked out here, because PMT's
own reader allocates whatever a damaged length asks for.
"""

import math
import struct
from collections.abc import Iterator
from typing import Any

from .recording import ByteStream, Recording, Segment
from .sample_formats import SampleFormat

HEADER_SIZE = 149

# After its key, each value has a byte that gives its type.
_FIELDS = {"rx_rate": ">xd", "rx_time": ">6xQxd", "type": ">xi", "cplx": ">B", "strt": ">xQ", "bytes": ">xQ"}
_TYPES = {0: ("i", 8), 1: ("i", 16), 2: ("i", 32), 3: ("i", 32), 5: ("f", 32), 6: ("f", 64)}


def _key(name: str) -> bytes:
    return struct.pack(">BH", 2, len(name)) + name.encode()


def is_meta_sink(head: bytes) -> bool:
    return all(_key(name) in head[:HEADER_SIZE] for name in ("rx_rate", "strt"))


def _read_header(headers: ByteStream) -> dict[str, Any]:
    place, data = headers.position, headers.read(HEADER_SIZE)
    try:
        fields = {
            name: struct.unpack_from(layout, data, data.index(_key(name)) + len(_key(name)))
            for name, layout in _FIELDS.items()
        }
    except (ValueError, struct.error):
        raise ValueError(f"the header at byte {place} is cut short or damaged") from None
    headers.skip(fields["strt"][0] - HEADER_SIZE)
    return {name: value if name == "rx_time" else value[0] for name, value in fields.items()}


def open_meta_sink(name: str, stream: ByteStream, headers: ByteStream) -> Recording:
    first = _read_header(headers)
    if first["type"] not in _TYPES:
        raise ValueError(f"its header names the unknown item type {first['type']}")
    stored = SampleFormat(first["cplx"] == 0, *_TYPES[first["type"]])  # PMT writes true as 0
    rate = first["rx_rate"] if 1 < first["rx_rate"] < math.inf else None
    recording = Recording(
        name, stream, stored, sample_rate=rate, start_time=first["rx_time"] if rate else None
    )

    def segments() -> Iterator[Segment]:
        header = first
        while True:
            # A sink that was killed leaves the length of its last segment at zero.
            more = is_meta_sink(headers.peek(HEADER_SIZE))
            time = header["rx_time"] if rate and 0 <= header["rx_time"][1] <= 1 else None
            yield Segment(header["bytes"] or (0 if more else None), time)
            if not headers.peek(1):
                return
            try:
                header = _read_header(headers)
            except ValueError as cause:
                recording.warnings.append(f"{name}: {cause}")
                return

    recording.segments = segments()
    return recording
