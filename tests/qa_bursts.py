# SPDX-License-Identifier: GPL-3.0-or-later
"""A carrier's bursts stay apart, however many they are."""

import json

import numpy as np
from captures import write_sigmf
from click.testing import CliRunner
from flowgraphs import hear, send
from gnuradio.berd.band import survey
from gnuradio.berd.cli import berd as command_line
from gnuradio.berd.io import sigmf

PERIOD, START = 16384, 3000
BURST = hear(send(3)[0], 200, sps=8, cfo=0.1)


def annotate(folder, count):
    """What the command gives, and the annotations of `count` bursts of three codewords."""
    samples = np.random.default_rng(0).standard_normal((count, 2 * PERIOD), np.float32).view(np.complex64)
    samples[:, START : START + len(BURST)] += 10 * BURST
    meta = write_sigmf(folder / "a", samples.tobytes(), sample_rate=24000)
    flags = "--all-carriers --annotate --mods qpsk --codes wifi_648_r12 --threads 1"
    done = CliRunner().invoke(command_line, ["decode", str(meta), *flags.split()], standalone_mode=False)
    return done, json.loads(meta.read_text())["annotations"]


def test_each_burst_has_its_own_annotation_and_codewords(tmp_path):
    _, found = annotate(tmp_path, 270)
    starts = [one["core:sample_start"] for one in found]
    np.testing.assert_allclose(starts, START + PERIOD * np.arange(270), atol=2048)
    assert {one["berd:verified"] for one in found} == {3}


def test_past_the_limit_the_oldest_bursts_merge(tmp_path, monkeypatch):
    monkeypatch.setattr(survey, "MOST_BURSTS", 3)
    assert [one["berd:verified"] for one in annotate(tmp_path, 6)[1]] == [12, 3, 3]


def test_annotations_never_make_the_metadata_too_large_to_read(tmp_path, monkeypatch):
    monkeypatch.setattr(sigmf, "MOST_METADATA", 1000)
    done, found = annotate(tmp_path, 6)
    assert (done.return_value, found) == (2, [])
    assert "6 annotations would take it past the limit" in done.output
