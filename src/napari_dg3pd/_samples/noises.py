"""Noise as instruments make it. Each function adds one kind to a clean plane of 0 to 255."""

from __future__ import annotations

import io

import numpy as np
from numpy.random import Generator
from PIL import Image
from scipy import ndimage, signal


def shot(clean: np.ndarray, counts: float, rng: Generator) -> np.ndarray:
    """Photon counting, with `counts` in a pixel of mean brightness."""
    gain = clean.mean() / counts
    return gain * rng.poisson(clean / gain)


def emccd(clean: np.ndarray, counts: float, rng: Generator) -> np.ndarray:
    """Each photon is multiplied by a random gain, and a little read noise is added."""
    gain = clean.mean() / counts
    return gain * (rng.gamma(rng.poisson(clean / gain)) + rng.normal(0, 0.1, clean.shape))


def smeared(clean: np.ndarray, sigma: float, rng: Generator) -> np.ndarray:
    """A slow amplifier carries noise along the rows of a scan."""
    return _with(clean, signal.lfilter([1], [1, -0.6], rng.normal(size=clean.shape)), sigma)


def resampled(clean: np.ndarray, sigma: float, rng: Generator) -> np.ndarray:
    """Enlarged by half, bilinearly."""
    noise = ndimage.zoom(rng.normal(size=clean.shape), 1.5, order=1)
    return _with(clean, noise[: clean.shape[0], : clean.shape[1]], sigma)


def registered(clean: np.ndarray, sigma: float, rng: Generator) -> np.ndarray:
    """Shifted by a part of a pixel, bilinearly."""
    noise = ndimage.shift(rng.normal(size=clean.shape), (0.3, 0.4), order=1, mode="mirror")
    return _with(clean, noise, sigma)


def interpolated(clean: np.ndarray, sigma: float, rng: Generator) -> np.ndarray:
    """One colour of a camera's mosaic: measured at every second pixel of every second row."""
    noise = np.zeros(clean.shape)
    noise[::2, ::2] = rng.normal(size=noise[::2, ::2].shape)
    return _with(clean, ndimage.convolve(noise, np.outer([1, 2, 1], [1, 2, 1])), sigma)


def compressed(clean: np.ndarray, sigma: float, rng: Generator) -> np.ndarray:
    """White noise, stored as JPEG at quality 70."""
    noisy = np.clip(clean + rng.normal(0, sigma, clean.shape), 0, 255).round().astype(np.uint8)
    Image.fromarray(noisy).save(file := io.BytesIO(), "JPEG", quality=70)
    return np.asarray(Image.open(file), float)


def _with(clean: np.ndarray, noise: np.ndarray, sigma: float) -> np.ndarray:
    return clean + sigma * noise / noise.std()
