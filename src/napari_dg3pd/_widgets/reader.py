"""Lets napari open results and instruments' files with their scale, and WSQ fingerprints.

What our patterns match but we do not read goes to napari's own reader, so that choosing this one
for a suffix or for folders never loses anything.
"""

from __future__ import annotations

from collections.abc import Callable
from itertools import pairwise, starmap
from pathlib import Path
from typing import Any

from .._files.formats import ZARR, is_zarr, split_name
from .._files.image import Unsupported

Paths = str | list[str]


def get_reader(path: Paths) -> Callable[[Paths], list[Any]] | None:
    known = (split_name(each)[2] or each.is_dir() for each in _listed(path))
    return _read if all(known) else None


def _read(paths: Paths) -> list[Any]:
    from .layers.stacking import images_in, is_folder, layers_of_files

    files = [p for each in _listed(paths) for p in (images_in(each) if is_folder(each) else [each])]
    if not files or any("://" in each for each in _as_list(paths)) or _is_bare_pyramid(files[0]):
        return _by_napari(paths)
    try:
        return layers_of_files(files)
    except Unsupported as problem:
        if (found := split_name(files[0])[2]) is None or not found.written:
            raise
        try:
            return _by_napari(paths)
        except Exception:  # ours names a way round
            raise problem from None


def _by_napari(paths: Paths) -> list[Any]:
    from napari_builtins.io import napari_get_reader

    return list(napari_get_reader(paths)(paths))


def _is_bare_pyramid(path: Path) -> bool:
    """A Zarr group of ever smaller arrays, without OME's metadata."""
    if not (is_zarr(path) and split_name(path)[2] is ZARR):
        return False
    from .._files.zarr import array_shapes

    shapes = array_shapes(path)
    return len(shapes) > 1 and all(starmap(_is_level, pairwise(shapes)))


def _is_level(finer: tuple[int, ...], coarser: tuple[int, ...]) -> bool:
    return len(finer) == len(coarser) and finer != coarser and all(map(int.__ge__, finer, coarser))


def _as_list(paths: Paths) -> list[str]:
    return [str(each) for each in (paths if isinstance(paths, list) else [paths])]


def _listed(paths: Paths) -> list[Path]:
    return [Path(each) for each in _as_list(paths)]
