"""Opens several files, or a folder of them, as the planes of one layer where they are alike."""

from __future__ import annotations

import os
import re
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from ..._files.formats import ImageFile, is_image, is_zarr
from ..._files.image import FileProblem
from .opening import LayerData, layers_in

_IN_MEMORY = 2**28  # bytes; the files after that are read again when they are shown
_SAME_SCALE = 0.02  # refocusing changes a stack's pixel size by less


def is_folder(path: Path) -> bool:
    return path.is_dir() and not is_zarr(path)


def images_in(folder: Path) -> list[Path]:
    """With 2 before 10."""

    def order(path: Path) -> list[Any]:
        parts = re.split(r"(\d+)", path.stem)
        return [int(each) if k % 2 else each for k, each in enumerate(parts)]

    found = (path for path in folder.iterdir() if not path.name.startswith(".") and is_image(path))
    return sorted(found, key=lambda path: (order(path), path.name))


def layers_of_files(paths: list[Path]) -> list[LayerData]:
    """A file that cannot be read is left out with a warning, and then none are stacked."""
    files: list[list[LayerData]] = []
    problems, covered, size = {}, set[str](), 0
    for path in paths:
        if os.path.realpath(path) in covered:  # by another file of its set
            continue
        try:
            with ImageFile(path) as file:
                layers = layers_in(file)
        except FileProblem as problem:
            problems[path] = problem
            continue
        covered |= {os.path.realpath(p) for e in file.entries if not e.aside for p in e.files}
        size += sum(getattr(data, "nbytes", 0) for data, _, _ in layers)
        files.append(_on_demand(path, layers) if files and size > _IN_MEMORY else layers)
    for path, each in problems.items():
        if not files:
            raise each
        warnings.warn(f"{path} is left out. {each}", stacklevel=2)
    if len(files) > 1 and not problems and all(_alike(files[0], own) for own in files):
        return _stacked(files)
    return [layer for own in files for layer in own]


def _on_demand(path: Path, layers: list[LayerData]) -> list[LayerData]:
    import dask
    import dask.array as da

    again = dask.delayed(_pixels)(path)
    return [
        (da.from_delayed(again[k], data.shape, data.dtype), meta, kind)
        if kind == "image" and isinstance(data, np.ndarray)
        else (data, meta, kind)
        for k, (data, meta, kind) in enumerate(layers)
    ]


def _pixels(path: Path) -> list[Any]:
    with ImageFile(path) as file:
        return [data for data, _, _ in layers_in(file)]


def _images(layers: list[LayerData]) -> list[LayerData]:
    return [layer for layer in layers if layer[2] == "image"]


def _alike(one: list[LayerData], other: list[LayerData]) -> bool:
    def agree(first: LayerData, second: LayerData) -> bool:
        (a, ours, _), (b, theirs, _) = first, second
        return (
            not (ours["multiscale"] or theirs["multiscale"])
            and (a.shape, a.dtype) == (b.shape, b.dtype)
            and all(ours.get(key) == theirs.get(key) for key in ("rgb", "units", "axis_labels"))
            and np.allclose(ours["scale"], theirs["scale"], rtol=_SAME_SCALE, atol=0)
        )

    one, other = _images(one), _images(other)
    return len(one) == len(other) and all(map(agree, one, other))


def _stacked(files: list[list[LayerData]]) -> list[LayerData]:
    fronts = {"scale": 1, "translate": 0, "units": "pixel", "axis_labels": "file"}
    layers = []
    for same in zip(*map(_images, files), strict=True):
        meta = same[0][1] | {name: [first, *same[0][1][name]] for name, first in fronts.items()}
        layers.append((np.stack([each[0] for each in same]), meta | {"metadata": {}}, "image"))
    return layers
