# SPDX-License-Identifier: GPL-3.0-or-later
"""Offset QPSK, far echoes and paths that move, all at once and under either kind of code."""

import pytest

DEEP_FADE = pytest.mark.xfail(
    reason="the taps are lost in a deep fade, and with them 3 or 4 frames of 24", raises=AssertionError
)


@pytest.mark.parametrize(
    ("link", "staggered", "far", "spread"),
    [
        ("wifi", False, 40.3, 1e-4),
        ("wifi", True, 0, 3e-4),
        ("wifi", True, 40.3, 1e-4),
        ("lrpt", False, 40.3, 1e-4),
        ("lrpt", True, 40.3, 1e-4),
        pytest.param("lrpt", False, 0, 3e-4, marks=DEEP_FADE),
        pytest.param("lrpt", True, 0, 3e-4, marks=DEEP_FADE),
    ],
)
def test_moving_paths_are_followed(check_scene, link, staggered, far, spread):
    check_scene(f"combination:link={link},staggered={staggered},far={far},spread={spread}", 1)
