"""Lets napari save a result with its pixel size, its record and its filled pixels."""

from __future__ import annotations

import warnings
from pathlib import Path
from typing import Any

from .layers.opening import LayerData
from .layers.saving import marks_doubt, record_of, save_layers


def write(path: str, layers: list[LayerData]) -> list[str]:
    if len(layers) == 1 and record_of(layers[0]) is None:  # napari chose us by the suffix
        from napari_builtins.io import napari_write_image

        written: Any = napari_write_image(path, *layers[0][:2])
        return [written] if written else []
    paths = save_layers(Path(path), layers)
    if doubt := marks_doubt(Path(path)):
        warnings.warn(f"Saved {Path(path).name}. {doubt}", stacklevel=2)
    return list(map(str, paths))
