"""Reads what a job starts from: its image, the files that mark it, and its history."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from .._arrays.transposed import transposed
from .._engine.source import Source
from .._files.filled import spatial_shape, stored_filled
from .._files.image import FileProblem, Image
from .._files.masks import marks
from .._files.rois import is_roi_file, roi_marks
from .job import Job
from .shelf import Shelf
from .storing import check_target


def open_input(job: Job, shelf: Shelf) -> Image:
    """Raises FileProblem if a result would take the place of a file that must stay."""
    image = shelf.read("input", job.input, job.series)
    inputs = [job.input, *image.files, *filter(None, [job.mask, job.noise_sample])]
    for target in job.targets.values():
        check_target(target, inputs, job.overwrite, job.resume)
    return image


def origin_of(job: Job, image: Image, shelf: Shelf) -> dict[str, Any]:
    """The entries of the record that tell what it was made from."""
    return {
        "input": shelf.identify(job.input, image.files),
        "series": job.series,
        "mask": job.mask and shelf.identify(job.mask),
        "find": list(job.find) or None,
    } | ({"noise_sample": shelf.identify(job.noise_sample)} if job.noise_sample else {})


def carry_filled(path: Path, image: Image, source: Source) -> dict[str, Any]:
    """Mark what the input says was filled. Return what the record tells if that is not known."""
    if image.record is None:
        return {}
    if (filled := stored_filled(path, image.record, spatial_shape(image))) is None:
        return {"earlier_filled": None}
    source.carry(filled)
    return {}


def read_marks(role: str, path: Path, series: int | None, image: Image, shelf: Shelf) -> Any:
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
