# SPDX-License-Identifier: GPL-3.0-or-later
"""Wrong bits are never verified, in the cases where parity alone would pass them."""

import arrays
import dirty_air
import numpy as np
import pytest
from gnuradio import berd
from symbol_streams import hear, noise, receive, send, verdicts, verified, words


def test_a_window_one_symbol_late_does_decode_to_another_word():
    """The trap that the next test sets is real."""
    rng = np.random.default_rng(1)
    code = berd.code("wifi_648_r12")
    sent = code.encode(rng.integers(0, 2, (2, code.k)))
    decoded, parity = code.decode(3 - 6.0 * sent.ravel()[2:650], 50, True)
    assert parity
    assert (decoded != sent[0]).any()


@pytest.mark.parametrize("modulation", ["bpsk", "qpsk"])
@pytest.mark.parametrize("slip", [-2, -1, 1, 2])
def test_a_timing_slip_between_words_costs_none(modulation, slip):
    rng = np.random.default_rng(2)
    symbols, sent = send(rng, modulation, "wifi_648_r12", 40)
    at = len(symbols) // 2
    symbols = np.r_[symbols[: at + min(slip, 0)], np.ones(max(slip, 0)), symbols[at:]]
    assert verified(receive(hear(rng, symbols, 7))) == sent


@pytest.mark.parametrize(("modulation", "code"), [("bpsk", "wifi_648_r23"), ("qpsk", "wifi_648_r12")])
def test_half_turn_slips_within_words(modulation, code):
    rng = np.random.default_rng(3)
    symbols, sent = send(rng, modulation, code, 600)
    length = len(symbols) // len(sent)
    # A slip within a bit or two of a block's edge can make another codeword exactly.
    bits = 27 * rng.integers(0, 24, 145) + rng.integers(4, 24, 145)
    slips = np.arange(20, 600, 4) * length + bits * length // 648
    turned = symbols * (-1) ** np.searchsorted(slips, np.arange(len(symbols)))
    found = verified(receive(hear(rng, turned, 12), berd.candidates(modulation, code)))
    assert set(found) <= set(sent)
    assert len(found) >= 600 - 145


@pytest.mark.parametrize(("code", "expected"), [("wifi_648_r56", True), ("wifi_648_r34", False)])
def test_a_word_whose_complement_is_one_too_is_ambiguous(code, expected):
    rng = np.random.default_rng(4)
    found = words(receive(hear(rng, send(rng, "qpsk", code, 10)[0], 14)))
    assert [(word.verified, word.ambiguous) for word in found] == [(True, expected)] * 10


TIME = np.arange(40000)
NO_SIGNAL = {
    "zeros": 0 * TIME,
    "dc": 1 + 0 * TIME,
    "tone": np.exp(0.3j * TIME),
    "quarter turns": 1j**TIME,
    "period three": np.array([1, 1, -1])[TIME % 3],
    "keyed tone": np.exp(0.3j * TIME) * (TIME // 700 % 2),
    "slow square wave": (-1) ** (TIME // 81),
}


@pytest.mark.parametrize("noise_power", [0, 0.05, 10])
@pytest.mark.parametrize("name", NO_SIGNAL)
def test_simple_waveforms_name_no_code(name, noise_power):
    found = receive(NO_SIGNAL[name][:15000] + noise(np.random.default_rng(5), 15000, noise_power))
    assert not verified(found)
    assert not any(code for _, code in verdicts(found))


def test_a_carrier_that_follows_a_signal_is_no_codeword():
    rng = np.random.default_rng(6)
    symbols, sent = send(rng, "bpsk", "wifi_648_r12", 10)
    assert verified(receive(hear(rng, np.r_[symbols, -np.ones(5000)], 10))) == sent


@pytest.mark.parametrize("modulation", ["bpsk", "qpsk", "8psk", "16qam"])
@pytest.mark.parametrize("coded", [False, True])
def test_other_signals_name_only_their_modulation(modulation, coded):
    rng = np.random.default_rng(7)
    points = berd.candidates(modulation)[0].modulation.points
    symbols = send(rng, modulation, "wimax_576_r12", 100)[0][:14000] if coded else rng.choice(points, 14000)
    found = receive(hear(rng, symbols, 16))
    assert not verified(found)
    assert verdicts(found) == [(modulation, "")]


def test_a_short_code_does_not_lock_on_weak_random_bits():
    rng = np.random.default_rng(8)
    samples = hear(rng, rng.choice([-1, 1], 60000), 1)
    assert not verified(receive(samples, berd.candidates("bpsk,qpsk", "ccsds_tc_*")))


def test_moving_paths_that_jump_to_their_negatives_verify_no_half_inverted_word():
    assert dirty_air.run(9762)[2]["wrong"] == 0


def test_an_arrays_many_taps_do_not_make_a_lock_of_noise():
    assert arrays.trial(True, -7, 9710)[-1] == 0
