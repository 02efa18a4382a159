"""The texture region: where the texture part is dense and strong among the known pixels."""

from __future__ import annotations

import numpy as np
from scipy import ndimage

from ..._progress import SILENT, Reporter
from ..._settings import Settings
from ..filters.fourier import Canvas, WindowedFourier
from ..filters.local import known_mean, share_around_known


def segment(
    texture: np.ndarray, known: np.ndarray, settings: Settings, report: Reporter = SILENT
) -> np.ndarray:
    """Return the region of a (channels, rows, columns) texture, continued across the holes."""
    radius = settings.region_window / 4
    amplitude = np.sqrt(sum(_coherent(channel) ** 2 for channel in texture))
    report(1)
    strength = known_mean(amplitude, known, radius)
    dense = known_mean((texture != 0).any(0), known, radius) >= settings.region_density
    # Scattered holes spread even a pure wave over all frequencies, and leave it the known share.
    share = share_around_known(known, 2)
    dense &= strength >= 0.25 * share * known_mean(np.sqrt((texture**2).sum(0)), known, radius)
    if not (dense & known).any():
        return np.zeros_like(known)
    strong = np.quantile(strength[dense & known], 0.9)
    region = dense & (strength >= settings.region_contrast * strong)
    least = min(2 * settings.region_window**2, known.size // 4)
    region = _without_specks(~_without_specks(~region, min(least / share, known.size // 4)), least)
    return largest_convex(region) if settings.single_region else region


def _coherent(texture: np.ndarray) -> np.ndarray:
    """The part of a texture that stands out from the floor of its local spectra.

    Noise that slipped past the bound is as dense as real texture, but spread over all frequencies.
    """
    canvas = Canvas(np.ones(texture.shape, bool))
    plane, windows = canvas.embed(texture), WindowedFourier(canvas.shape, 32)
    power = windows.power(plane)[::2, ::2]
    floors = np.median(power, axis=(2, 3)) / np.log(2)
    kept, weight = windows.threshold(plane, 2.7 * np.sqrt(np.quantile(floors, 0.75)))
    return (kept / weight)[canvas.inside]


def _without_specks(region: np.ndarray, least: float) -> np.ndarray:
    labels, _ = ndimage.label(region)
    return region & (np.bincount(labels.ravel()) >= least)[labels]


def largest_convex(region: np.ndarray) -> np.ndarray:
    """The convex hull of the largest connected part."""
    from skimage.morphology import convex_hull_image

    labels, count = ndimage.label(region)
    if not count:
        return region
    return convex_hull_image(labels == 1 + np.argmax(np.bincount(labels.ravel())[1:]))
