# SPDX-License-Identifier: GPL-3.0-or-later
"""berd.Receiver: arrays in, records out."""

import json
import threading
import time

import numpy as np
import pytest
from flowgraphs import FEW, WORD, hear, send
from gnuradio import berd


def test_raw_samples_decode_with_nothing_told():
    symbols, words = send(60, "8psk", "wifi_1296_r23")
    results = berd.Receiver(sample_rate=2e6).decode(hear(symbols, 18, sps=4, cfo=-0.03))
    assert results.bits == b"".join(words)
    summary = results.summary
    assert (summary.modulation, summary.code, summary.verified) == ("8psk", "wifi_1296_r23", 60)
    assert summary.symbol_rate == pytest.approx(5e5, rel=1e-4)
    assert summary.frequency_offset == pytest.approx(-6e4, abs=50)
    assert [word.sample for word in results.codewords] == pytest.approx(4 * 432 * np.arange(60), abs=8)


def test_pieces_give_what_the_whole_does_and_without_waiting():
    symbols, words = send(40)
    samples, receiver = hear(symbols), berd.Receiver(**FEW, sps=1)
    whole = receiver.decode(samples)
    for _ in range(2):
        parts = [receiver.push(piece) for piece in np.array_split(samples, 97)] + [receiver.flush()]
        assert [record for part in parts for record in part.records] == whole.records
        assert b"".join(part.bits for part in parts) == b"".join(words)
        assert [part.last for part in parts[-2:]] == [False, True]
        assert len(parts[-1].codewords) <= 2
        assert parts[-1].summary == whole.summary


def test_records_are_json_with_the_promised_keys():
    symbols, words = send(4)
    results = berd.Receiver(**FEW, sps=1, sample_rate=250e3).decode(hear(symbols))
    signal, word, summary = (
        json.loads(json.dumps(record.as_dict(), allow_nan=False))
        for record in (results.signals[0], results.codewords[1], results.summary)
    )
    named = {"modulation": "qpsk", "code": "wifi_648_r12"}
    assert signal.items() >= {"type": "signal", "sample": 0, **named}.items()
    assert word.items() >= {"type": "codeword", "sample": WORD, "bits": words[1].hex(), **named}.items()
    assert (word["verified"], word["ambiguous"], word["time"]) == (True, False, None)
    assert (
        summary.items()
        >= {"type": "summary", "symbol_rate": 250e3, "codewords": 4, "verified": 4, **named}.items()
    )


def test_the_summary_names_what_held_longest():
    plan = [send(30, "16qam", "wifi_648_r34"), send(10, seed=1), send(4, "16qam", seed=2), send(10, seed=3)]
    summary = berd.Receiver(**FEW, sps=1).decode(hear(np.concatenate([s for s, _ in plan]), 20)).summary
    assert (summary.modulation, summary.code, summary.verified) == ("qpsk", "wifi_648_r12", 54)


def test_a_modulation_without_a_code_gives_symbols_and_no_bits():
    symbols = np.random.default_rng(0).choice([-1.0, 1.0], 20000)
    results = berd.Receiver(codes=FEW["codes"], sps=1, symbols=True).decode(hear(symbols))
    assert (results.summary.modulation, results.summary.code, results.bits) == ("bpsk", None, b"")
    assert len(results.symbols) == len(results.soft_bits) == len(results.received) > 19000
    assert np.mean(abs(abs(results.symbols.real) - 1) ** 2) < 0.05


@pytest.mark.parametrize("samples", [[], np.zeros(5000), np.full(5000, np.nan)])
def test_nothing_is_found_in_nothing(samples):
    results = berd.Receiver(**FEW).decode(samples)
    assert (results.bits, results.codewords, results.summary.modulation) == (b"", [], None)


@pytest.mark.parametrize(
    "samples", [np.zeros(9), np.zeros((9, 2)), np.zeros((2, 3, 4)), [["a"], ["b"]], None]
)
def test_wrong_samples_are_refused(samples):
    with pytest.raises(ValueError, match="samples must"):
        berd.Receiver(**FEW, receivers=2).decode(samples)


def test_other_threads_run_while_it_decodes():
    receiver, turns = berd.Receiver(block=648, profile="paper", threads=1), 0
    worker = threading.Thread(target=receiver.decode, args=[hear(np.zeros(648))])
    worker.start()
    while worker.is_alive():
        time.sleep(0.001)
        turns += 1
    assert turns > 20  # the one long call would allow none
