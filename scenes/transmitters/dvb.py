# SPDX-License-Identifier: GPL-3.0-or-later
"""DVB-S and DVB-S2, from GNU Radio's own transmitters. A `modcod` is such as qpsk_1_2."""

import struct
from typing import Any

import numpy as np
from gnuradio import blocks, dtv

from ..bits import Bits, Rng, Samples, Sent, hexes
from ..channels import unit
from ..stock import quiet, run
from .coding import crc, shift_register

SYNC_BYTE = 0x47
NULL_PACKET = bytes([SYNC_BYTE, 0x1F, 0xFF, 0x10]) + b"\xff" * 184
FIELD_BYTES = 869  # A BBFRAME of short QPSK 1/2 has a data field of this size.


def packets(rng: Rng, count: int) -> list[bytes]:
    return [bytes([SYNC_BYTE]) + rng.bytes(187) for _ in range(count)]


def _byte_source(parts: list[bytes]) -> Any:
    return blocks.vector_source_b(np.frombuffer(b"".join(parts), np.uint8))


def _s2_settings(modcod: str, short: bool) -> tuple[Any, Any, Any]:
    """GNU Radio's constants for the frame's size, the code's rate and the constellation."""
    modulation, rate = modcod.split("psk_")
    size = dtv.FECFRAME_SHORT if short else dtv.FECFRAME_NORMAL
    return size, getattr(dtv, f"C{rate}"), getattr(dtv, f"MOD_{modulation.upper()}PSK")


@quiet()
def s2_from_bbframes(
    bbframes: Bits, modcod: str = "qpsk_1_2", short: bool = True, pilots: bool = True, gold: int = 0
) -> Sent:
    """`bbframes` holds a row of bits for each frame. The words are the LDPC code's information bits."""
    size, rate, points = _s2_settings(modcod, short)
    code, count = (dtv.STANDARD_DVBS2, size, rate), len(bbframes)
    # The stock blocks keep a frame back, so spare frames push the last one out.
    source = blocks.vector_source_b(np.vstack([bbframes, bbframes[:2]]).ravel())
    bch = dtv.dvb_bch_bb(*code)
    words = run(source, dtv.dvb_bbscrambler_bb(*code), bch, blocks.vector_sink_b()).astype(np.uint8)
    physical = dtv.dvbs2_physical_cc(size, rate, points, dtv.PILOTS_ON if pilots else dtv.PILOTS_OFF, gold)
    zero_stuffed = run(
        blocks.vector_source_b(words),
        dtv.dvb_ldpc_bb(*code, dtv.MOD_OTHER),
        dtv.dvbs2_interleaver_bb(size, rate, points),
        dtv.dvbs2_modulator_bc(size, rate, points, dtv.INTERPOLATION_OFF),
        physical,
        blocks.vector_sink_c(),
    )
    symbols = zero_stuffed[: count * physical.output_multiple() : 2]
    return unit(symbols), hexes(words.reshape(-1, bch.output_multiple())[:count])


@quiet()
def dvbs2(rng: Rng, modcod: str = "qpsk_1_2", frames: int = 20, short: bool = True, **options: Any) -> Sent:
    """A random transport stream. The `options` are those of `s2_from_bbframes`."""
    size, rate, _ = _s2_settings(modcod, short)
    header = dtv.dvb_bbheader_bb(
        dtv.STANDARD_DVBS2, size, rate, dtv.RO_0_35, dtv.INPUTMODE_NORMAL, dtv.INBAND_OFF, 168, 4000000
    )
    source = _byte_source(packets(rng, (frames + 2) * (10 if short else 40)))
    bits = run(source, header, blocks.vector_sink_b()).astype(np.uint8)
    return s2_from_bbframes(bits.reshape(-1, header.output_multiple())[:frames], modcod, short, **options)


def crc8(data: bytes) -> bytes:
    return crc(data, 8, 0xD5)


def bbframe(matype: int, field: bytes, stream: int = 0, packet_bytes: int = 0, first: int = 0) -> bytes:
    """`matype` is the header's first byte, and `first` the offset of the first packet that starts here."""
    sync = SYNC_BYTE if packet_bytes else 0
    header = struct.pack(">BBHHBH", matype, stream, 8 * packet_bytes, 8 * len(field), sync, 8 * first)
    return header + crc8(header) + field


def packet_bbframes(units: list[bytes], matype: int, stream: int = 0) -> list[bytes]:
    """BBFRAMEs of short QPSK 1/2, for packets that may carry ISSY or DNP bytes."""
    length = len(units[0])
    # Each sync byte gives way to the CRC-8 of the packet before it.
    data = b"".join(crc8(before[1:]) + one[1:] for before, one in zip([b"", *units], units, strict=False))
    starts = range(0, len(data) - FIELD_BYTES + 1, FIELD_BYTES)
    return [bbframe(matype, data[at : at + FIELD_BYTES], stream, length, -at % length) for at in starts]


def s2_dummy_frame() -> Samples:
    """A PLHEADER of MODCOD 0, and 36 slots of a carrier under the scrambler of Gold code 0."""
    start_of_frame, scrambled_zeros = f"{0x18D2E82:026b}", f"{0x719D83C953422DFA:064b}"
    header = np.array(list(map(int, start_of_frame + scrambled_zeros)))
    length, shift = 36 * 90, 131072
    x = shift_register((11, 18), [1] + [0] * 17, shift + length)
    y = shift_register((8, 11, 13, 18), [1] * 18, shift + length)
    gold = (x ^ y).astype(int)
    body = np.exp(1j * np.pi / 4) * 1j ** (2 * gold[shift:] + gold[:length])
    return np.r_[(1 - 2 * header) * np.exp(1j * np.pi * np.resize([0.25, 0.75], len(header))), body]


@quiet()
def dvbs(rng: Rng, rate: str = "3_4", count: int = 600) -> Sent:
    """DVB-S, as in GNU Radio's dvbs_tx.grc. The words omit the last packets, which the interleaver keeps."""
    sent = packets(rng, count)
    symbols = run(
        _byte_source(sent),
        dtv.dvbt_energy_dispersal(1),
        dtv.dvbt_reed_solomon_enc(2, 8, 0x11D, 255, 239, 8, 51, 8),
        dtv.dvbt_convolutional_interleaver(136, 12, 17),
        dtv.dvbt_inner_coder(1, 1512, dtv.MOD_QPSK, dtv.NH, getattr(dtv, f"C{rate}")),
        blocks.vector_to_stream(1, 1512),
        dtv.dvbs2_modulator_bc(dtv.FECFRAME_NORMAL, dtv.C1_4, dtv.MOD_QPSK, dtv.INTERPOLATION_OFF),
        blocks.vector_sink_c(),
    )
    top, bottom = map(int, rate.split("_"))
    whole = 2 * len(symbols) * top // bottom // (8 * 204) - 12
    return unit(symbols), hexes(sent[:whole])
