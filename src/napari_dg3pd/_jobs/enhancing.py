"""Enhances the ridges of one image from file to file."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

import numpy as np

from .._api.enhancing import describe_ridges, enhance_source, enhancement_entry, ridge_shapes
from .._engine.source import Source
from .._files.filled import spatial_shape
from .._files.image import FileProblem, Image
from .._files.units import Step, per_inch
from .._progress import Callback
from .._settings import Settings
from .inputs import carry_filled, open_input, origin_of, read_marks
from .job import Job
from .origins import is_done
from .shelf import Shelf
from .storing import OutputFiles, drafting, template


def enhance_file(job: Job, progress: Callback | None, shelf: Shelf) -> dict[str, Any] | None:
    """Do a job and return its record, or None if it had been done before."""
    assert job.ridges is not None
    image = open_input(job, shelf)
    axis = image.channel_axis
    if axis is not None and not image.colour and image.data.shape[axis] > 1:
        raise FileProblem(
            f"The image has {image.data.shape[axis]} channels that are no colours; save the one "
            "with the print as a file of its own, or enhance its layer in napari."
        )
    mask = job.mask and read_marks("mask", job.mask, job.series, image, shelf)
    source, grey = Source(image.data, mask, axis, "colour", axes=image.axes), as_enhanced(image)
    templates = {name: template(grey, name, *each) for name, each in ridge_shapes(source).items()}
    OutputFiles(job.output, job.targets, templates, job.overwrite).check()
    origin = origin_of(job, image, shelf) | enhancement_entry(job.ridges)
    targets = {
        n: path for n, path in job.targets.items() if not is_done(job, path, Settings(), origin)
    }
    if not targets:
        return None
    image.warn(job.input)
    with drafting(job.output.parent) as drafts:
        earlier = carry_filled(job.input, image, source)
        stated = stated_ppi(image.spacing.get("Y"), image.spacing.get("X"))
        ridges = enhance_source(source, job.ridges, progress, stated, image.inverted)
        arrays = {name: getattr(ridges, name) for name in templates}
        arrays |= {name: np.uint8(255) * arrays[name] for name in ("region", "filled")}
        record = describe_ridges(job.ridges, ridges.used | earlier) | origin
        OutputFiles(job.output, targets, templates, job.overwrite).store(drafts, arrays, record)
    return record


def stated_ppi(down: Step | None, across: Step | None) -> float | None:
    """The resolution for a pixel size, if that is a length."""
    both = (per_inch(down) or 0) * (per_inch(across) or 0)
    return round(math.sqrt(both), 1) or None


def as_enhanced(image: Image) -> Image:
    """The description of an image's enhanced print, which is grey, with zero for black."""
    plain: dict[str, Any] = {
        "inverted": False,
        "maximum": None,
        "icc_profile": None,
        "native": None,
    }
    image = replace(image, **plain, levels=(), coarser=())
    if (axis := image.channel_axis) is None:
        return image
    grey = np.broadcast_to(np.uint8(0), spatial_shape(image))
    axes = image.axes[:axis] + image.axes[axis + 1 :]
    return replace(image, data=grey, axes=axes, colour=False, channel_names=(), channel_colours=())
