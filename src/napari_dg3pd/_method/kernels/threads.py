"""Runs serial ``nogil`` kernels side by side.

numba's own ``parallel=True`` aborts the process on some threading layers when two threads enter
it, which two widgets running at once would do. Work is always cut into the same pieces, so that
results do not depend on the number of threads.
"""

from __future__ import annotations

import os
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager
from contextvars import ContextVar
from functools import partial
from typing import TypeVar

import numpy as np

from ..._progress import SILENT, Reporter

Item = TypeVar("Item")
Value = TypeVar("Value")

_limit: ContextVar[int | None] = ContextVar("thread_limit", default=None)
_local = threading.local()


def _core_count() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def thread_count() -> int:
    """The number of threads that the caller may keep busy."""
    return _limit.get() or _core_count()


@contextmanager
def thread_limit(count: int) -> Iterator[None]:
    """Limit the threads used by the calling thread's work, as a task among many should."""
    token = _limit.set(max(1, count))
    try:
        yield
    finally:
        _limit.reset(token)


def _pool() -> ThreadPoolExecutor:
    """The calling thread's own helpers, which end with it."""
    key = (thread_count(), os.getpid())  # a forked child inherits the pool but none of its threads
    if getattr(_local, "key", None) != key:
        _local.key = key
        _local.pool = ThreadPoolExecutor(key[0] - 1, "dg3pd", initializer=_limit.set, initargs=(1,))
    return _local.pool


def each(
    work: Callable[[Item], Value], items: Iterable[Item], report: Reporter = SILENT
) -> list[Value]:
    """Return ``[work(item) for item in items]``, reporting from the calling thread."""
    values: list[Value] = []
    feed(work, items, values.append, report)
    return values


def side_by_side(
    work: Callable[[int, Reporter], Value], count: int, report: Reporter
) -> list[Value]:
    """Return ``work(index, reporter)`` for each index. Several pieces get one thread each."""
    if count == 1:
        return [work(0, report)]

    def alone(index: int) -> Value:
        with thread_limit(1):
            return work(index, report.part(index / count, index / count))

    return each(alone, range(count), report)


def feed(
    work: Callable[[Item], Value],
    items: Iterable[Item],
    take: Callable[[Value], object],
    report: Reporter = SILENT,
) -> None:
    """Call ``take(work(item))`` for each item, in order. Only `work` runs on other threads."""
    items = list(items)
    # A cancelled job stays in the queue while the helpers are busy, and must not hold its arrays.
    jobs = [partial(work, item) for item in items]
    futures = {}
    if thread_count() > 1:
        futures = {k: _pool().submit(lambda job: jobs[job](), k) for k in range(1, len(items))}
    own: dict[int, Value] = {}
    try:
        for index, item in enumerate(items):
            # This thread works too, on whatever is not yet begun. If it slept, short jobs would
            # share one core; and as it never waits for queued work, calls may nest.
            while index in futures and not futures[index].done():
                spare = next((k for k, future in futures.items() if future.cancel()), None)
                if spare is None:
                    break
                del futures[spare]
                own[spare] = work(items[spare])
            if index not in futures and index not in own:
                own[index] = work(item)
            take(own.pop(index) if index in own else futures.pop(index).result())
            report((index + 1) / len(items))
    except BaseException:
        wait([future for future in futures.values() if not future.cancel()])
        raise
    finally:
        jobs.clear()


def interruptible(work: Callable[[], Value], check: Callable[[], object]) -> Value:
    """Run work that cannot report on a thread of its own, and call `check` ten times a second.

    If `check` raises, the work finishes unobserved.
    """
    pool = ThreadPoolExecutor(1, "dg3pd-aside")
    future = pool.submit(work)
    pool.shutdown(wait=False)
    while True:
        done = wait([future], timeout=0.1).done
        check()
        if done:
            return future.result()


def batches(items: np.ndarray, operations: int) -> list[np.ndarray]:
    """Cut items that cost `operations` each into batches that take a few milliseconds."""
    length = max(1, 200_000_000 // operations)
    return [items[start : start + length] for start in range(0, len(items), length)]
