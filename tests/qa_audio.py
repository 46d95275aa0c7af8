# SPDX-License-Identifier: GPL-3.0-or-later
"""Two channels of a sound file: one audio signal, or I and Q."""

import json
import os
import threading

import numpy as np
import pytest
import soundfile
from captures import read
from click.testing import CliRunner
from flowgraphs import hear, send
from gnuradio.berd import pulse
from gnuradio.berd.cli import berd as command_line
from gnuradio.berd.io import stereo

RATE = 48000
SYMBOLS, WORDS = send(8)
PAIRS = hear(SYMBOLS, 20, sps=20, cfo=2500 / RATE) / 8
AUDIO = PAIRS.real
DITHER = np.random.default_rng(0).normal(0, 1e-4, (len(AUDIO), 2))
HUM = 0.05 * np.sin(2 * np.pi * 50 / RATE * np.arange(len(AUDIO)))
BPSK = np.concatenate([*pulse.shape(iter([send(4, "bpsk")[0]]), 8, 0.35)]) / 4


def save(path, *parts):
    """Each part has a column for each channel, or is complex."""
    columns = [np.c_[part.real, part.imag] if np.iscomplexobj(part) else part for part in parts]
    soundfile.write(path, np.vstack(columns), RATE)
    return path


def assert_is_audio(samples, audio=AUDIO):
    assert not samples.imag.any()
    assert abs(np.corrcoef(samples.real[-len(audio) :], audio)[0, 1]) > 0.98


def decoded(path):
    done = CliRunner().invoke(command_line, ["decode", str(path), "--json", "--codes", "wifi_648_r12"])
    records = [json.loads(line) for line in done.output.splitlines() if line.startswith("{")]
    return [bytes.fromhex(one["bits"]) for one in records if one["type"] == "codeword" and one["verified"]]


@pytest.mark.parametrize("suffix", ["wav", "flac", "ogg"])
@pytest.mark.parametrize(
    ("left", "right", "finding"),
    [
        (AUDIO, AUDIO, "the same signal"),
        (AUDIO / 3, -AUDIO, "the same signal"),
        (AUDIO + HUM, AUDIO + HUM, "the same signal"),
        (AUDIO, DITHER[:, 0], "only its left"),
        (HUM + 0.2, AUDIO, "only its right"),
    ],
    ids=["same", "inverted", "humming", "dither", "hum"],
)
def test_one_signal_in_two_channels_is_audio(tmp_path, suffix, left, right, finding):
    (samples,), recording = read(path := save(tmp_path / f"a.{suffix}", np.c_[left, right]))
    assert_is_audio(samples, max(soundfile.read(path)[0].T, key=np.std))
    (warning,) = recording.warnings
    assert finding in warning
    assert f"--format {recording.format} reads I and Q" in warning


def test_a_format_overrides_the_finding(tmp_path):
    (samples,), recording = read(save(tmp_path / "a.wav", np.c_[AUDIO, AUDIO]), "ci16")
    np.testing.assert_allclose(samples, AUDIO * (1 + 1j), atol=1e-4)
    assert not recording.warnings


@pytest.mark.parametrize("start", [DITHER * 0, DITHER, np.c_[DITHER[:, 0], HUM]], ids=["0", "dither", "hum"])
def test_audio_after_a_quiet_start_decodes(tmp_path, start):
    assert decoded(save(tmp_path / "a.wav", start, np.c_[AUDIO, DITHER[:, 0]])) == WORDS


def test_audio_that_begins_after_the_lookahead_is_found(tmp_path, monkeypatch):
    monkeypatch.setattr(stereo, "FILE_LOOKAHEAD", 5000)
    (samples,), _ = read(save(tmp_path / "a.wav", np.c_[HUM, HUM], np.c_[AUDIO, AUDIO]))
    assert_is_audio(samples[len(HUM) + 4000 :], AUDIO[4000:])


def test_audio_comes_through_a_pipe(tmp_path):
    data = save(tmp_path / "a.wav", DITHER[:9000], np.c_[AUDIO, AUDIO]).read_bytes()
    os.mkfifo(fifo := tmp_path / "fifo")
    threading.Thread(target=fifo.write_bytes, args=[data], daemon=True).start()
    (samples,), _ = read(fifo)
    assert len(samples) == 9000 + len(AUDIO)
    assert_is_audio(samples[-len(AUDIO) + 4000 :], AUDIO[4000:])


@pytest.mark.parametrize(
    "parts",
    [
        [PAIRS * 0, PAIRS],
        [DITHER[:, 0] + 0j, PAIRS],
        [PAIRS.real + 0.5j * PAIRS.imag],
        [BPSK],
        [BPSK * 0, BPSK * np.exp(0.25j * np.pi)],
        [BPSK * 1j, PAIRS],
    ],
    ids=["silent start", "start in I alone", "imbalance", "bpsk", "turned bpsk", "bpsk, then qpsk"],
)
def test_true_pairs_are_left_as_they_are(tmp_path, parts):
    (samples,), recording = read(save(tmp_path / "a.wav", *parts), most=9000)
    np.testing.assert_allclose(samples, np.concatenate(parts), atol=1e-4)
    assert not recording.warnings
