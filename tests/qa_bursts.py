# SPDX-License-Identifier: GPL-3.0-or-later
"""A carrier's bursts stay apart, however many they are."""

import json

import numpy as np
import pytest
from captures import write_sigmf
from gnuradio.berd.band import survey
from gnuradio.berd.band.results import summary_of
from gnuradio.berd.io import annotations, sigmf
from gnuradio.berd.timeline import Span, Timeline

COUNT, PERIOD = 300, 24576


def carrier_of(count):
    """A tone that is on for the first third of each period."""
    rng, watcher = np.random.default_rng(0), survey.Survey(sample_rate=24000)
    tone = np.exp(0.5j * np.arange(PERIOD)) * (np.arange(PERIOD) < PERIOD // 3)
    for _ in range(count):
        noise = rng.standard_normal(2 * PERIOD, np.float32).view(np.complex64)
        list(watcher.push([tone + noise]))
    list(watcher.flush())
    (carrier,) = watcher.carriers
    return summary_of(carrier, 24000)


@pytest.fixture(scope="module")
def spans():
    carrier = carrier_of(COUNT)
    verdicts = [Span(carrier, k * PERIOD, k * PERIOD + 8000, k, k) for k in range(COUNT)]
    return Timeline(verdicts).bursts_of(carrier)


def test_each_burst_has_its_own_annotation_and_codewords(tmp_path, spans):
    annotations.annotate(meta := write_sigmf(tmp_path / "a", b""), spans)
    starts = [one["core:sample_start"] for one in json.loads(meta.read_text())["annotations"]]
    np.testing.assert_allclose(starts, PERIOD * np.arange(COUNT), atol=2048)
    assert [span.verified for span in spans] == list(range(COUNT))


def test_annotations_never_make_the_metadata_too_large_to_read(tmp_path, monkeypatch, spans):
    monkeypatch.setattr(sigmf, "MOST_METADATA", 10000)
    before = (meta := write_sigmf(tmp_path / "a", b"")).read_text()
    with pytest.raises(ValueError, match="300 annotations would take it past the limit"):
        annotations.annotate(meta, spans)
    assert meta.read_text() == before


def test_past_the_limit_the_oldest_bursts_merge(monkeypatch):
    monkeypatch.setattr(survey, "MOST_BURSTS", 3)
    assert [round(begin / PERIOD) for begin, _ in carrier_of(6).bursts] == [0, 4, 5]
