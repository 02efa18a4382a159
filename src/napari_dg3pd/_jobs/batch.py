"""Does a list of jobs. Whatever one file does, the rest get their turn."""

from __future__ import annotations

import threading
from collections import Counter
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, closing, nullcontext
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path
from typing import Any

from .._progress import Callback, Progress
from .._settings import Settings
from .enhancing import enhance_file
from .job import Job, Refusal
from .restoring import restore_file
from .shelf import Shelf

Watch = Callable[[int], AbstractContextManager[Callback]]  # gives the callback for a job's number

_SMALL_FILE = 2**24  # bytes; larger ones have enough planes or tiles for a cluster


class Halt(BaseException):
    """Raised from a progress callback, it ends the whole batch and not just one job."""


@dataclass(frozen=True)
class Ending:
    job: Job | Refusal
    record: dict[str, Any] | None = None
    failure: str = ""

    @property
    def word(self) -> str:
        return "failed" if self.failure else "done" if self.record else "already done"


def run_jobs(
    jobs: Sequence[Job | Refusal], settings: Settings, watch: Watch, at_once: int = 1
) -> Generator[Ending, None, None]:
    """Yield how each ended, in order. Small files that run `at_once` are not watched."""
    together = at_once > 1 and len(jobs) > 1
    runs = groupby(enumerate(jobs), lambda each: together and _is_small(each[1].input))
    with closing(Shelf()) as shelf:
        for small, run in runs:
            if small:
                yield from _side_by_side([job for _, job in run], settings, at_once, shelf)
            else:
                yield from (_attempt(job, settings, watch(number), shelf) for number, job in run)


def tally(endings: Sequence[Ending], done: str = "restored") -> str:
    counts = Counter(each.word for each in endings)
    words = {"done": done, "already done": "already done", "failed": "failed"}
    return ", ".join(f"{counts[end]} {word}" for end, word in words.items()) + "."


def explain(error: Exception, subject: Path | None = None) -> str:
    if isinstance(error, OSError) and error.strerror:
        named = error.filename is not None and str(error.filename) != str(subject)
        return (f"{error.filename}: " if named else "") + f"{error.strerror}."
    if isinstance(error, MemoryError):
        return "Memory ran out; lower tile_size, or restore from Zarr to Zarr."
    if isinstance(error, OSError | ValueError | TypeError | ImportError):
        return str(error)
    return f"Unexpected {type(error).__name__}: {error}"


def _is_small(path: Path) -> bool:
    return path.is_file() and path.stat().st_size < _SMALL_FILE


def _side_by_side(
    jobs: list[Job | Refusal], settings: Settings, count: int, shelf: Shelf
) -> Iterator[Ending]:
    stop = threading.Event()

    def check(_: Progress) -> None:
        if stop.is_set():
            raise Halt

    pool = ThreadPoolExecutor(count, "dg3pd-file")
    try:
        yield from pool.map(lambda job: _attempt(job, settings, nullcontext(check), shelf), jobs)
    finally:
        stop.set()
        pool.shutdown(cancel_futures=True)


def _attempt(
    job: Job | Refusal, settings: Settings, watching: AbstractContextManager[Callback], shelf: Shelf
) -> Ending:
    if isinstance(job, Refusal):
        return Ending(job, failure=job.reason)
    try:
        with watching as progress:
            if job.ridges:
                return Ending(job, enhance_file(job, progress, shelf))
            return Ending(job, restore_file(job, settings, progress, shelf))
    except Exception as error:
        return Ending(job, failure=explain(error, job.input))
