"""What the noise meter is shown of a plane. Training uses the same."""

from __future__ import annotations

import numpy as np

from ...._arrays import Array
from ...filters.pyramid import blur, cell_means, smooth_fill

CELL = 8  # it gives a variance for each square of this side
GRID = 2 * CELL  # sides are padded to a multiple of this
_SHADING_RADIUS = 24


def detail_of(plane: Array, known: Array) -> tuple[Array, Array]:
    """The padded plane's (detail, known), and (brightness, known share) of each cell."""
    padding = [(0, max(-side % GRID, 2 * GRID - side)) for side in known.shape]
    filled = np.pad(smooth_fill(plane[None], known)[0], padding, "symmetric")
    known = np.pad(known, padding)
    shown = np.stack([filled - blur(filled, _SHADING_RADIUS), known], dtype=np.float32)
    return shown, np.stack([cell_means(filled, CELL), cell_means(known, CELL)])


def scaled(shown: Array, cells: Array, beside: float) -> tuple[Array, Array, float]:
    """The network's planes and cells, and their unit: the usual step between known neighbours.

    In a colour image, `beside` is the noise level of the brightness. Else it is 0.
    """
    brightness, share = cells
    steps = cell_means(np.square(np.gradient(shown[0])).sum(0), CELL)
    present = share > 0
    unit = float(np.sqrt(np.median(steps[present]) + 1e-3 * np.quantile(steps[present], 0.9)))
    unit = unit or float(np.abs(shown[0]).max()) or 1.0
    ordered = np.sort(brightness[present])
    rank = np.minimum(np.searchsorted(ordered, brightness) / len(ordered), 1)
    above, below = (
        np.maximum(each, 0) for each in (brightness - ordered[0], ordered[-1] - brightness)
    )
    places = [np.log(each / unit + 0.3) / 2 for each in (above, below)]
    middle = np.arcsinh((brightness - np.median(ordered)) / unit) / 2
    planes = shown / np.array([unit, 1], np.float32)[:, None, None]
    tint = [np.full_like(share, each) for each in (beside > 0, np.arcsinh(beside / unit))]
    return planes, np.stack([share, rank, middle, *places, *tint], dtype=np.float32), unit
