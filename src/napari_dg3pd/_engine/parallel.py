"""Runs pieces side by side on Dask, and delivers their results in order.

Pieces are read, and results written, one at a time and in the calling process. So only a few are
in memory at once, and a cluster's workers need no access to the files.
"""

from __future__ import annotations

import uuid
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from .._method.kernels.threads import thread_count, thread_limit
from .._progress import Reporter
from .cluster import active_client, run_on_cluster
from .progress import Tracker

Compute = Callable[[Reporter], Any]  # picklable
Prepare = Callable[[int], tuple[Compute, Reporter]]  # reads a piece, given its number
Deliver = Callable[[int, Any], None]  # writes its result

_VALUES_AT_ONCE = 3_000_000  # bounds the memory of a machine with many cores


def run_pieces(count: int, size: int, prepare: Prepare, deliver: Deliver, tracker: Tracker) -> None:
    """Run pieces of up to `size` values on the active cluster, or else on this machine's cores."""
    workers = min(thread_count(), count, _VALUES_AT_ONCE // size)
    if (client := active_client()) is not None:
        report = tracker.aside("Running on the cluster")
        run_on_cluster(count, lambda index: prepare(index)[0], deliver, report, client)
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
