"""Whether a layer is itself a result, and which of its pixels were filled then."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from napari.layers import Layer

from ..._files.filled import stored_filled
from ..._files.formats import read_record
from ..._files.image import parse_record
from .cutout import Cutout
from .results import METADATA_KEY

Earlier = tuple[bool, Any]  # whether it is a result, and its filled pixels if they are known


def earlier_filled(layer: Layer, cutout: Cutout) -> Callable[[], Earlier]:
    """Return what a worker calls. The record is the layer's, or else that of its file."""
    own, path = parse_record(layer.metadata.get(METADATA_KEY)), layer.source.path

    def read() -> Earlier:
        if (record := own or (read_record(path) if path else None)) is None:
            return False, None
        shape, box = list(cutout.data.shape[: cutout.ndim]), list(cutout.box)
        if cutout.channel_axis is not None:
            del shape[cutout.channel_axis], box[cutout.channel_axis]
        filled = stored_filled(Path(path) if path else None, record, tuple(shape))
        return True, None if filled is None else np.asarray(filled[*box]) != 0

    return read
