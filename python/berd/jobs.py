# SPDX-License-Identifier: GPL-3.0-or-later
"""Maps a function over items: in this process, on local processes, or on a Dask cluster.

The function, the items and the results must pickle, and the function must be importable where it
runs. It should depend on its item alone, because a cluster repeats the work of a worker that dies.
"""

import multiprocessing
import os
import signal
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool
from typing import TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")

CONNECT_SECONDS = 10


def completed(
    function: Callable[[Item], Result],
    items: Iterable[Item],
    workers: int | None = None,
    scheduler: str | None = None,
) -> Iterator[tuple[int, Result]]:
    """Yields (an item's index, its result) as each is done.

    `workers` counts local processes, by default one for each core. With `scheduler`, the address of
    a Dask scheduler, that cluster does the work instead. An exception in `function` is raised here,
    and the work that has not begun is dropped, as it is when the iterator is closed.
    """
    if workers is not None and workers < 1:
        raise ValueError(f"the number of workers must be at least 1, not {workers}")
    work = list(items)
    if scheduler is not None:
        return _on_cluster(function, work, scheduler)
    workers = min(workers or len(os.sched_getaffinity(0)), len(work))
    if workers <= 1:
        return ((index, function(item)) for index, item in enumerate(work))
    return _on_processes(function, work, workers)


def ordered(
    function: Callable[[Item], Result],
    items: Iterable[Item],
    workers: int | None = None,
    scheduler: str | None = None,
) -> Iterator[Result]:
    """Like `completed`, but yields the results alone, in the items' order."""
    early: dict[int, Result] = {}
    due = 0
    for index, result in completed(function, items, workers, scheduler):
        early[index] = result
        while due in early:
            yield early.pop(due)
            due += 1


def _on_processes(
    function: Callable[[Item], Result], items: list[Item], workers: int
) -> Iterator[tuple[int, Result]]:
    # A fork would copy the locks of GNU Radio's and the progress bar's threads. On Ctrl-C the workers
    # end at once and quietly, and this process reports it.
    pool = ProcessPoolExecutor(
        workers, multiprocessing.get_context("spawn"), signal.signal, (signal.SIGINT, signal.SIG_DFL)
    )
    try:
        indices = {pool.submit(function, item): index for index, item in enumerate(items)}
        for future in as_completed(indices):
            yield indices.pop(future), future.result()
    except BrokenProcessPool as error:
        raise OSError("a worker process was killed, perhaps for lack of memory") from error
    finally:
        pool.shutdown(cancel_futures=True)


def _on_cluster(
    function: Callable[[Item], Result], items: list[Item], scheduler: str
) -> Iterator[tuple[int, Result]]:
    try:
        import distributed
    except ImportError as error:
        raise ValueError("a scheduler needs Dask: pip install 'dask[distributed]'") from error

    try:
        client = distributed.Client(scheduler, timeout=CONNECT_SECONDS, set_as_default=False)
    except OSError as error:
        raise OSError(f"no Dask scheduler answers at {scheduler}") from error
    with client:
        indices = {client.submit(function, item, pure=False): index for index, item in enumerate(items)}
        try:
            for future in distributed.as_completed(indices, loop=client.loop):
                yield indices.pop(future), future.result()
        except distributed.KilledWorker as error:
            raise OSError(f"one job ended every worker that took it: {error}") from error
        except distributed.client.FutureCancelledError as error:
            raise OSError(f"lost the Dask scheduler at {scheduler}") from error
