"""Lets napari open results and instruments' files with their scale, and WSQ fingerprints."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import Any

from .._files.formats import split_name

Paths = str | list[str]


def get_reader(path: Paths) -> Callable[[Paths], list[Any]] | None:
    return _read if all(split_name(each)[2] for each in _listed(path)) else None


def _read(paths: Paths) -> list[Any]:
    from .layers.opening import layers_in, stacked

    found = [layers_in(path) for path in _listed(paths)]
    return stacked(found) if len(found) > 1 else found[0]


def _listed(paths: Paths) -> list[Path]:
    return [Path(each) for each in (paths if isinstance(paths, list) else [paths])]
