# SPDX-License-Identifier: GPL-3.0-or-later
"""Each transform that takes a check's words to words gives the frame that was sent, or none, or a mark.

docs/verification.md lists them. Shifts, turns and slips of LDPC words are in qa_verification.py, and
those of Reed-Solomon words in qa_frames.py.
"""

from itertools import permutations

import numpy as np
import pytest
from flowgraphs import verified
from gnuradio import berd
from gnuradio.berd.frames.length_field import is_sized
from gnuradio.berd.frames.lengths import Layout
from gnuradio.berd.frames.twins import shares_words
from gnuradio.berd.links import link_files, load_link
from symbol_streams import hear

from scenes.bits import bits_of
from scenes.link_files import CRC16, stream_link
from scenes.transmitters.ccsds import MARKER, cadu_bits, randomizer, transfer_frames
from scenes.transmitters.coding import crc, crc16, crc32, k7, reed_solomon, shift_register
from scenes.transmitters.dvb import dvbs
from scenes.transmitters.mapping import antipodal

RANDOMIZER_17 = (3, 17), [*map(int, "00011100011100011")]


@pytest.fixture(scope="module")
def blind():
    return berd.Receiver(sps=1)


def on_air(rng, bits, snr_db=5):
    return hear(
        rng, np.r_[np.zeros(300), antipodal(k7(bits, invert_second=True), "bpsk"), np.zeros(900)], snr_db
    )


def readings(results):
    return [(word.bits, word.ambiguous) for word in results.codewords if word.verified]


def own_link(folder, text):
    (link := folder / "mine.yml").write_text(text)
    return berd.Receiver(sps=1, link=link)


# Reed-Solomon: a scrambler whose sequence is a word


def with_fecf(rng, count, size):
    return [(one := b"\x12" + rng.bytes(size - 3)) + crc16(one) for _ in range(count)]


def encrypted_tm(rng, count, size):
    """Three virtual channels in turn. Only the header is not random."""
    return [
        bytes([0x12, 0x30 + i % 3 * 2, (200 + i) % 256, i // 3]) + rng.bytes(size - 4) for i in range(count)
    ]


def encrypted_aos(rng, count, size, step=1):
    return [b"\x40\x05" + (step * i).to_bytes(3) + rng.bytes(size - 5) for i in range(count)]


STRUCTURES = {
    "zeros": (transfer_frames, 1),
    "text": (lambda rng, count, size: [bytes(rng.integers(32, 127, size, np.uint8))] * count, 1),
    "a short run": (lambda rng, count, size: [rng.bytes(20) + bytes(8) + rng.bytes(size - 28)] * count, 1),
    "fecf": (with_fecf, 1),
    "tm counters": (encrypted_tm, 12),
    "aos counter": (encrypted_aos, 12),
    "every fifth frame": (lambda rng, count, size: encrypted_aos(rng, count, size, 5), 16),
}


@pytest.mark.parametrize("randomised", [False, True])
@pytest.mark.parametrize("name", STRUCTURES)
def test_the_frames_own_structure_shows_whether_they_were_randomised(blind, name, randomised):
    make, count = STRUCTURES[name]
    rng = np.random.default_rng(1)
    sent = make(rng, count, 223)
    results = blind.decode(on_air(rng, cadu_bits(rng, sent, 1, randomised=randomised)))
    assert readings(results) == [(frame, False) for frame in sent]
    assert {"randomizer=0" in word.framing for word in results.codewords} == {not randomised}


@pytest.mark.parametrize("dual", [False, True])
@pytest.mark.parametrize("depth", [2, 3, 4, 5, 8])
def test_so_it_does_at_every_depth(blind, depth, dual):
    rng = np.random.default_rng(depth)
    sent = transfer_frames(rng, 2, 223 * depth)
    assert verified(blind.decode(on_air(rng, cadu_bits(rng, sent, depth, dual, randomised=False)))) == sent


@pytest.mark.parametrize("randomised", [False, True])
def test_frames_with_no_structure_are_ambiguous_unless_the_option_is_given(blind, randomised):
    rng = np.random.default_rng(2)
    sent = [rng.bytes(446) for _ in range(5)]
    samples = on_air(rng, cadu_bits(rng, sent, 2, randomised=randomised))
    mask = np.packbits(randomizer(8 * 446)) * (not randomised)
    as_standard = [(np.frombuffer(frame, np.uint8) ^ mask).tobytes() for frame in sent]
    assert readings(blind.decode(samples)) == [(frame, True) for frame in as_standard]
    told = berd.Receiver(sps=1, link="ccsds", link_options={"randomizer": 8 * randomised})
    assert readings(told.decode(samples)) == [(frame, False) for frame in sent]


def test_one_frame_that_decides_decides_for_those_after_it_until_the_sender_changes(blind):
    rng = np.random.default_rng(3)
    halves = [transfer_frames(rng, 2, 223) + [rng.bytes(223) for _ in range(3)] for _ in range(2)]
    bits = [cadu_bits(rng, half, 1, randomised=bool(i), idle=0) for i, half in enumerate(halves)]
    found = readings(blind.decode(on_air(rng, np.concatenate([*bits, MARKER, bits[0][40:300]]))))
    assert found == [(frame, False) for half in halves for frame in half]


def checked_tm(rng, count):
    return [one + crc16(one) for one in encrypted_tm(rng, count, 221)]


def in_parts(rng, *parts):
    """Runs of frames, each with whether it is randomised."""
    bits = [cadu_bits(rng, frames, 1, randomised=randomised, idle=0) for frames, randomised in parts]
    return on_air(rng, np.concatenate([*bits, MARKER, bits[0][40:300]]))


@pytest.mark.parametrize("first", [False, True])
@pytest.mark.parametrize("has_fecf", [False, True])
def test_a_change_among_frames_that_look_random_leaves_none_wrong_and_unmarked(blind, has_fecf, first):
    rng = np.random.default_rng(3)
    sent = checked_tm(rng, 24) if has_fecf else encrypted_tm(rng, 24, 223)
    found = readings(blind.decode(in_parts(rng, (sent[:12], first), (sent[12:], not first))))
    assert found == [(frame, False) for frame in sent]


@pytest.mark.parametrize("place", [0, 4])
def test_a_payload_that_holds_the_randomisers_own_sequence_misleads_no_frame(blind, place):
    rng = np.random.default_rng(3)
    sent = checked_tm(rng, 8)
    odd = sent[place][:6] + np.packbits(randomizer(8 * 221)).tobytes()[6:]
    sent[place] = odd + crc16(odd)
    assert verified(blind.decode(in_parts(rng, (sent, True)))) == sent


def test_one_fill_frame_that_is_not_randomised_misleads_no_other(blind):
    rng = np.random.default_rng(3)
    fill, sent = transfer_frames(rng, 1, 223), checked_tm(rng, 6)
    assert readings(blind.decode(in_parts(rng, (fill, False), (sent, True)))) == [
        (one, False) for one in fill + sent
    ]


@pytest.mark.parametrize("count", [2, 9])
def test_frames_that_nothing_decides_do_not_wait_for_the_end_of_the_stream(count):
    rng = np.random.default_rng(3)
    sent = [b"\x12\x30" + rng.bytes(221) for _ in range(count)]
    samples = on_air(rng, np.r_[cadu_bits(rng, sent, 1), rng.integers(0, 2, 9000)])
    assert readings(berd.Receiver(sps=1).push(samples)) == [(frame, True) for frame in sent]


@pytest.mark.parametrize("randomised", [False, True])
@pytest.mark.parametrize("size", [209, 219, 222])
@pytest.mark.parametrize("count", [1, 4])
def test_a_word_that_is_nearly_of_full_length_is_not_mended_into_its_twin(blind, size, count, randomised):
    rng = np.random.default_rng(4)
    sent = transfer_frames(rng, count, size)
    bits = np.r_[rng.integers(0, 2, 1000, np.uint8), cadu_bits(rng, sent, 1, randomised=randomised, idle=0)]
    found = verified(blind.decode(on_air(rng, np.r_[bits, np.zeros(6, np.uint8)])))
    assert set(found) <= set(sent)
    assert len(found) >= count - 1


@pytest.mark.parametrize("depth", [3, 5])
def test_at_two_depths_the_randomiser_only_fools_a_decoder_that_does_not_check_its_result(blind, depth):
    """Its sequence is then no word, but so few of its syndromes are not zero that no error is located."""
    rng = np.random.default_rng(depth)
    sent = [rng.bytes(223 * depth) for _ in range(2)]
    found = readings(blind.decode(on_air(rng, cadu_bits(rng, sent, depth, randomised=False))))
    assert found == [(frame, False) for frame in sent]


def test_the_long_randomiser_is_found_too(blind):
    rng = np.random.default_rng(5)
    sent = [rng.bytes(223) for _ in range(3)]
    bits = cadu_bits(rng, sent, 1, randomised=False, idle=0).reshape(3, -1)
    bits[:, len(MARKER) :] ^= shift_register(*RANDOMIZER_17, 2040)
    results = blind.decode(on_air(rng, np.r_[bits.ravel(), MARKER]))
    assert readings(results) == [(frame, False) for frame in sent]
    assert results.codewords[0].framing.startswith("randomizer=17,")


def test_no_other_options_of_a_built_in_link_share_their_words():
    """But for the bases and depths of words that repeat, which the deframer refuses as idle."""
    shared = set()
    for link in map(load_link, link_files()):
        chains = {recipe.chain.steps: recipe for recipe in reversed(link.stream_recipes({}))}
        layouts = [
            Layout(recipe.chain, size)
            for recipe in chains.values()
            for size in {recipe.sent_bytes, recipe.chain.payload_bytes or 120}
            if not is_sized(recipe.chain)
        ]
        for sent, read in permutations(layouts, 2):
            if sent.bits == read.bits and shares_words(sent, read):
                options = (set(one.chain.framing.split(",")) for one in (sent, read))
                shared |= {(link.name, item, sent.bits % 2040) for item in set.symmetric_difference(*options)}
    assert shared == {("ccsds", "randomizer=0", 0), ("ccsds", "parity=16", 0)}


# Reed-Solomon and CRC: a word of one code that is a word of a larger one


def framed(rng, marker, bodies, gap=b""):
    data = rng.bytes(60) + b"".join(bytes.fromhex(marker) + body + gap for body in bodies) + rng.bytes(60)
    return hear(rng, antipodal(bits_of(data), "bpsk"), 13)


@pytest.mark.parametrize("parity", [16, 32])
@pytest.mark.parametrize("choices", ["16, 32", "32, 16"])
def test_a_word_with_more_parity_is_not_taken_for_one_with_less(tmp_path, choices, parity):
    steps = ["reed_solomon: {field: 0x11D, parity: $parity}"]
    text = (
        stream_link("bpsk", "uncoded", 0, "1ACFFC1D", steps)
        + f"options: {{parity: {{choices: [{choices}]}}}}"
    )
    rng = np.random.default_rng(6)
    sent = [rng.bytes(150) for _ in range(5)]
    samples = framed(rng, "1ACFFC1D", [one + reed_solomon(one, 0x11D, 0, parity) for one in sent])
    assert readings(own_link(tmp_path, text).decode(samples)) == [(frame, False) for frame in sent]


def test_a_crcs_word_with_zeros_after_it_is_not_taken_for_a_longer_one(tmp_path):
    text = (
        stream_link("bpsk", "uncoded", "$size", "1ACFFC1D", [CRC16]) + "options: {size: {choices: [60, 50]}}"
    )
    rng = np.random.default_rng(7)
    sent = [rng.bytes(size) for size in (60, 60, 50, 50, 60)]
    samples = framed(rng, "1ACFFC1D", [one + crc16(one) for one in sent], gap=bytes(12))
    assert verified(own_link(tmp_path, text).decode(samples)) == sent


# CRC: shifts, the inverse and zeros


BARE_CRC = "crc: {width: 32, polynomial: 0x04C11DB7}"


@pytest.mark.parametrize("slip", [1, 3, 8])
def test_a_crc_with_no_start_verifies_no_frame_that_lost_its_first_zeros(tmp_path, slip):
    rng = np.random.default_rng(8)
    sent = [b"\0" + rng.bytes(39) for _ in range(6)]
    marker = bytes.fromhex("00CFFC1D")  # Its zeros complete the word that has slipped.
    parts = [bits_of(marker + one + crc(one, 32, 0x04C11DB7)) for one in sent]
    parts[2] = np.delete(parts[2], range(32, 32 + slip))
    samples = hear(rng, antipodal(np.concatenate([rng.integers(0, 2, 400), *parts]), "bpsk"), 13)
    receiver = own_link(tmp_path, stream_link("bpsk", "uncoded", 40, marker.hex(), [BARE_CRC]))
    assert verified(receiver.decode(samples)) == sent[:2] + sent[3:]


def test_a_bare_carrier_after_a_marker_is_no_frame_although_zeros_pass_the_crc(tmp_path):
    rng = np.random.default_rng(9)
    sent = [rng.bytes(40) for _ in range(4)]
    bodies = [one + crc(one, 32, 0x04C11DB7) for one in sent]
    samples = framed(rng, "1ACFFC1D", [*bodies[:2], bytes(44), *bodies[2:]])
    receiver = own_link(tmp_path, stream_link("bpsk", "uncoded", 40, "1ACFFC1D", [BARE_CRC]))
    assert verified(receiver.decode(samples)) == sent


def test_a_crc_that_holds_for_the_inverse_verifies_no_frame_after_a_slip_of_phase(tmp_path):
    """x^16 + x^8 + 1 divides 48 ones, so it cannot tell the polarity of frames of 48 bytes."""
    rng = np.random.default_rng(10)
    sent = [rng.bytes(46) for _ in range(6)]
    bits = np.concatenate([bits_of(bytes.fromhex("1ACFFC1D") + one + crc(one, 16, 0x101, 1)) for one in sent])
    assert crc(inverse := bytes(255 - byte for byte in sent[2]), 16, 0x101, 1) == bytes(
        255 - byte for byte in crc(sent[2], 16, 0x101, 1)
    )
    bits[2 * 8 * 52 + 32 :] ^= 1
    samples = hear(rng, antipodal(np.r_[rng.integers(0, 2, 400), bits], "bpsk"), 13)
    steps = ["crc: {width: 16, polynomial: 0x101, start: 0x1}"]
    found = verified(
        own_link(tmp_path, stream_link("bpsk", "uncoded", 46, "1ACFFC1D", steps)).decode(samples)
    )
    assert inverse not in found
    assert found == sent[:2] + sent[3:]


# Any check: a scrambler that comes before it


WHITENED = """\
version: 2
options: {whitened: {choices: [on, off]}}
modulations: bpsk
codes: uncoded
stream:
  bytes: 60
  steps:
    - {when: {whitened: on}, scrambler: {polynomial: [8, 7, 5, 3, 0], start: 11111111}}
    - crc: {width: 32, polynomial: 0x04C11DB7, start: 0xFFFFFFFF, xor: 0xFFFFFFFF, reflected: yes}
  """


@pytest.mark.parametrize(
    "delimiter", ["marker: {bits: 0x1ACFFC1D}", "hdlc: {least_bytes: 9, most_bytes: 99}"]
)
@pytest.mark.parametrize("whitened", [0, 1])
def test_an_option_before_the_check_is_chosen_by_structure_or_marked(tmp_path, delimiter, whitened):
    receiver, rng = own_link(tmp_path, WHITENED + delimiter), np.random.default_rng(11)

    def received(frames):
        symbols = berd.transmit(frames, None, None, receiver.link, whitened=whitened)
        return readings(receiver.decode(hear(rng, symbols, 13)))

    sent = transfer_frames(rng, 5, 60)
    assert received(sent) == [(frame, False) for frame in sent]
    assert [ambiguous for _, ambiguous in received([rng.bytes(60) for _ in range(5)])] == [True] * 5


def test_two_links_that_read_the_same_bits_differently_make_a_frame_ambiguous(tmp_path):
    candidates = []
    for whitened in (0, 1):
        (link := tmp_path / f"link{whitened}.yml").write_text(WHITENED + "marker: {bits: 0x1ACFFC1D}")
        candidates += berd.candidates(link=link, whitened=whitened)
    rng = np.random.default_rng(12)
    sent = [rng.bytes(60) for _ in range(4)]
    samples = framed(rng, "1ACFFC1D", [one + crc32(one) for one in sent])
    assert readings(berd.Receiver(sps=1, candidates=candidates).decode(samples)) == [
        (one, True) for one in sent
    ]


@pytest.mark.parametrize("lost", [1, 3])
def test_dvbs_packets_after_a_cut_of_whole_packets_are_not_descrambled_in_the_wrong_place(lost):
    rng = np.random.default_rng(13)
    symbols, sent = dvbs(rng, "1_2", 96)
    symbols = np.delete(symbols, np.arange(lost * 1632) + 42 * 1632)[:-1632]  # the last is not listed
    found = [one.hex() for one in verified(berd.Receiver(sps=1, link="dvbs").decode(hear(rng, symbols, 9)))]
    assert set(found) <= set(sent)
    assert len(found) >= len(sent) - 24 - lost


# LDPC: a scrambler whose sequence is a word, and a word of another code


def holds(code, word):
    starts, columns = code.matrix
    return not (np.add.reduceat(word[columns], starts[:-1]) % 2).any()


@pytest.mark.parametrize("scheme", berd.candidates("bpsk", "ccsds_ar4ja_k1024*,ccsds_c2*", "ccsds"), ids=str)
def test_ccsdss_ldpc_words_pass_under_no_other_randomiser(scheme):
    rng, name = np.random.default_rng(14), scheme.code.name
    bits = rng.integers(0, 2, 2 * scheme.payload_bits)
    for sent, told in [(8, 8), (0, 8), (17, 8), (17, 0)]:
        samples = hear(rng, berd.transmit(bits, "bpsk", name, "ccsds", randomizer=sent), 9)
        candidates = berd.candidates("bpsk", name, "ccsds", randomizer=told)
        assert berd.Receiver(sps=1, candidates=candidates).decode(samples).summary.verified == 2 * (
            sent == told
        )


def test_no_word_of_a_short_built_in_code_is_a_word_of_another():
    codes = [scheme.code for scheme in berd.candidates("bpsk", "wifi_*,wigig_*,wimax_*,ccsds_tc_*")]
    rng = np.random.default_rng(15)
    for sent in codes:
        stream = sent.encode(rng.integers(0, 2, (-(-2304 // sent.n), sent.k))).ravel()
        assert [code.name for code in codes if holds(code, stream[: code.n])] == [sent.name]
