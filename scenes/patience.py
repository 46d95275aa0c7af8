# SPDX-License-Identifier: GPL-3.0-or-later
"""Waits for as long as work advances, so that a busy machine is not taken for a hang."""

import os
import subprocess
import threading
import time
from collections import defaultdict
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

PATIENCE = 30  # Work has hung if nothing advances for so many seconds.
MOST_CPU_SECONDS = 240  # Work that takes more is taken for an endless loop.

Result = TypeVar("Result")


class GaveUp(AssertionError):
    """What was awaited has hung, or does not end."""


def cpu_seconds() -> float:
    """The CPU time of this process and all its descendants, less the calling thread's. It reads /proc."""
    ticks, children = {}, defaultdict(list)
    for pid in (int(entry.name) for entry in Path("/proc").iterdir() if entry.name.isdigit()):
        with suppress(OSError, IndexError):  # The process may have ended meanwhile.
            # proc(5) lists the fields. After the name, the second is the parent, and the 12th to 15th times.
            fields = Path(f"/proc/{pid}/stat").read_bytes().rpartition(b")")[2].split()
            children[int(fields[1])].append(pid)
            ticks[pid] = sum(map(int, fields[11:15]))
    family = [os.getpid()]
    for pid in family:
        family += children[pid]
    return sum(ticks[pid] for pid in family) / os.sysconf("SC_CLK_TCK") - time.thread_time()


def wait_until(
    condition: Callable[[], object],
    progress: Callable[[], float] = cpu_seconds,
    patience: float = PATIENCE,
    most_cpu_seconds: float = MOST_CPU_SECONDS,
) -> None:
    """Raises `GaveUp` if `progress` does not grow by 1 in `patience` seconds, or the CPU time is spent.

    By default, work advances while it gets a thirtieth of a core. Threads that only poll use less.
    """
    if condition():
        return
    reached, spent_before = progress(), cpu_seconds()
    advanced_at = looked_at = time.monotonic()
    while not condition():
        time.sleep(0.01)
        if (now := time.monotonic()) - looked_at < patience / 30:
            continue
        looked_at = now
        if (latest := progress()) >= reached + 1:
            reached, advanced_at = latest, now
        elif now - advanced_at > patience and not condition():
            raise GaveUp(f"nothing has advanced for {patience:g} s")
        if cpu_seconds() - spent_before > most_cpu_seconds:
            raise GaveUp(f"no end in {most_cpu_seconds:g} CPU s")


def wait_for(call: Callable[[], Result], **limits: Any) -> Result:
    """Makes a call that may block for ever, in another thread. The `limits` are those of `wait_until`."""
    outcome: Future[Result] = Future()

    def make_the_call() -> None:
        try:
            outcome.set_result(call())
        except BaseException as error:
            outcome.set_exception(error)

    threading.Thread(target=make_the_call, daemon=True).start()
    wait_until(outcome.done, **limits)
    return outcome.result()


def run(
    command: Sequence[str | Path],
    *,
    input: str | bytes | None = None,
    capture_output: bool = False,
    check: bool = False,
    most_cpu_seconds: float = MOST_CPU_SECONDS,
    **options: Any,
) -> subprocess.CompletedProcess[Any]:
    """As subprocess.run, but it ends the command when `wait_until` gives up, and not after a fixed time."""
    if input is not None:
        options["stdin"] = subprocess.PIPE
    if capture_output:
        options |= {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    process = subprocess.Popen(command, **options)
    try:
        outputs = wait_for(lambda: process.communicate(input), most_cpu_seconds=most_cpu_seconds)
    finally:
        process.kill()
        process.wait()
    done = subprocess.CompletedProcess(command, process.returncode, *outputs)
    if check:
        done.check_returncode()
    return done
