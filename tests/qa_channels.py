# SPDX-License-Identifier: GPL-3.0-or-later
"""Paths that move, far echoes and offset QPSK."""

import json

import numpy as np
import pytest
from gnuradio import berd, blocks, gr
from gnuradio.berd import _core, fading
from gnuradio.berd.sim import model, receivers
from symbol_streams import hear, noise, receive, send, verified

from scenes import patience

FEW = {"mods": "qpsk,8psk", "codes": "wifi_648_r12,wifi_1944_r12"}


def faded(rng, symbols, spread, snr_db, delays=(0, 3)):
    times = np.arange(len(symbols))
    paths = sum(fading.Fader(spread, rng)(times) * np.r_[np.zeros(d), symbols][: len(times)] for d in delays)
    return paths / np.sqrt(len(delays)) + noise(rng, len(times), 10 ** (-snr_db / 10))


def found(results):
    return [word for word in results.codewords if word.verified]


@pytest.mark.parametrize(
    "scene", ["shortwave", "shortwave:mcs=8psk_23,snr=22", "far_echo", "offset_qpsk:link=ccsds,snr=4,echo=0"]
)
def test_scene(check_scene, scene):
    check_scene(scene, 3)


@pytest.mark.parametrize("seed", [7001, 7010])
def test_the_mixer_does_not_chase_a_band_that_fading_tilts(check_scene, seed):
    check_scene("long_frames_fading", seed)


@pytest.mark.parametrize("seed", [8202, 9203])
def test_long_frames_in_a_hard_fade(check_scene, seed):
    """In one the band tilts as the line fades, and in the other the line turns slowly."""
    check_scene("long_frames_fading", seed)


@pytest.mark.parametrize("spread", [0, 1e-4, 8e-4])
def test_the_doppler_spread_is_found(spread):
    rng = np.random.default_rng(1)
    symbols, sent = send(rng, "qpsk", "wifi_1944_r12", 80)
    words = found(berd.Receiver(sps=1, sample_rate=2400, **FEW).decode(faded(rng, symbols, spread, 16)))
    assert len(words) >= 78
    assert {word.bits for word in words} <= set(sent)
    assert np.median([word.doppler_per_symbol for word in words]) == pytest.approx(spread, rel=0.35)
    assert words[-1].doppler_spread == pytest.approx(2400 * words[-1].doppler_per_symbol)


def test_results_in_fading_do_not_depend_on_how_the_stream_is_cut():
    rng = np.random.default_rng(2)
    symbols, _ = send(rng, "qpsk", "wifi_648_r12", 120)
    samples, candidates = faded(rng, symbols, 8e-4, 7), berd.candidates(**FEW)
    whole = verified(receive(samples, candidates))
    assert 80 < len(whole) < 120
    assert verified(receive(samples, candidates, cuts=range(700, len(samples), 700))) == whole


def test_words_come_through_a_fade_to_zero_whether_the_sign_changes_or_not():
    """Inverted from some blocks on, this code's word is another. The path is zero at such an edge."""
    rng, length = np.random.default_rng(3), 972
    symbols, sent = send(rng, "qpsk", "wifi_1944_r12", 60)
    for edge in range(7 * 81 // 2, length, 81 * 4):
        gain = np.sin(np.pi * (np.arange(len(symbols)) - edge) / (3 * length))
        for shape in (gain, abs(gain)):
            bits = verified(
                receive(hear(rng, shape * symbols, 14, [1]), berd.candidates("qpsk", "wifi_1944_r12"))
            )
            assert len(bits) >= 38
            assert set(bits) <= set(sent)


def test_two_receivers_beat_either_at_3_db_more():
    rng = np.random.default_rng(4)
    symbols, _ = send(rng, "qpsk", "wifi_648_r12", 200)
    rows = [faded(rng, symbols, 3e-4, 90) for _ in range(2)]

    def count(chosen, snr_db):
        noisy = [row + noise(rng, len(row), 10 ** (-snr_db / 10)) for row in chosen]
        return len(found(berd.Receiver(receivers=len(chosen), sps=1, **FEW).decode(noisy)))

    assert count(rows, 4) > max(count([row], 7) for row in rows)


@pytest.mark.parametrize(
    ("code", "echoes"),
    [
        ("wifi_1944_r12", {256: 0.7}),
        ("wifi_648_r12", {-256: 0.5j}),
        ("wifi_1944_r12", {-90: 0.4, 33: 0.5, 150: -0.1}),
    ],
)
def test_far_echoes_are_found_and_listed(code, echoes):
    rng, taps = np.random.default_rng(5), np.zeros(513, complex)
    for delay, size in (echoes | {0: 1}).items():
        taps[256 + delay] = size
    symbols, sent = send(rng, "qpsk", code, 60)
    words = found(berd.Receiver(sps=1, **FEW).decode(hear(rng, np.r_[symbols, np.zeros(512)], 12, taps)))
    assert [word.bits for word in words] == sent
    assert words[-1].taps.shape[1] <= 14
    expected = [(delay, 20 * np.log10(abs(size))) for delay, size in sorted(echoes.items())]
    np.testing.assert_allclose(words[-1].far_paths, expected, atol=1.5)


def command(*arguments):
    return patience.run(["berd", *map(str, arguments)], capture_output=True, text=True)


@pytest.mark.parametrize(
    "flags",
    [
        "--sps 2 --snr 12 --paths 0:0,2.6:-2 --doppler 3e-4",
        "--sps 2 --snr 6 --mod oqpsk",
        "--sps 3.3 --snr 9 --mod oqpsk --paths 0:0,1.3:-3 --code wifi_1296_r34",
        "--sps 4 --snr 9 --mod oqpsk --link ccsds --code conv_k7_r34 --link-option bytes=100",
        "--sps 4 --snr 13 --mod oqpsk --link ccsds --code uncoded --link-option bytes=100",
        "--sps 4 --snr 5 --mod oqpsk --link ccsds --code ccsds_ar4ja_k1024_r12",
    ],
)
@pytest.mark.parametrize("mirrored", [False, True])
def test_what_is_transmitted_comes_back(tmp_path, flags, mirrored):
    path = tmp_path / "a.cf32"
    assert command("transmit", path, "--codewords", 60, *flags.split()).returncode == 0
    samples = np.fromfile(path, np.complex64)
    ((samples.conj() if mirrored else samples) * np.exp(0.02j * np.arange(len(samples)))).astype("c8").tofile(
        path
    )
    summary = json.loads(command("decode", path, "--json", "--sample-rate", "1M").stdout.splitlines()[-1])
    assert summary["verified"] >= (57 if "--doppler" in flags else 60)
    assert summary["ambiguous"] == 0
    assert summary["modulation"] == ("oqpsk" if "oqpsk" in flags else "qpsk")
    assert summary["symbol_rate"] == pytest.approx(1e6 / float(flags.split()[1]), rel=1e-3)
    assert summary["frequency_offset"] == pytest.approx(0.02e6 / 2 / np.pi, abs=300)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--mod oqpsk", "needs a pulse"),
        ("--paths 3", "DELAY:DB"),
        ("--paths 1:0,1:3", "one delay"),
        ("--doppler 1", "spread"),
    ],
)
def test_an_impossible_channel_is_refused(tmp_path, flags, cause):
    done = command("transmit", tmp_path / "a.cf32", *flags.split())
    assert (done.returncode, cause in done.stderr, list(tmp_path.iterdir())) == (2, True, [])


def test_offset_qpsk_goes_through_the_blocks_and_gives_whole_symbols():
    data = np.random.default_rng(6).bytes(81 * 60)
    top, sink = gr.top_block(), blocks.vector_sink_c()
    top.connect(blocks.vector_source_b(list(data)), berd.transmitter("oqpsk", "wifi_1296_r12", sps=4), sink)
    top.run()
    samples = np.array(sink.data())
    assert np.mean(abs(samples) ** 2) == pytest.approx(1, rel=0.03)
    results = berd.Receiver(symbols=True).decode(
        samples + noise(np.random.default_rng(6), len(samples), 0.04)
    )
    assert results.bits == data
    expected = berd.transmit(np.unpackbits(np.frombuffer(data, np.uint8)), "qpsk", "wifi_1296_r12")
    assert np.mean(abs(results.symbols[: len(expected)] - expected) ** 2) < 0.02
    assert not berd.Receiver(mods="qpsk,bpsk").decode(samples).codewords


def test_only_qpsk_can_be_staggered():
    with pytest.raises(ValueError, match="must be QPSK"):
        _core.Constellation("mine", [1, 1j, -1, -1j], staggered=True)


def test_a_sweep_in_fading_loses_little_to_one_that_is_told_the_channel():
    scenario = model.Scenario(sent="qpsk:wifi_648_r12", receivers=2, doppler=8e-4)
    scores = {
        curve: [receivers.score(curve, model.draw(scenario, 6, number)) for number in range(20)]
        for curve in ("turbo", "turbo-genie")
    }
    assert sum(one["block_error_rate"] for one in scores["turbo-genie"]) == 0
    assert sum(one["block_error_rate"] for one in scores["turbo"]) <= 2
    assert not any(one["wrong_verified"] for curve in scores.values() for one in curve)
