# SPDX-License-Identifier: GPL-3.0-or-later
"""Where the code tables and link files are."""

from functools import cache
from pathlib import Path


@cache
def data_folder() -> Path:
    """The nearest share/gr-berd above this package: in a wheel, a build tree or a prefix."""
    for folder in Path(__file__).absolute().parents:
        if (data := folder / "share" / "gr-berd").is_dir():
            return data
    raise FileNotFoundError(f"no share/gr-berd above {Path(__file__).parent}: the installation is incomplete")
