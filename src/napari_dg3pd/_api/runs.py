"""The arrays that each function produces, and the runs that fill them.

The arrays may be on disk, which is how the command restores more than fits in memory.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from .._progress import Progress
from .._settings import Settings
from .dtypes import convert
from .memory import require_memory
from .source import Source
from .tiles import Arrays

if TYPE_CHECKING:
    from .pipeline import Findings

Callback = Callable[[Progress], object] | None
Shapes = dict[str, tuple[tuple[int, ...], np.dtype]]

PARTS = ("cartoon", "texture", "residual")
FLAGS = ("texture_region", "filled")


def output_shapes(source: Source, *names: str) -> Shapes:
    """The shape and type of each named output."""
    layout = source.layout
    special: Shapes = dict.fromkeys(FLAGS, (layout.spatial_shape, np.dtype(bool)))
    special["image"] = (layout.shape, source.image.dtype)
    return {name: special.get(name, (layout.shape, source.dtype)) for name in names}


def allocate(source: Source, shapes: Shapes) -> Arrays:
    """Return the outputs as arrays in memory, and load the source if all of that fits."""
    size = sum(math.prod(shape) * dtype.itemsize for shape, dtype in shapes.values())
    if not isinstance(source.image, np.ndarray):
        size += math.prod(source.layout.shape) * source.image.dtype.itemsize
    require_memory(
        size,
        f"An image of shape {source.layout.shape}",
        "take a part of it, or restore it from Zarr to Zarr with the dg3pd command",
    )
    source.load()
    return {name: np.zeros(shape, dtype) for name, (shape, dtype) in shapes.items()}


def restore_into(
    outputs: Mapping[str, Any],
    source: Source,
    settings: Settings,
    progress: Callback,
    maximum: int | None = None,
) -> Findings:
    """Restore into any of "image", `PARTS` and `FLAGS`. Integers are clipped to `maximum`."""
    from . import pipeline, stages

    def finish(arrays: Arrays, values: np.ndarray, known: np.ndarray) -> None:
        estimate = np.broadcast_to(arrays["cartoon"] + arrays["texture"], values.shape)
        image = convert(estimate, values.dtype, maximum)
        residual = np.zeros_like(estimate)
        if settings.keeps_known:
            np.copyto(image, values, where=known)
        else:
            np.subtract(values, estimate, out=residual, where=known)
        arrays.update(image=image, residual=residual, filled=~known)

    plan = pipeline.Plan(
        stages.restore,
        outputs,
        whole_planes=settings.single_region,
        converges=settings.method == "paper",
        finish=finish,
    )
    return pipeline.run(plan, source, settings, progress)


def decompose_into(
    outputs: Mapping[str, Any], source: Source, settings: Settings, progress: Callback
) -> Findings:
    """Decompose into `PARTS`, and into "directional" and "uncancelled" if they are given."""
    from . import pipeline, stages

    def finish(arrays: Arrays, _values: np.ndarray, known: np.ndarray) -> None:
        arrays["residual"] = np.where(known, arrays["residual"], 0)  # also deep in wide holes

    stage = partial(stages.decompose, details="directional" in outputs)
    return pipeline.run(
        pipeline.Plan(stage, outputs, converges=True, finish=finish), source, settings, progress
    )


def run_on_texture(
    stage: str, source: Source, settings: Settings, progress: Callback
) -> np.ndarray:
    """Return the one result of the stage "segment", "inpaint" or "denoise"."""
    from . import pipeline, stages

    segments = stage == "segment"  # which weighs each pixel against its whole plane
    name = "texture_region" if segments else "texture"
    outputs = allocate(source, output_shapes(source, name))
    plan = pipeline.Plan(getattr(stages, stage), outputs, on_texture=True, whole_planes=segments)
    pipeline.run(plan, source, settings, progress)
    return outputs[name]


def reported_sigma(findings: Findings, source: Source, settings: Settings) -> float | np.ndarray:
    """The noise level as given, or as estimated: one for each channel if there are channels."""
    if settings.sigma is not None:
        return settings.sigma
    return float(findings.sigma[0]) if source.layout.channel_axis is None else findings.sigma


def empty_planes_note(used: Mapping[str, Any]) -> str | None:
    """What to tell the user if a run met planes in which nothing is known."""
    if not (count := used.get("empty_planes")):
        return None
    planes = "1 plane, which was" if count == 1 else f"{count} planes, which were"
    return f"Nothing is known in {planes} filled with one value."
