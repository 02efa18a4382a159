"""What a result was made from, and whether a file that is there already is that result."""

from __future__ import annotations

import hashlib
import json
import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from .._api.interactive import SURE_DAMAGE
from .._files.formats import read_image
from .._files.image import FileProblem
from .._settings import Settings
from .job import ORIGIN, Job
from .storing import exists

_LITTER = (".DS_Store", "._", "Thumbs.db", "desktop.ini")  # that file managers leave in folders
_FIRST_KINDS = ["spikes", "lines", "scars", "flags", "nan"]  # a bare --find, in earlier releases


def identify(path: Path, members: Iterable[Path] = ()) -> dict[str, str]:
    """The name of a file, Zarr folder or set of files, and a checksum of its content."""
    if path.is_dir():
        members = sorted(each for each in path.iterdir() if not each.name.startswith(_LITTER))
    elif not members:
        with path.open("rb") as file:
            return {"name": path.name, "sha256": hashlib.file_digest(file, "sha256").hexdigest()}
    digest = hashlib.sha256()
    for member in members:
        digest.update(json.dumps(identify(member)).encode())
    return {"name": path.name, "sha256": digest.hexdigest()}


def is_done(job: Job, target: Path, settings: Settings, origin: dict[str, Any]) -> bool:
    """Raises FileProblem if another file is in the way."""
    if job.overwrite or not os.path.lexists(target):
        return False
    try:
        record = read_image(target, 0).record
    except (OSError, ValueError):
        record = None
    if record is None:
        raise exists(target)
    if record.get("find") == _FIRST_KINDS and origin.get("find") == list(SURE_DAMAGE):
        record = record | {"find": origin["find"]}
    agrees = {"other settings": settings.matches(record.get("settings"))}
    agrees |= {words: record.get(name) == origin.get(name) for name, words in ORIGIN.items()}
    for difference, same in agrees.items():
        if not same:
            raise FileProblem(
                f"{target} exists, made with {difference}; choose another output, or pass "
                "--overwrite."
            )
    return True
