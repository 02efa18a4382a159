"""Runs pieces on the caller's ``dask.distributed`` cluster."""

from __future__ import annotations

import pickle
import sys
import time
import uuid
import warnings
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from typing import Any

from .._progress import SILENT, Reporter

_MOST_PENDING = 256
_POLL_SECONDS = 0.2
_PATIENCE_SECONDS = 2  # without a worker, before the user is told

_required: list[Any] = []  # a closed client is no longer Dask's default


@contextmanager
def only_on(client: Any) -> Iterator[None]:
    """Work fails if this client loses its scheduler, and does not move to this machine."""
    _required.append(client)
    try:
        yield
    finally:
        _required.pop()


def active_client() -> Any:
    """The caller's client, unless the caller is itself a task on it."""
    if _required:
        return _required[-1]
    if "distributed" not in sys.modules:
        return None
    import distributed

    try:
        distributed.get_worker()
    except ValueError:
        try:
            client = distributed.default_client()
        except ValueError:
            return None
        if not client.asynchronous:
            return client
        warnings.warn(
            "The open Dask client is asynchronous, so the work runs on this machine; to use the "
            "cluster, open a Client without asynchronous=True.",
            stacklevel=2,
        )
    return None


class _Sealed:
    """Unpickling it runs the task. The scheduler sees only bytes, and needs none of our code."""

    def __init__(self, task: Callable[[Reporter], Any]) -> None:
        self._task = task

    def __reduce__(self) -> tuple[Any, ...]:
        return dg3pd_piece, (self._task,)


def run_on_cluster(
    count: int,
    task_for: Callable[[int], Any],
    deliver: Callable[[int, Any], None],
    report: Reporter,
    client: Any,
) -> None:
    import cloudpickle
    import dask

    pending: deque[Any] = deque()
    submitted = 0
    try:
        for index in range(count):
            with _connected(client):
                room = min(2 * max(1, sum(client.nthreads().values())), _MOST_PENDING)
            while submitted < count and len(pending) < room:
                report(0)
                sealed = cloudpickle.dumps(_Sealed(task_for(submitted)))
                key = f"dg3pd_piece-{uuid.uuid4().hex}"
                # Pixels travel inside the task: scattered ones would be lost with their worker.
                unwarned = {"distributed.admin.large-graph-warning-threshold": "1TB"}
                with _connected(client), dask.config.set(unwarned):
                    pending.append(client.submit(pickle.loads, sealed, key=key))
                submitted += 1
            try:
                result = _await(pending[0], report, client)
            except ModuleNotFoundError as error:
                raise ImportError(
                    f"A worker of the cluster lacks a package ({error}); install the same version "
                    "of napari-dg3pd on every worker."
                ) from error
            deliver(index, result)
            pending.popleft().release()
    finally:
        for future in pending:
            future.release()


@contextmanager
def _connected(client: Any) -> Iterator[None]:
    from distributed.comm import CommClosedError

    lost = ConnectionError("The Dask scheduler was lost; start it, and run this again.")
    if client.status != "running":
        raise lost
    try:
        yield
    except (CancelledError, CommClosedError) as error:
        raise lost from error
    except Exception as error:
        if client.status == "running":
            raise
        raise lost from error


def _await(future: Any, report: Reporter, client: Any) -> Any:
    look, idle = time.monotonic() + _PATIENCE_SECONDS, False
    while True:
        report.part(0, 0, "Waiting for a worker" if idle else None)(0)
        with _connected(client):
            try:
                return future.result(timeout=_POLL_SECONDS)
            except TimeoutError:
                if future.status == "error":
                    return future.result()
            if time.monotonic() < look:
                continue
            told, idle, look = idle, not client.nthreads(), time.monotonic() + _PATIENCE_SECONDS
        if idle and not told:
            message = "The cluster has no workers, so the work waits; start one, or cancel."
            warnings.warn(message, stacklevel=2)


def dg3pd_piece(task: Callable[[Reporter], Any]) -> Any:
    """Run a task on one thread of a cluster's worker."""
    from .._method.kernels.threads import thread_limit

    with thread_limit(1):
        return task(SILENT)
