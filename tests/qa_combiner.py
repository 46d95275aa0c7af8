# SPDX-License-Identifier: GPL-3.0-or-later
"""Several receivers, each with its own start and carrier."""

import numpy as np
import pytest
from flowgraphs import FEW, WORD, file_source, hear, run, send, verified
from gnuradio import berd, blocks, gr
from scipy import signal


def test_receivers_too_far_apart_to_align_give_no_word_twice():
    symbols, words = send(90)
    rows = [hear(symbols, 8)[: 60 * WORD], hear(np.r_[np.zeros(30 * WORD), symbols], 8, 1)]
    assert verified(berd.Receiver(receivers=2, sps=1, **FEW).decode(rows)) == words


def test_a_word_that_is_sent_again_comes_again():
    symbols, words = send(10)
    rows = [hear(np.tile(symbols, 5), 8, k) for k in range(2)]
    assert verified(berd.Receiver(receivers=2, sps=1, **FEW).decode(rows)) == words * 5


@pytest.mark.parametrize(("sps", "skews"), [(1, (0, 1000, 2000)), (1, (1500, 0, 7)), (4, (0, 1100, 300))])
def test_receivers_that_decode_only_together(sps, skews):
    """Each has its own start and carrier."""
    symbols, words = send(120, "16qam")
    rows = [hear(symbols, 4, k, sps, 0.011 * k / sps)[skew * sps :] for k, skew in enumerate(skews)]
    options = {"sps": 1 if sps == 1 else None} | FEW
    assert not verified(berd.Receiver(**options).decode(rows[0]))
    found = verified(berd.Receiver(receivers=3, **options).decode(rows))
    assert found[-100:] == words[-100:]


def test_carriers_are_matched_at_once_after_long_noise():
    symbols, words = send(60, "16qam")
    rows = [hear(np.r_[np.zeros(40000), symbols], 5, k, cfo=0.011 * k) for k in range(3)]
    assert verified(berd.Receiver(receivers=3, sps=1, **FEW).decode(rows)) == words


@pytest.mark.parametrize("sps", [1, 4])
@pytest.mark.parametrize("first", ["zeros", "noise", "short"])
def test_the_first_receiver_may_fail(tmp_path, sps, first):
    symbols, words = send(60)
    rows = [hear(symbols, 10, k, sps) for k in range(3)]
    rows[0] = {"zeros": 0 * rows[0], "noise": hear(0 * symbols, sps=sps), "short": rows[0][: 5000 * sps]}[
        first
    ]
    top, receiver = gr.top_block(), berd.receiver(receivers=3, sps=1 if sps == 1 else None, **FEW)
    for k, row in enumerate(rows):
        top.connect(file_source(tmp_path / f"{k}", row), (receiver, k))
    top.connect(receiver, sink := blocks.vector_sink_b())
    run(top)
    assert bytes(sink.data()) == b"".join(words)


def test_the_blocks_on_their_own(tmp_path):
    symbols, _ = send(30)
    top, combiner = gr.top_block(), berd.multi_channel_combiner(2)
    sinks = [blocks.vector_sink_c(), blocks.vector_sink_c()]
    for k, sink in enumerate(sinks):
        samples = hear(symbols, 20, k, 4, 0.05 * k)[400 * k :]
        top.connect(file_source(tmp_path / f"{k}", samples), berd.front_end(), (combiner, k))
        top.connect((combiner, k), sink)
    run(top)
    for sink in sinks:
        heard = np.array(sink.data())[200 : len(symbols) - 10]
        assert (
            abs(signal.correlate(np.array(sinks[0].data())[200:][: len(heard)], heard)).argmax()
            == len(heard) - 1
        )
        assert (
            abs(np.vdot(heard, np.array(sinks[0].data())[200:][: len(heard)]))
            > 0.7 * np.vdot(heard, heard).real
        )
