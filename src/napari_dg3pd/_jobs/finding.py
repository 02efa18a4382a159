"""Adds the damage that is found in a file to the mask that came with it."""

from __future__ import annotations

import math
from dataclasses import replace
from pathlib import Path

import numpy as np

from .._engine.source import Overlay, Source
from .._progress import Callback, Progress, Reporter

_IN_MEMORY = 2**27  # pixels; a larger mask waits on disk
_SHARE = 0.2  # of a job's time


def mask_damage(
    source: Source, kinds: tuple[str, ...], folder: Path, progress: Callback | None
) -> tuple[int, Callback | None]:
    """Return how many pixels were found, and the callback for the rest of the job."""
    from .._engine.finding import mark_damage

    shape = source.layout.spatial_shape
    if math.prod(shape) <= _IN_MEMORY:
        found = np.zeros(shape, bool)
    else:
        import zarr

        chunks = (1,) * (len(shape) - 2) + (1024, 1024)
        found = zarr.create_array(folder / ".found", shape=shape, dtype=bool, chunks=chunks)  # type: ignore[assignment]
    count = mark_damage(source, kinds, found, Reporter(progress).part(0, _SHARE))
    source.masks.append(Overlay(found, "mask", source.layout))

    def rest(step: Progress) -> object:
        assert progress is not None
        return progress(replace(step, fraction=1 - (1 - _SHARE) * (1 - step.fraction)))

    return count, progress and rest
