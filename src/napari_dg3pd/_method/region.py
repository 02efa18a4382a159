"""The texture region: where the texture part is dense and strong among the known pixels."""

from __future__ import annotations

import numpy as np
from scipy import ndimage

from .._settings import Settings
from .fill import known_mean


def segment(texture: np.ndarray, known: np.ndarray, settings: Settings) -> np.ndarray:
    """Return the region of a (channels, rows, columns) texture, continued across the holes."""
    radius = settings.region_window / 4
    amplitude = np.sqrt((texture**2).sum(0))
    strength = known_mean(amplitude, known, radius)
    dense = known_mean(amplitude > 0, known, radius) >= settings.region_density
    if not (dense & known).any():
        return np.zeros_like(known)
    # Noise that slipped past the bound is dense too, but faint beside real texture.
    strong = np.quantile(strength[dense & known], 0.9)
    region = dense & (strength >= settings.region_contrast * strong)
    least = min(2 * settings.region_window**2, known.size // 4)
    region = _without_specks(~_without_specks(~region, least), least)
    return largest_convex(region) if settings.single_region else region


def _without_specks(region: np.ndarray, least: int) -> np.ndarray:
    labels, _ = ndimage.label(region)
    return region & (np.bincount(labels.ravel()) >= least)[labels]


def largest_convex(region: np.ndarray) -> np.ndarray:
    """The convex hull of the largest connected part."""
    from skimage.morphology import convex_hull_image

    labels, count = ndimage.label(region)
    if not count:
        return region
    return convex_hull_image(labels == 1 + np.argmax(np.bincount(labels.ravel())[1:]))
