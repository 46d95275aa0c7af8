# SPDX-License-Identifier: GPL-3.0-or-later
"""Receivers that hear the same noise decode at least what the best of them does alone."""

import numpy as np
import pytest
from flowgraphs import verified
from gnuradio import berd
from symbol_streams import hear, noise, send

from scenes.channels import draw_taps, fading


def decode(rows, **options):
    return berd.Receiver(sps=1, receivers=len(rows), mods="qpsk", **options).decode(rows)


@pytest.mark.parametrize("receivers", [2, 8, 16])
def test_the_snr_counts_shared_noise_once(receivers):
    rng = np.random.default_rng(1)
    symbols, sent = send(rng, "qpsk", "wifi_648_r23", 16)
    common = symbols + noise(rng, len(symbols), 0.2)
    results = decode([hear(rng, common, 15, [1]) for _ in range(receivers)])
    assert verified(results) == sent
    assert results.summary.snr_db == pytest.approx(-10 * np.log10(0.2 + 10**-1.5 / receivers), abs=0.5)


@pytest.mark.parametrize("channel", ["paper", "rayleigh"])
def test_the_transmitters_own_noise_comes_through_every_receivers_paths(channel):
    rng = np.random.default_rng(2)
    symbols, sent = send(rng, "qpsk", "wifi_648_r23", 16)
    common = symbols + noise(rng, len(symbols), 0.15)
    assert verified(decode([hear(rng, common, 15, draw_taps(channel, rng)) for _ in range(8)])) == sent


def test_a_quiet_receiver_is_not_outvoted_by_many_that_share_their_noise():
    rng = np.random.default_rng(3)
    symbols, sent = send(rng, "qpsk", "wifi_648_r34", 16)
    common = symbols + noise(rng, len(symbols), 0.6)
    rows = [hear(rng, symbols, 7, [1]), *(hear(rng, common, 15, [1]) for _ in range(7))]
    assert verified(decode(rows)) == sent


def test_noise_from_another_direction():
    rng = np.random.default_rng(4)
    symbols, sent = send(rng, "qpsk", "wifi_648_r23", 16)
    outside = noise(rng, len(symbols), 0.2)
    rows = [hear(rng, symbols + outside * np.exp(0.3j * k), 15, [1]) for k in range(8)]
    assert verified(decode(rows)) == sent


def test_on_paths_that_move():
    rng = np.random.default_rng(5)
    symbols, sent = send(rng, "qpsk", "wifi_648_r12", 24)
    common = symbols + noise(rng, len(symbols), 0.15)
    rows = [hear(rng, common * fading(rng, len(common), 5e-4), 18, [1]) for _ in range(8)]
    assert len(set(verified(decode(rows))) & set(sent)) >= 22


def test_in_independent_blocks():
    rng = np.random.default_rng(6)
    symbols, sent = send(rng, "qpsk", "wifi_648_r23", 4)
    common = symbols + noise(rng, len(symbols), 0.2)
    assert verified(decode([hear(rng, common, 15, [1]) for _ in range(8)], block=648)) == sent
