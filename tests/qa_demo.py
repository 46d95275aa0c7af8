# SPDX-License-Identifier: GPL-3.0-or-later
import subprocess
import sys
from pathlib import Path


def test_the_demo_decodes_a_capture_from_stock_blocks(tmp_path):
    demo = Path(__file__).parents[1] / "examples" / "demo.py"
    done = subprocess.run([sys.executable, demo, tmp_path], capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stdout + done.stderr
    assert "180 of 180 codewords verified; every bit is right" in done.stdout
