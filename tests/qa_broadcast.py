# SPDX-License-Identifier: GPL-3.0-or-later
"""DVB-S2 and S2X as they are broadcast, from GNU Radio's transmitter."""

import shutil

import dvbs2
import numpy as np
import pytest
from flowgraphs import verified
from gnuradio import berd
from gnuradio.berd.bench.broadcast import Broadcast, packets_of
from gnuradio.berd.links.link import link_files, load_link
from qa_cli import run
from symbol_streams import hear, noise

SCENES = """generic_stream generic_stream:flag=--transport-stream multistream multistream:chosen=False
deleted_nulls gold_code dummy_frames s2x s2x:modcod=8psk_23_36,snr=7.5 s2x:modcod=16apsk_26_45,snr=9
s2x:modcod=8_16_20_20apsk_4_5,snr=18"""


def packed(rows):
    return [row.tobytes() for row in np.packbits(rows, axis=1)]


@pytest.mark.parametrize("scene", SCENES.split())
def test_scene(check_scene, scene):
    check_scene(scene, 9)


@pytest.mark.parametrize("name", link_files())
def test_a_built_in_link_passes_the_checks_of_a_users(name, tmp_path):
    copy = load_link(shutil.copy(link_files()[name], tmp_path))
    assert len(copy.pairings) == len(load_link(name).pairings)


def test_every_s2x_modcod_is_sent_as_gnu_radio_sends_it():
    own = [(one.modulation, one.code.stem) for one in load_link("dvbs2").pairings if one.needs_header]
    assert len(own) == 55
    for modulation, code in own:
        sent = dvbs2.transmit(modulation, code, 1, pilots=True)
        ours = berd.transmit(sent.words, modulation, code, "dvbs2", pilots=True)
        assert abs(ours - sent.symbols).max() < 0.01, (modulation, code)
        assert berd.downstream("dvbs2").bbframe(packed(sent.words)[0]) == packed(sent.bbframes)[0]


@pytest.mark.parametrize(
    ("modulation", "code", "snr_db", "pilots"),
    [
        ("qpsk", "dvbs2x_16200_r1145", -1, True),
        ("8apsk", "dvbs2x_64800_r100180", 7, False),
        ("16apsk", "dvbs2x_16200_r715", 8, True),
        ("64apsk", "dvbs2x_64800_r132180", 17, True),
        ("128apsk", "dvbs2x_64800_r135180", 20, True),
        ("256apsk", "dvbs2x_64800_r2030", 20, True),
    ],
)
def test_s2x_with_no_hints(modulation, code, snr_db, pilots):
    sent = dvbs2.transmit(modulation, code, 4, pilots)
    samples = dvbs2.over_the_air(sent.symbols, snr_db)[1000:].conj()
    assert verified(berd.Receiver().decode(samples)) == packed(sent.words)[1:]


@pytest.mark.xfail(reason="its rings show no carrier, and a header is too short", raises=AssertionError)
def test_s2x_64apsk_without_pilots_is_found_in_any_noise():
    """Half of these seeds give no frame. All are tried, so that another GNU Radio's noise still fails one."""
    sent = dvbs2.transmit("64apsk", "dvbs2x_64800_r132180", 4, pilots=False)
    for seed in range(12):
        samples = dvbs2.over_the_air(sent.symbols, 17, seed=seed)[1000:].conj()
        assert verified(berd.Receiver().decode(samples)) == packed(sent.words)[1:]


def test_only_the_modcods_whose_headers_show_are_built():
    plan = [("8psk", "dvbs2x_16200_r715"), ("16apsk", "dvbs2_16200_r34"), ("qpsk", "dvbs2x_16200_r3245")]
    frames = [dvbs2.transmit(*one, 2, seed=seed) for seed, one in enumerate(plan)]
    samples = hear(np.random.default_rng(1), np.concatenate([one.symbols for one in frames]), 16)
    lines = []
    results = berd.Receiver(link="dvbs2", sps=1, trace=lines.append).decode(samples)
    assert verified(results) == [word for one in frames for word in packed(one.words)]
    assert [line for line in lines if "there are now" in line][-1].endswith(" 4 candidates")


def test_dummy_frames_keep_the_lock():
    sent, idle = dvbs2.transmit("qpsk", "dvbs2_16200_r12", 6), load_link("dvbs2").idle_frame()
    symbols = np.concatenate([np.r_[one, np.tile(idle, 25)] for one in np.split(sent.symbols, 6)])
    lines = []
    results = berd.Receiver(trace=lines.append).decode(dvbs2.over_the_air(symbols, 2.5))
    assert verified(results) == packed(sent.words)
    assert sum("locked on" in line for line in lines) == 1


@pytest.mark.parametrize(
    ("pilots", "status", "says"), [(True, 0, b"gold_code=131070"), (False, 1, b"gold_code=N")]
)
def test_another_gold_code_is_found_or_asked_for(tmp_path, pilots, status, says):
    sent = dvbs2.transmit("qpsk", "dvbs2_16200_r12", 5, pilots, gold_code=131070)
    dvbs2.over_the_air(sent.symbols, 3).tofile(tmp_path / "x.cf32")
    done = run("decode", tmp_path / "x.cf32")
    assert (done.returncode, says in done.stderr) == (status, True)


def test_a_long_broadcast_gives_every_packet_and_names_its_stream(tmp_path):
    sent = Broadcast("8psk", "2/3", 8, 40).write(tmp_path / "x.cf32")
    done = run("decode", tmp_path / "x.cf32", "--transport-stream", "-", "--stream-id", "3")
    assert packets_of(done.stdout) == sent
    assert b"hold: transport stream in 40.\nNo frame has the --stream-id 3." in done.stderr


@pytest.mark.parametrize("on_for", [1500, 700])
def test_bpsk_that_turns_as_a_header_does_names_no_modcod(on_for):
    rng, lines = np.random.default_rng(2), []
    time = np.arange(150000)
    symbols = rng.choice([-1, 1], len(time)) * 1j**time * (time % 1500 < on_for) + noise(rng, len(time), 0.05)
    berd.Receiver(sps=1, trace=lines.append).decode(symbols)
    assert any("no lock" in line for line in lines)
    assert not any("a header names" in line for line in lines)
