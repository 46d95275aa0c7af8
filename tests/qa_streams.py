# SPDX-License-Identifier: GPL-3.0-or-later
"""Acquisition and tracking at one sample a symbol."""

import numpy as np
import pytest
from gnuradio import berd
from hypothesis import given, settings
from hypothesis import strategies as st
from symbol_streams import ECHOES, hear, noise, receive, send, verdicts, verified, words

import scenes.score
import scenes.transmit


def scored(arguments, **options):
    rows, truth = scenes.transmit.simulate(scenes.transmit.settings(arguments))
    found = words(receive(np.stack(rows, axis=1), **options))
    keys = ("modulation", "code", "verified", "ambiguous")
    records = [{"type": "codeword", "bits": w.bits.hex()} | {k: getattr(w, k) for k in keys} for w in found]
    return scenes.score.score(truth, records)


@pytest.mark.parametrize(("seed", "receivers", "gain"), [(1, 1, 1e-4), (2, 2, 1e4), (3, 5, 1), (4, 1, 1)])
def test_all_48_schemes_in_one_stream(seed, receivers, gain):
    rng = np.random.default_rng(seed)
    plan = [f"{m.modulation.name}:{m.code.name}:{rng.integers(1, 5)}" for m in berd.candidates()]
    plan = rng.permutation([*plan, "gap:1", "gap:2", "gap:70", "gap:900", "gap:9000"])
    extra = f"--seed {seed} --receivers {receivers} --gain {gain} --skip {seed * 101}" + " --invert" * (
        seed % 2
    )
    score = scored(f"--plan {','.join(plan)} --snr 15 {extra}")
    assert (score["wrong"], score["in_order"]) == (0, True)
    assert score["lost"] <= 0.02 * score["sent"]


@pytest.mark.parametrize(
    "impairment",
    ["--cfo 0.03 --drift 2e-8", "--phase-noise 0.3", "--doppler 1e-5", "--dc 0.5", "--channel rayleigh"],
)
def test_carrier_and_channel_are_followed(impairment):
    plan = "qpsk:wifi_648_r12:20,gap:3000,8psk:wifi_1296_r23:20,16qam:wifi_1944_r34:40"
    score = scored(f"--plan {plan} --snr 18 {impairment}")
    assert (score["lost"], score["wrong"]) == (0, 0)


@pytest.mark.parametrize("cut", [0, 1, 4321, 8099])
def test_a_third_party_signal_among_many_codes(shared, cut):
    capture = shared / "data/captures/dvbs2_grdtv/short_qpsk_r12"
    lines = capture.with_suffix(".codewords.txt").read_text().split()
    sent = [np.packbits(np.array(list(line[:7200]), np.uint8)).tobytes() for line in lines]
    codes = [*sorted((shared / "data/codes").glob("dvbs2_16200_*.alist")), "wifi_*"]
    samples = hear(
        np.random.default_rng(cut), np.fromfile(capture.with_suffix(".xfecframe.cf32"), np.complex64), 6
    )
    found = receive(samples[cut:], berd.candidates(codes=codes))
    assert verdicts(found)[-1] == ("qpsk", "dvbs2_16200_r12")
    assert verified(found) in (sent, sent[cut > 1 :], sent[cut > 0 :])


def test_a_record_describes_its_word_and_channel():
    rng = np.random.default_rng(5)
    symbols, _ = send(rng, "qpsk", "wifi_648_r12", 30)
    samples = 50 * hear(rng, np.r_[np.zeros(1000), symbols], 12).conj()
    found = words(receive(samples))
    assert [word.symbol for word in found] == list(range(1000, 1000 + len(symbols), 324))
    last = found[-1]
    assert last.mirrored
    assert last.snr_db == pytest.approx(12 + 10 * np.log10(np.sum(abs(ECHOES) ** 2)), abs=0.7)
    assert last.estimate.noise_power[0] == pytest.approx(2500 * 10**-1.2, rel=0.2)
    taps = last.estimate.taps[0, -last.estimate.first :][:4]
    np.testing.assert_allclose(taps / taps[0], ECHOES.conj(), atol=0.04)
    assert abs(taps[0]) == pytest.approx(50, rel=0.04)


def test_codewords_run_on_across_symbols():
    rng = np.random.default_rng(6)
    symbols, sent = send(rng, "8psk", "ccsds_tc_512_256", 31)
    assert (
        verified(receive(hear(rng, symbols, 14)[200:], berd.candidates(codes="ccsds_tc_*")))[-29:] == sent[2:]
    )


@pytest.mark.parametrize("value", [np.nan, np.inf, 1e30, 0])
def test_damage_costs_only_the_words_it_touches(value):
    rng = np.random.default_rng(7)
    symbols, sent = send(rng, "qpsk", "wifi_648_r12", 40)
    samples = hear(rng, symbols, 12)
    samples[3 * 324 + 50 : 4 * 324 - 50] = samples[20 * 324 + 50 : 25 * 324 - 50] = value
    found = verified(receive(samples))
    assert [word for word in found if word not in sent[3:4] + sent[20:25]] == sent[:3] + sent[4:20] + sent[
        25:
    ]


@pytest.mark.parametrize(("snr_db", "gain"), [(60, 1), (300, 1), (20, 1e-15), (20, 1e15)])
def test_extremes_of_noise_and_gain(snr_db, gain):
    rng = np.random.default_rng(8)
    (first, first_bits), (second, second_bits) = (
        send(rng, "bpsk", "wifi_648_r34", 5),
        send(rng, "16qam", "wifi_648_r56", 20),
    )
    samples = gain * hear(rng, np.r_[first, np.zeros(700), second], snr_db)
    assert verified(receive(samples)) == first_bits + second_bits


def test_a_dead_or_noisy_receiver_does_no_harm():
    rng = np.random.default_rng(9)
    symbols, sent = send(rng, "qpsk", "wifi_648_r12", 40)
    samples = [np.zeros(len(symbols)), hear(rng, symbols, 4), noise(rng, len(symbols), 1e3)]
    assert verified(receive(np.stack(samples, axis=1))) == sent


def test_a_code_is_named_where_nothing_decodes():
    rng = np.random.default_rng(10)
    found = receive(hear(rng, send(rng, "qpsk", "wifi_648_r12", 120)[0], -1))
    assert not verified(found)
    assert verdicts(found)[-1] == ("qpsk", "wifi_648_r12")
    assert found[-1].confidence > 0.95


def details(findings):
    return [(w.symbol, w.verified, w.bits, w.snr_db) for w in words(findings)], verdicts(findings)


def changing_stream():
    rng = np.random.default_rng(11)
    (first, first_bits), (second, second_bits) = (
        send(rng, "qpsk", "wifi_648_r23", 12),
        send(rng, "8psk", "wifi_648_r12", 9),
    )
    return hear(rng, np.r_[first, np.zeros(6000), second], 12), first_bits + second_bits


@settings(max_examples=12, derandomize=True, deadline=None, database=None)
@given(st.lists(st.integers(0, 12000), max_size=30), st.integers(1, 4))
def test_findings_depend_on_neither_cuts_nor_threads(cuts, threads):
    samples, _ = changing_stream()
    candidates = berd.candidates(codes="wifi_648_*")
    assert details(receive(samples, candidates, sorted(cuts), threads=threads)) == details(
        receive(samples, candidates)
    )


@settings(max_examples=12, derandomize=True, deadline=None, database=None)
@given(st.floats(-8, 8), st.floats(0, 2 * np.pi), st.booleans())
def test_bits_depend_on_neither_gain_phase_nor_mirroring(decades, phase, mirror):
    samples, sent = changing_stream()
    samples = (samples.conj() if mirror else samples) * 10**decades * np.exp(1j * phase)
    assert verified(receive(samples, berd.candidates(codes="wifi_648_*"))) == sent


def test_blocks_do_not_depend_on_threads():
    rng = np.random.default_rng(12)
    parts = [
        send(rng, modulation, "wifi_648_r12", count) for modulation, count in [("qpsk", 2), ("16qam", 4)] * 6
    ]
    samples = np.concatenate([hear(rng, symbols, 12) for symbols, _ in parts])
    alone, shared_out = (receive(samples, block=648, taps=6, threads=threads) for threads in (1, 3))
    assert verified(alone) == [word for _, bits in parts for word in bits]
    assert details(alone) == details(shared_out)
