"""Generated stacks of planes on a scale of 0 to 255, and the sample that is made of one."""

from __future__ import annotations

import numpy as np
from scipy import ndimage, special

from .images import Sample, cells
from .masks import scratches


def nuclei(planes: int = 24, side: int = 128, seed: int = 0) -> np.ndarray:
    """A volume of mottled nuclei with bright envelopes, blurred most along Z."""
    rng, shape = np.random.default_rng(seed), (planes, side, side)
    z, y, x = np.ogrid[:planes, :side, :side]
    depth = np.full(shape, -np.inf)  # inside the nearest nucleus, in pixels
    for centre in rng.uniform(0, shape, (max(3, planes * side**2 // 45_000), 3)):
        across = np.hypot(rng.uniform(0.8, 1.2) * (y - centre[1]), x - centre[2])
        depth = np.maximum(depth, rng.uniform(14, 22) - np.hypot(across, 1.6 * (z - centre[0])))
    mottle = ndimage.gaussian_filter(rng.normal(size=shape), (0.8, 1.3, 1.3))
    volume = special.expit(2 * depth) * 85 * np.exp(0.4 * mottle / mottle.std())
    volume += 90 * np.exp(-(((depth - 1) / 1.2) ** 2))
    return np.clip(10 + ndimage.gaussian_filter(volume, (1, 0.7, 0.7)), 0, 255)


def movie(frames: int = 24, side: int = 128, speed: float = 2, seed: int = 0) -> np.ndarray:
    """Cells that drift and bleach, and whose parts wander by about `speed` pixels a frame."""
    rng, margin = np.random.default_rng(seed), 32
    scene, places, series = cells(side + 2 * margin, seed), np.indices((side, side)) + margin, []
    for frame in range(frames):
        series.append(0.98**frame * ndimage.map_coordinates(scene, places, mode="reflect"))
        wander = ndimage.gaussian_filter(rng.normal(size=places.shape), (0, 20, 20))
        places = places + rng.normal(0.4, 0.5, (2, 1, 1)) + speed * wander / wander.std() / 2**0.5
    return np.clip(series, 0, 255)


def volume(planes: int = 24, side: int = 128, seed: int = 0) -> Sample:
    """The nuclei with noise, other scratches in each plane, and a lost section."""
    rng, clean, sigma = np.random.default_rng(seed), nuclei(planes, side, seed), 25.0
    mask = np.stack([scratches((side, side), 0.1, rng, (3, 8)) for _ in clean])
    mask[planes // 2] = True
    damaged = np.where(mask, 0, clean + rng.normal(0, sigma, clean.shape))
    return Sample(clean.astype(np.float32), damaged.astype(np.float32), mask, sigma)
