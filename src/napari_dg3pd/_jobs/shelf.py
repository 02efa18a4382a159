"""Keeps a file open from one job to the next, so that its series do not each read it anew."""

from __future__ import annotations

import threading
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from .._files.formats import ImageFile, main_series
from .._files.image import Image
from .origins import identify


class Shelf:
    """The last file of each role, such as input and mask. Threads may share it."""

    def __init__(self) -> None:
        self._files: dict[str, tuple[Any, ImageFile]] = {}
        self._checksums: dict[Any, dict[str, str]] = {}
        self._lock = threading.Lock()

    def read(self, role: str, path: Path, series: int | None, if_several: bool = False) -> Image:
        """With `if_several`, a file of one image gives that whatever the series."""
        with self._lock:
            if self._files.get(role, (None,))[0] != (version := _version(path)):
                if role in self._files:
                    self._files.pop(role)[1].close()
                self._files[role] = version, ImageFile(path)
            file = self._files[role][1]
            alone = if_several and len(main_series(file.entries)) == 1
            return file.read(None if alone else series)

    def identify(self, path: Path, members: Iterable[Path] = ()) -> dict[str, str]:
        members = tuple(members)
        key = tuple(map(_version, (path, *members)))
        with self._lock:
            if key not in self._checksums:
                self._checksums[key] = identify(path, members)
            return self._checksums[key]

    def close(self) -> None:
        with self._lock:
            while self._files:
                self._files.popitem()[1][1].close()


def _version(path: Path) -> tuple[Path, int, int]:
    status = path.stat()
    return path, status.st_size, status.st_mtime_ns
