# SPDX-License-Identifier: GPL-3.0-or-later
"""From raw samples: the Front End and the Multi-Channel Combiner, with the receiver behind them."""

import numpy as np
import pytest
from flowgraphs import FEW, WORD, hear, send, verified
from gnuradio import berd, blocks, channels, gr
from gnuradio.berd import _core
from gnuradio.berd.io.captures import open_capture
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import signal
from symbol_streams import noise

import scenes.score
from scenes import ax25_frames
from scenes.transmit import settings as flags_of
from scenes.transmit import simulate

MIXED = "--snr 18 --plan qpsk:wifi_648_r12:20,gap:3000,8psk:wifi_1296_r23:10,gap:9000,16qam:wifi_1944_r34:15"
WEAK = "--snr 4.5 --plan qpsk:wifi_1944_r12:35"


@pytest.mark.parametrize("plan", [MIXED, WEAK], ids=["mixed", "weak"])
@pytest.mark.parametrize(
    "impairments",
    [
        "--sps 1.6 --cfo 0.1 --ppm -100",
        "--sps 20 --cfo -8 --invert",
        "--sps 5.1 --cfo 1 --ppm 100 --phase-noise 0.3 --drift 2e-8 --doppler 1e-5 --dc 0.5",
        "--sps 2.7 --receivers 3 --skew 50 --cfo 0.2 --ppm 30",
    ],
)
def test_with_no_hints(plan, impairments):
    rows, truth = simulate(flags_of(f"{plan} {impairments}"))
    results = berd.Receiver(receivers=len(rows), sample_rate=1e6).decode(rows)
    score = scenes.score.score(truth, [record.as_dict() for record in results.records])
    assert (score["wrong"], score["in_order"]) == (0, True)
    assert score["lost"] <= 0.03 * score["sent"]
    assert results.summary.symbol_rate == pytest.approx(1e6 / truth["settings"]["sps"], rel=1e-3)


TOO_FAINT = pytest.mark.xfail(reason="neither its power nor its kurtosis shows a line so soon", strict=True)


@pytest.mark.parametrize(
    ("rolloff", "seed"),
    [(0.1, 22), (0.1, 39), (0.1, 45), (0.05, 22), (0.05, 66), pytest.param(0.05, 100, marks=TOO_FAINT)],
)
def test_a_small_rolloff_where_echoes_cancel_at_the_bands_edge(rolloff, seed):
    rows, truth = simulate(flags_of(f"{WEAK} --sps 4 --rolloff {rolloff} --seed {seed}"))
    assert verified(berd.Receiver().decode(rows)) == [
        bytes.fromhex(word["bits"]) for word in truth["codewords"]
    ]


@pytest.mark.parametrize("gap", range(4000, 5200, 200))
def test_a_burst_that_only_just_begins_where_the_rate_is_measured(gap):
    (first, first_words), (second, second_words) = send(20), send(40, "16qam", seed=1)
    samples = hear(np.r_[first, np.zeros(gap), second], 18, sps=16)
    results = berd.Receiver(**FEW).decode(samples)
    assert verified(results) == first_words + second_words
    assert all(one.samples_per_symbol == pytest.approx(16, rel=1e-4) for one in results.signals if one.code)


def test_through_stock_fading_with_fractional_delays():
    symbols, words = send(100, "16qam", "wifi_648_r34")
    clean = hear(np.r_[symbols, np.zeros(20)], 200, sps=4)
    fading = channels.selective_fading_model(8, 2e-6, True, 10, 1, [4, 5.3, 8.4], [1, 0.4, 0.2], 15)
    top, sink = gr.top_block(), blocks.vector_sink_c()
    top.connect(
        blocks.vector_source_c(clean.tolist()), fading, channels.channel_model(0.15, 0.02, 1.00005), sink
    )
    top.run()
    assert verified(berd.Receiver().decode(np.array(sink.data()))) == words


@pytest.mark.parametrize("sps", [3.96, 4.04])
def test_a_hint_that_is_one_percent_off(sps):
    symbols, words = send(30)
    assert verified(berd.Receiver(sps=sps, **FEW).decode(hear(symbols, sps=4))) == words


def test_a_carrier_hint_chooses_between_signals():
    (weak, words), (strong, _) = send(30), send(30, seed=1)
    samples = hear(weak, sps=8, cfo=0.2) + 3 * hear(strong, 40, 1, sps=8, cfo=-0.2)
    assert verified(berd.Receiver(sample_rate=1e6, frequency_offset=190e3, **FEW).decode(samples)) == words


def test_a_slow_signal_in_a_wide_band():
    symbols, words = send(12)
    results = berd.Receiver(**FEW).decode(hear(symbols, sps=150, cfo=0.31))
    assert verified(results) == words


def test_a_real_recording():
    symbols, words = send(30)
    results = berd.Receiver(sample_rate=48e3, **FEW).decode(hear(symbols, sps=10, cfo=0.15).real)
    assert verified(results) == words
    assert results.summary.frequency_offset == pytest.approx(7200, abs=2)


def test_a_real_recording_with_no_carrier():
    symbols, words = send(20, "bpsk")
    assert verified(berd.Receiver(mods="bpsk").decode(hear(symbols, 30, sps=5).real)) == words


def test_symbols_are_known_for_what_they_are():
    symbols, words = send(60)
    assert verified(berd.Receiver(**FEW).decode(hear(symbols))) == words


@pytest.mark.parametrize("silence", [0, 500, 200000])
def test_a_new_signal_at_another_rate(silence):
    (first, first_words), (second, second_words) = send(30), send(40, "16qam", seed=1)
    pause = noise(np.random.default_rng(1), silence, 0.1)
    samples = np.r_[hear(first, sps=5, cfo=0.1), pause, hear(second, seed=1, sps=3, cfo=-0.2)]
    assert verified(berd.Receiver(**FEW).decode(samples)) == first_words + second_words


def test_a_strong_signal_does_not_hide_a_short_one_before_it():
    (first, first_words), (second, second_words) = send(4), send(30, seed=1)
    samples = np.r_[hear(first, 12, sps=5, cfo=0.1), 3 * hear(second, 22, 1, sps=3, cfo=-0.2)]
    assert verified(berd.Receiver(**FEW).decode(samples)) == first_words + second_words


def test_bursts_each_with_their_own_timing():
    rng, parts, words = np.random.default_rng(2), [], []
    for seed in range(8):
        symbols, bits = send(6, seed=seed)
        burst = hear(np.r_[np.zeros(12), symbols], 18, seed, sps=4, cfo=0.05)
        parts += [burst, noise(rng, rng.integers(2000, 30000), 4 * 10**-1.8)]
        words += bits
    assert verified(berd.Receiver(**FEW).decode(np.concatenate(parts))) == words


def test_samples_that_come_again_after_a_restart_give_no_word_twice():
    symbols, words = send(12)
    samples, bank = hear(symbols, sps=4), _core.Bank(berd.Receiver(**FEW)._config())
    for part in (samples[: 4 * 7 * WORD + 200], samples):
        front_end = _core.FrontEnd()
        front_end.push(part)
        front_end.flush()
        items, clocks = front_end.take()
        bank.push(items, clocks[:1])
    bank.flush()
    assert verified(berd.Results(bank.take())) == words


def test_a_burst_after_long_coloured_noise():
    symbols, words = send(10)
    samples = noise(np.random.default_rng(4), 3000000, 0.1) + 0.3 * np.exp(2j * np.arange(3000000))
    samples[2700000:][: 4 * len(symbols)] += hear(symbols, 200, sps=4)[: 4 * len(symbols)]
    assert verified(berd.Receiver(**FEW).decode(signal.lfilter(signal.firwin(31, 0.8), 1, samples))) == words


def test_a_low_satellites_doppler_sweep():
    symbols, words = send(8, "bpsk")
    samples = hear(symbols, 14, sps=8)
    time = np.arange(len(samples)) / 8 - len(symbols) / 2
    assert verified(berd.Receiver(mods="bpsk").decode(samples * np.exp(1j * np.pi * 1e-5 * time**2))) == words


def test_the_mixer_follows_a_carrier_that_drifts():
    samples = hear(np.tile(send(100)[0], 35), sps=2)
    time, drift = np.arange(len(samples)), 1.2e-8  # cycles a sample squared
    front_end = _core.FrontEnd()
    front_end.push(samples * np.exp(1j * np.pi * drift * time**2))
    clocks = [clock for clock in front_end.take()[1] if clock.samples_per_symbol != 1]
    assert clocks[-1].frequency - clocks[0].frequency > 0.005
    assert np.all(abs(np.diff([clock.frequency for clock in clocks])) < 2e-4)


@pytest.mark.parametrize("value", [np.nan, np.inf, 1e30, 0, 3 + 3j, 30 + 30j])
def test_damage_costs_only_the_words_it_touches(value):
    symbols, words = send(60)
    samples = hear(symbols, sps=4)
    samples[4 * (324 * 5 + 50) :][:400] = samples[4 * (324 * 40 + 50) :][:3300] = value
    found = verified(berd.Receiver(**FEW).decode(samples))
    touched = words[5:6] + words[40:43]
    assert [word for word in found if word not in touched] == [word for word in words if word not in touched]


@pytest.mark.parametrize(("dc", "kept"), [(0, 36), (0.5, 34)])
def test_a_drop_of_40_db_in_gain(dc, kept):
    symbols, words = send(80, "16qam")
    samples = hear(symbols, 20, sps=4) + dc
    samples[len(samples) // 2 :] *= 0.01
    found = verified(berd.Receiver(**FEW).decode(samples))
    assert (found[:39], found[-kept:]) == (words[:39], words[-kept:])


@pytest.mark.parametrize("kind", ["noise", "zeros", "dc", "tone", "two tones", "filtered noise", "fm"])
def test_no_signal_gives_only_idle_items(kind):
    time, hiss = np.arange(300000), noise(np.random.default_rng(3), 300000)
    samples = {
        "noise": hiss,
        "zeros": 0 * hiss,
        "dc": 5 + hiss,
        "tone": np.exp(0.3j * time) + 0.01 * hiss,
        "two tones": np.exp(0.3j * time) + np.exp(1.1j * time) + 0.1 * hiss,
        "filtered noise": signal.lfilter(signal.firwin(99, 0.3), 1, hiss),
        "fm": np.exp(1.5j * signal.lfilter(signal.firwin(31, 0.1), [1, -1], hiss.real)) + 0.01 * hiss[::-1],
    }[kind]
    front_end = _core.FrontEnd()
    front_end.push(samples)
    front_end.flush()
    items, _ = front_end.take()
    assert 0 < len(items) < 30
    assert not items.any()


@settings(max_examples=8, derandomize=True, deadline=None, database=None)
@given(st.lists(st.integers(0, 90000), max_size=20))
def test_symbols_do_not_depend_on_cuts(cuts):
    symbols, _ = send(20)
    samples = hear(np.r_[symbols, np.zeros(15000), symbols], sps=3)

    def through(pieces):
        front_end = _core.FrontEnd()
        for piece in pieces:
            front_end.push(piece)
        front_end.flush()
        return front_end.take()[0]

    np.testing.assert_array_equal(through(np.split(samples, sorted(cuts))), through([samples]))


def off_air(path, **options):
    recording = open_capture(str(path), None, options.pop("sample_rate", None))
    samples = np.hstack([rows for rows, _ in recording.pieces(lambda: 1 << 20)])
    return berd.Receiver(sample_rate=recording.sample_rate, symbols=True, **options).decode(samples)


@pytest.mark.parametrize(
    ("name", "baud"),
    [("picsat_9k6", 9570), ("entrysat", 9570), ("pwsat2", 1196), ("picsat", 1196), ("ao73", 1202)],
)
def test_satellites(shared, name, baud):
    results = off_air(path := shared / f"data/captures/satellites/{name}.wav")
    assert results.summary.modulation == "bpsk"
    assert results.summary.symbol_rate == pytest.approx(baud, rel=1e-3)
    if (listed := path.with_suffix(".ax25.hex")).exists():
        assert set(ax25_frames.frames(results.symbols)) >= set(listed.read_text().split())


def test_qo100(shared):
    path = shared / "data/captures/qo100_32apsk/qo100_32apsk_8ksps.cf32"
    summary = off_air(path, sample_rate=8000, mods="bpsk,qpsk,8psk,16qam,16apsk,32apsk").summary
    assert (summary.modulation, summary.code, summary.verified) == ("32apsk", None, 0)
    assert summary.symbol_rate == pytest.approx(2570, rel=1e-3)


def test_fsk_names_no_block_code(shared):
    results = off_air(shared / "data/captures/satellites/gomx_3.wav")
    assert {word.link for word in results.codewords} == {"ax100"}
    assert {one.code for one in results.signals} == {None, "uncoded"}
