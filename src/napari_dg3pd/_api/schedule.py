"""Runs pieces side by side on Dask, and delivers their outcomes in order.

Pieces are read, and outcomes written, one at a time and in the calling process. So only a few are
in memory at once, and a cluster's workers need no access to the files.
"""

from __future__ import annotations

import sys
import uuid
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any

from .._method.kernels.threads import thread_count, thread_limit
from .._progress import SILENT, Reporter
from .tracking import Tracker

Task = Callable[[Reporter], Any]  # picklable

_VALUES_AT_ONCE = 3_000_000  # bounds the memory of a machine with many cores
_MOST_IN_CLUSTER = 256
_POLL_SECONDS = 0.2


@dataclass(frozen=True)
class Work:
    """A numbered series of tasks."""

    count: int
    size: int  # the values in the largest piece
    prepare: Callable[[int], tuple[Task, Reporter]]  # called in order
    deliver: Callable[[int, Any], None]  # called in order


def run(work: Work, tracker: Tracker) -> None:
    """Do the work on the active cluster if there is one, and else on this machine's cores."""
    workers = min(thread_count(), work.count, _VALUES_AT_ONCE // work.size)
    if (client := _active_client()) is not None:
        _run_on_cluster(work, tracker.aside("Running on the cluster"), client)
    elif workers > 1:
        _run_on_threads(work, tracker, workers)
    else:
        for index in range(work.count):
            task, report = work.prepare(index)
            work.deliver(index, task(report))


def _run_on_threads(work: Work, tracker: Tracker, workers: int) -> None:
    import dask.threaded

    threads_each = thread_count() // workers

    def prepare(index: int, *_after: object) -> tuple[Task, Reporter]:
        with thread_limit(threads_each):
            return work.prepare(index)

    def compute(prepared: tuple[Task, Reporter]) -> Any:
        task, report = prepared
        with thread_limit(threads_each):
            return task(report)

    def deliver(index: int, outcome: Any, *_after: object) -> None:
        work.deliver(index, outcome)

    token = uuid.uuid4().hex

    def keys(step: str, index: int) -> Iterator[tuple[str, int]]:
        if index >= 0:
            yield f"dg3pd-{step}-{token}", index

    graph: dict[Any, Any] = {}
    for i in range(work.count):
        (prepared,), (computed,), (delivered,) = (keys(s, i) for s in ("read", "run", "write"))
        graph[prepared] = (prepare, i, *keys("read", i - 1), *keys("write", i - 2 * workers))
        graph[computed] = (compute, prepared)
        graph[delivered] = (deliver, i, computed, *keys("write", i - 1))
    with ThreadPoolExecutor(workers, "dg3pd-piece") as pool:
        try:
            dask.threaded.get(graph, delivered, pool=pool)
        except BaseException as failure:
            tracker.stop(failure)  # or leaving the pool would wait for whole pieces
            raise


def _active_client() -> Any:
    """The caller's ``dask.distributed`` client, unless the caller is itself a task on it."""
    if "distributed" not in sys.modules:
        return None
    import distributed

    try:
        distributed.get_worker()
    except ValueError:
        try:
            return distributed.default_client()
        except ValueError:
            pass
    return None


def _run_on_cluster(work: Work, report: Reporter, client: Any) -> None:
    import dask

    pending: deque[Any] = deque()
    submitted = 0
    try:
        for index in range(work.count):
            room = min(2 * max(1, sum(client.nthreads().values())), _MOST_IN_CLUSTER)
            while submitted < work.count and len(pending) < room:
                report(0)
                task, _ = work.prepare(submitted)
                # Pixels travel inside the task: scattered ones would be lost with their worker.
                with dask.config.set({"distributed.admin.large-graph-warning-threshold": "1TB"}):
                    pending.append(client.submit(dg3pd_piece, task, pure=False))
                submitted += 1
            work.deliver(index, _await(pending[0], report))
            pending.popleft().release()
    finally:
        for future in pending:
            future.release()


def _await(future: Any, report: Reporter) -> Any:
    while True:
        report(0)
        try:
            return future.result(timeout=_POLL_SECONDS)
        except TimeoutError:
            if future.status == "error":
                return future.result()


def dg3pd_piece(task: Task) -> Any:
    """Run a task on one thread of a cluster's worker. The dashboard shows this name."""
    with thread_limit(1):
        return task(SILENT)
