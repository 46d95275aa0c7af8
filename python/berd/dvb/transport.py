# SPDX-License-Identifier: GPL-3.0-or-later
"""From LDPC information bits to BBFRAMEs, and from those to an MPEG transport stream.

In high-efficiency mode the BBHEADER's CRC-8 is sent XOR 1, and time stamps take the place of its UPL and
SYNC fields. DVB-S2X has that mode for GSE (EN 302 307-2). Transport streams have it as in DVB-T2
(EN 302 755), and as GNU Radio's BBheader block sends it: each packet has 187 bytes, and no CRC.
"""

import struct
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..sequences import Register
from .bch import BchCode

HEADER_BYTES = 10
PACKET_BYTES = 188

_SHORT_FIELD, _NORMAL_FIELD = 0x402B, 0x1002D
_LONGEST_SHORT, _LONGEST_NORMAL, _GROUP = 14400, 58320, 360
# The errors that BCH corrects, by the number of LDPC information bits, where that is not just 12.
_ERRORS = {43200: (12, 10), 54000: (10,), 57600: (8,), 58320: (8,)}
_KINDS = "generic packet stream", "generic continuous stream", "GSE stream", "transport stream"
_SINGLE_STREAM, _NULLS_DELETED = 0x20, 0x04
_NULL_PACKET = b"\x47\x1f\xff\x10".ljust(PACKET_BYTES, b"\xff")
_SCRAMBLER = Register((15, 1, 0), (0, 0, 0, 0, 0, 0, 1, 1, 1, 1, 1, 1, 0, 1, 1))
_NO_PACKET_STARTS = 0xFFFF
_HIGH_EFFICIENCY = 1
_MAY_BE_HIGH_EFFICIENCY = 0x80  # of the first byte: it is set for GSE and for transport streams


@cache
def _outer_codes(n: int) -> list[BchCode]:
    """The stronger first, since its words are the weaker's too."""
    if n % _GROUP or not _GROUP < n <= _LONGEST_NORMAL:
        raise ValueError(f"no DVB-S2 code has {n} information bits")
    field = _SHORT_FIELD if n <= _LONGEST_SHORT else _NORMAL_FIELD
    return [BchCode(n, errors, field) for errors in _ERRORS.get(n, (12,))]


@cache
def _scrambler() -> NDArray[np.uint8]:
    return np.packbits(_SCRAMBLER.bits(_LONGEST_NORMAL))


def _descrambled(data: NDArray[np.uint8]) -> bytes:
    return (data ^ _scrambler()[: len(data)]).tobytes()


@cache
def _crc_table() -> list[int]:
    table = list(range(256))
    for _ in range(8):
        table = [value << 1 ^ (0x1D5 if value & 0x80 else 0) for value in table]
    return table


def _crc8(data: bytes) -> int:
    """0 for data that ends in its own CRC."""
    table, crc = _crc_table(), 0
    for byte in data:
        crc = table[crc ^ byte]
    return crc


def _mode(header: bytes) -> int:
    """0 in normal mode."""
    return _crc8(header[: HEADER_BYTES - 1]) ^ header[HEADER_BYTES - 1]


def _is_valid(header: bytes) -> bool:
    if len(header) < HEADER_BYTES:
        return False
    return _mode(header) in ((0, _HIGH_EFFICIENCY) if header[0] & _MAY_BE_HIGH_EFFICIENCY else (0,))


def _filled_bits(header: bytes) -> int:
    """Of the header and the data field."""
    return 8 * HEADER_BYTES + int.from_bytes(header[4:6])


def without_padding(frame: bytes) -> bytes:
    """A BBFRAME's header and data field. Such frames give their own lengths, whatever their MODCODs."""
    if (size := -(-_filled_bits(frame) // 8)) > len(frame):
        raise ValueError(f"a BBFRAME of {len(frame)} bytes says that it has {size}")
    return frame[:size]


class InputStream(NamedTuple):
    kind: str
    number: int | None
    """None where the carrier has only this one."""

    @property
    def is_transport(self) -> bool:
        return self.kind == _KINDS[-1]


def _stream_of(header: bytes) -> InputStream:
    return InputStream(_KINDS[header[0] >> 6], None if header[0] & _SINGLE_STREAM else header[1])


def input_stream(bits: bytes) -> InputStream | None:
    """The one that a verified codeword belongs to, if its header's CRC holds."""
    header = _descrambled(np.frombuffer(bits[:HEADER_BYTES], np.uint8))
    return _stream_of(header) if _is_valid(header) else None


class TransportPackets:
    """The same step for a link whose frames are the packets themselves, as DVB-S's are."""

    def push(self, bits: bytes) -> bytes:
        return bits


class TransportStream:
    """Takes each verified codeword's packed bits in turn, and gives whole 188-byte packets, with any
    deleted null packets put back.

    Where a carrier holds several input streams, it follows `stream_id`, or else the first it meets.
    """

    def __init__(self, stream_id: int | None = None) -> None:
        self.stream_id = stream_id
        self.frames = 0
        """BBFRAMEs recovered."""
        self.bad_frames = 0
        """Codewords that failed BCH or the header's CRC."""
        self._begun = b""

    def push(self, bits: bytes) -> bytes:
        """The packets that this codeword completes."""
        frame = self.bbframe(bits)
        return self.packets(frame) if frame else b""

    def bbframe(self, bits: bytes) -> bytes | None:
        """A codeword's BBFRAME, with its header and padding, or None if it is damaged."""
        word = np.unpackbits(np.frombuffer(bits, np.uint8))
        *others, weakest = _outer_codes(len(word))
        header = _descrambled(np.frombuffer(bits[:HEADER_BYTES], np.uint8))
        filled = _filled_bits(header)
        tries = (code.decode(word) for code in [*(one for one in others if one.k >= filled), weakest])
        if (scrambled := next((one for one in tries if one is not None), None)) is not None:
            frame = _descrambled(np.packbits(scrambled))
            if _is_valid(frame):
                self.frames += 1
                return frame
        self.bad_frames += 1
        return None

    def packets(self, frame: bytes) -> bytes:
        """The packets that a BBFRAME completes: none if it holds a generic stream, or another stream."""
        kind, _, packet_bits, field_bits, _, first_bit = struct.unpack_from(">BBHHBH", frame)
        stream, has_crcs = _stream_of(frame), _mode(frame) != _HIGH_EFFICIENCY
        bare = PACKET_BYTES - 1 + has_crcs  # the bytes of a packet that nothing follows
        if not has_crcs:
            packet_bits = 8 * (bare + bool(kind & _NULLS_DELETED))
        if not stream.is_transport or packet_bits < 8 * bare or (packet_bits | field_bits) % 8:
            return b""
        if stream.number is not None:
            self.stream_id = stream.number if self.stream_id is None else self.stream_id
            if stream.number != self.stream_id:
                return b""
        size = packet_bits // 8  # more than `bare` where time stamps or null-packet counts follow
        data = frame[HEADER_BYTES:][: field_bits // 8]
        if first_bit == _NO_PACKET_STARTS:
            self._begun = (self._begun + data)[: size + 1] if self._begun else b""
            return b""

        # In place of its sync byte, each packet holds the CRC of the one before. BCH has vouched
        # for this frame, so only the packet that began in another one, perhaps not the last, is in doubt.
        # In high-efficiency mode only its length can tell.
        first = first_bit // 8
        joined = self._begun + data[: first + has_crcs]
        is_whole = len(joined) == size + has_crcs and not (has_crcs and _crc8(joined[1:]))
        packets = [joined] if self._begun and is_whole else []
        starts = range(first, len(data) - size + 1, size)
        packets += [data[start : start + size] for start in starts]
        self._begun = data[first + len(starts) * size :]
        has_counts = bool(kind & _NULLS_DELETED) and size > bare  # of the nulls before each
        return b"".join(
            _NULL_PACKET * (packet[size - 1] * has_counts) + b"\x47" + packet[has_crcs:bare]
            for packet in packets
        )
