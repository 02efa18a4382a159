"""The runner that all widgets share: one worker at a time, progress, pictures, cancelling."""

from __future__ import annotations

import atexit
import logging
import math
import threading
import time
import weakref
from collections.abc import Callable
from functools import cache
from typing import Any, TypeVar

import numpy as np
from napari.qt.threading import WorkerBase
from psygnal import Signal
from qtpy.QtCore import QCoreApplication, QThreadPool, QTimer
from qtpy.QtWidgets import QWidget

from ..._api.interactive import prepare
from ..._progress import Callback, Progress

Product = TypeVar("Product")
Task = Callable[[Callback], Product]  # what a worker does

POLL_MILLISECONDS = 50
PICTURE_SECONDS = 0.3
SETTLED_SECONDS = 3  # of work, after which its pace is known
FAREWELL_MILLISECONDS = 3000  # the pool is shared, and another plugin's worker may never end

_workers: weakref.WeakSet[Worker] = weakref.WeakSet()


class Cancelled(Exception):
    """Raised from the progress callback to end a task."""


class Worker(WorkerBase):
    """A worker that writes down how it is doing, for the GUI thread to poll.

    `quit`, which napari also calls on its way out, ends the task at its next report.
    """

    def __init__(self, task: Task[Any], wants_pictures: bool) -> None:
        super().__init__()
        self.task = task
        self.stage, self.fraction = "Starting", 0.0
        self.pictures: list[np.ndarray] = []
        self.result: Any = None
        self.error: Exception | None = None
        self.begun = False
        self.ended = threading.Event()
        self._next_picture = 0.0 if wants_pictures else float("inf")
        _workers.add(self)

    def work(self) -> None:
        self.begun = True
        try:
            self._report(Progress(self.stage, 0))
            self.result = self.task(self._report)
        except Exception as error:
            self.error = error
        finally:
            self.ended.set()

    def _report(self, progress: Progress) -> None:
        if self.abort_requested:
            raise Cancelled
        self.stage, self.fraction = progress.stage, progress.fraction
        before = time.monotonic()
        if progress.picture is not None and before >= self._next_picture:
            self._next_picture = float("inf")  # other threads report too
            self.pictures = [progress.picture()]
            # Copying a large stack may take a tenth of the time, and no more.
            self._next_picture = before + max(PICTURE_SECONDS, 10 * (time.monotonic() - before))


class Runner:
    """Runs tasks off the GUI thread. Its signals are emitted on the GUI thread.

    A cancelled worker is let go at once and ends at its next report, so Cancel never waits for a
    step that cannot be interrupted, such as compiling. `stopped` follows every start.
    """

    started = Signal()
    progressed = Signal(str, float)
    failed = Signal(Exception)
    cancelled = Signal()
    stopped = Signal()

    def __init__(self, owner: QWidget) -> None:
        self._worker: Worker | None = None
        self._timer = QTimer(owner)
        self._timer.setInterval(POLL_MILLISECONDS)
        self._timer.timeout.connect(self._poll)
        owner.destroyed.connect(self._let_go)
        application: Any = QCoreApplication.instance()
        application.aboutToQuit.connect(self._let_go)

    @property
    def busy(self) -> bool:
        return self._worker is not None

    def start(
        self,
        task: Task[Any],
        check: Callable[[], None],
        on_result: Callable[[Any], None],
        on_picture: Callable[[np.ndarray], None] | None = None,
    ) -> None:
        """Start `task`. `check` is called now and then, and ends the worker by raising an error."""
        self.cancel()
        self._worker = Worker(task, on_picture is not None)
        self._check, self._on_result, self._on_picture = check, on_result, on_picture
        self.started.emit()
        self.progressed.emit(self._worker.stage, 0.0)
        self._timer.start()
        self._worker.start()

    def cancel(self) -> None:
        if self.busy:
            self._stop()
            self.cancelled.emit()

    def _poll(self) -> None:
        if (worker := self._worker) is None:
            return
        try:
            self._check()
            if worker.abort_requested:
                self.cancel()
            elif worker.ended.is_set():
                self._stop()
                if worker.error is not None:
                    raise worker.error
                self._on_result(worker.result)
            else:
                self.progressed.emit(worker.stage, worker.fraction)
                if worker.pictures and self._on_picture is not None:
                    self._on_picture(worker.pictures.pop())
        except Exception as error:
            self._stop()
            self.failed.emit(error)

    def _stop(self) -> None:
        self._let_go()
        self._timer.stop()
        self.stopped.emit()

    def _let_go(self) -> None:
        """Touches no Qt object, because they may be gone."""
        if self._worker is not None:
            self._worker.quit()
            self._worker = None


@cache
def warm_up() -> None:
    """Load or compile the method in the background, while the user marks the damage."""
    Worker(prepare, wants_pictures=False).start()


def time_left(elapsed: float, fraction: float) -> str:
    if elapsed < SETTLED_SECONDS or not 0 < fraction < 1:
        return ""
    seconds = elapsed * (1 - fraction) / fraction
    if seconds < 55:
        return f"About {5 * math.ceil(seconds / 5)} s left."
    hours, minutes = divmod(round(seconds / 60), 60)
    return f"About {f'{hours} h ' * bool(hours)}{minutes} min left."


def explain(error: Exception) -> str:
    """One sentence for the user. What is not the input's fault is also logged in full."""
    if isinstance(error, MemoryError):
        return "There is not enough memory; take one plane at a time, or use the dg3pd command."
    if isinstance(error, ValueError | TypeError | OSError | ImportError):
        return str(error)
    logging.getLogger("napari_dg3pd").error("A job failed.", exc_info=error)
    return f"Unexpected {type(error).__name__}: {error} (Help > Show logs has the details.)"


@atexit.register
def end_all() -> None:
    """Cancel every worker and wait for it: one that outlives the interpreter would crash it."""
    workers = list(_workers)
    for worker in workers:
        worker.quit()
    for worker in workers:
        if worker.begun:
            worker.ended.wait()
    # A worker that has ended still emits its last signals.
    pool: QThreadPool | None = QThreadPool.globalInstance() if workers else None
    if pool is not None:
        pool.waitForDone(FAREWELL_MILLISECONDS)
