"""Random damage. Each function returns a bool mask in which about `share` of the pixels are set."""

from __future__ import annotations

import numpy as np
from scipy import ndimage

Shape = tuple[int, int]


def scratches(
    shape: Shape, share: float, rng: np.random.Generator, widths: tuple[float, float] = (3, 9)
) -> np.ndarray:
    """Gently curved strokes with round ends, their widths in pixels between the two `widths`."""
    mask = np.zeros(shape, bool)
    while mask.mean() < min(share, 1):
        steps = np.arange(0, rng.uniform(0.2, 0.7) * min(max(shape), 400), 0.5)
        heading = rng.uniform(0, 2 * np.pi) + rng.normal(0, 0.008) * steps
        path = np.cumsum(0.5 * np.stack([np.sin(heading), np.cos(heading)], axis=1), axis=0)
        path += _intact_spot(mask, rng) - path[len(path) // 2]
        _stroke(mask, np.floor(path).astype(int), rng.uniform(*widths) / 2)
    return mask


def blobs(
    shape: Shape, share: float, rng: np.random.Generator, radii: tuple[float, float] = (5, 14)
) -> np.ndarray:
    """Ellipses, as dust and bubbles leave, their half-axes in pixels between the two `radii`."""
    mask = np.zeros(shape, bool)
    reach = int(np.ceil(radii[1]))
    while mask.mean() < min(share, 1):
        row, column = rng.integers(0, shape)
        window = np.s_[
            max(row - reach, 0) : min(row + reach + 1, shape[0]),
            max(column - reach, 0) : min(column + reach + 1, shape[1]),
        ]
        rows, columns = np.ogrid[window]
        turned = (columns - column + 1j * (rows - row)) * np.exp(1j * rng.uniform(0, np.pi))
        along, across = rng.uniform(*radii, size=2)
        mask[window] |= np.hypot(turned.real / along, turned.imag / across) <= 1
    return mask


def lines(shape: Shape, share: float, rng: np.random.Generator, thickest: int = 3) -> np.ndarray:
    """Whole rows in bands of up to `thickest`, as dropped scan lines leave."""
    lost = np.zeros(shape[0], bool)
    while lost.mean() < min(share, 1):
        first = rng.integers(shape[0])
        lost[first : first + rng.integers(1, thickest + 1)] = True
    return np.repeat(lost[:, None], shape[1], axis=1)


def scattered(shape: Shape, share: float, rng: np.random.Generator) -> np.ndarray:
    """Single pixels, lost independently of each other."""
    return rng.random(shape) < share


def _intact_spot(mask: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """The least damaged of a few random places, so that strokes spread and do not pile up."""
    spots = rng.integers(0, mask.shape, (4, 2))
    damage = [mask[max(y - 30, 0) : y + 30, max(x - 30, 0) : x + 30].mean() for y, x in spots]
    return spots[np.argmin(damage)] + 0.5


def _stroke(mask: np.ndarray, points: np.ndarray, radius: float) -> None:
    """Set the pixels within `radius` of those points that lie inside the mask."""
    points = points[np.all((points >= 0) & (points < mask.shape), axis=1)]
    if len(points):
        low = np.maximum(points.min(axis=0) - int(radius) - 1, 0)
        high = points.max(axis=0) + int(radius) + 2
        window = mask[low[0] : high[0], low[1] : high[1]]
        elsewhere = np.ones(window.shape, bool)
        elsewhere[tuple((points - low).T)] = False
        window |= ndimage.distance_transform_edt(elsewhere) <= radius
