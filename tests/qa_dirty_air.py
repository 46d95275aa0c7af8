# SPDX-License-Identifier: GPL-3.0-or-later
"""What real radios add to a signal: tones, DC, impulses, and steps of gain and frequency."""

import numpy as np
import pytest
import symbol_streams
from flowgraphs import FEW, Gate, hear, listen, payloads, run, send, verified
from gnuradio import berd, gr
from gnuradio.berd import _core
from gnuradio.berd.bench.signals import capture

from scenes import patience
from scenes.transmit import settings, simulate

SPS = 4
SYMBOLS, WORDS = send(150)
CLEAN = hear(SYMBOLS, 9, sps=SPS, cfo=0.01)
TIME = np.arange(len(CLEAN))


def tone(level_db, frequency, drift=0.0):
    return 10 ** (level_db / 20) * np.exp(2j * np.pi * TIME * (frequency + drift * TIME / 2))


def impulses(count):
    noise = np.random.default_rng(0).normal(0, 30, 2 * count).view(complex)
    return noise * ((np.arange(count) + 777) % 5000 < 16)


DIRTY = {
    "a tone in the band": CLEAN + tone(5, 0.07),
    "a strong tone beside it": CLEAN + tone(25, -0.3),
    "three tones": CLEAN + tone(10, 0.03) + tone(3, -0.06) + tone(-5, 0.1),
    "a drifting tone": CLEAN + tone(10, -0.05, 5e-8),
    "a keyed tone": CLEAN + tone(10, 0.05) * (TIME % 23000 < 9000),
    "a tone that begins": CLEAN + tone(6, 0.05) * (TIME > 70000),
    "DC that settles": CLEAN + 20j * np.exp(-TIME / 15000),
    "impulses": CLEAN + impulses(len(CLEAN)),
    "impulses and a tone": CLEAN + impulses(len(CLEAN)) + tone(0, 0.02),
    "faults under a tone": CLEAN
    + impulses(len(CLEAN)) / 2
    + tone(22, -0.2)
    + tone(3, 0.04) * (TIME % 15000 < 8000),
    "gain steps": CLEAN * (1 + 1.5 * (TIME // 19000 % 2)),
    "frequency steps": CLEAN * np.exp(2j * np.pi * np.cumsum(0.03 / SPS * (TIME / 30000 % 1))),
}


@pytest.mark.parametrize("fault", DIRTY)
def test_a_fault_costs_at_most_the_words_at_its_edges(fault):
    found = verified(berd.Receiver(**FEW).decode(DIRTY[fault]))
    assert set(found) <= set(WORDS)
    edges = {"frequency steps": 7, "a tone that begins": 2, "faults under a tone": 2}
    assert len(found) >= len(WORDS) - edges.get(fault, 0)


@pytest.mark.parametrize(("modulation", "code"), [("8psk", "wifi_648_r23"), ("16qam", "wifi_648_r12")])
def test_a_weak_dense_signal_is_found_again_after_each_step_of_a_sweep(modulation, code):
    rng = np.random.default_rng(1)
    symbols, words = symbol_streams.send(rng, modulation, code, 200)
    sawtooth = np.arange(len(symbols)) / 7000 % 1
    samples = symbol_streams.hear(rng, symbols, 8.5) * np.exp(2j * np.pi * np.cumsum(0.02 * sawtooth))
    found = verified(berd.Receiver(sps=1, codes="wifi_648_*").decode(samples))
    assert set(found) <= set(words)
    assert len(found) >= len(words) - 2 * (len(symbols) // 7000)


def test_a_narrow_signal_whose_first_line_lies_between_bins(check_scene):
    check_scene("narrow:baud=1200", 9101)


def test_blanked_symbols_are_unknown_to_the_decoder():
    symbols, words = send(100, "16qam", "wifi_648_r34")
    samples = hear(symbols, 17, sps=2)
    assert len(verified(berd.Receiver(**FEW).decode(samples + impulses(len(samples))))) >= len(words) - 1


@pytest.mark.parametrize("fault", ["a keyed tone", "impulses and a tone"])
def test_cleaning_does_not_depend_on_how_the_samples_are_cut(fault):
    def symbols(pieces):
        front_end = _core.FrontEnd()
        for piece in pieces:
            front_end.push(piece)
        front_end.flush()
        return front_end.take()[0]

    cuts = np.sort(np.random.default_rng(1).integers(0, len(CLEAN), 90))
    assert np.array_equal(symbols(np.split(DIRTY[fault], cuts)), symbols([DIRTY[fault]]))


def test_a_clean_signal_is_left_alone():
    faults = []
    berd.Receiver(on_fault=faults.append, **FEW).decode(CLEAN)
    assert faults == []


def test_a_signals_own_line_is_left_alone():
    """Unscrambled bits that are mostly zeros make a line at the carrier."""
    levels = np.where(np.random.default_rng(2).random(30000) < 0.75, 1.0, -1.0)
    faults = []
    berd.Receiver(on_fault=faults.append, **FEW).decode(hear(levels + 0j, 15, sps=SPS, cfo=0.02))
    assert faults == []


def test_each_receiver_of_a_live_array_is_cleaned():
    top, receiver = gr.top_block(), berd.receiver(receivers=2, live=True, **FEW)
    rows = [hear(SYMBOLS, 6, seed, SPS) + tone(10, 0.04 - 0.1 * seed) for seed in range(2)]
    sources = [Gate(row.astype(np.complex64), limit=len(row)) for row in rows]
    for k, source in enumerate(sources):
        top.connect(source, (receiver, k))
    pdus = listen(top, receiver, "pdus")
    run(top)
    assert payloads(pdus()) == WORDS


def test_the_user_is_told_what_was_seen(tmp_path):
    def told(samples):
        samples.astype(np.complex64).tofile(capture := tmp_path / "a.cf32")
        flags = ["--sample-rate", "1M", "--mods", "qpsk", "--trace", "--report", tmp_path / "a.html"]
        done = patience.run(["berd", "decode", capture, *flags], capture_output=True, text=True)
        return done.stderr

    text = told(DIRTY["impulses and a tone"])
    assert "cancelling tone at 0.020" in text
    for page in (text, (tmp_path / "a.html").read_text()):
        assert "Removed: a tone at +20.0" in page
        assert "impulses on 0." in page
    assert "clipped" in told(np.clip(CLEAN.view(np.float32), -1.2, 1.2).view(np.complex64))


@pytest.mark.parametrize("fill", [0, 255])
def test_idle_words_cost_no_others(fill):
    bits = np.random.default_rng(3).integers(0, 2, (120, 648), np.uint8)
    is_idle = np.arange(120) % 40 >= 20
    bits[is_idle] = fill & 1
    samples = hear(berd.transmit(bits, "qpsk", "wifi_1296_r12"), 10, sps=SPS, cfo=0.01)
    found = verified(berd.Receiver(link="plain").decode(samples))
    assert [word for word in found if set(word) != {fill}] == [
        *map(bytes, np.packbits(bits[~is_idle], axis=1))
    ]


def test_a_short_bursts_snr():
    burst = np.random.default_rng(4).permutation(SYMBOLS)[:900]
    summary = (
        berd.Receiver(**FEW).decode(hear(np.r_[np.zeros(9000), burst, np.zeros(9000)], 24, sps=SPS)).summary
    )
    assert (summary.modulation, summary.snr_db) == ("qpsk", pytest.approx(24.5, abs=2))


def test_a_constellation_that_only_spins_is_named_with_no_confidence():
    """With its phase lost, QPSK is a ring, which 8PSK fits best."""
    rng = np.random.default_rng(5)
    samples = hear(SYMBOLS[:12000] * np.exp(2j * np.pi * rng.random(12000)), 7)
    named = [one for one in berd.Receiver(sps=1, link="plain").decode(samples).signals if one.modulation]
    assert named
    assert all(one.confidence < 0.9 for one in named)


@pytest.mark.parametrize(
    ("flags", "seed"), [("--sps 20 --cfo 8", 104), ("--sps 4 --dc 0.5", 100), ("--sps 4 --dc 0.5", 101)]
)
def test_the_cleaning_spares_humps_and_the_starts_of_bursts(flags, seed):
    plan = "qpsk:wifi_648_r12:40,gap:3000,8psk:wifi_1296_r23:30,16qam:wifi_1944_r34:30,gap:700,"
    plan += "16qam:wifi_648_r12:40,gap:20000,qpsk:wifi_1944_r56:10"
    (samples,), truth = simulate(settings(f"--snr 18 --plan {plan} {flags} --seed {seed}"))
    found, sent = berd.Receiver().decode(samples).codewords, truth["codewords"]
    assert [word.bits.hex() for word in found if word.verified] == [word["bits"] for word in sent]


def test_a_signal_is_searched_for_beside_a_louder_part_of_itself():
    signal = capture(12, 12, "8psk", "wifi_648_r23")
    louder = 3 * np.random.default_rng(0).permutation(signal.samples[0])[:900]
    found = berd.Receiver(sps=1).decode(np.r_[signal.samples[0], louder]).summary
    assert found.verified >= 11
