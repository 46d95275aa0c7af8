# SPDX-License-Identifier: GPL-3.0-or-later
"""What the front end and the combiner tell of their decisions."""

import os
import re
import subprocess
import sys

import numpy as np
import pytest
from flowgraphs import file_source, hear, run, send
from gnuradio import blocks, gr
from gnuradio.berd import _core


def traced(samples, **hints):
    """A front end's items, and its trace as one text."""
    lines = []
    front_end = _core.FrontEnd(trace=lines.append, **hints)
    front_end.push(samples)
    front_end.flush()
    return front_end.take()[0], "\n".join(lines)


def test_the_trace_follows_a_burst_and_changes_nothing():
    symbols, _ = send(20)
    samples = hear(np.r_[np.zeros(10000), symbols, np.zeros(10000)], sps=4, cfo=0.1)
    items, text = traced(samples, sample_rate=1e6)
    story = re.search(
        r"flat spectrum.*accepted: band edges' coherence is (\S+) \(needs (\d+)\)"
        r".*that is (\S+) Bd at (\S+) Hz.*the line seems gone.*sample (\d+): the signal has ended",
        text,
        re.S,
    )
    coherence, needed, baud, carrier, end = map(float, story.groups())
    assert coherence > needed
    assert baud == pytest.approx(250e3, rel=1e-4)
    assert carrier == pytest.approx(100e3, abs=2500)
    assert end == pytest.approx(4 * (10000 + len(symbols)), abs=1500)

    silent = _core.FrontEnd(sample_rate=1e6)
    silent.push(samples)
    silent.flush()
    np.testing.assert_array_equal(silent.take()[0], items)


@pytest.mark.parametrize(
    ("count", "hints", "reason"),
    [
        (100, {}, r"100 samples are too few to search \(needs 256\)"),
        (30000, {"sps": 5}, r"sps 4.878 to 5.128: 0 lines; the highest, at sps \S+ is \S+ \(needs"),
        (30000, {"frequency": -0.3}, r"line at sps [34]\S*, strength \S+ refused: band edges' coherence"),
    ],
    ids=["too short", "wrong rate", "wrong carrier"],
)
def test_the_trace_says_why_nothing_was_found(count, hints, reason):
    _, text = traced(hear(send(30)[0], sps=4, cfo=0.1)[:count], **hints)
    assert "tracking" not in text
    assert re.search(reason, text)


def test_the_trace_tells_how_receivers_were_aligned():
    symbols, lines = send(30)[0], []
    combiner = _core.Combiner(3, trace=lines.append)
    for k, sent in enumerate([symbols, np.r_[np.zeros(700), symbols], 0 * symbols]):
        combiner.push(k, hear(sent, seed=k), [])
    combiner.flush()
    combiner.take()
    assert any(re.search("input 1 follows input 0: .* 700 symbols later", line) for line in lines)
    assert any("input 2 does not match input 0" in line for line in lines)


@pytest.mark.filterwarnings("ignore::pytest.PytestUnraisableExceptionWarning")
def test_a_blocks_trace_may_raise(tmp_path):
    symbols, lines = send(10)[0], []

    def trace(line):
        lines.append(line)
        raise OSError("the pipe is closed")

    top, sink = gr.top_block(), blocks.vector_sink_c()
    top.connect(file_source(tmp_path / "in", hear(symbols, sps=4)), _core.front_end(trace=trace), sink)
    run(top)
    assert any("tracking sps" in line for line in lines)
    assert len(sink.data()) >= len(symbols)


BLOCKS_ON_A_FILE = """
import sys
from gnuradio import berd, blocks, gr
top = gr.top_block()
source, sink = blocks.file_source(8, sys.argv[1]), blocks.null_sink(8)
top.connect(source, berd.front_end(), berd.multi_channel_combiner(1), sink)
top.run()
"""


@pytest.mark.parametrize("level", ["debug", "info"])
def test_the_blocks_trace_to_gnu_radios_debug_log(tmp_path, level):
    """GNU Radio reads the level once, so each needs a process."""
    hear(send(10)[0], sps=4).tofile(tmp_path / "in")
    log = subprocess.check_output(
        [sys.executable, "-c", BLOCKS_ON_A_FILE, tmp_path / "in"],
        env=os.environ | {"GR_CONF_LOG_DEBUG_LEVEL": level, "GR_CONF_LOG_LOG_LEVEL": "debug"},
        stderr=subprocess.STDOUT,
        text=True,
    )
    assert ("tracking sps" in log, "combiner, symbol" in log) == (level == "debug",) * 2
