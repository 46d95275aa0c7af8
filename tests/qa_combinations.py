# SPDX-License-Identifier: GPL-3.0-or-later
"""Any waveform with any code and any check, on any channel, for one receiver or several."""

import itertools

import numpy as np
import pytest
from flowgraphs import verified
from gnuradio import berd

from scenes.channels import echoes, noisy, wave
from scenes.link_files import CRC32, stream_link

DEEP_FADE = pytest.mark.xfail(
    reason="the taps are lost in a deep fade, and with them 3 frames of 24", raises=AssertionError
)


@pytest.mark.parametrize(
    ("link", "staggered", "far", "spread"),
    [
        ("wifi", False, 40.3, 1e-4),
        ("wifi", True, 0, 3e-4),
        ("wifi", True, 40.3, 1e-4),
        ("lrpt", False, 40.3, 1e-4),
        ("lrpt", True, 0, 3e-4),
        ("lrpt", True, 40.3, 1e-4),
        pytest.param("lrpt", False, 0, 3e-4, marks=DEEP_FADE),
    ],
)
def test_moving_paths_are_followed(check_scene, link, staggered, far, spread):
    check_scene(f"combination:link={link},staggered={staggered},far={far},spread={spread}", 1)


CODES = ["wifi_1296_r12", "conv_k7_r12", "uncoded"]

# For each of the codes, about the Es/N0 in dB at which nine in ten frames of 800 bits survive white noise.
THRESHOLDS = {
    "bpsk": [-1.3, 0, 8.3],
    "qpsk": [1.7, 3, 11.3],
    "oqpsk": [1.7, 3, 11.3],
    "8psk": [5, 6, 16.5],
    "16qam": [6.7, 7.5, 18.2],
}
CHECKS = {"crc": CRC32, "rs": "reed_solomon: {field: 0x11D, parity: 16}"}

# Delays and amplitudes of the echoes, and their Doppler spread. A direct path of amplitude 1 comes first.
CHANNELS = {
    "flat": ({}, 0),
    "near": ({1.4: 0.4}, 0),
    "far": ({1.4: 0.2, 40.3: 0.3}, 0),
    "moving": ({1.4: 0.3}, 1e-4),
    "far and moving": ({1.4: 0.2, 40.3: 0.2}, 1e-4),
}
KINDS = list(itertools.product(THRESHOLDS, CODES, CHECKS, CHANNELS, [1, 2, 3]))


def through(rng, x, channel):
    paths, spread = CHANNELS[channel]
    if paths:
        x = x + np.linalg.norm(list(paths.values())) * echoes(rng, x, paths, 4, spread)
    return x * np.exp(2j * np.pi * rng.random())


def play(folder, seed):
    """The kind that a seed draws, its frames, and those verified. Each receiver has 6 dB to spare."""
    rng = np.random.default_rng(seed)
    modulation, code, check, channel, receivers = kind = KINDS[rng.integers(len(KINDS))]
    (link := folder / "drawn.yml").write_text(stream_link(modulation, code, 100, "930B51DE", [CHECKS[check]]))
    sent = [rng.bytes(100) for _ in range(32)]
    symbols = berd.transmit(sent, modulation, code, link)
    x = wave(rng, symbols, staggered=modulation == "oqpsk")
    snr = THRESHOLDS[modulation][CODES.index(code)] + 6
    heard = np.array([noisy(rng, through(rng, x, channel), snr) for _ in range(receivers)])
    return kind, sent, verified(berd.Receiver(link=link, receivers=receivers).decode(heard))


LAGS = pytest.mark.xfail(reason="with no code, slowly moving paths are taken as still", raises=AssertionError)


# Of the seeds up to 500, only those two fail, and each gives 28 frames of 32.
@pytest.mark.parametrize("seed", [*range(20), pytest.param(99, marks=LAGS), pytest.param(491, marks=LAGS)])
def test_a_random_combination_decodes(tmp_path, seed):
    kind, sent, found = play(tmp_path, seed)
    assert set(found) <= set(sent), kind
    assert len(found) >= 0.9 * len(sent), kind
