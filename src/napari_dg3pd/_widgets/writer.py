"""Lets napari save a result with its pixel size, its record and its filled pixels."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from .layers.files import LayerData, record_of, save_layers


def write(path: str, layers: list[LayerData]) -> list[str]:
    if len(layers) == 1 and record_of(layers[0]) is None:  # napari chose us by the suffix
        from napari_builtins.io import napari_write_image

        written: Any = napari_write_image(path, *layers[0][:2])
        return [written] if written else []
    return list(map(str, save_layers(Path(path), layers)))
