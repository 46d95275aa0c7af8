# SPDX-License-Identifier: GPL-3.0-or-later
"""Frames and their checks follow a block code, as they do a convolutional one."""

import numpy as np
import pytest
from flowgraphs import verified
from gnuradio import berd
from symbol_streams import hear, noise

from scenes.bits import bits_of
from scenes.link_files import CRC32, stream_link
from scenes.transmitters.coding import crc32
from scenes.transmitters.ldpc import encode
from scenes.transmitters.mapping import modulate

MARKER = "930B51DE"


@pytest.fixture
def link(tmp_path):
    (path := tmp_path / "mine.yml").write_text(stream_link("qpsk", "wifi_648_r12", 100, MARKER, [CRC32]))
    return path


def symbols_of(rng, frames):
    bits = bits_of(b"".join(bytes.fromhex(MARKER) + one + crc32(one) for one in frames) + rng.bytes(90))
    return modulate("qpsk", encode("wifi_648_r12", bits[: len(bits) // 324 * 324].reshape(-1, 324)))


def test_scene(check_scene):
    check_scene("frames_over_ldpc", 1)


def test_the_records_are_the_frames_however_the_stream_is_cut(link):
    rng = np.random.default_rng(1)
    sent = [rng.bytes(100) for _ in range(12)]
    samples = hear(rng, symbols_of(rng, sent), 5)
    receiver = berd.Receiver(sps=1, link=link)
    words = receiver.decode(samples).codewords
    assert [(word.bits, word.check, word.code) for word in words] == [
        (one, "crc", "wifi_648_r12") for one in sent
    ]
    assert [word.sample for word in words] == pytest.approx(864 * np.arange(12), abs=2)
    pieces = [receiver.push(piece) for piece in np.array_split(samples, 29)] + [receiver.flush()]
    assert [word for piece in pieces for word in piece.codewords] == words


def test_a_ruined_word_costs_only_the_frame_that_it_held(link):
    rng = np.random.default_rng(2)
    sent = [rng.bytes(100) for _ in range(12)]
    symbols = symbols_of(rng, sent)
    symbols[14 * 324 : 15 * 324] = noise(rng, 324)
    assert verified(berd.Receiver(sps=1, link=link).decode(hear(rng, symbols, 7))) == sent[:5] + sent[6:]


def test_words_of_zeros_within_a_frame_are_kept(link):
    rng = np.random.default_rng(3)
    sent = [rng.bytes(100 if i < 8 or i % 2 else 8).ljust(100, b"\0") for i in range(16)]
    assert verified(berd.Receiver(sps=1, link=link).decode(hear(rng, symbols_of(rng, sent), 9))) == sent


def test_the_transmitter_frames_them_too(link):
    rng = np.random.default_rng(4)
    sent = [rng.bytes(100) for _ in range(6)]
    ours, theirs = berd.transmit(sent, None, None, link), symbols_of(rng, sent)
    assert ours[: 16 * 324] == pytest.approx(theirs[: 16 * 324], abs=1e-6)


@pytest.mark.parametrize(("name", "size"), [("ax25", 80), ("ao40", 256), ("dvbs", 188)])
def test_a_built_in_links_frames_take_a_block_code(tmp_path, name, size):
    rng = np.random.default_rng(5)
    sent = [b"\x47" + rng.bytes(size - 1) for _ in range(16)]
    samples = hear(rng, berd.transmit(sent, "8psk", "wifi_1296_r23", name), 12)
    assert verified(berd.Receiver(sps=1, link=name, mods="8psk", codes="wifi_*").decode(samples)) == sent


def test_a_header_and_a_scrambler_act_on_the_words_under_the_frames(link):
    more = "codeword: {scrambler: {polynomial: [7, 4, 0], start: 1011101}}\n"
    link.write_text(link.read_text() + more + "frame: {header: {bits: 0xF35A9C21}}")
    rng = np.random.default_rng(6)
    sent = [rng.bytes(100) for _ in range(6)]
    symbols = berd.transmit(sent, None, None, link)
    assert len(symbols) % (16 + 324) == 0
    assert verified(berd.Receiver(sps=1, link=link).decode(hear(rng, symbols, 6))) == sent


def test_independent_blocks_refuse_them(link):
    with pytest.raises(ValueError, match="no frames across its words"):
        berd.Receiver(link=link, block=648)
