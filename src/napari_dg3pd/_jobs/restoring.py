"""Restores one image from file to file."""

from __future__ import annotations

from contextlib import closing
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from .._api.record import describe
from .._arrays.transposed import transposed
from .._engine.outputs import allocate, output_shapes
from .._engine.pieces import process
from .._engine.source import Source
from .._files.filled import spatial_shape, stored_filled
from .._files.image import FileProblem, Image
from .._files.masks import marks
from .._files.rois import is_roi_file, roi_marks
from .._progress import Callback
from .._settings import Settings
from .finding import mask_damage
from .job import Job
from .origins import is_done
from .shelf import Shelf
from .storing import Delivery, check_target, drafting, template


def restore_file(
    job: Job, settings: Settings, progress: Callback | None, shelf: Shelf | None = None
) -> dict[str, Any] | None:
    """Do a job and return its record, or None if it had been done before.

    Whatever would stop the results from being written is found before the work starts.
    """
    if shelf is None:
        with closing(Shelf()) as own:
            return restore_file(job, settings, progress, own)
    image = shelf.read("input", job.input, job.series)
    inputs = [job.input, *image.files, *filter(None, [job.mask, job.noise_sample])]
    for target in job.targets.values():
        check_target(target, inputs, job.overwrite, job.resume)
    effective = settings
    if settings.channels == "auto":
        effective = replace(settings, channels="colour" if image.colour else "separate")
    mask = job.mask and _read_marks("mask", job.mask, job.series, image, shelf)
    source = Source(image.data, mask, image.channel_axis, effective.channels, axes=image.axes)
    if job.noise_sample:
        source.mark_noise(_read_marks("noise sample", job.noise_sample, job.series, image, shelf))
    settings.check_channel_count(source.layout.channel_count)
    dtype = settings.result_dtype(source.image.dtype)
    image.check_retyping(dtype)
    shapes = output_shapes(source, *job.targets, "filled", image_dtype=dtype)
    templates = {name: template(image, name, *each) for name, each in shapes.items()}
    Delivery(job.output, job.targets, templates, job.overwrite).check()
    origin = _origin(job, image, shelf)
    targets = {
        name: target
        for name, target in job.targets.items()
        if not is_done(job, target, settings, origin)
    }
    if not targets:
        return None
    image.warn(job.input)
    from .._method.planes import Restoring

    delivery = Delivery(job.output, targets, templates, job.overwrite)
    with drafting(job.output.parent) as drafts:
        outputs = delivery.on_disk(drafts)
        if rest := {name: templates[name].data for name in {*targets, "filled"} - outputs.keys()}:
            outputs |= allocate(source, {name: (a.shape, a.dtype) for name, a in rest.items()})
        found = _carry_filled(job.input, image, source)
        if job.find:
            found["found_pixels"], progress = mask_damage(source, job.find, drafts, progress)
        operation = Restoring(effective, maximum=image.maximum, splits=job.parts)
        summary = process(operation, source, outputs, progress)
        sigma = summary.noise_level(settings.sigma, source)
        record = describe(asdict(settings), summary.used | found, sigma) | origin
        delivery.store(drafts, outputs, record)
    return record


def _origin(job: Job, image: Image, shelf: Shelf) -> dict[str, Any]:
    """The entries of the record that tell what it was made from."""
    return {
        "input": shelf.identify(job.input, image.files),
        "series": job.series,
        "mask": job.mask and shelf.identify(job.mask),
        "find": list(job.find) or None,
    } | ({"noise_sample": shelf.identify(job.noise_sample)} if job.noise_sample else {})


def _carry_filled(path: Path, image: Image, source: Source) -> dict[str, Any]:
    """Mark what the input says was filled. Return what the record tells if that is not known."""
    if image.record is None:
        return {}
    if (filled := stored_filled(path, image.record, spatial_shape(image))) is None:
        return {"earlier_filled": None}
    source.carry(filled)
    return {}


def _read_marks(role: str, path: Path, series: int | None, image: Image, shelf: Shelf) -> Any:
    """The pixels of `image` that a file marks. One with several images has one for each series.

    `role` is what messages call the file.
    """
    try:
        if is_roi_file(path):
            return roi_marks(path, image.data.shape, image.axes)
        mask = shelf.read(role, path, series, if_several=True)
    except FileProblem as problem:
        raise FileProblem(f"{role} {path}: {problem}") from None
    marked = marks(mask, path)
    return marked if mask.stored_axes else _in_order_of(image, marked)


def _in_order_of(image: Image, mask: Any) -> Any:
    """A mask without names for its axes may have them in the order that the image is stored in."""
    sizes = dict(zip(image.axes.replace("S", "C"), image.data.shape, strict=True))
    for axes in (sizes, sizes.keys() - {"C"}, "YX"):
        stored = [axis for axis in image.stored_axes if axis in axes]
        if stored and tuple(mask.shape) == tuple(sizes[axis] for axis in stored):
            return transposed(mask, [stored.index(axis) for axis in sizes if axis in axes])
    return mask
