# SPDX-License-Identifier: GPL-3.0-or-later
"""Keyed levels and frequencies, through the receiver, the transmitter, blocks and bands."""

import json

import numpy as np
import pytest
import soundfile
from gnuradio import berd, blocks, digital, gr
from gnuradio.berd.keying import Keying, Modulator
from scipy import signal

from scenes import patience
from scenes.channels import noisy, on_air, tone, wave
from scenes.groups.keyed import keyed_bursts
from scenes.transmitters.ax25 import ax25_frame, ax25_symbols
from scenes.transmitters.ccsds import ccsds
from scenes.transmitters.fsk import fsk


def frames_of(results):
    return [word.bits.hex() for word in results.codewords if word.verified]


def run(*chain):
    top = gr.top_block()
    top.connect(*chain, sink := blocks.vector_sink_c())
    top.run()
    return np.array(sink.data())


def gmsk_bursts(seed, count=6, snr=14, **options):
    rng = np.random.default_rng(seed)
    x, sent = keyed_bursts(
        rng, count, 8, lambda levels: fsk(levels, 8, **{"index": 0.5, "bt": 0.5} | options)
    )
    return x * tone(len(x), 0.07), sent, lambda clean: noisy(rng, clean, snr, 8)


def fm_audio(seed):
    x, sent, add_noise = gmsk_bursts(seed, snr=20, index=0.67)
    x = signal.fftconvolve(add_noise(x) * tone(len(x), -0.065), signal.firwin(65, 0.12, fs=1), "same")
    return np.angle(x[1:] * x[:-1].conj()), sent


@pytest.mark.parametrize(
    "scene",
    [
        "frequency_keyed",
        "frequency_keyed:index=2.4,bt=0,snr=12,sps=16",
        "frequency_keyed:echo=0.6,snr=15",
        "coded_msk",
        "fm_audio:baud=4800,index=1,off=900,snr=19",
        "tones_in_fm",
        "manchester:link=hrit,index=1.1",
        "subcarrier",
        "noise_ramp",
        "fm_recording:name=ks_1q",
        "fm_recording:name=swiatowid_ax25",
        "fsk_recording",
        "cut_recording",
        "iq_imbalance:link=meteor,db=1,degrees=8,more=5",
        "amplifier:link=meteor,backoff=0,more=8",
        "square_pulses:link=ax25,more=10,sps=8,filtered=False",
        "weaker_neighbour",
        "ax25_bursts:lead=200,count=12,gap=0.5,snr=20",
        "ax25_bursts:lead=1,tail=1,g3ruh=False,count=12,gap=0.5",
    ],
)
def test_scene(check_scene, scene):
    check_scene(scene, 1)


@pytest.mark.parametrize(("index", "bt"), [(0.5, 0.3), (0.5, 0.5), (0.8, 0), (1, 0.5), (3.3, 0)])
def test_rate_carrier_index_and_filter_are_found(index, bt):
    x, sent, add_noise = gmsk_bursts(1, snr=17, index=index, bt=bt)
    results = berd.Receiver(sample_rate=76800).decode(add_noise(x))
    assert frames_of(results) == sent
    for record in (results.summary, results.codewords[-1]):
        assert record.modulation == "fsk"
        assert record.symbol_rate == pytest.approx(9600, rel=1e-3)
        assert record.frequency_offset == pytest.approx(0.07 * 76800, abs=30)
        assert record.index == pytest.approx(index, abs=0.02)
        assert record.snr_db == pytest.approx(17, abs=1.5)
        assert record.bt == pytest.approx(bt, abs=0.11) if bt else record.bt in (None, 1)


@pytest.mark.parametrize("modulator", [digital.gmsk_mod(6, 0.35), digital.gfsk_mod(6, 0.4, 0.5)])
def test_gnu_radios_own_modulators_decode(modulator):
    rng = np.random.default_rng(2)
    symbols, sent = ccsds(rng, "bpsk", 4, depth=1)
    x = run(blocks.vector_source_b(np.packbits(np.r_[symbols.real, [1] * 64] > 0)), modulator)
    assert frames_of(berd.Receiver().decode(noisy(rng, x * tone(len(x), 0.05), 8, 6))) == sent


@pytest.mark.parametrize("index", [0.62, 0.76, 0.85])
def test_weak_fsk_is_not_taken_for_8psk(index):
    rng = np.random.default_rng(3)
    samples = noisy(rng, fsk(rng.choice([-1.0, 1.0], 6000), 6, index, 0.5), 8, 6)
    assert berd.Receiver().decode(samples).summary.modulation == "fsk"


@pytest.mark.parametrize("sweep", [1e-8, -1e-7, 4e-7])
def test_a_burst_of_bpsk_in_a_doppler_sweep(sweep):
    """In cycles a sample squared. A low satellite at 1200 Bd has up to 4e-7."""
    rng = np.random.default_rng(4)
    frames = [ax25_frame(rng, 120)]
    x = np.r_[
        np.zeros(30000), wave(rng, berd.transmit(frames, "bpsk", "uncoded", "ax25"), 16), np.zeros(30000)
    ]
    swept = x * np.exp(1j * np.pi * sweep * (np.arange(len(x)) - len(x) / 2) ** 2)
    assert frames_of(berd.Receiver().decode(noisy(rng, swept, 22, 16))) == [one.hex() for one in frames]


@pytest.mark.parametrize("seed", [62421, 62432])
def test_bursts_are_not_passed_over_for_a_later_one(check_scene, seed):
    check_scene("ax25_bursts:lead=45,gap=2,g3ruh=False,baud=1200,sps=10,snr=20", seed)


@pytest.mark.parametrize("seed", [62433, 62443])
def test_saturated_offset_qpsk_is_not_bpsk_at_twice_its_rate(check_scene, seed):
    check_scene("amplifier:link=meteor,backoff=0,more=8", seed)


@pytest.mark.xfail(reason="a few bursts too many are lost")
@pytest.mark.parametrize(
    ("scene", "seed"),
    [
        ("ax25_bursts:lead=45,gap=2,g3ruh=False,baud=1200,sps=10,snr=20", 62431),
        ("frequency_keyed:index=1,bt=0,snr=11.5", 62432),
    ],
)
def test_scenes_that_fall_short(check_scene, scene, seed):
    check_scene(scene, seed)


WAVEFORMS = [
    ("fsk", {}),
    ("fsk", {"index": 1.4, "bt": 0, "biphase": True}),
    ("nrz", {}),
    ("nrz", {"biphase": True}),
    ("ook", {}),
    ("pm", {}),
    ("pm", {"biphase": True}),
    ("pm", {"subcarrier": 3}),
    ("bpsk", {"biphase": True}),
    ("pi4qpsk", {}),
]


@pytest.mark.parametrize(("link", "code"), [("plain", "wifi_648_r12"), ("ccsds", "conv_k7_r12")])
@pytest.mark.parametrize(("waveform", "options"), WAVEFORMS)
def test_what_the_transmitter_block_sends_decodes(waveform, options, link, code):
    rng = np.random.default_rng(3)
    data = rng.bytes(81 * 10 if link == "plain" else 223 * 4)
    x = run(blocks.vector_source_b(list(data)), berd.transmitter(waveform, code, link, sps=12.5, **options))
    x = np.r_[np.zeros(3000), x, np.zeros(3000)]
    x = noisy(rng, x, 20, 12.5).real if waveform == "nrz" else noisy(rng, x * tone(len(x), 0.04), 20, 12.5)
    results = berd.Receiver(sample_rate=12.5).decode(x)
    words = [word for word in results.codewords if word.verified]
    bits = np.concatenate(
        [np.unpackbits(np.frombuffer(word.bits, np.uint8))[: word.bit_count] for word in words]
    )
    assert np.packbits(bits).tobytes() == data
    summary = results.summary
    assert (summary.modulation, summary.biphase) == (waveform, "biphase" in options)
    assert summary.symbol_rate == pytest.approx(1, rel=1e-3)
    assert (summary.subcarrier or 0) == pytest.approx(options.get("subcarrier", 0), abs=0.01)


def test_our_fsk_is_the_independent_transmitters_however_it_is_cut():
    levels = np.random.default_rng(4).choice([-1.0, 1.0], 300).astype(np.complex64)
    ours = np.concatenate([*Modulator(Keying("fsk", 8, index=0.7, bt=0)).run(np.split(levels, [1, 90, 90]))])
    theirs = fsk(levels.real, 8, 0.7)
    assert abs(np.vdot(ours, theirs)) / len(theirs) > 0.999


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (("qpsk", 4, 0.5), "an index is for fsk"),
        (("qpsk", 4, None, None, True), "biphase is for bpsk"),
        (("fsk", 8, None, None, False, 2), "a subcarrier is for pm"),
        (("fsk", 8, -1), "index must be above 0"),
        (("pm", 8, 2), "at most pi / 2"),
        (("fsk", 8, 0.5, 0.01), "BT must be"),
        (("fsk", 1), "needs an sps from 2.5"),
    ],
)
def test_impossible_keying_is_refused(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        Keying(*arguments)


@pytest.mark.parametrize("mods", ["bpsk", "nrz"])
@pytest.mark.parametrize("change", [np.negative, lambda x: np.clip(x, -0.15, 0.15), lambda x: x[5003:] + 2])
def test_fm_audio_decodes_inverted_clipped_or_cut(mods, change):
    audio, sent = fm_audio(5)
    results = berd.Receiver(mods=mods, link="ax25").decode(change(audio))
    assert (frames_of(results), results.summary.modulation) == (sent, "nrz")


@pytest.mark.parametrize("tagged", [False, True])
def test_mp3(tmp_path, tagged):
    if "MP3" not in soundfile.available_formats():
        pytest.skip("this libsndfile has no MP3")
    rng = np.random.default_rng(6)
    x, sent = keyed_bursts(rng, 3, 40, lambda levels: fsk(levels, 40, 5 / 6), g3ruh=False)
    audio = noisy(rng, x * tone(len(x), 1700 / 48000), 25, 40).real / 4
    soundfile.write(path := tmp_path / "x.mp3", audio, 48000)
    path.write_bytes(tagged * (b"ID3\4\0\0\0\0\0\x10" + bytes(16)) + path.read_bytes())
    done = patience.run(["berd", "decode", path, "--json"], capture_output=True)
    assert [one["bits"] for one in map(json.loads, done.stdout.splitlines()) if one.get("bits")] == sent
    assert b"audio" not in done.stderr  # as a warning of damage would


def test_results_do_not_depend_on_how_the_samples_are_cut():
    x, sent, add_noise = gmsk_bursts(7)
    x, receiver = add_noise(x), berd.Receiver()
    parts = [*map(receiver.push, np.array_split(x, 37)), receiver.flush()]
    whole = receiver.decode(x)
    assert [one.as_dict() for part in parts for one in part.records] == [
        one.as_dict() for one in whole.records
    ]
    assert frames_of(whole) == sent


@pytest.mark.parametrize("combine", ["cooperative", "distributed"])
def test_two_receivers(combine):
    x, sent, add_noise = gmsk_bursts(8)
    results = berd.Receiver(receivers=2, combine=combine).decode([add_noise(x), add_noise(1j * x)])
    assert (frames_of(results), results.summary.modulation) == (sent, "fsk")


def test_a_band_holds_fsk_beside_psk():
    rng = np.random.default_rng(9)
    frames = [ax25_frame(rng) for _ in range(10)]
    keyed = fsk(ax25_symbols(frames, 60, 20).real, 32, 0.7, 0.5)
    symbols, words = ccsds(rng, "qpsk", 8, depth=1)
    linear = on_air(rng, symbols, 12, 16, offset=-0.2)
    linear[: len(keyed)] += (keyed * tone(len(keyed), 0.2))[: len(linear)]
    results = berd.Receiver(all_carriers=True).decode(np.r_[linear, noisy(rng, np.zeros(9000), 12, 16)])
    assert {one.modulation: one.verified for one in results.carriers} == {
        "qpsk": len(words),
        "fsk": len(frames),
    }


def test_four_levels_come_out():
    rng = np.random.default_rng(10)
    levels = rng.choice([-3, -1, 1, 3], 5000)
    results = berd.Receiver(symbols=True).decode(noisy(rng, fsk(levels, 8, 0.27, 0.8), 25, 8))
    heard = 2 * np.floor(results.symbols.real * np.sqrt(5) / 2).clip(-2, 1) + 1
    delay = signal.correlate(heard, levels[100:4900]).argmax() - 4799
    assert results.summary.modulation == "4fsk"
    assert np.array_equal(heard[delay : delay + 4800], levels[100:4900])
    assert len(results.soft_bits) == 2 * len(heard)
