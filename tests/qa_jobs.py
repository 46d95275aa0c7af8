# SPDX-License-Identifier: GPL-3.0-or-later
import math
import os
import signal
import socket

import pytest
from gnuradio.berd import jobs
from gnuradio.berd.sim import sweep
from gnuradio.berd.sim.model import Scenario


@pytest.mark.parametrize("workers", [1, 2])
def test_results_come_in_order_until_one_raises(workers):
    results = jobs.ordered(math.isqrt, [n * n for n in range(30)], workers)
    assert list(results) == list(range(30))
    with pytest.raises(ValueError, match="nonnegative"):
        list(jobs.completed(math.isqrt, [4, -1, 9], workers))
    assert list(jobs.ordered(math.isqrt, [], workers)) == []


def test_a_local_worker_that_dies_is_reported():
    with pytest.raises(OSError, match="worker process was killed"):
        list(jobs.completed(os._exit, [1, 1], workers=2))


def test_a_cluster_that_loses_a_worker_gives_the_local_results():
    distributed = pytest.importorskip("distributed")
    batches = [sweep.Batch(Scenario(), "paper-csi", 0, range(n, n + 2)) for n in range(0, 60, 2)]
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}
    with distributed.LocalCluster(n_workers=2, **options) as cluster:
        victim, found = cluster.workers[0].pid, []
        for result in jobs.ordered(sweep.simulate, batches, scheduler=cluster.scheduler_address):
            found.append(result)
            if len(found) == 1:
                assert any(task.state == "queued" for task in list(cluster.scheduler.tasks.values()))
                os.kill(victim, signal.SIGKILL)
        with pytest.raises(ValueError, match="nonnegative"):
            list(jobs.completed(math.isqrt, [-1], scheduler=cluster.scheduler_address))
    assert found == list(jobs.ordered(sweep.simulate, batches, workers=1))


def test_a_scheduler_that_does_not_answer_is_named(monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(jobs, "CONNECT_SECONDS", 0.3)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        with pytest.raises(OSError, match=f"no Dask scheduler answers at {address}"):
            list(jobs.completed(math.isqrt, [1], scheduler=address))
