"""The sample images: generated ones and a real micrograph, with damage added."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import fft, ndimage, special

from .masks import blobs, scratches

RIDGE_PERIOD = 9.0


@dataclass(frozen=True)
class Sample:
    """An image before and after damage. Both are float32 on a scale of 0 to 255, not clipped."""

    clean: np.ndarray
    damaged: np.ndarray
    mask: np.ndarray  # bool; True where the pixel is lost
    sigma: float  # of the Gaussian noise that was added


def challenge(side: int = 256, seed: int = 0) -> Sample:
    """Flat shapes and two striped ones under very heavy noise. `seed` varies only the damage."""
    rows, columns = np.indices((side, side), dtype=float)
    y, x = (rows + 0.5) / side, (columns + 0.5) / side
    clean = np.where(y > 0.56 - 0.12 * x, 140.0, 110.0)
    clean[np.abs(y - 0.25) + np.abs(x - 0.77) < 0.19] = 230
    clean[np.hypot(y - 0.77, x - 0.23) < 0.16] = 25

    disc, panel = striped_shapes(side)
    clean[disc] = 128 + 100 * np.cos(2 * np.pi * (0.8 * columns + 0.6 * rows) / 8)[disc]
    clean[panel] = 128 + 100 * np.cos(2 * np.pi * (0.96 * rows - 0.28 * columns) / 6.5)[panel]

    rng = np.random.default_rng(seed)
    return _damage(clean, scratches((side, side), 0.18, rng, (3, 8)), 100.0, 255.0, rng)


def striped_shapes(side: int) -> tuple[np.ndarray, np.ndarray]:
    """Where the challenge has stripes: a disc, and a panel with rounded corners."""
    y, x = (np.indices((side, side)) + 0.5) / side
    disc = np.hypot(y - 0.28, x - 0.28) < 0.22
    panel = ((y - 0.74) / 0.2) ** 6 + ((x - 0.7) / 0.24) ** 6 < 1
    return disc, panel


def fingerprint(side: int = 320, seed: int = 0) -> Sample:
    """A synthetic loop with a core, a delta and minutiae, crossed by creases. It is nobody's."""
    rng = np.random.default_rng(seed)
    y, x = (np.indices((side, side)) + 0.5) / side
    place = x + 1j * y
    core, delta = np.array([0.48 + 0.42j, 0.68 + 0.72j]) + rng.normal(0, 0.015, (2, 2)) @ [1, 1j]
    loop = (np.angle(place - core) - np.angle(place - delta)) / 2
    arch = 2.2 * (x - 0.5) * special.expit(8 * (0.45 - y))
    ridges = _grow_ridges(loop + arch, rng)

    pressure = ndimage.gaussian_filter(rng.normal(size=(side, side)), 14)
    ink = special.expit(3 * ridges + 0.4 * pressure / pressure.std())
    outline = (np.abs(y - 0.5) / 0.46) ** 2.4 + (np.abs(x - 0.5) / (0.33 + 0.1 * y)) ** 2.4
    clean = 225 - 185 * ink * special.expit((1 - outline) * side / 12)

    mask = scratches((side, side), 0.12, rng, (4, 9)) | blobs((side, side), 0.03, rng, (6, 12))
    return _damage(clean, mask, 25.0, 225.0, rng)


def micrograph() -> Sample:
    """Colonic glands stained for FHL2, in grey, with scratches, dust and noise added.

    The picture is scikit-image's ``immunohistochemistry``, acquired at the Center for Microscopy
    and Molecular Imaging (CMMI); it has no known copyright restrictions.
    """
    from skimage import color, data

    clean = 255 * color.rgb2gray(data.immunohistochemistry())[:384, :384]
    rng = np.random.default_rng(0)
    mask = scratches(clean.shape, 0.06, rng, (2, 5)) | blobs(clean.shape, 0.02, rng, (3, 7))
    return _damage(clean, mask, 15.0, 0.0, rng)


def cells(side: int = 256, seed: int = 0) -> np.ndarray:
    """A clean fluorescence image on a scale of 0 to 255: mottled nuclei, filaments and spots."""
    rng, shape = np.random.default_rng(seed), (side, side)
    mottle = ndimage.gaussian_filter(rng.normal(size=shape), 2.5)
    nuclei = blobs(shape, 0.1, rng, (10, 18)) * (130 + 25 * mottle / mottle.std())
    filaments = sum(rng.uniform(60, 180) * scratches(shape, 0.015, rng, (1, 2)) for _ in range(3))
    spots = 1200 * (rng.random(shape) < 0.0006)
    return np.clip(10 + ndimage.gaussian_filter(nuclei + filaments + spots, 1.3), 0, 255)


def _grow_ridges(direction: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Filter a few specks along `direction` again and again until waves of -1..1 fill the plane.

    Ridge endings and forks appear by themselves where the waves from two specks meet.
    """
    side, count = len(direction), 24
    size = fft.next_fast_len(side + 24, real=True)
    frequency = fft.rfftfreq(size) + 1j * fft.fftfreq(size)[:, None]
    normals = 1j * np.exp(1j * np.pi * np.arange(count) / count)[:, None, None] / RIDGE_PERIOD
    gabors = sum(np.exp(-(np.abs(frequency - sign * normals) ** 2) / 0.0025) for sign in (1, -1))
    gabors = (gabors * (np.abs(frequency) * RIDGE_PERIOD).clip(max=1) ** 0.5).astype(np.float32)
    nearest = np.round(direction / np.pi * count).astype(int)[None] % count

    ridges = np.zeros((side, side), np.float32)
    ridges[tuple(rng.integers(0, side, (2, 3 + side**2 // 2500)))] = 1
    for _ in range(24):
        filtered = fft.irfft2(fft.rfft2(ridges, (size, size)) * gabors, (size, size))
        waves = np.take_along_axis(filtered[:, :side, :side], nearest, axis=0)[0]
        ridges = np.tanh(3 * waves)
    return ndimage.gaussian_filter(waves / np.abs(waves).max(), 0.7)


def _damage(
    clean: np.ndarray, mask: np.ndarray, sigma: float, blank: float, rng: np.random.Generator
) -> Sample:
    damaged = np.where(mask, blank, clean + rng.normal(0, sigma, clean.shape))
    return Sample(clean.astype(np.float32), damaged.astype(np.float32), mask, sigma)
