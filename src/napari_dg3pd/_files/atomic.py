"""Writes that either happen whole or leave nothing behind."""

from __future__ import annotations

import os
import platform
import secrets
import shutil
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path


def _prefix() -> str:
    return f".dg3pd-{zlib.crc32(platform.node().encode()):08x}-"


def _new_folder(parent: Path, prefix: str) -> Path:
    """On Windows, `mkdtemp` retries a refusal for ever, and its files stay private when moved."""
    folder = parent / (prefix + secrets.token_hex(8))
    folder.mkdir()
    return folder


@contextmanager
def staging(folder: Path) -> Iterator[Path]:
    """Yield a hidden folder inside `folder`, for drafts that are renamed into place when whole."""
    try:
        drafts = _new_folder(folder, f"{_prefix()}{os.getpid()}-")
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
    old = _new_folder(draft.parent, "old-") / target.name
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
