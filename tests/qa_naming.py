# SPDX-License-Identifier: GPL-3.0-or-later
"""What a signal with no link is called, and how surely."""

import numpy as np
import pytest
from gnuradio import berd

from benchmarks import gmsk, naming
from scenes.channels import noisy, on_air, wave
from scenes.transmitters import assorted
from scenes.transmitters.mapping import CONSTELLATIONS


@pytest.mark.parametrize("kind", [*assorted.DECODED, *assorted.NAMED])
def test_each_kind_is_named(kind):
    samples, name, _ = assorted.draw(np.random.default_rng(1), kind)
    results = berd.Receiver(symbols=True).decode(samples)
    has_symbols = kind not in ("fm", "ofdm")
    assert (results.summary.modulation, results.summary.code) == (name, None)
    assert (results.summary.samples_per_symbol is not None, len(results.symbols) > 1000) == (has_symbols,) * 2


@pytest.mark.parametrize("kind", assorted.NAMELESS)
def test_a_kind_with_no_name_gets_no_sure_one(kind):
    results = berd.Receiver().decode(assorted.draw(np.random.default_rng(1), kind).samples)
    assert all((one.confidence or 0) < naming.SURE for one in results.signals)


THREE_TONES = pytest.mark.xfail(strict=True, reason="three tones pass for two at twice the rate")


@pytest.mark.parametrize(
    "seed", [72, 109, 181, *(pytest.param(seed, marks=THREE_TONES) for seed in (177, 235))]
)
def test_signals_that_pass_for_others_are_not_surely_called_so(seed):
    """On-off keying is BPSK and a carrier, four levels are a row of QAM, and three tones pass for two."""
    outcome = naming.play(seed)
    assert set(outcome.sure) <= {outcome.truth}


def test_a_periodic_pattern_names_no_code():
    rng = np.random.default_rng(2)
    results = berd.Receiver().decode(on_air(rng, np.tile(rng.choice(CONSTELLATIONS["qpsk"], 16), 2000), 20))
    assert not any(one.code or (one.confidence or 0) >= naming.SURE for one in results.signals)


@pytest.mark.parametrize("modulation", ["bpsk", "qpsk"])
def test_a_bursts_snr_is_its_own(modulation):
    rng = np.random.default_rng(3)
    burst = wave(rng, rng.choice(CONSTELLATIONS[modulation], 1500))
    summary = berd.Receiver().decode(noisy(rng, np.r_[np.zeros(30000), burst, np.zeros(30000)], 30)).summary
    assert (summary.modulation, summary.snr_db) == (modulation, pytest.approx(30, abs=3))


@pytest.mark.parametrize("bt", [0.3, 0.5])
def test_gmsk_is_within_a_decibel_of_a_receiver_that_is_told_everything(bt):
    told_with_less, _ = gmsk.measure(5, bt, 20000, 1)
    assert gmsk.measure(6, bt, 20000, 1)[1] < told_with_less
