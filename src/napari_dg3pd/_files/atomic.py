"""Writes that either happen whole or leave nothing behind."""

from __future__ import annotations

import os
import platform
import shutil
import tempfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path


def _prefix() -> str:
    return f".dg3pd-{zlib.crc32(platform.node().encode()):08x}-"


@contextmanager
def staging(folder: Path) -> Iterator[Path]:
    """Yield a hidden folder inside `folder`, for drafts that are renamed into place when whole."""
    try:
        drafts = Path(tempfile.mkdtemp(prefix=f"{_prefix()}{os.getpid()}-", dir=folder))
    except OSError as error:
        raise unwritable(folder, error) from None
    try:
        yield drafts
    finally:
        shutil.rmtree(drafts, ignore_errors=True)


def unwritable(folder: Path, error: OSError) -> OSError:
    return type(error)(f"The folder {folder} cannot be written ({error.strerror}); choose another.")


def publish(draft: Path, target: Path) -> None:
    """Move a finished file or folder from its staging folder into place."""
    if not (draft.is_dir() and os.path.lexists(target)):
        draft.replace(target)
        return
    # A folder cannot replace anything in one step. The old one goes with the staging folder.
    old = Path(tempfile.mkdtemp(dir=draft.parent)) / target.name
    target.rename(old)
    try:
        draft.rename(target)
    except BaseException:
        old.rename(target)
        raise


def remove_abandoned(folder: Path) -> None:
    """Remove the staging folders of this machine's processes that were killed outright."""
    import psutil

    for drafts in folder.glob(f"{_prefix()}*"):
        process = drafts.name.removeprefix(_prefix()).partition("-")[0]
        if process.isdecimal() and not psutil.pid_exists(int(process)):
            shutil.rmtree(drafts, ignore_errors=True)
