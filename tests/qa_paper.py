# SPDX-License-Identifier: GPL-3.0-or-later
"""The paper's receiver against a transcription of its equations, and at the edges of its use."""

import numpy as np
import paper_equations as oracle
import pytest
from gnuradio import berd
from gnuradio.berd._core import Channel, paper
from gnuradio.berd.sim.model import Scenario, delayed, draw, gaussian
from numpy.testing import assert_allclose, assert_array_equal

SENT = ["qpsk:wifi_648_r12", "8psk:wifi_648_r23", "16qam:wifi_648_r34"]


def parts(channel):
    return channel.taps.astype(complex), channel.noise_power.astype(float)


def decoded(block, found):
    """Whether the MCS and every bit are right."""
    words = found.outcomes[found.candidate].words
    bits = [word.bits[: block.mcs.code.k] for word in words]
    return block.candidates[found.candidate] is block.mcs and np.array_equal(bits, block.bits)


@pytest.fixture(params=[(sent, receivers) for sent in SENT for receivers in (1, 3)], ids=str)
def block(request):
    sent, receivers = request.param
    return draw(Scenario(sent=sent, receivers=receivers), 2, 0)


def test_equalizer_demapper_and_likelihoods(block):
    r, channel = block.samples, block.near_channel
    rho, means, marginal = oracle.equalize(r, *parts(channel), block.mcs.modulation.points)
    posteriors, found = paper.bayes_equalize(r, channel, block.mcs)
    assert_allclose(posteriors, rho, atol=1e-3)
    assert_allclose(found, means, atol=1e-3)
    assert_allclose(paper.soft_demap(rho), oracle.demap(rho), atol=1e-4)
    assert paper.marginal_log_likelihood(r, channel, block.mcs) == pytest.approx(marginal, abs=0.05)
    expected = oracle.log_likelihood(r, block.symbols, *parts(channel))
    assert paper.log_likelihood(r, block.symbols, channel) == pytest.approx(expected, abs=0.05)


def test_regeneration_and_syndrome(block):
    llrs, _, symbols = oracle.detect(block.samples, *parts(block.channel), block.mcs)
    assert_allclose(paper.regenerate(llrs, block.mcs)[1], symbols, atol=1e-6)
    checks = np.array([oracle.syndrome(block.mcs.code, word) for word in llrs])
    assert_allclose(paper.syndrome_llrs(block.mcs.code, llrs[0]), checks[0], atol=1e-4)
    for count in (1, 50, 0):
        settings = paper.Settings(checks=count)
        (outcome,) = paper.receive(
            block.samples, [block.mcs], block.channel, True, settings=settings
        ).outcomes
        assert outcome.syndrome_average == pytest.approx(checks[:, : count or None].mean(), abs=1e-3)


@pytest.mark.parametrize("weights", [[1 / 6] * 6, [0.4, 0.2, 0.1, 0.1, 0.1, 0.1]])
@pytest.mark.parametrize("rounds", [1, 30])
def test_em(block, weights, rounds):
    settings = paper.Settings(weights=weights, em_rounds=rounds)
    found = paper.estimate_channel(block.samples, block.symbols, block.near_channel, settings)
    for k, (h, noise) in enumerate(zip(*parts(block.near_channel), strict=True)):
        h, noise = oracle.em(block.samples[:, k], block.symbols, h, noise, weights, rounds)
        assert_allclose(found.taps[k], h, atol=1e-5)
        assert found.noise_power[k] == pytest.approx(noise, rel=1e-4)


def test_em_ends_at_least_squares_whatever_the_weights(block):
    fit = np.linalg.lstsq(delayed(block.symbols, 6), block.samples, rcond=None)[0].T
    for weights in ([], [0.5, 0.1, 0.1, 0.1, 0.1, 0.1]):
        settings = paper.Settings(weights=weights, em_rounds=300, tolerance=0)
        found = paper.estimate_channel(block.samples, block.symbols, block.near_channel, settings)
        assert_allclose(found.taps, fit, atol=1e-4)


def test_moment_start(block):
    r = block.samples.astype(complex)
    h = oracle.moment_taps(r, 6)
    if block.mcs.modulation.name == "8psk":
        h[:, 1:] = 0
    means = oracle.equalize(r, h, np.mean(abs(r) ** 2, axis=0) / 2, block.mcs.modulation.points)[1]
    found = paper.moment_start(r, block.mcs, np.ones(len(h)), 6)
    assert_allclose(found.taps, h, atol=1e-4)
    assert_allclose(
        found.noise_power, [oracle.noise_search(r[:, k], means, h[k]) for k in range(len(h))], 1e-5
    )


@pytest.mark.parametrize(("sent", "snr_db"), list(zip(SENT, [-3, 3, 7], strict=True)))
def test_whole_loop_and_its_stop_rule(sent, snr_db):
    block = draw(Scenario(sent=sent), snr_db, 1)
    h, noise = parts(block.near_channel)
    h[:, 0] /= abs(h[:, 0])  # the scale that the stop rule assumes
    (outcome,) = paper.receive(block.samples, [block.mcs], Channel(h, noise)).outcomes
    h, noise, bits, rounds = oracle.loop(block.samples, h, noise, block.mcs)
    assert outcome.rounds == rounds > 1
    assert_allclose(outcome.estimate.taps, h, atol=1e-4)
    assert_allclose(outcome.estimate.noise_power, noise, rtol=1e-4)
    assert_array_equal([word.bits[: bits.shape[1]] for word in outcome.words], bits)


@pytest.mark.parametrize("printed", [False, True])
def test_majority_vote_and_tie_rule(printed):
    ties = []
    for number in range(24):
        block = draw(Scenario(receivers=1), -2, number)  # too weak for parity to have a say
        settings = paper.Settings(printed_vote=printed, rounds=2)
        found = paper.receive(block.samples, block.candidates, block.near_channel, settings=settings)
        names = sorted((mcs.modulation.name, mcs.code.name, i) for i, mcs in enumerate(block.candidates))
        order = np.reshape([i for *_, i in names], (3, 4))
        scores = np.array([(one.log_likelihood, one.syndrome_average) for one in found.outcomes])
        choice, tied = oracle.decide(scores[order, 0], scores[order, 1])
        assert found.candidate == order[choice]
        ties.append(tied)
    assert printed or 0 < sum(ties) < len(ties)


def test_the_vote_as_printed_names_the_densest_constellation():
    for number in range(5):
        block = draw(Scenario(sent=SENT[0]), -3, number)
        given = (block.samples, block.candidates, block.channel, True)
        printed = paper.receive(*given, settings=paper.Settings(printed_vote=True))
        assert block.candidates[printed.candidate].modulation.name == "16qam"
        assert decoded(block, paper.receive(*given))


def test_receivers_of_any_scale_and_phase_and_dead_ones():
    block = draw(Scenario(sent=SENT[0], receivers=3), 2, 0)
    gains = np.array([1e-9j, -1, 3e8 + 4e8j])
    hiss = gaussian(np.random.default_rng(1), 648, 2) * 100
    samples = np.c_[block.samples * gains, np.zeros(648), hiss]
    found = paper.receive_from_moments(samples, block.candidates, [*gains, 0, 0, 5], 6)
    assert decoded(block, found)
    taps = found.outcomes[found.candidate].estimate.taps
    assert_allclose(taps[:3] / gains[:, None], block.channel.taps, atol=0.15)


def test_joint_redetection_from_turned_and_missing_estimates():
    block = draw(Scenario(sent=SENT[0]), -3, 0)
    h, noise = parts(block.channel)
    alone = [Channel(h[[k]], noise[[k]]) for k in range(5)]
    assert not any(
        decoded(block, paper.receive(block.samples[:, [k]], block.candidates, alone[k], True))
        for k in range(5)
    )
    turned = [Channel(h[[k]] * turn, noise[[k]]) for k, turn in enumerate([1j, -1, -1j, -1])]
    nothing = Channel(np.zeros((1, 0)), [0])
    assert decoded(block, paper.redetect(block.samples, block.candidates, [*turned, nothing]))


def test_a_frame_with_pilots_scramblers_and_missing_bits_from_any_position():
    rng = np.random.default_rng(2)
    (plain,) = berd.candidates("qpsk", "wifi_648_r12")
    kept = np.arange(8, 640)  # 8 bits shortened, and 8 punctured
    mcs = berd.Mcs(
        plain.modulation,
        plain.code,
        length=643,
        words=2,
        known_positions=np.arange(10) * 60,
        known_values=np.full(10, 1j),
        bit_sources=np.r_[rng.permutation(kept), 648 + kept, -1, -1],
        bit_mask=rng.integers(0, 2, 1266),
        turns=rng.integers(0, 8, 643),
        turn_steps=8,
        shortened=np.arange(8),
    )
    bits = rng.integers(0, 2, (6, mcs.payload_bits))
    taps = np.array([[1j, 0.4, -0.3j]])
    samples = delayed(mcs.transmit(bits)[100:-50], 3) @ taps.T + 0.4 * gaussian(rng, 3 * 643 - 150, 1)
    (outcome,) = paper.receive_from_moments(samples, [mcs], [1j], 3, position=100).outcomes
    assert_array_equal([word.bits[8:324] for word in outcome.words], bits[1:5])
    assert [word.symbol + 100 for word in outcome.words] == [322, 643, 965, 1286]
    assert_allclose(outcome.estimate.taps, taps, atol=0.05)


def test_silence_and_short_blocks_decode_nothing():
    candidates = Scenario().schemes
    silent = paper.receive_from_moments(np.zeros((648, 2)), candidates, [0, 1], 6)
    assert not any(word.parity for outcome in silent.outcomes for word in outcome.words)
    assert all(np.isfinite(outcome.log_likelihood) for outcome in silent.outcomes)
    assert paper.receive_from_moments(np.ones((3, 1)), candidates, [1], 6).candidate == -1


def test_a_start_or_weights_that_do_not_fit_are_refused():
    block = draw(Scenario(), 0, 0)
    with pytest.raises(ValueError, match="each receiver"):
        paper.receive_from_moments(block.samples, block.candidates, [1], 6)
    with pytest.raises(ValueError, match="sum to 1"):
        paper.receive(
            block.samples, block.candidates, block.channel, settings=paper.Settings(weights=[1] * 6)
        )
