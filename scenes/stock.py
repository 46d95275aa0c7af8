# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs chains of GNU Radio's stock blocks."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from gnuradio import gr

from .bits import Samples


def run_to_end(*chain: Any) -> None:
    top = gr.top_block()
    top.connect(*chain)
    top.run()


def run(*chain: Any) -> Samples:
    """What the vector sink at the end of the chain collects."""
    run_to_end(*chain)
    return np.array(chain[-1].data())


@contextmanager
def quiet() -> Iterator[None]:
    """Blocks that are made and run meanwhile log only errors. The DVB blocks warn of their own buffers."""
    level = gr.logging().default_level()
    gr.logging().set_default_level(gr.log_levels.err)
    try:
        yield
    finally:
        gr.logging().set_default_level(level)
