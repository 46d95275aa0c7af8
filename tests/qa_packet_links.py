# SPDX-License-Identifier: GPL-3.0-or-later
"""The links of cubesats and packet radio: in loopback, and against others' transmitters and receivers."""

import struct
import sys

import numpy as np
import pytest
from flowgraphs import verified
from gnuradio import berd, blocks, digital, gr
from gnuradio.berd.links import load_link
from symbol_streams import hear

from scenes import patience
from scenes.channels import noisy, on_air, tone, unit
from scenes.groups.packets import CUBESATS
from scenes.transmitters.ccsds import cadu_bits, transfer_frames
from scenes.transmitters.coding import crc16, k7, nrz_m
from scenes.transmitters.fsk import fsk
from scenes.transmitters.mapping import antipodal

FX25 = [str(one) for one in load_link("ax25").options["fx25"].choices[1:]]


@pytest.fixture(scope="module")
def blind():
    return berd.Receiver(sps=1)


def within_a_stream(rng, symbols, snr_db=12):
    before, after = rng.choice(symbols, (2, 400))
    return hear(rng, np.r_[before, symbols, after], snr_db)


def with_crc32c(packet, skip):
    register = 0xFFFFFFFF
    for bit in np.unpackbits(np.frombuffer(packet[skip:], np.uint8), bitorder="little").tolist():
        register = register >> 1 ^ 0x82F63B78 * ((register ^ bit) & 1)
    return packet + struct.pack(">I", register ^ 0xFFFFFFFF)


MIXED, EQUAL = [20, 5, 64, 33, 90], [48] * 5
CASES = [
    ("ax100", "bpsk", {"mode": "golay"}, [1, 223, 40, 100]),
    ("ax100", "bpsk", {"mode": "golay", "randomizer": 0}, MIXED),
    ("ax100", "bpsk", {"mode": "rs"}, [222, 6, 40, 100]),
    *(("u482c", "bpsk", {"randomizer": one}, MIXED) for one in (0, 1)),
    ("cc11xx", "bpsk", {}, [*MIXED, 255]),
    ("cc11xx", "bpsk", {"sync": "0x352e352e", "whitening": 0}, MIXED),
    ("cc11xx", "bpsk", {"length": "fixed"}, EQUAL),
    ("cc11xx", "bpsk", {"length": "variable"}, EQUAL),
    ("gnuradio", "bpsk", {"coding": "nrz-m"}, [*MIXED, 1500]),
    *(
        ("gnuradio", "qpsk", {"coding": one}, MIXED)
        for one in load_link("gnuradio").options["coding"].choices
    ),
    *(
        ("ax25", "bpsk", {"fx25": one, "g3ruh": at % 2}, [int(one.split("+")[0]) * 3 // 4] * 3)
        for at, one in enumerate(FX25)
    ),
    ("ao40", "bpsk", {"differential": 0}, [256] * 2),
    ("ccsds", "qpsk", {"parity": 16, "depth": 2}, [478] * 3),
    ("ccsds", "bpsk", {"parity": 16, "depth": 1}, [100] * 3),
    ("ccsds", "bpsk", {"parity": 0}, [1113] * 3),
    ("ccsds", "qpsk", {"mode": "rails", "differential": 1, "depth": 3}, [300] * 3),
    ("ccsds", "qpsk", {"mode": "coded_rails", "differential": 1, "depth": 3}, [300] * 3),
]


@pytest.mark.parametrize("case", CASES, ids=lambda case: "-".join(map(str, [*case[:2], *case[2].values()])))
def test_every_frame_comes_back_once_with_its_link(blind, case):
    link, modulation, options, sizes = case
    rng = np.random.default_rng(1)
    sent = [b"\x01" + rng.bytes(size - 1 - size // 8) + bytes(size // 8) for size in sizes]
    heard = within_a_stream(rng, berd.transmit(sent, modulation, "uncoded", link, **options), 15)
    for samples in (heard, -heard, 1j * heard.conj()):
        results = blind.decode(samples)
        assert verified(results) == sent
        assert results.summary.link == link


TAKEN_FOR_A_STREAM = pytest.mark.xfail(strict=True, reason="the frames' code is locked to as a stream's")


@pytest.mark.parametrize(
    ("waveform", "link"),
    [("fsk", "auto"), ("bpsk", "u482c"), pytest.param("bpsk", "auto", marks=TAKEN_FOR_A_STREAM)],
)
def test_u482c_frames_with_a_convolutional_code(waveform, link):
    rng = np.random.default_rng(2)
    sent = [rng.bytes(size) for size in MIXED]
    symbols = np.r_[berd.transmit(sent, "bpsk", "uncoded", "u482c", viterbi=1), rng.choice([-1, 1], 300)]
    heard = noisy(rng, fsk(symbols.real, 8, 0.7, 0.5), 7, 8) if waveform == "fsk" else on_air(rng, symbols, 5)
    assert verified(berd.Receiver(link=link).decode(heard)) == sent


@pytest.mark.parametrize("skip", [0, 4])
def test_a_u482c_packet_with_no_code_keeps_its_crc(blind, skip):
    rng = np.random.default_rng(2)
    sent = [rng.bytes(size) for size in MIXED]
    symbols = berd.transmit(sent, "bpsk", "uncoded", "u482c", rs=0, unchecked=skip)
    assert verified(blind.decode(within_a_stream(rng, symbols, 16))) == [
        with_crc32c(one, skip) for one in sent
    ]


@pytest.mark.parametrize("sync", ["0x2DD4C0DE", "2dd4c0de", 0x2DD4C0DE])
def test_any_sync_word_is_an_option(blind, sync):
    rng = np.random.default_rng(3)
    sent = [rng.bytes(size) for size in MIXED]
    heard = within_a_stream(rng, berd.transmit(sent, "bpsk", "uncoded", "cc11xx", sync="0x2DD4C0DE"))
    assert verified(berd.Receiver(sps=1, link_options={"sync": sync}).decode(heard)) == sent
    assert not verified(blind.decode(heard))


@pytest.mark.parametrize(
    "address", [b"CQ    \x60SAT1  \x61\x03\xf0", b"\xff\x13\x57" * 4 + b"\xff\xff\x03\xf0"]
)
def test_a_lone_ax25_frame_may_break_the_rules_of_addresses(blind, address):
    rng = np.random.default_rng(4)
    sent = [address + rng.bytes(30)]
    symbols = berd.transmit(sent, "bpsk", "uncoded", "ax25", g3ruh=0)[31 * 8 : -3 * 8 - 240]
    assert verified(blind.decode(within_a_stream(rng, symbols))) == sent


@pytest.mark.parametrize(
    "access_code", ["11100001010110101110100010010011", digital.packet_utils.default_access_code]
)
@pytest.mark.parametrize("differential", [False, True])
@pytest.mark.parametrize("modulation", ["bpsk", "qpsk", "dqpsk"])
def test_gnu_radios_own_packets_decode_with_no_flags(modulation, differential, access_code):
    rng = np.random.default_rng(5)
    sent = [rng.bytes(52) for _ in range(30)]
    top, key = gr.top_block(), "packet_len"
    source = blocks.vector_source_b(np.frombuffer(b"".join(sent) + rng.bytes(52), np.uint8))
    checked, mux = digital.crc32_bb(False, key), blocks.tagged_stream_mux(1, key)
    header = digital.protocol_formatter_bb(digital.header_format_default(access_code, 0), key)
    modulator = digital.generic_mod(getattr(digital, f"constellation_{modulation}")().base(), differential, 4)
    top.connect(source, blocks.stream_to_tagged_stream(1, 1, 52, key), checked, header, (mux, 0))
    top.connect(checked, (mux, 1))
    top.connect(mux, modulator, sink := blocks.vector_sink_c())
    top.run()
    x = unit(np.array(sink.data()))
    results = berd.Receiver().decode(noisy(rng, x * tone(len(x), 0.01), 18))
    assert (verified(results)[-29:], results.summary.link) == (sent[1:], "gnuradio")


@pytest.mark.parametrize("modulation", ["bpsk", "qpsk"])
def test_text_that_is_not_scrambled_is_read(modulation):
    """Its bytes' top bits make lines in the spectrum, which look like a residual carrier."""
    rng = np.random.default_rng(1)
    sent = [b"Hello, world! This is packet number %04d.\n" % number for number in range(40)]
    symbols = np.r_[berd.transmit(sent, modulation, "uncoded", "gnuradio"), rng.choice([-1, 1], 100)]
    assert verified(berd.Receiver().decode(on_air(rng, symbols, 20)))[-39:] == sent[1:]


PEER = """
import sys, numpy as np, pmt
from gnuradio import blocks, gr
blocks.byte_t = gr.types.byte_t  # version 4.4 looks for it where GNU Radio 3.9 had it
from satellites.components import deframers
top, store = gr.top_block(), blocks.message_debug()
deframer = getattr(deframers, sys.argv[1] + "_deframer")(*sys.argv[2:])
top.connect(blocks.vector_source_f(np.frombuffer(sys.stdin.buffer.read(), np.float32)), deframer)
top.msg_connect(deframer, "out", store, "store")
top.run()
for i in range(store.num_messages()):
    print("frame", bytes(pmt.u8vector_elements(pmt.cdr(store.get_message(i)))).hex())
"""


@pytest.mark.parametrize(
    ("link", "options", "peer"),
    [
        ("ax100", {"mode": "golay"}, ["ax100", "ASM"]),
        ("ax100", {"mode": "rs"}, ["ax100", "RS"]),
        ("u482c", {"viterbi": 0}, ["u482c"]),
        ("u482c", {"viterbi": 1}, ["u482c"]),
        ("cc11xx", {"sync": "0x352E352E"}, ["reaktor_hello_world"]),
    ],
)
def test_gr_satellites_reads_our_transmitter(link, options, peer):
    rng = np.random.default_rng(6)
    sent = rng.bytes(60)
    levels = np.r_[berd.transmit([sent], "bpsk", "uncoded", link, **options).real, rng.normal(size=40000)]
    done = patience.run(
        [sys.executable, "-c", PEER, *peer], input=levels.astype("f4").tobytes(), capture_output=True
    )
    (frame,) = [line for line in done.stdout.decode().splitlines() if line.startswith("frame")]
    assert sent[4:].hex() in frame


@pytest.mark.parametrize("shift", [0, 1])
@pytest.mark.parametrize("inverted", [False, True])
def test_rails_are_found_however_their_code_is_sent(blind, inverted, shift):
    rng = np.random.default_rng(7)
    frames = transfer_frames(rng, 5, 892)
    bits = cadu_bits(rng, frames)[shift:][: -2 + shift]
    rails = np.column_stack([k7(rail, inverted) for rail in (bits[::2], bits[1::2])])[shift:]
    assert verified(blind.decode(hear(rng, antipodal(rails), 7))) == frames


def test_frames_with_a_control_field_and_a_code_keep_both(blind):
    rng = np.random.default_rng(8)
    frames = [one + crc16(one) for one in transfer_frames(rng, 6, 221)]
    bits = cadu_bits(rng, frames, 1, idle=0).reshape(6, -1)
    bits[[2, 3], -256:] = rng.integers(0, 2, (2, 256))  # their control fields still hold
    results = blind.decode(within_a_stream(rng, antipodal(nrz_m(bits.ravel()), "bpsk")))
    assert verified(results) == frames[:2] + frames[4:]


def test_offset_qpsk_is_found_among_the_false_lines_of_periodic_bits(check_scene):
    check_scene("two_rails:inner=False,staggered=True,snr=11", 62423)


def test_a_line_that_does_not_fit_is_refused():
    with pytest.raises(ValueError, match="two bits a symbol"):
        berd.transmit([b"1234"], "bpsk", "uncoded", "gnuradio", coding="dqpsk")
    with pytest.raises(ValueError, match="the code 'uncoded'"):
        berd.transmit([bytes(223)], "qpsk", "conv_k7_r12", "ccsds", mode="interleaved")
    with pytest.raises(ValueError, match="the block holds 32"):
        berd.transmit([bytes(40)], "bpsk", "uncoded", "ax25", fx25="32+16")


@pytest.mark.parametrize(
    "scene",
    [
        *(f"cubesat:name={name}" for name in [*CUBESATS, "reaktor_hello_world", "ks_1q", "tigrisat"]),
        "two_rails:inner=False,staggered=True,snr=11",
        "meteor_80k",
        "only_fecf:inner=True,snr=3",
        "stock_packets",
        "fx25_ramp:baud=9600,parity=32,least=73",
    ],
)
def test_scene(check_scene, scene):
    check_scene(scene, 1)
