"""Runs the jobs, and tells how each ended."""

from __future__ import annotations

import argparse
import signal
import threading
import warnings
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, closing, contextmanager

import numpy as np

from .._api.notes import Remedies, doubts, remarks
from .._engine.cluster import only_on
from .._files.settings_file import load_settings
from .._jobs.batch import Ending, explain, run_jobs, tally
from .._jobs.job import Refusal
from .._jobs.pairing import pair_files
from .._jobs.storing import leftovers
from .._method.damage.kinds import checked_kinds
from .._progress import Callback
from .._settings import SPECS, Settings
from .terminal import complain, progress_bar, say

_CONNECT_SECONDS = 10
_FILES_AT_ONCE = (4, 32)  # on a cluster, which may gain workers later
_REMEDIES = Remedies(
    mask="pass --mask or --find",
    find="pass --find",
    less="lower --smoothing or --sigma",
    more="pass a higher --sigma",
    floats="pass --dtype float32 and write TIFF or Zarr to keep them",
    sample="mark an area that holds only noise, and pass it as --noise-sample",
    join="pass --stack joint",
)


def run(options: argparse.Namespace) -> int:
    """Carry out ``dg3pd restore`` and return the exit status."""
    with ExitStack() as resources:
        try:
            settings = _settings(options)
            jobs = pair_files(
                options.inputs,
                options.mask,
                options.output,
                settings,
                parts=options.parts,
                overwrite=options.overwrite,
                find=() if options.find is None else checked_kinds(options.find),
                series=options.series,
                noise_sample=options.noise_sample,
            )
            at_once = _connect(options.scheduler, resources) if options.scheduler else 1
        except (OSError, ValueError) as error:
            complain(explain(error))
            return 2

        def watch(number: int) -> AbstractContextManager[Callback]:
            title = f"{jobs[number].input.name} ({number + 1} of {len(jobs)})"
            return progress_bar(title, options.quiet)

        endings: list[Ending] = []
        try:
            resources.enter_context(_terminate_as_interrupt())
            resources.enter_context(_plain_warnings())
            for ending in resources.enter_context(
                closing(run_jobs(jobs, settings, watch, at_once))
            ):
                _tell(ending, options.quiet)
                endings.append(ending)
        except KeyboardInterrupt:
            complain(f"Interrupted after {len(endings)} of {len(jobs)}; run it again to carry on.")
            return 130
    if len(jobs) > 1 and not options.quiet:
        say(tally(endings))
    return int(any(each.failure for each in endings))


def _settings(options: argparse.Namespace) -> Settings:
    chosen = load_settings(options.settings) if options.settings else {}
    flags = {name: value for name, value in vars(options).items() if name in SPECS}
    return Settings.from_options(chosen | flags)


def _connect(address: str, resources: ExitStack) -> int:
    """Return how many small files keep the cluster busy."""
    try:
        from distributed import Client
    except ImportError:
        raise ValueError(
            "--scheduler needs dask.distributed; run: pip install distributed"
        ) from None
    try:
        client = resources.enter_context(Client(address, timeout=_CONNECT_SECONDS))
    except (OSError, ValueError):
        raise ValueError(
            f"No Dask scheduler answers at {address}; check that it runs, and its address."
        ) from None
    resources.enter_context(only_on(client))
    return int(np.clip(2 * sum(client.nthreads().values()), *_FILES_AT_ONCE))


@contextmanager
def _terminate_as_interrupt() -> Iterator[None]:
    """Tidy up after a job queue's SIGTERM as after Ctrl-C."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, previous)


@contextmanager
def _plain_warnings() -> Iterator[None]:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", category=DeprecationWarning)
        warnings.showwarning = lambda message, *_, **__: complain(str(message))
        yield


def _tell(ending: Ending, quiet: bool) -> None:
    job, record = ending.job, ending.record
    if ending.failure or isinstance(job, Refusal):
        complain(f"{job.input}: {ending.failure}")
        return
    facts = record and (record["settings"], record["used"], _REMEDIES)
    for sentence in [*doubts(*facts), *leftovers(job.output, record)] if facts and record else ():
        complain(f"{job.input}: {sentence}")
    if not quiet:
        levels = ", ".join(f"{level:.4g}" for level in np.ravel(record["sigma"])) if record else ""
        say(f"{job.input} -> {job.output} ({f'sigma {levels}' if record else ending.word})")
        for sentence in remarks(*facts) if facts else ():
            say(sentence)
        if job.previews:
            say(f"Skipped as previews, unless --series names one: {', '.join(job.previews)}.")
