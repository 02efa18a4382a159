"""Restores one image from file to file."""

from __future__ import annotations

from contextlib import closing
from dataclasses import asdict, replace
from typing import Any

from .._api.record import describe
from .._engine.outputs import allocate, output_shapes
from .._engine.pieces import process
from .._engine.source import Source
from .._progress import Callback
from .._settings import Settings
from .finding import mask_damage
from .inputs import carry_filled, open_input, origin_of, read_marks
from .job import Job
from .origins import is_done
from .shelf import Shelf
from .storing import OutputFiles, drafting, template


def restore_file(
    job: Job, settings: Settings, progress: Callback | None, shelf: Shelf | None = None
) -> dict[str, Any] | None:
    """Do a job and return its record, or None if it had been done before.

    Whatever would stop the results from being written is found before the work starts.
    """
    if shelf is None:
        with closing(Shelf()) as own:
            return restore_file(job, settings, progress, own)
    image = open_input(job, shelf)
    effective = settings
    if settings.channels == "auto":
        effective = replace(settings, channels="colour" if image.colour else "separate")
    mask = job.mask and read_marks("mask", job.mask, job.series, image, shelf)
    source = Source(image.data, mask, image.channel_axis, effective.channels, axes=image.axes)
    if job.noise_sample:
        source.mark_noise(read_marks("noise sample", job.noise_sample, job.series, image, shelf))
    settings.check_channel_count(source.layout.channel_count)
    dtype = settings.result_dtype(source.image.dtype)
    image.check_retyping(dtype)
    shapes = output_shapes(source, *job.targets, "filled", image_dtype=dtype)
    templates = {name: template(image, name, *each) for name, each in shapes.items()}
    OutputFiles(job.output, job.targets, templates, job.overwrite).check()
    origin = origin_of(job, image, shelf)
    targets = {
        name: target
        for name, target in job.targets.items()
        if not is_done(job, target, settings, origin)
    }
    if not targets:
        return None
    image.warn(job.input)
    from .._method.operations.restoring import Restoring

    files = OutputFiles(job.output, targets, templates, job.overwrite)
    with drafting(job.output.parent) as drafts:
        outputs = files.on_disk(drafts)
        if rest := {name: templates[name].data for name in {*targets, "filled"} - outputs.keys()}:
            outputs |= allocate(source, {name: (a.shape, a.dtype) for name, a in rest.items()})
        found = carry_filled(job.input, image, source)
        if job.find:
            found["found_pixels"], progress = mask_damage(source, job.find, drafts, progress)
        operation = Restoring(effective, maximum=image.maximum, splits=job.parts)
        summary = process(operation, source, outputs, progress)
        sigma = summary.noise_level(settings.sigma, source)
        record = describe(asdict(settings), summary.used | found, sigma) | origin
        files.store(drafts, outputs, record)
    return record
