# SPDX-License-Identifier: GPL-3.0-or-later
"""DVB-S2's high-efficiency mode, and BBFRAMEs without their padding."""

import struct

import numpy as np
import pmt
import pytest
from click.testing import CliRunner
from flowgraphs import hear, listen, payloads, wait_until
from gnuradio import berd, blocks, dtv, gr
from gnuradio.berd.cli import berd as command_line
from gnuradio.berd.dvb.transport import TransportStream, input_stream, without_padding

RATES = {"dvbs2_16200_r12": (dtv.C1_2, 879), "dvbs2_16200_r34": (dtv.C3_4, 1464)}  # and a BBFRAME's bytes
HALF = dtv.STANDARD_DVBS2, dtv.FECFRAME_SHORT, dtv.C1_2
GSE_HEM, CONTINUOUS, TRANSPORT, NULLS_DELETED = 0xB0, 0x70, 0xF0, 0x04
RNG = np.random.default_rng(4)


def through(items, *chain):
    top, sink = gr.top_block(), blocks.vector_sink_b()
    top.connect(blocks.vector_source_b(items), *chain, sink)
    top.run()
    return np.array(sink.data(), np.uint8)


def bbframe(kind, data, mode=1, first_bit=0, bits=None):
    """With no padding. The CRC-8 is divided out bit by bit."""
    header = struct.pack(">BBHHBH", kind, 0, 0, bits or 8 * len(data), 0, first_bit)
    rest = int.from_bytes(header) << 8
    while rest >> 8:
        rest ^= 0x1D5 << (rest.bit_length() - 9)
    return header + bytes([rest ^ mode]) + data


def words_of(frames, code="dvbs2_16200_r12"):
    """The LDPC information bits of the padded frames, by GNU Radio's scrambler and BCH encoder."""
    rate, size = RATES[code]
    bits = np.unpackbits(np.frombuffer(b"".join(one.ljust(size, b"\0") for one in frames), np.uint8))
    common = *HALF[:2], rate
    return through(bits, dtv.dvb_bbscrambler_bb(*common), dtv.dvb_bch_bb(*common)).reshape(len(frames), -1)


def test_gse_hem_frames_come_out_with_and_without_padding_through_a_change_of_modcod(tmp_path):
    sent = {code: [bbframe(GSE_HEM, RNG.bytes(size)) for size in (869, 0, 300, 1)] for code in RATES}
    symbols = [berd.transmit(words_of(frames, code), "qpsk", code, "dvbs2") for code, frames in sent.items()]
    hear(np.concatenate(symbols)).tofile(capture := tmp_path / "a.cf32")
    line = f"decode {capture} --link dvbs2 --sps 1 --bbframes {tmp_path}/out".split()
    assert "GSE stream in 8" in CliRunner().invoke(command_line, line).output
    padded = [one.ljust(RATES[code][1], b"\0") for code, frames in sent.items() for one in frames]
    assert (tmp_path / "out").read_bytes() == b"".join(padded)
    CliRunner().invoke(command_line, [*line, "--no-padding"])
    assert (tmp_path / "out").read_bytes() == b"".join(one for frames in sent.values() for one in frames)
    assert "needs --bbframes" in CliRunner().invoke(command_line, [*line[:-2], "--no-padding"]).output


@pytest.mark.parametrize(("kind", "mode"), [(CONTINUOUS, 1), (GSE_HEM, 2), (TRANSPORT, 0x80)])
def test_no_other_crc_is_taken_for_the_mode(kind, mode):
    word = np.packbits(words_of([bbframe(kind, b"data", mode)])).tobytes()
    assert (input_stream(word), TransportStream().bbframe(word)) == (None, None)


def test_a_data_field_that_overruns_its_frame_is_refused():
    with pytest.raises(ValueError, match="14 bytes says that it has 15"):
        without_padding(bbframe(GSE_HEM, b"data", bits=33))


def test_gnu_radios_high_efficiency_transport_stream_comes_back():
    packets = RNG.integers(0, 256, (60, 188), np.uint8)
    packets[:, 0] = 0x47
    header = dtv.dvb_bbheader_bb(*HALF, dtv.RO_0_35, dtv.INPUTMODE_HIEFF, dtv.INBAND_OFF, 168, 4000000)
    bits = through(packets.ravel(), header, dtv.dvb_bbscrambler_bb(*HALF), dtv.dvb_bch_bb(*HALF))
    words = [row.tobytes() for row in np.packbits(bits).reshape(-1, 900)[:10]]
    assert b"".join(map(TransportStream().push, words)) == packets[: 8690 // 187].tobytes()
    # The third frame holds bytes 1738 to 2606 of the 187-byte packets: a part of packets 9 to 13.
    without_third = b"".join(map(TransportStream().push, words[:2] + words[3:]))
    assert without_third == packets[np.r_[:9, 14 : 8690 // 187]].tobytes()


def test_deleted_null_packets_are_put_back_in_high_efficiency_mode():
    first, second = RNG.bytes(187), RNG.bytes(187)
    data, step = first + b"\0" + second + b"\2", TransportStream()
    cuts = [(data[:200], 0), (data[200:300], 0xFFFF), (data[300:] + b"next", 8 * 76)]
    given = b"".join(step.packets(bbframe(TRANSPORT | NULLS_DELETED, part, 1, at)) for part, at in cuts)
    assert given == b"G" + first + 2 * b"G\x1f\xff\x10".ljust(188, b"\xff") + b"G" + second


@pytest.mark.parametrize(("options", "size"), [({}, 879), ({"padding": False}, 14)])
def test_the_block_gives_gse_hem_frames(options, size):
    word = np.packbits(words_of([frame := bbframe(GSE_HEM, b"data")]))
    top, block = gr.top_block(), berd.dvbs2_transport_stream(**options)
    heard = listen(top, block, "bbframes")
    top.start()
    block.handle(pmt.cons(pmt.to_pmt({"verified": True}), pmt.to_pmt(word)))
    wait_until(heard)
    top.stop()
    top.wait()
    assert payloads(heard()) == [frame.ljust(size, b"\0")]
