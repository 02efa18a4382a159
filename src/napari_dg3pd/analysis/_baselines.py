"""The classic inpainting methods that the paper compares itself with (section 5)."""

from __future__ import annotations

import importlib.util
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike
from scipy import ndimage

from .._progress import Callback, Reporter
from .._settings import SPECS
from ._checks import as_plane, known_pixels

NAMES = {
    "tv": "TV-L2",
    "biharmonic": "biharmonic",
    "telea": "Telea",
    "navier-stokes": "Navier-Stokes",
}
FROM_OPENCV = {"telea": "INPAINT_TELEA", "navier-stokes": "INPAINT_NS"}


def available() -> list[str]:
    """The methods that can run with the packages installed."""
    has_opencv = importlib.util.find_spec("cv2") is not None
    return [method for method in NAMES if has_opencv or method not in FROM_OPENCV]


def baseline(
    image: ArrayLike,
    mask: ArrayLike | None = None,
    *,
    method: str = "tv",
    sigma: float = 0.0,
    progress: Callback | None = None,
) -> np.ndarray:
    """Inpaint one plane with a classic method, for comparison.

    Parameters
    ----------
    image : array_like
        A plane, grey or with colour on the last axis. Channels are treated one by one.
    mask : array_like, optional
        Non-zero where pixels are missing. NaN and infinite pixels are missing too.
    method : {"tv", "biharmonic", "telea", "navier-stokes"}
        The last two need OpenCV.
    sigma : float
        The noise level, such as the one ``restore`` reports. Only "tv" removes noise: it minimises
        ``sigma * TV(u) + 0.5 * sum((u - image)[known] ** 2)``. With 0, known pixels stay.
    progress : callable, optional
        As in ``restore``.

    Returns
    -------
    ndarray
        float64, in the image's units.

    Examples
    --------
    >>> import numpy as np
    >>> image = np.full((8, 8), 5.0)
    >>> image[3, 3] = np.nan
    >>> float(baseline(image, method="biharmonic")[3, 3])
    5.0
    """
    if method not in NAMES:
        raise ValueError(f"method is {method!r}, but must be one of {', '.join(map(repr, NAMES))}.")
    if method not in available():
        raise ImportError(f"{NAMES[method]} needs OpenCV: pip install opencv-python-headless.")
    sigma = replace(SPECS["sigma"], per_channel=False).check("sigma", sigma) or 0.0
    plane = as_plane(image, "image", colour=True)
    known = known_pixels(plane, mask)
    nearest = ndimage.distance_transform_edt(~known, return_distances=False, return_indices=True)
    plane = plane[tuple(nearest)]  # a start for the holes that owes nothing to what they held

    channels = np.moveaxis(np.atleast_3d(plane), -1, 0)
    whole = Reporter(progress, f"Inpainting with {NAMES[method]}")
    for index, channel in enumerate(channels):
        report = whole.part(index / len(channels), (index + 1) / len(channels))
        report(0)
        low, unit = channel.min(), np.ptp(channel) / 255
        if unit > 0:
            filled = _inpaint((channel - low) / unit, known, method, sigma / unit, report)
            changed = np.s_[:] if method == "tv" and sigma else ~known
            channel[changed] = filled[changed].astype(float) * unit + low
    whole(1)
    return plane


def _inpaint(
    start: np.ndarray, known: np.ndarray, method: str, sigma: float, report: Reporter
) -> np.ndarray:
    """Run a method on one channel that is scaled to 0..255."""
    if method == "tv":
        return _tv_l2(start.astype(np.float32), known, float(sigma), report)
    if method == "biharmonic":
        from skimage.restoration import inpaint_biharmonic

        return inpaint_biharmonic(start, ~known)
    import cv2

    flag = getattr(cv2, FROM_OPENCV[method])
    return cv2.inpaint(start.astype(np.float32), (~known).astype(np.uint8), 3, flag)


def _tv_l2(start: np.ndarray, known: np.ndarray, weight: float, report: Reporter) -> np.ndarray:
    """Isotropic TV with an L2 fit on the known pixels, by Chambolle and Pock's iteration."""
    iterations, primal_step = 500, 3.0
    dual_step = 1 / (8 * primal_step)
    pull = (known * primal_step / (primal_step + weight)).astype(start.dtype)
    current = ahead = start
    down, right = np.zeros_like(start), np.zeros_like(start)
    for iteration in range(iterations):
        down[:-1] += dual_step * np.diff(ahead, axis=0)
        right[:, :-1] += dual_step * np.diff(ahead, axis=1)
        length = np.sqrt(np.maximum(down * down + right * right, 1))
        down /= length
        right /= length
        divergence = down + right
        divergence[1:] -= down[:-1]
        divergence[:, 1:] -= right[:, :-1]
        moved = current + primal_step * divergence
        moved += pull * (start - moved)
        current, ahead = moved, 2 * moved - current
        report(iteration / iterations)
    return current
