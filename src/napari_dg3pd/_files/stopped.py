"""Acquisitions that ended before all the planes that they had planned were taken."""

from __future__ import annotations

import numpy as np

from .image import FileProblem


def taken_shape(present: np.ndarray, axes: str) -> tuple[int, ...]:
    """The part of a stack that is whole, from its start. `present` has a flag for each plane.

    A last time point that was only begun is left out, unless it is the only one.
    """
    if present.all():
        return present.shape
    for place in sorted(range(present.ndim), key=lambda k: axes[k] != "T"):
        steps = np.moveaxis(present, place, 0).reshape(present.shape[place], -1)
        whole = int(steps.all(axis=1).argmin())
        if axes[place] == "C" or len(steps) == 1 or steps[whole + 1 :].any():
            continue
        part = present.take(range(max(whole, 1)), place)
        return taken_shape(part, axes)
    raise FileProblem(
        f"Only {present.sum()} of its {present.size} planes are there, and they make no whole "
        "stack; bring back any files that belong to it, or export those planes as TIFF."
    )


def stopped_early(present: np.ndarray, shape: tuple[int, ...]) -> tuple[str, ...]:
    """The caution for an image of which the part of this shape is read."""
    if shape == present.shape:
        return ()
    return (
        f"It has {present.sum()} of the {present.size} planes that were planned, so it was "
        f"stopped early or its later files are missing; the first {int(np.prod(shape))} are read.",
    )
