# SPDX-License-Identifier: GPL-3.0-or-later
"""The tests' way of waiting gives up on a hang or an endless loop, and never on slow work."""

import itertools
import subprocess
import sys
import threading
from types import SimpleNamespace

import pytest

from scenes import patience


@pytest.fixture
def clock(monkeypatch):
    """Each sleep of the waiter takes ten seconds on this clock, and no real time."""
    clock = SimpleNamespace(now=0, monotonic=lambda: clock.now, thread_time=patience.time.thread_time)
    clock.sleep = lambda _: setattr(clock, "now", clock.now + 10)
    monkeypatch.setattr(patience, "time", clock)
    return clock


def test_it_waits_for_as_long_as_work_advances(clock):
    patience.wait_until(lambda: clock.now >= 10 * patience.PATIENCE, progress=itertools.count().__next__)
    assert clock.now == 10 * patience.PATIENCE


def test_it_gives_up_once_work_has_stopped(clock):
    with pytest.raises(patience.GaveUp, match="nothing has advanced"):
        patience.wait_until(lambda: False, progress=lambda: min(clock.now, 100))
    assert clock.now == 100 + patience.PATIENCE + 10


def test_a_deadlock_is_a_hang(clock):
    never = threading.Event()
    with pytest.raises(patience.GaveUp, match="nothing has advanced"):
        patience.wait_for(never.wait)
    never.set()


def test_a_command_that_loops_for_ever_is_ended():
    with pytest.raises(patience.GaveUp, match="no end in"):
        patience.run([sys.executable, "-c", "while True: pass"], most_cpu_seconds=0.2)


def test_a_command_gets_its_input_and_gives_its_output_and_status():
    data = bytes(1 << 20)
    assert patience.run(["cat"], input=data, capture_output=True).stdout == data
    with pytest.raises(subprocess.CalledProcessError):
        patience.run(["false"], check=True)
