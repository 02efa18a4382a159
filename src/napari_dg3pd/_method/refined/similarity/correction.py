"""A second network corrects what thresholding and patches make, at edges and in holes.

Those see far and adapt to the image, but know nothing of images in general. The network knows
little else, so its errors are not theirs.
"""

from __future__ import annotations

import numpy as np

from ...._arrays import Array
from ...._progress import Reporter
from ... import networks
from ...filters.local import gaussian_blur
from ..recording import LEAST_SIGMA
from .observation import Observation

COUNT, SIGNED = (
    6,
    4,
)  # of the features, and of the first ones, which change their sign with the image
_SHADING_RADIUS = 8  # what varies more slowly needs no correction
_RELIEF_RADIUS, _DETAIL_RADIUS = 3, 1.5
_HOLE_ERROR = 0.25  # of the relief's energy: about what a first fill gets wrong


def corrected(data: Observation, estimate: Array, earlier: Array | None, report: Reporter) -> Array:
    """`earlier` is the estimate before the patch model, if that has run."""
    shift = 0 if earlier is None else 6  # on another grid, the network errs otherwise
    results: list[Array] = []
    rows, columns = data.known.shape
    padding = [(0, 0)] + [(shift, -(side + shift) % networks.GRID) for side in (rows, columns)]
    for planes in zip(estimate, estimate if earlier is None else earlier, data.values, strict=True):
        shown, unit = features(*planes, data.known, data.sigma)
        span = report.part(len(results) / len(estimate), (len(results) + 1) / len(estimate))
        found = networks.run("corrector", span, cues=np.pad(shown, padding, "symmetric"))[0][0]
        results.append(planes[0] + unit * found[shift : shift + rows, shift : shift + columns])
    return np.stack(results)


def features(
    estimate: Array, earlier: Array, observed: Array, known: Array, sigma: float
) -> tuple[Array, Array]:
    """Return (features, rows, columns), and the unit of the network's correction at each pixel.

    The unit is the error to expect there. No feature depends on the image's brightness or scale,
    and all stay near 1, so that what is learnt at one contrast holds at any other.
    """
    holes = (~known).astype(np.float32)
    relief = estimate - gaussian_blur(estimate, _SHADING_RADIUS)
    energy = np.maximum(gaussian_blur(relief**2, _RELIEF_RADIUS), 0)
    variance = (
        max(sigma, LEAST_SIGMA) ** 2 + _HOLE_ERROR * gaussian_blur(holes, _DETAIL_RADIUS) * energy
    )
    unit = np.sqrt(variance)
    detail = relief - gaussian_blur(relief, _DETAIL_RADIUS)
    contrast = np.sqrt(variance + gaussian_blur(detail**2, 2))
    planes = [
        relief / np.sqrt(variance + energy),
        2 * detail / contrast,
        (observed - estimate) * known / np.float32(max(sigma, LEAST_SIGMA)),
        2 * (earlier - estimate) / unit,
        unit / contrast,
        holes,
    ]
    return np.stack(planes, dtype=np.float32), unit
