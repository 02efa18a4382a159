"""Progress and cancellation: one mechanism from kernel loop to widget and terminal."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import numpy as np


@dataclass(frozen=True)
class Progress:
    """What a ``progress`` callback receives, several times a second.

    An exception raised by the callback ends the work and reaches the caller unchanged, which is
    how a run is cancelled.

    Attributes
    ----------
    stage : str
        The current step, in plain words.
    fraction : float
        The share of the whole job that is done, from 0 to 1.
    picture : callable or None
        Returns the current estimate of the image. Call it before the callback returns, and only
        if you want it, because it costs a copy.
    """

    stage: str
    fraction: float
    picture: Callable[[], np.ndarray] | None = None


Callback = Callable[[Progress], object]


def checked_callback(callback: Callback | None) -> Callback | None:
    if callback is not None and not callable(callback):
        raise TypeError(f"progress is {callback!r}, but must be a function or None.")
    return callback


@dataclass(frozen=True)
class Reporter:
    """Reports one span of a job to a callback. Without a callback it does nothing."""

    callback: Callback | None = None
    stage: str = ""
    start: float = 0.0
    stop: float = 1.0

    def part(self, start: float, stop: float, stage: str | None = None) -> Reporter:
        """Return a reporter for the share of this span from `start` to `stop`."""
        return replace(self, stage=stage or self.stage, start=self._at(start), stop=self._at(stop))

    def __call__(self, done: float, picture: Callable[[], np.ndarray] | None = None) -> None:
        """Say that a share of this span is done. Raises whatever the callback raises."""
        if self.callback is not None:
            self.callback(Progress(self.stage, self._at(done), picture))

    def _at(self, share: float) -> float:
        return self.stop if share >= 1 else self.start + share * (self.stop - self.start)


SILENT = Reporter()
