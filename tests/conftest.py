# SPDX-License-Identifier: GPL-3.0-or-later
import os
from pathlib import Path

import pytest
from gnuradio.berd import _core

from scenes.play import play
from scenes.recordings import NoRecording


def pytest_configure(config):
    """The programs that tests start import scenes/ too, also where pytest is run without ./run."""
    paths = [os.environ.get("PYTHONPATH"), str(config.rootpath)]
    os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, paths))


@pytest.fixture(scope="session")
def shared():
    """The folder of others' recordings, tables and vectors."""
    if not os.environ.get("BERD_SHARED"):
        pytest.skip("it needs others' files, and BERD_SHARED is not set (docs/recordings.md)")
    return Path(os.environ["BERD_SHARED"])


@pytest.fixture
def check_scene(tmp_path):
    """Asserts that a scene passes with a seed. It may lack its recording only where BERD_SHARED is unset."""

    def check(scene, seed):
        try:
            outcome = play(scene, seed, tmp_path, controls=False)
        except NoRecording as reason:
            if os.environ.get("BERD_SHARED"):
                raise
            pytest.skip(str(reason))
        assert outcome.passed, outcome.figures

    return check


@pytest.fixture(params=_core.simd_targets())
def target(request):
    """Each instruction set in turn."""
    _core.force_simd_target(request.param)
    assert _core.simd_target() == request.param
    yield request.param
    _core.force_simd_target("")
