# SPDX-License-Identifier: GPL-3.0-or-later
import os
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def shared():
    """The folder of outside data and tools."""
    if not os.environ.get("BERD_SHARED"):
        pytest.skip("BERD_SHARED does not name the folder of outside data and tools")
    return Path(os.environ["BERD_SHARED"])
