# SPDX-License-Identifier: GPL-3.0-or-later
"""Writes a capture of a link that is in no list: python3 -m scenes.unknown FILE.cf32"""

import shutil
import sys
import tempfile
from pathlib import Path

import numpy as np

from .groups.learn import unlisted_frames

if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    with tempfile.TemporaryDirectory() as folder:
        case = unlisted_frames(Path(folder), np.random.default_rng(1), lengths=True)
        shutil.move(case.arguments[0], sys.argv[1])
