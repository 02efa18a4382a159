"""Joins the reports of pieces that run side by side into one stream for the caller."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from threading import RLock

import numpy as np

from .._arrays.layout import Window
from .._progress import Callback, Progress, Reporter, checked_callback
from .source import Source

_SURVEY_SHARE = 0.02
_LARGEST_PICTURE = 2**24  # values


class Stopped(Exception):
    """Unwinds a piece after the run has ended, and never reaches the caller."""


class Tracker:
    """Calls the caller's callback from one thread at a time, and stops all pieces if it raises."""

    def __init__(self, callback: Callback | None, source: Source, piece_count: int) -> None:
        self._callback = checked_callback(callback)
        self._source = source
        self._count = piece_count
        self._lock = RLock()
        self._failure: BaseException | None = None
        self._running: dict[int, float] = {}
        self._done = 0
        self._fraction = 0.0
        self._stage = ""
        self._canvas: np.ndarray | None = None
        self.draws = (
            callback is not None
            and isinstance(source.image, np.ndarray)
            and source.image.dtype.kind != "c"
            and math.prod(source.layout.shape) <= _LARGEST_PICTURE
        )

    def aside(self, stage: str) -> Reporter:
        """Return a reporter for work that belongs to no piece."""
        return Reporter(lambda progress: self._send(progress.stage), stage)

    def piece(self, index: int, read: Window, own: dict[int, Window]) -> Reporter:
        """Return the reporter for a piece. It draws only its `own` part of some of its planes."""
        return Reporter(partial(self._advance, index, read, own))

    def finish_piece(self, index: int, estimates: list[tuple[Window, np.ndarray]]) -> None:
        with self._lock:
            self._running.pop(index, None)
            self._done += 1
            self._send(self._stage, self._draw(estimates).copy if estimates else None)

    def finish(self) -> None:
        self._fraction = 1.0
        self._send("Done")

    def stop(self, failure: BaseException) -> BaseException:
        """Make every further report raise `Stopped`, and return the first failure."""
        if self._failure is None:
            self._failure = failure
        return self._failure

    def _advance(
        self, index: int, read: Window, own: dict[int, Window], progress: Progress
    ) -> None:
        def picture() -> np.ndarray:
            assert progress.picture is not None
            drawn = progress.picture()
            planes = drawn.reshape(-1, *drawn.shape[-3:])
            return self._draw([(w, planes[z][:, *_within(w, read)]) for z, w in own.items()]).copy()

        with self._lock:
            self._running[index] = progress.fraction
            self._send(progress.stage, picture if progress.picture and self.draws else None)

    def _send(self, stage: str, picture: Callable[[], np.ndarray] | None = None) -> None:
        with self._lock:
            if self._failure is not None:
                raise Stopped
            if self._callback is None:
                return
            if share := (self._done + sum(self._running.values())) / self._count:
                self._fraction = max(self._fraction, 1 - (1 - _SURVEY_SHARE) * (1 - share))
            self._stage = stage or self._stage
            progress = Progress(self._stage, self._fraction, picture)
            if self._count > 1 and 0 < self._fraction < 1:
                progress = replace(
                    progress, stage=f"{self._stage} ({self._done} of {self._count} done)"
                )
            try:
                self._callback(progress)
            except BaseException as failure:
                self.stop(failure)
                raise Stopped from None

    def _draw(self, estimates: list[tuple[Window, np.ndarray]]) -> np.ndarray:
        """Draw windows over the input and over what has been drawn before."""
        if self._canvas is None:
            self._canvas = np.array(self._source.image, self._source.dtype)
            self._canvas[~np.isfinite(self._canvas)] = 0
        for window, values in estimates:
            self._source.layout.put(self._canvas, window, values)
        return self._canvas


def _within(inner: Window, outer: Window) -> list[slice]:
    return [
        slice(part.start - whole.start, part.stop - whole.start)
        for part, whole in [(inner.rows, outer.rows), (inner.columns, outer.columns)]
    ]
