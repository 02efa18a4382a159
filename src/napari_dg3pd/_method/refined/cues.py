"""What the correcting network is shown of a channel. The training script shows it the same."""

from __future__ import annotations

import numpy as np

from ..._arrays import Array
from ..filters.local import bell
from .draft import LEAST_SIGMA

COUNT, SIGNED = 6, 4  # of the cues, and of the first ones, which change their sign with the image
_SHADING_RADIUS = 8  # what varies more slowly needs no correction
_RELIEF_RADIUS, _DETAIL_RADIUS = 3, 1.5
_HOLE_ERROR = 0.25  # of the relief's energy: about what a first fill gets wrong


def cues(
    estimate: Array, earlier: Array, observed: Array, known: Array, sigma: float
) -> tuple[Array, Array]:
    """Return (cues, rows, columns), and the unit of the network's correction at each pixel.

    The unit is the error to expect there. No cue depends on the image's brightness or scale, and
    all stay near 1, so that what is learnt at one contrast holds at any other.
    """
    holes = (~known).astype(np.float32)
    relief = estimate - bell(estimate, _SHADING_RADIUS)
    energy = np.maximum(bell(relief**2, _RELIEF_RADIUS), 0)
    variance = max(sigma, LEAST_SIGMA) ** 2 + _HOLE_ERROR * bell(holes, _DETAIL_RADIUS) * energy
    unit = np.sqrt(variance)
    detail = relief - bell(relief, _DETAIL_RADIUS)
    contrast = np.sqrt(variance + bell(detail**2, 2))
    planes = [
        relief / np.sqrt(variance + energy),
        2 * detail / contrast,
        (observed - estimate) * known / np.float32(max(sigma, LEAST_SIGMA)),
        2 * (earlier - estimate) / unit,
        unit / contrast,
        holes,
    ]
    return np.stack(planes, dtype=np.float32), unit
