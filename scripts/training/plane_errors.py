"""Takes generated planes through the slow stages, and notes each error with its features."""

from __future__ import annotations

import numpy as np
import scenes
from examples import SPREAD
from numpy.random import Generator
from scipy import ndimage
from stock import holes
from textures import between

from napari_dg3pd._method.kernels.threads import thread_limit
from napari_dg3pd._method.measure.calibration import calibrate
from napari_dg3pd._method.refined.first import first_estimate
from napari_dg3pd._method.refined.recording import Recording
from napari_dg3pd._method.refined.similarity.errors import features
from napari_dg3pd._method.refined.similarity.stages import from_similarity
from napari_dg3pd._progress import SILENT
from napari_dg3pd._settings import Settings

BATCH = 40  # scenes that share a bank of textures
PIXELS = 1500  # that are drawn from a scene's known pixels, and as many from its holes
# The slow stages are called for where detail repeats.
KINDS = scenes.KINDS | {scenes.photograph: 0.3, scenes.fingerprint: 0.18, scenes.surface: 0.15}
KINDS |= {scenes.drawing: 0.08, scenes.fluorescence: 0.1, scenes.section: 0.06}


def with_noise(clean: np.ndarray, rng: Generator) -> np.ndarray:
    """White noise, noise that neighbours share, or shot noise."""
    sigma, kind = float(np.clip(20 * rng.lognormal(0, 0.9), 1, 150)), rng.random()
    noise = rng.standard_normal(clean.shape)
    if kind < 0.25:
        light = np.maximum(clean - np.quantile(clean, 0.01), 0) + between(rng, 0.5, 50)
        count = sigma**2 / light.mean()
        return clean - light + count * (rng.poisson(light / count) + rng.uniform(0, 0.5) * noise)
    if kind < 0.5:
        radii = between(rng, 0.4, 1.3) * np.array([rng.choice([0, 1]), 1])
        noise = ndimage.gaussian_filter(noise, rng.permutation(radii), axes=(-2, -1))
        noise = noise / noise.std() + rng.uniform(0, 0.7) * rng.standard_normal(clean.shape)
    return clean + sigma * noise / noise.std()


def any_settings(rng: Generator, with_holes: bool) -> Settings:
    kind = rng.random()
    smoothing = between(rng, 0.25, 4) if kind < 0.12 else 0 if kind > 0.9 and with_holes else 1
    return Settings(smoothing=smoothing, effort="fast" if rng.random() < 0.25 else "normal")


def drawn_pixels(numbers: np.ndarray, known: np.ndarray, noisy: bool, rng: Generator) -> np.ndarray:
    """Some known pixels, and as many in holes. They are all zero where there is none to judge."""
    pixels = np.zeros((2, PIXELS, numbers.shape[-1]), np.float32)
    for own, part in zip(pixels, (known & noisy, ~known), strict=True):
        if part.any():
            own[:] = rng.choice(numbers[part], PIXELS)
    return pixels


def example(clean: np.ndarray, known: np.ndarray, rng: Generator) -> np.ndarray:
    settings, observed = any_settings(rng, not known.all()), with_noise(clean, rng)
    if not settings.smoothing:
        observed = clean = clean + rng.choice([0, 0.3, 1]) * (observed - clean)
        settings = Settings(sigma=0, effort=settings.effort)
    calibration = calibrate([(observed, known)], settings)
    recording = Recording(observed, known, calibration, settings)
    first, (variance,) = first_estimate(recording, SILENT)
    stages = from_similarity(recording, np.s_[:, :], first, SILENT)
    truth = calibration.stabilised(calibration.normalise(clean, np.ones_like(known)))
    numbers = [*features(stages, 0, variance), variance, (stages.result - truth)[0] ** 2]
    return drawn_pixels(np.dstack(numbers), known, settings.sigma != 0, rng)


def examples(seed: int) -> np.ndarray:
    rng = np.random.default_rng(seed)
    bank, batch = scenes.texture_bank(rng), []
    with thread_limit(1):
        for _ in range(BATCH):
            kind = list(KINDS)[rng.choice(len(KINDS), p=list(KINDS.values()))]
            clean = SPREAD * scenes.recorded(kind(bank, rng), rng)[None].astype(np.float32)
            batch.append(example(clean, ~(holes(rng) & (rng.random() < 0.85)), rng))
    return np.array(batch)
