# SPDX-License-Identifier: GPL-3.0-or-later
import os
import subprocess
import sys
from pathlib import Path

import pytest

DOCTOR = Path(__file__).parents[1] / "python/berd/cli/doctor.py"


def diagnose(*command, **environment):
    done = subprocess.run(command, env=os.environ | environment, capture_output=True, text=True, check=False)
    return done.returncode, done.stdout.splitlines()[-1]


def test_a_sound_installation_passes():
    status, line = diagnose(sys.executable, "-c", "from gnuradio.berd.cli import main; main()", "doctor")
    assert status == 0
    assert "finds the blocks" in line


def test_blocks_that_grc_cannot_see(tmp_path):
    status, line = diagnose(sys.executable, "-P", DOCTOR, GRC_BLOCKS_PATH="", HOME=str(tmp_path))
    if status == 0:
        pytest.skip("gr-berd is also installed where GRC looks")
    folder = Path(line.split("GRC_BLOCKS_PATH=")[1])
    assert (folder / "berd_receiver.block.yml").exists()


@pytest.mark.parametrize(
    ("package", "error", "advice"),
    [
        ("gnuradio", "No module named gnuradio", "--system-site-packages"),
        ("gnuradio/berd", "generic_type: referenced unknown base type gr::block", "pybind11"),
    ],
)
def test_an_import_fault_is_explained(tmp_path, package, error, advice):
    (tmp_path / package).mkdir(parents=True)
    (tmp_path / package / "__init__.py").write_text(f"raise ImportError({error!r})")
    status, line = diagnose(sys.executable, "-P", DOCTOR, PYTHONPATH=str(tmp_path))
    assert status == 1
    assert advice in line
