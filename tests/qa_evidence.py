# SPDX-License-Identifier: GPL-3.0-or-later
"""What has too little evidence alone is verified with its neighbours', and never without."""

import logging

import foreign
import numpy as np
import pytest
import soundfile
from flowgraphs import verified
from gnuradio import berd
from symbol_streams import hear, send

from scenes.bits import bits_of
from scenes.channels import noisy, wave
from scenes.link_files import CRC16, CRC32, stream_link
from scenes.transmitters.ax25 import ax25_frame, ax25_symbols
from scenes.transmitters.ccsds import cadu_bits
from scenes.transmitters.coding import G3RUH, crc16, crc32, k7, self_scrambled
from scenes.transmitters.direwolf import rising_noise
from scenes.transmitters.mapping import antipodal

TRUTH = ["no_randomiser", "audio", "audio:kind=left", "own_link", "own_link:marker=EB90,width=16,used=252"]
TRUTH += ["no_randomiser:depth=1,length=114", "high_efficiency", "shared_noise"]


@pytest.mark.parametrize("scene", TRUTH)
def test_scene(check_scene, scene):
    check_scene(scene, 2)


def test_packet_radios_tones_verify_no_lone_word_of_16qam(tmp_path):
    """At sample 2 194 024 a word of wigig_672_r1316 holds, with 32 nats against random bits."""
    rising_noise(path := tmp_path / "tones.wav", 1200, fx25_parity=64)
    samples, rate = soundfile.read(path, 2_400_000, dtype="float32")
    linear = berd.Receiver(sample_rate=rate, link="auto", mods="qpsk,8psk,16qam")
    assert not linear.decode(samples).summary.verified
    words = berd.Receiver(sample_rate=rate).decode(samples).codewords
    assert {(one.modulation, one.link) for one in words if one.verified} == {("fsk", "ax25")}


def test_moving_taps_that_are_fitted_to_an_fm_receivers_audio_verify_no_word():
    """At sample 1 800 308 a word of wigig_672_r58 holds with 36 nats, and the taps have 25 of freedom."""
    samples = foreign.capture("discriminator", 1164)[:1_900_000]
    assert not berd.Receiver(sample_rate=foreign.RATE).decode(samples).summary.verified


@pytest.mark.parametrize("kind", foreign.KINDS)
def test_a_foreign_signal_verifies_nothing(kind):
    results = berd.Receiver(sample_rate=foreign.RATE).decode(foreign.capture(kind, 1, seconds=2))
    assert not results.summary.verified


@pytest.mark.parametrize(("modulation", "snr_db"), [("qpsk", 7), ("8psk", 12)])
def test_a_capture_of_one_word_is_still_verified(modulation, snr_db):
    rng, code = np.random.default_rng(1), "wifi_648_r34"
    symbols, sent = send(rng, modulation, code, 1)
    samples = hear(rng, symbols, snr_db, [1])
    assert verified(berd.Receiver(sps=1, mods=modulation, codes=code).decode(samples)) == sent


def receiver_of(folder, marker, step=CRC16, size=40, **options):
    (link := folder / "mine.yml").write_text(stream_link("bpsk", "uncoded", size, marker, [step]))
    return berd.Receiver(link=link, **{"sps": 1} | options)


def symbols_of(rng, marker, frames, check=crc16, gap=0):
    data = b"".join(rng.bytes(gap) + bytes.fromhex(marker) + one + check(one) for one in frames)
    return antipodal(bits_of(rng.bytes(60) + data + rng.bytes(60)), "bpsk")


@pytest.mark.parametrize(("marker", "gap"), [("EB90", 0), ("EB90", 3000), ("7E", 0), ("7E", 20)])
def test_frames_with_a_short_marker_and_crc_bear_each_other_out(tmp_path, marker, gap):
    rng = np.random.default_rng(2)
    sent = [rng.bytes(40) for _ in range(5)]
    samples = hear(rng, symbols_of(rng, marker, sent, gap=gap), 13)
    assert verified(receiver_of(tmp_path, marker).decode(samples)) == sent


def test_a_beacon_that_never_changes_does_too(tmp_path):
    rng = np.random.default_rng(3)
    sent = [rng.bytes(40)] * 4
    samples = hear(rng, symbols_of(rng, "EB90", sent, gap=100), 13)
    assert verified(receiver_of(tmp_path, "EB90").decode(samples)) == sent


def test_but_copies_do_not_add_up_without_end(tmp_path):
    """A signal with a period would else verify any frame that chance has put into it."""
    rng = np.random.default_rng(3)
    samples = hear(rng, symbols_of(rng, "7E", [rng.bytes(40)] * 30, gap=4), 13)
    assert not verified(receiver_of(tmp_path, "7E").decode(samples))


def test_a_lone_one_is_shown_unverified_and_the_user_is_told_why(tmp_path, caplog):
    rng = np.random.default_rng(4)
    with caplog.at_level(logging.WARNING, "gnuradio.berd"):
        receiver = receiver_of(tmp_path, "EB90")
    results = receiver.decode(hear(rng, symbols_of(rng, "EB90", [frame := rng.bytes(40)], gap=200), 13))
    assert [(word.bits, word.verified, word.check) for word in results.codewords] == [(frame, False, None)]
    assert "22 of the 30 nats" in caplog.text


def test_two_that_lie_far_apart_in_random_bits_are_chance(tmp_path):
    rng = np.random.default_rng(5)
    samples = hear(rng, symbols_of(rng, "EB90", [rng.bytes(40), rng.bytes(40)], gap=30000), 13)
    assert not verified(receiver_of(tmp_path, "EB90").decode(samples))


def test_the_evidence_carries_from_burst_to_burst(tmp_path):
    rng = np.random.default_rng(6)
    sent = [rng.bytes(200) for _ in range(5)]
    bursts = [np.r_[wave(rng, symbols_of(rng, "EB90", [frame])), np.zeros(80000)] for frame in sent]
    results = receiver_of(tmp_path, "EB90", size=200, sps=None).decode(noisy(rng, np.concatenate(bursts), 15))
    assert [(word.bits, word.verified) for word in results.codewords] == [
        (one, one != sent[0]) for one in sent
    ]


def test_ax25_frames_with_odd_addresses_and_single_flags_bear_each_other_out():
    rng = np.random.default_rng(7)
    sent = [rng.bytes(14) + ax25_frame(rng, proper=False) for _ in range(6)]
    around = rng.choice([-1, 1], 500)
    samples = hear(rng, np.r_[around, ax25_symbols(sent, 1, 1, 1, g3ruh=False), around], 13)
    assert verified(berd.Receiver(sps=1).decode(samples))[-5:] == sent[1:]


@pytest.mark.parametrize("used", [0, 1, 12])
def test_frames_that_are_padded_with_zeros_are_not_idle(tmp_path, used):
    rng = np.random.default_rng(8)
    sent = [rng.bytes(used).ljust(252, b"\0") for _ in range(6)]
    text = stream_link("bpsk", "uncoded", 252, "930B51DE", [CRC32], "scrambler: {delays: [12, 17]}")
    (link := tmp_path / "mine.yml").write_text(text)
    data = rng.bytes(60) + b"".join(bytes.fromhex("930B51DE") + one + crc32(one) for one in sent)
    samples = hear(rng, antipodal(self_scrambled(bits_of(data + rng.bytes(60)), G3RUH), "bpsk"), 13)
    assert verified(berd.Receiver(sps=1, link=link).decode(samples)) == sent


def test_nor_are_reed_solomon_frames_with_one_byte_in_use():
    rng = np.random.default_rng(9)
    sent = [rng.bytes(892), *(bytes([count]).ljust(892, b"\0") for count in range(1, 4))]
    bits = k7(np.bitwise_xor.accumulate(cadu_bits(rng, sent, randomised=False)), invert_second=True)
    assert verified(berd.Receiver(sps=1).decode(hear(rng, antipodal(bits), 9))) == sent
