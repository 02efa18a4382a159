"""Runs pieces side by side on Dask, and delivers their results in order.

Pieces are read, and results written, one at a time and in the calling process. So only a few are
in memory at once, and a cluster's workers need no access to the files.
"""

from __future__ import annotations

import sys
import uuid
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from .._method.kernels.threads import thread_count, thread_limit
from .._progress import SILENT, Reporter
from .progress import Tracker

Compute = Callable[[Reporter], Any]  # picklable
Prepare = Callable[[int], tuple[Compute, Reporter]]  # reads a piece, given its number
Deliver = Callable[[int, Any], None]  # writes its result

_VALUES_AT_ONCE = 3_000_000  # bounds the memory of a machine with many cores
_MOST_IN_CLUSTER = 256
_POLL_SECONDS = 0.2


def run_pieces(count: int, size: int, prepare: Prepare, deliver: Deliver, tracker: Tracker) -> None:
    """Run pieces of up to `size` values on the active cluster, or else on this machine's cores."""
    workers = min(thread_count(), count, _VALUES_AT_ONCE // size)
    if (client := _active_client()) is not None:
        _run_on_cluster(count, prepare, deliver, tracker.aside("Running on the cluster"), client)
    elif workers > 1:
        _run_on_threads(count, prepare, deliver, tracker, workers)
    else:
        for index in range(count):
            task, report = prepare(index)
            deliver(index, task(report))


def _run_on_threads(
    count: int, prepare: Prepare, deliver: Deliver, tracker: Tracker, workers: int
) -> None:
    import dask.threaded

    threads_each = thread_count() // workers

    def read(index: int, *_after: object) -> tuple[Compute, Reporter]:
        with thread_limit(threads_each):
            return prepare(index)

    def compute(prepared: tuple[Compute, Reporter]) -> Any:
        task, report = prepared
        with thread_limit(threads_each):
            return task(report)

    def write(index: int, result: Any, *_after: object) -> None:
        deliver(index, result)

    token = uuid.uuid4().hex

    def keys(step: str, index: int) -> Iterator[tuple[str, int]]:
        if index >= 0:
            yield f"dg3pd-{step}-{token}", index

    graph: dict[Any, Any] = {}
    for i in range(count):
        (prepared,), (computed,), (delivered,) = (keys(s, i) for s in ("read", "run", "write"))
        graph[prepared] = (read, i, *keys("read", i - 1), *keys("write", i - 2 * workers))
        graph[computed] = (compute, prepared)
        graph[delivered] = (write, i, computed, *keys("write", i - 1))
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


def _run_on_cluster(
    count: int, prepare: Prepare, deliver: Deliver, report: Reporter, client: Any
) -> None:
    import dask

    pending: deque[Any] = deque()
    submitted = 0
    try:
        for index in range(count):
            room = min(2 * max(1, sum(client.nthreads().values())), _MOST_IN_CLUSTER)
            while submitted < count and len(pending) < room:
                report(0)
                task, _ = prepare(submitted)
                # Pixels travel inside the task: scattered ones would be lost with their worker.
                with dask.config.set({"distributed.admin.large-graph-warning-threshold": "1TB"}):
                    pending.append(client.submit(dg3pd_piece, task, pure=False))
                submitted += 1
            deliver(index, _await(pending[0], report))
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


def dg3pd_piece(task: Compute) -> Any:
    """Run a task on one thread of a cluster's worker. The dashboard shows this name."""
    with thread_limit(1):
        return task(SILENT)
