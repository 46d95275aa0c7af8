# SPDX-License-Identifier: GPL-3.0-or-later
"""The steps and deframers for frames that say their length, on soft bits that are made for each case."""

from dataclasses import replace

import numpy as np
import pytest
from gnuradio import berd
from gnuradio.berd.frames.base import TO_BE_A_FRAME, bits_of
from gnuradio.berd.frames.crc import CATALOGUE
from gnuradio.berd.frames.forney import Forney
from gnuradio.berd.frames.hdlc import HdlcDeframer
from gnuradio.berd.frames.markers import MarkerDeframer
from gnuradio.berd.frames.reading import Reading
from gnuradio.berd.frames.sized import SizedDeframer
from gnuradio.berd.links import load_link

from scenes.transmitters.coding import crc

CHECKS = """f4 df 26 bc a1 29b1 906e 31c3 2189 6f91 d64e ce3c e5cc aee7 fee8 bb3d 4b37 b4c8 44c2 ea82 c2b7
772b c25a56 cde703 21cf02 cbf43926 340bc6d9 fc891918 0376e6e7 765e7680 e3069283"""


def soft(bits, size=12):
    return (size - 2.0 * size * bits).astype(np.float32)


def opened(link, kind=SizedDeframer, **options):
    """A link's first recipe as a function from payloads to soft bits, and a deframer for them."""
    recipe = load_link(link).stream_recipes(options)[0]
    return lambda payload: soft(recipe.framer().push(payload)), kind(recipe.delimiter, [recipe.chain], ())


def sure(frames):
    return [frame.data for frame in frames if frame.check and frame.evidence >= TO_BE_A_FRAME]


@pytest.mark.parametrize(("name", "expected"), list(zip(CATALOGUE, CHECKS.split(), strict=True)))
def test_each_crc_gives_the_catalogues_check(name, expected):
    check = CATALOGUE[name]
    assert check.of(b"123456789")[:: -1 if check.reflected else 1].hex() == expected


def test_a_long_crc_mends_weak_bits_and_a_short_one_does_not():
    payload = np.random.default_rng(1).bytes(40)
    for name, is_mended in (("crc-32/iso-hdlc", True), ("crc-16/cms", False)):
        llrs = soft(CATALOGUE[name].encode(bits_of(payload)))
        llrs[[3, 90, 200]] *= -0.05
        llrs[[7, 100]] *= 0.04
        reading = CATALOGUE[name].decode(Reading(llrs), 320)
        assert (reading.check == "crc", reading.data == payload) == (is_mended, is_mended)
        assert reading.evidence < 18


def test_bytes_that_a_crc_leaves_out_must_be_clear():
    check = replace(CATALOGUE["crc-32/iscsi"], skip=4)
    llrs = soft(check.encode(bits_of(bytes(range(30)))), 20)
    assert check.decode(Reading(llrs), 240).check
    llrs[5] *= -0.1
    assert not check.decode(Reading(llrs), 240).check


@pytest.mark.parametrize("bit", range(8))
@pytest.mark.parametrize("zeros", [0, 400])
def test_a_wrong_bit_in_a_plain_length_gives_no_other_frame(bit, zeros):
    """Reed-Solomon would mend the bytes after a frame into zeros, and pass it as a longer one."""
    rng = np.random.default_rng(bit)
    send, deframer = opened("ax100", mode="rs")
    llrs = np.r_[send(payload := rng.bytes(31)), soft(np.zeros(zeros)), soft(rng.integers(0, 2, 3000))]
    llrs[64 + 32 + bit] *= -1
    assert sure(deframer.push(llrs, True)) in ([payload], [])


def test_a_header_with_four_weak_errors_is_read():
    send, deframer = opened("ax100", mode="golay")
    llrs = send(payload := np.random.default_rng(2).bytes(50))
    llrs[96 + np.array([1, 9, 17, 22])] *= -0.1
    assert sure(deframer.push(llrs, True)) == [payload]


@pytest.mark.parametrize("level", [0, 1])
def test_a_carrier_after_a_header_is_no_frame(level):
    send, deframer = opened("ax100", mode="golay", randomizer=0)
    llrs = send(bytes(range(223)))
    llrs[120:] = soft(np.array(level))
    assert not sure(deframer.push(llrs, True))


@pytest.mark.parametrize(("link", "kind"), [("ax100", SizedDeframer), ("ax25", HdlcDeframer)])
def test_a_checked_frame_mends_the_next_but_never_stands_in_for_it(link, kind):
    rng = np.random.default_rng(3)
    first = bytes([0x40] * 6 + [0x60] + [0x40] * 6 + [0x61]) + bytes(
        rng.choice([0x12, 0x24, 0x48], 120).tolist()
    )
    second = first[:-1] + b"\x11"
    send, _ = opened(link, kind)
    begin = 120 if link == "ax100" else 256
    spoiled, faded = send(second), send(second)
    spoiled[begin + 8 * np.arange(20, 100)] *= -0.1
    faded[begin + 8 * 130 :] *= 0.01 * rng.choice([-1, 1], len(faded) - begin - 8 * 130)
    for heard, expected in (
        ([spoiled], []),
        ([send(first), spoiled], [first, second]),
        ([send(first), faded], [first]),
    ):
        assert sure(opened(link, kind)[1].push(np.concatenate(heard), True)) == expected


def test_among_another_links_frames_one_that_passes_is_not_sure():
    rng = np.random.default_rng(4)
    send, deframer = opened("cc11xx")
    frames = [send(rng.bytes(30)) for _ in range(6)]
    for frame in frames[:-1]:
        frame[-5] *= -1
    found = deframer.push(np.concatenate(frames), True)
    assert [bool(frame.check) for frame in found] == [False] * 5 + [True]
    assert not sure(found)


def test_a_frame_whose_last_bit_is_cut_off_is_read():
    send, deframer = opened("cc11xx")
    llrs = send(payload := np.random.default_rng(4).bytes(30))
    llrs[-1] *= -1
    assert sure(deframer.push(llrs, True)) == [payload]


def test_one_frame_does_not_give_a_length_under_a_short_crc():
    rng = np.random.default_rng(5)
    first, second = rng.bytes(70), rng.bytes(70)
    for sent, expected in (([first], []), ([first, first], []), ([first, second], [first, second])):
        send, deframer = opened("cc11xx", MarkerDeframer, length="fixed")
        assert sure(deframer.push(np.concatenate([*map(send, sent)]), True)) == expected


def test_frames_do_not_depend_on_how_the_bits_are_cut():
    rng = np.random.default_rng(6)
    send, deframer = opened("u482c", viterbi=1)
    sent = [rng.bytes(size) for size in (10, 90, 40)]
    llrs = np.concatenate([*map(send, sent)])
    parts = np.split(llrs, np.sort(rng.integers(0, len(llrs), 150)))
    assert sure([frame for part in parts for frame in deframer.push(part, part is parts[-1])]) == sent


@pytest.mark.parametrize("slip", [0, -2, 6])
def test_the_deinterleaver_follows_a_slip(slip):
    forney = Forney(6, 10, tuple(bits_of(b"\x27")), 72)
    bits = np.random.default_rng(7).integers(0, 2, 72 * 400, np.uint8)
    sent = soft(forney.encoder()(bits))
    heard = np.r_[sent[:16000], -sent[16000 + slip :]]
    decoded = forney.decoder().push(heard, True)[5 * 60 :] < 0
    assert np.array_equal(decoded[:9000], bits[:9000])
    assert np.array_equal(decoded[20000:28000], bits[20000:28000])


LINK = """version: 4
modulations: bpsk
codes: uncoded
stream:
  steps: [{}]
  marker: {{bits: [0x2DD4B1E5, 0x7A0E3C91], preamble: 0x5555}}
"""


def test_a_users_link_with_two_sync_words_and_a_length_inside_its_header(tmp_path):
    rng = np.random.default_rng(8)
    steps = "length: {bits: 16, at: 2, plus: 5, byte_order: little}, "
    steps += "crc: {name: CRC-16/XMODEM, skip: 1, byte_order: little}"
    (path := tmp_path / "mine.yml").write_text(LINK.format(steps))
    sent, data = [rng.bytes(size) for size in (9, 300, 40, 41)], rng.bytes(100)
    for marker, payload in zip(["2DD4B1E5", "7A0E3C91"] * 2, sent, strict=True):
        body = payload[:2] + (len(payload) + 5).to_bytes(2, "little") + payload[2:]
        data += bytes.fromhex("5555" + marker) + body + crc(body[1:], 16, 0x1021)[::-1] + rng.bytes(9)
    heard = 1 - 2.0 * bits_of(data) + 0.1 * rng.normal(size=16 * len(data)).view(complex)
    assert [
        word.bits for word in berd.Receiver(link=path, sps=1).decode(heard).codewords if word.verified
    ] == sent


@pytest.mark.parametrize(
    ("steps", "cause"),
    [
        ("crc: crc-16/xmodemm", "did you mean crc-16/xmodem"),
        ("crc: crc-32, length: {bits: 7}", "whole bytes"),
        ("crc: crc-32, length: {bits: 8}, length: {bits: 8}", "at most one"),
        ("length: {bits: 8}, crc: crc-32, interleaver: {columns: 8}", "only checks"),
        ("length: {bits: 8, generator: [0x11]}, crc: crc-32", "expected 8 rows"),
        ("length: {bits: 8, plus: 300}, crc: crc-32", "cannot say"),
        ("length: {bits: 8}, crc: {name: crc-32, kept: yes}", "only the first"),
        ("stuffing: {bytes: 64}, crc: crc-32", "must come second"),
    ],
)
def test_steps_that_cannot_be_are_refused_by_their_cause(tmp_path, steps, cause):
    (path := tmp_path / "mine.yml").write_text(LINK.format(steps))
    with pytest.raises(ValueError, match=cause):
        load_link(path)
