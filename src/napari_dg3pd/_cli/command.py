"""Runs the jobs, and tells how each ended."""

from __future__ import annotations

import argparse
import signal
import threading
import warnings
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, closing, contextmanager
from typing import Any

import numpy as np

from .._api.notes import Remedies, doubts, expected_errors, remarks, ridge_doubts, ridge_remarks
from .._engine.cluster import only_on
from .._files.settings_file import load_settings
from .._jobs.batch import Ending, explain, run_jobs, tally
from .._jobs.job import Refusal
from .._jobs.pairing import pair_files
from .._jobs.storing import leftovers
from .._method.damage.kinds import checked_kinds
from .._progress import Callback
from .._settings import SPECS, RidgeSettings, Settings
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
    stripes="pass --stripes any",
    join="pass --stack joint",
)


def run(options: argparse.Namespace) -> int:
    """Carry out ``dg3pd restore`` or ``dg3pd enhance``, and return the exit status."""
    with ExitStack() as resources:
        try:
            settings, particular = _request(options)
            jobs = pair_files(
                options.inputs,
                options.mask,
                options.output,
                settings,
                parts=options.parts,
                overwrite=options.overwrite,
                series=options.series,
                **particular,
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
        say(tally(endings, f"{options.command}d"))
    return int(any(each.failure for each in endings))


def _request(options: argparse.Namespace) -> tuple[Settings, dict[str, Any]]:
    """The settings, and what else the jobs of this command are told."""
    if options.command == "enhance":
        return Settings(), {"ridges": RidgeSettings(options.ppi)}
    chosen = load_settings(options.settings) if options.settings else {}
    flags = {name: value for name, value in vars(options).items() if name in SPECS}
    settings = Settings.from_options(chosen | flags)
    find = () if options.find is None else checked_kinds(options.find)
    return settings, {"find": find, "noise_sample": options.noise_sample}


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
    gist, troubles, notes = _words(record) if record else (ending.word, [], [])
    for sentence in [*troubles, *leftovers(job.output, record)] if record else ():
        complain(f"{job.input}: {sentence}")
    if not quiet:
        say(f"{job.input} -> {job.output} ({gist})")
        for sentence in notes:
            say(sentence)
        if job.previews:
            say(f"Skipped as previews, unless --series names one: {', '.join(job.previews)}.")


def _words(record: dict[str, Any]) -> tuple[str, list[str], list[str]]:
    """The gist of a record, its doubts and its remarks."""
    used = record["used"]
    if "enhancement" in record:
        gist = "no print" if used["no_print"] is True else "enhanced"
        return gist, ridge_doubts(used, "--ppi"), ridge_remarks(used)
    facts = record["settings"], used, _REMEDIES
    levels = ", ".join(f"{level:.4g}" for level in np.ravel(record["sigma"]))
    return f"sigma {levels}", doubts(*facts), expected_errors(used) + remarks(*facts)
