# SPDX-License-Identifier: GPL-3.0-or-later
"""The manual's deframer and inner code, and what happens when a user's own fails."""

import re
import sys
from pathlib import Path

import numpy as np
import pytest
from flowgraphs import run
from gnuradio import berd, blocks, gr
from gnuradio.berd import _core
from symbol_streams import send, verified

from scenes import patience

MANUAL = (Path(__file__).parents[1] / "docs" / "extending.md").read_text()
DEFRAMER, INNER_CODE = re.findall(r"```python\n(.*?)```", MANUAL, re.DOTALL)


def ran(example):
    assert len(example.splitlines()) < 50
    exec(example, names := {})
    return names


def test_the_deframer_runs_in_a_block_too():
    names = ran(DEFRAMER)
    top, sink = gr.top_block(), blocks.vector_sink_b()
    receiver = berd.receiver(candidates=names["candidates"], sps=1)
    top.connect(blocks.vector_source_c(names["samples"]), receiver, sink)
    run(top)
    assert bytes(sink.data()) == b"".join(names["sent"])


def test_the_inner_code():
    names = ran(INNER_CODE)
    results = names["results"]
    assert (results.summary.modulation, results.summary.code) == ("8psk", "product")
    assert results.bits == np.packbits(names["bits"], axis=1).tobytes()


class Broken:
    def push(self, *_):
        raise KeyError("mine")


def test_an_exception_comes_out_and_ends_a_flowgraph():
    samples = berd.transmit(np.random.default_rng(0).integers(0, 2, 4000), "qpsk", "conv_k7_r12")
    options = {"candidates": berd.candidates("qpsk", "conv_k7_r12", deframer=Broken), "sps": 1}
    with pytest.raises(KeyError, match="mine"):
        berd.Receiver(**options).decode(samples)
    top, receiver = gr.top_block(), berd.receiver(**options)
    top.connect(blocks.vector_source_c(samples, True), receiver)
    run(top)
    with pytest.raises(KeyError, match="mine"):
        receiver.finish()


def test_candidates_stay_whole_if_a_deframer_fails_as_they_change():
    class FailsOnce:
        faults = iter([KeyError("mine")])

        def push(self, _, last):
            if last and (fault := next(self.faults, None)):
                raise fault
            return []

    rng = np.random.default_rng(0)
    candidates = berd.candidates() + berd.candidates("qpsk", "conv_k7_r12", deframer=FailsOnce)
    receiver = _core.SymbolReceiver(_core.ReceiverConfig(candidates))
    receiver.push(berd.transmit(rng.integers(0, 2, 12000), "qpsk", "conv_k7_r12")[:, None])
    with pytest.raises(KeyError, match="mine"):
        receiver.set_candidates(berd.candidates("bpsk", "wifi_648_r12"))
    symbols, words = send(rng, "qpsk", "wifi_648_r34", 30)
    receiver.push(symbols[:, None])
    receiver.flush()
    assert verified(receiver.take()) == words


UNTIDY = """
import sys, time
from gnuradio import berd, blocks, gr

samples = berd.transmit([bytes(range(223))] * 8, "bpsk", "uncoded", "ccsds")
top, receiver = gr.top_block(), berd.receiver(sps=1, link="ccsds", codes="uncoded")
top.connect(blocks.vector_source_c(samples, True), receiver)
top.start()
while not receiver.take().summary.verified:
    time.sleep(0.01)
exec(sys.argv[1])
"""


@pytest.mark.parametrize("ending", ["", "top.stop(); del top", "receiver.lock(); receiver.unlock()"])
def test_a_flowgraph_that_is_not_waited_for_still_ends(ending):
    patience.run([sys.executable, "-c", UNTIDY, ending], check=True)
