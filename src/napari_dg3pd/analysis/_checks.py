"""Checks of the planes that the analyses take."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike


def as_plane(
    image: ArrayLike, name: str, shape: tuple[int, ...] | None = None, colour: bool = False
) -> np.ndarray:
    """Return a float64 plane, of `shape` if given. With `colour` it may have channels last."""
    plane = np.asarray(image)
    if plane.dtype.kind not in "buif":
        raise TypeError(f"The {name} holds {plane.dtype} values, but must hold real numbers.")
    if plane.size == 0 or not (plane.ndim == 2 or (colour and plane.shape[2:] in [(3,), (4,)])):
        kind = "one plane, grey or colour" if colour else "one grey plane"
        raise ValueError(f"The {name} has shape {plane.shape}, but must be {kind}.")
    if shape is not None and plane.shape != shape:
        raise ValueError(f"The {name} has shape {plane.shape}, but must have shape {shape}.")
    return plane.astype(float)


def missing_pixels(plane: np.ndarray, mask: ArrayLike | None) -> np.ndarray:
    """Where the mask is set or the plane is not finite."""
    missing = ~np.isfinite(np.atleast_3d(plane)).all(axis=2)
    if mask is not None:
        missing |= as_plane(mask, "mask", missing.shape) != 0
    return missing


def known_pixels(plane: np.ndarray, mask: ArrayLike | None) -> np.ndarray:
    """The opposite of `missing_pixels`; there must be some."""
    known = ~missing_pixels(plane, mask)
    if not known.any():
        raise ValueError("No pixel is known; leave some of the image outside the mask.")
    return known
