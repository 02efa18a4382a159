"""Lets napari open WSQ, the format in which fingerprints are exchanged."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

Paths = str | list[str]


def get_reader(path: Paths) -> Callable[[Paths], list[Any]] | None:
    return _read if all(Path(one).suffix.lower() == ".wsq" for one in _listed(path)) else None


def _read(paths: Paths) -> list[Any]:
    from .._files import read_image

    return [
        (np.asarray(read_image(path).data), {"name": Path(path).stem}, "image")
        for path in _listed(paths)
    ]


def _listed(paths: Paths) -> list[str]:
    return paths if isinstance(paths, list) else [paths]
