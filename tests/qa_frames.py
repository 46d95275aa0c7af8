# SPDX-License-Identifier: GPL-3.0-or-later
"""The links with frames, from their transmitters through a receiver that is told nothing."""

import numpy as np
import pytest
from flowgraphs import listen, payloads, run, verified
from gnuradio import berd, blocks, gr
from symbol_streams import hear, noise

from scenes import ax25_frames
from scenes.transmitters.ccsds import ccsds as independent_ccsds
from scenes.transmitters.dvb import dvbs as stock_dvbs


@pytest.fixture(scope="module")
def blind():
    return berd.Receiver(sps=1, symbols=True)


def frames(rng, count, size, prefix=b""):
    return [prefix + rng.bytes(size - len(prefix)) for _ in range(count)]


def between_noise(rng, symbols, snr_db):
    return hear(rng, np.r_[np.zeros(700), symbols, np.zeros(700)], snr_db)


CASES = [
    ("ax25", "bpsk", "uncoded", {"g3ruh": 1}, 60, 11, "crc"),
    ("ax25", "bpsk", "uncoded", {"g3ruh": 0}, 300, 11, "crc"),
    ("ao40", "bpsk", "uncoded", {}, 256, 3, "rs"),
    ("ccsds", "qpsk", "conv_k7_r12", {"depth": 2, "dual_basis": 1}, 446, 4, "rs"),
    ("ccsds", "bpsk", "conv_k7_r12", {"depth": 1, "dual_basis": 0, "differential": 1}, 100, 1, "rs"),
    ("ccsds", "bpsk", "conv_k7_r34", {"depth": 1}, 223, 4, "rs"),
    ("ccsds", "qpsk", "uncoded", {"depth": 3}, 300, 11, "rs"),
    *(("dvbs", "qpsk", f"conv_k7_r{rate}", {}, 188, 9, "rs") for rate in (12, 23, 34, 56, 78)),
]


@pytest.mark.parametrize("case", CASES, ids=lambda case: "-".join(map(str, case[:3])))
def test_every_frame_comes_back_with_its_link(blind, case):
    link, modulation, code, options, size, snr_db, check = case
    rng = np.random.default_rng(1)
    sent = frames(rng, 16 if link == "dvbs" else 4, size, b"\x47" * (link == "dvbs"))
    heard = between_noise(rng, berd.transmit(sent, modulation, code, link, **options), snr_db)
    for samples in (heard, 1j * heard.conj()):
        results = blind.decode(samples)
        assert verified(results) == sent
        assert {(word.link, word.check) for word in results.codewords if word.verified} == {(link, check)}
        assert (results.summary.link, results.summary.modulation) == (link, modulation)


def test_records_say_what_was_found_out(blind):
    rng = np.random.default_rng(2)
    symbols = berd.transmit(frames(rng, 3, 200), "bpsk", "conv_k7_r12", "ccsds", depth=2, dual_basis=0)
    (framing,) = {word.framing for word in blind.decode(hear(rng, symbols, 4)).codewords}
    assert framing == "depth=2,dual_basis=0,differential=0,bytes=200"


def test_frames_do_not_depend_on_how_the_stream_is_cut(blind):
    rng = np.random.default_rng(3)
    bursts = [
        berd.transmit(frames(rng, 5, 80), "bpsk", "uncoded", "ax25"),
        berd.transmit(frames(rng, 4, 223), "qpsk", "conv_k7_r12", "ccsds"),
        berd.transmit(rng.integers(0, 2, 10 * 324), "qpsk", "wifi_648_r12"),
    ]
    samples = np.concatenate([between_noise(rng, burst, 12) for burst in bursts])
    whole = blind.decode(samples).codewords
    receiver = berd.Receiver(sps=1, symbols=True)
    pieces = [receiver.push(piece) for piece in np.array_split(samples, 37)] + [receiver.flush()]
    assert [word for piece in pieces for word in piece.codewords] == whole
    assert [word.link for word in whole if word.verified] == ["ax25"] * 5 + ["ccsds"] * 4 + ["plain"] * 10


@pytest.mark.parametrize("swap", [False, True])
@pytest.mark.parametrize("inverted", [(0, 0), (0, 1)])
def test_a_code_with_no_frames_is_named_and_its_bits_come_out(blind, swap, inverted):
    rng = np.random.default_rng(4)
    bits = rng.integers(0, 2, 6000, np.uint8)
    pairs = berd.code("conv_k7_r12").encode(bits).reshape(-1, 2)[:, :: -1 if swap else 1] ^ inverted
    results = blind.decode(hear(rng, 1.0 - 2 * pairs.ravel(), 3))
    summary = results.summary
    assert (summary.modulation, summary.code, summary.link, summary.verified) == (
        "bpsk",
        "conv_k7_r12",
        None,
        0,
    )
    assert any(bytes(bits[50:-50] ^ flip) in bytes(results.decoded_bits) for flip in (0, 1))


def test_a_users_own_polynomials(tmp_path):
    (path := tmp_path / "k9_r13.conv").write_text("polynomials 557 663 711\n")
    rng = np.random.default_rng(5)
    bits = rng.integers(0, 2, 4000, np.uint8)
    samples = hear(rng, berd.transmit(bits, "qpsk", path), 3)
    results = berd.Receiver(sps=1, codes=[path, "conv_k7_r12", "wifi_648_r12"], symbols=True).decode(samples)
    assert results.summary.code == "k9_r13"
    assert any(bytes(bits[50:-50] ^ flip) in bytes(results.decoded_bits) for flip in (0, 1))


def test_two_receivers_decode_what_neither_does_alone():
    rng = np.random.default_rng(6)
    sent = frames(rng, 6, 223)
    rows = [hear(rng, berd.transmit(sent, "qpsk", "conv_k7_r12", "ccsds"), 0.2, [1]) for _ in range(2)]
    assert not berd.Receiver(sps=1, link="ccsds").decode(rows[0]).summary.verified
    assert verified(berd.Receiver(sps=1, link="ccsds", receivers=2).decode(rows)) == sent


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("course", ["sweep", "steps"])
def test_a_carrier_that_moves_fast_costs_no_frame(blind, course, seed):
    """A slow satellite's Doppler shift, left alone or corrected in steps."""
    rng = np.random.default_rng(seed)
    sent = frames(rng, 8, 100)
    symbols = berd.transmit(sent, "bpsk", "uncoded", "ax25")
    time = np.arange(len(symbols))
    frequency = 0.6 * np.sin(time / 1500) if course == "sweep" else 0.08 * (time / 1300 % 1)
    assert verified(blind.decode(hear(rng, symbols * np.exp(1j * np.cumsum(frequency)), 12, [1]))) == sent


@pytest.mark.parametrize("link", ["ax25", "ccsds"])
def test_phase_slips_and_bursts_verify_no_wrong_frame(blind, link):
    rng = np.random.default_rng(7)
    sent = frames(rng, 40, 223)
    symbols = berd.transmit(sent, "bpsk", "uncoded", link)
    length = len(symbols) // len(sent)
    for frame in range(2, 40, 3):
        at = frame * length + rng.integers(20, 150)
        symbols[at:] *= -1
        symbols[at + length :][:12] = noise(rng, 12)
    found = verified(blind.decode(hear(rng, symbols, 12)))
    assert set(found) <= set(sent)
    assert len(found) >= 14


def ccsds_bits(payload, depth=1):
    options = {"depth": depth, "dual_basis": 1, "differential": 0}
    return berd.links.load_link("ccsds").stream_recipes(options)[0].framer().push(payload)


def ending_in_zero(rng, size):
    """A payload whose last byte of parity is zero."""
    scrambled_zero = ccsds_bits(bytes(size))[-8:]
    while not np.array_equal(ccsds_bits(payload := rng.bytes(size))[-8:], scrambled_zero):
        pass
    return payload


# The size of the frames before, the odd frame, what befalls its bits, and whether another follows.
ODD_FRAMES = {
    "byte lost": (223, lambda rng: rng.bytes(223), lambda bits: np.delete(bits, range(72, 80)), True),
    "marker twice": (223, lambda rng: rng.bytes(223), lambda bits: np.r_[bits[:32], bits], True),
    "aborted": (223, lambda rng: rng.bytes(223), lambda bits: bits[:80], True),
    "slip in the marker": (
        223,
        lambda rng: rng.bytes(223),
        lambda bits: np.r_[bits[:30], 1 - bits[30:]],
        False,
    ),
    "slip after it": (223, lambda rng: rng.bytes(223), lambda bits: np.r_[bits[:35], 1 - bits[35:]], False),
    "shorter": (100, lambda rng: rng.bytes(96), np.copy, False),
    "longer": (100, lambda rng: ending_in_zero(rng, 101), np.copy, True),
    "longer, of zeros": (100, lambda rng: rng.bytes(6) + bytes(217), np.copy, True),
}


@pytest.mark.parametrize("code", ["uncoded", "conv_k7_r12"])
@pytest.mark.parametrize("case", ODD_FRAMES)
def test_reed_solomon_mends_no_frame_into_another(blind, case, code):
    size, make, befall, is_followed = ODD_FRAMES[case]
    rng = np.random.default_rng(11)
    first, second, last, odd = *frames(rng, 3, size), make(rng)
    parts = [
        ccsds_bits(first),
        ccsds_bits(second),
        befall(ccsds_bits(odd)),
        *[ccsds_bits(last)] * is_followed,
    ]
    levels = 1.0 - 2 * berd.code(code).encode(np.concatenate([*parts, np.zeros(6, np.uint8)]))
    found = verified(blind.decode(between_noise(rng, levels, 11 if code == "uncoded" else 4)))
    assert [frame for frame in found if frame != odd] == [first, second, *[last] * is_followed]


def test_a_scramblers_own_sequence_after_a_marker_is_no_frame(blind):
    """At every shift, it is a Reed-Solomon word."""
    sequence = [1] * 8
    while len(sequence) < 2300:
        sequence.append(sequence[-8] ^ sequence[-5] ^ sequence[-3] ^ sequence[-1])
    marker = np.unpackbits(np.frombuffer(bytes.fromhex("1ACFFC1D"), np.uint8))
    bits = np.concatenate([np.r_[marker, sequence[shift:][:2040]] for shift in range(1, 250, 13)])
    assert not verified(blind.decode(hear(np.random.default_rng(8), 1.0 - 2 * bits, 14)))


@pytest.mark.parametrize("points", [[0], [1, -1], [1, 1j, -1, -1j]], ids=["noise", "bpsk", "qpsk"])
def test_random_symbols_verify_no_frame_and_name_no_link(blind, points):
    rng = np.random.default_rng(8)
    results = blind.decode(hear(rng, rng.choice(points, 300_000), 15))
    assert not results.codewords
    assert not any(one.link or one.code for one in results.signals)


def test_frames_and_decoded_bits_leave_the_block_as_pdus():
    sent = frames(np.random.default_rng(9), 5, 223)
    top, receiver = gr.top_block(), berd.receiver(symbols=True)
    transmitter = berd.transmitter("bpsk", "conv_k7_r12", "ccsds", sps=4)
    top.connect(blocks.vector_source_b(list(b"".join(sent))), transmitter, receiver)
    pdus, bits = listen(top, receiver, "pdus"), listen(top, receiver, "decoded_bits")
    run(top)
    assert payloads(pdus()) == sent
    assert {(keys["link"], keys["check"]) for keys, _ in pdus()} == {("ccsds", "rs")}
    assert sum(map(len, payloads(bits()))) >= 5 * 8 * 259


@pytest.mark.parametrize(
    "options", [{"depth": 4}, {"depth": 1, "length": 114, "dual": False, "differential": True}]
)
def test_the_ccsds_transmitter_is_the_outside_one(options):
    theirs, sent = independent_ccsds(np.random.default_rng(0), "bpsk", 2, **options)
    own = {"depth": options["depth"], "dual_basis": int(options.get("dual", True))}
    own["differential"] = int(options.get("differential", False))
    ours = berd.transmit([*map(bytes.fromhex, sent)], "bpsk", "conv_k7_r12", "ccsds", **own)
    count = len(theirs) - 800 - 14  # less their fill, and the register's first contents
    assert abs(np.vdot(theirs[414:][:count], ours[14:][:count])) == pytest.approx(count)


@pytest.mark.parametrize("rate", ["1_2", "2_3", "3_4", "5_6", "7_8"])
def test_the_dvbs_transmitter_is_gnu_radios(rate):
    theirs, sent = stock_dvbs(np.random.default_rng(0), rate, 80)
    ours = berd.transmit([*map(bytes.fromhex, sent)], "qpsk", f"conv_k7_r{rate.replace('_', '')}", "dvbs")
    filled = slice(20000, 30000)  # the interleavers begin with different bytes
    assert ours[filled] == pytest.approx(theirs[filled], abs=1e-5)


def test_the_ax25_transmitter_passes_the_outside_check():
    sent = frames(np.random.default_rng(0), 3, 50, b"\xff" * 8)
    found = ax25_frames.frames(berd.transmit(sent, "bpsk", "uncoded", "ax25"))
    assert found == [frame.hex() for frame in sent]


LINK = """\
version: 2
modulations: qpsk
codes: conv_k7_r12
stream:
  bytes: 40
  steps:
    - crc: {width: 32, polynomial: 0x04C11DB7}
    - scrambler: {polynomial: [9, 5, 0], start: 111111111}
    - interleaver: {columns: 16}
  marker: {bits: 0x930B51DE}
  line:
    - differential: nrz-m
"""


def test_a_users_link(tmp_path):
    (link := tmp_path / "mine.yml").write_text(LINK)
    rng = np.random.default_rng(10)
    sent = frames(rng, 20, 40)
    results = berd.Receiver(sps=1, link=link).decode(hear(rng, berd.transmit(sent, None, None, link), 7))
    assert verified(results) == sent
    assert (results.summary.link, results.codewords[0].check) == ("mine", "crc")


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("    - crc: {width: 32, polynomial: 0x04C11DB7}\n", "", "only a check verifies"),
        ("  bytes: 40\n", "", "give the frame's 'bytes'"),
        ("width: 32", "width: 12", "width"),
        ("0x930B51DE", "101", "8 to 255 bits"),
        ("nrz-m", "nrz-x", "differential"),
        ("  marker:", "  hdlc: {least_bytes: 1, most_bytes: 99}\n  marker:", "one of 'marker'"),
    ],
)
def test_a_fault_in_a_stream_names_its_key(tmp_path, old, new, cause):
    (link := tmp_path / "mine.yml").write_text(LINK.replace(old, new))
    with pytest.raises(ValueError, match=cause):
        berd.candidates(link=link)
