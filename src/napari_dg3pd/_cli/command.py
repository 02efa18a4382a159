"""Runs the jobs one after another, and tells how each ended."""

from __future__ import annotations

import argparse
import signal
import threading
from collections import Counter
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from pathlib import Path

import numpy as np

from .._api.notes import Remedies, doubts, remarks
from .._files.settings_file import load_settings
from .._jobs.pairing import Refusal, pair_files
from .._jobs.restoring import Job, restore_file
from .._method.damage.kinds import checked_kinds
from .._settings import SPECS, Settings
from .terminal import complain, progress_bar, say

_CONNECT_SECONDS = 10
_REMEDIES = Remedies(
    mask="pass --mask or --find",
    find="pass --find",
    less="lower --smoothing or --sigma",
    more="pass a higher --sigma",
    floats="pass --dtype float32 and write TIFF or Zarr to keep them",
    join="pass --stack joint",
)


def run(options: argparse.Namespace) -> int:
    """Carry out ``dg3pd restore`` and return the exit status."""
    try:
        settings = _settings(options)
        entries = pair_files(
            options.inputs,
            options.mask,
            options.output,
            parts=options.parts,
            uncertainty=settings.uncertainty,
            overwrite=options.overwrite,
            floats=settings.dtype != "input",
            find=() if options.find is None else checked_kinds(options.find),
        )
        cluster = _connect(options.scheduler)
    except (OSError, ValueError) as error:
        complain(_explain(error))
        return 2
    ends: Counter[str] = Counter()
    try:
        with cluster, _terminate_as_interrupt():
            for number, entry in enumerate(entries, 1):
                title = f"{entry.input.name} ({number} of {len(entries)})"
                ends[_attempt(entry, settings, title, options.quiet)] += 1
    except KeyboardInterrupt:
        complain(f"Interrupted after {ends.total()} of {len(entries)}; run it again to carry on.")
        return 130
    if len(entries) > 1 and not options.quiet:
        say(", ".join(f"{ends[end]} {end}" for end in ("restored", "already done", "failed")) + ".")
    return 1 if ends["failed"] else 0


def _settings(options: argparse.Namespace) -> Settings:
    chosen = load_settings(options.settings) if options.settings else {}
    flags = {name: value for name in SPECS if (value := getattr(options, name)) is not None}
    return Settings.from_options(chosen | flags)


def _connect(address: str | None) -> AbstractContextManager[object]:
    if address is None:
        return nullcontext()
    try:
        from distributed import Client
    except ImportError:
        raise ValueError(
            "--scheduler needs dask.distributed; run: pip install distributed"
        ) from None
    try:
        return Client(address, timeout=_CONNECT_SECONDS)
    except (OSError, ValueError):
        raise ValueError(
            f"No Dask scheduler answers at {address}; check that it runs, and its address."
        ) from None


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


def _attempt(entry: Job | Refusal, settings: Settings, title: str, quiet: bool) -> str:
    if isinstance(entry, Refusal):
        complain(f"{entry.input}: {entry.reason}")
        return "failed"
    try:
        with progress_bar(title, quiet) as progress:
            record = restore_file(entry, settings, progress)
    except Exception as error:  # whatever one file does, the rest must get their turn
        complain(f"{entry.input}: {_explain(error, entry.input)}")
        return "failed"
    facts = record and (record["settings"], record["used"], _REMEDIES)
    for sentence in doubts(*facts) if facts else ():
        complain(f"{entry.input}: {sentence}")
    if not quiet:
        levels = ", ".join(f"{level:.4g}" for level in np.ravel(record["sigma"])) if record else ""
        say(f"{entry.input} -> {entry.output} ({f'sigma {levels}' if record else 'already done'})")
        for sentence in remarks(*facts) if facts else ():
            say(sentence)
    return "restored" if record else "already done"


def _explain(error: Exception, subject: Path | None = None) -> str:
    if isinstance(error, OSError) and error.strerror:
        named = error.filename is not None and str(error.filename) != str(subject)
        return (f"{error.filename}: " if named else "") + f"{error.strerror}."
    if isinstance(error, MemoryError):
        return "Memory ran out; lower tile_size, or restore from Zarr to Zarr."
    if isinstance(error, OSError | ValueError | TypeError | ImportError):
        return str(error)
    return f"Unexpected {type(error).__name__}: {error}"
