"""Damages generated scenes, and takes them through the stages that come before the corrector."""

from __future__ import annotations

import numpy as np
import scenes
from numpy.random import Generator
from scenes import SIDE
from scipy import ndimage
from stock import holes
from textures import between, clouds

from napari_dg3pd._method.kernels.compiler import compile_kernels
from napari_dg3pd._method.kernels.threads import thread_limit
from napari_dg3pd._method.measure.calibration import Calibration
from napari_dg3pd._method.measure.noise.model import Noise
from napari_dg3pd._method.refined.recording import Recording
from napari_dg3pd._method.refined.similarity.correction import corrected, features
from napari_dg3pd._method.refined.similarity.nlbayes import from_patches
from napari_dg3pd._method.refined.similarity.observation import Observation
from napari_dg3pd._method.refined.similarity.thresholding import thresholded
from napari_dg3pd._progress import SILENT
from napari_dg3pd._samples import masks
from napari_dg3pd._settings import Settings

BATCH = 50  # scenes that share a bank of textures
SPREAD = 50  # of a normalised plane


def with_faded_rims(ridges: np.ndarray, known: np.ndarray, rng: Generator) -> np.ndarray:
    """Ridges fade out beside a crease, and the brush seldom covers all of that."""
    distance = ndimage.distance_transform_edt(known) + 0.7 * clouds(SIDE, rng, 30, 2)
    contact = np.clip(distance / between(rng, 1.5, 4), 0, 1)
    return np.where(known, ridges.min() + contact * (ridges - ridges.min()), ridges)


def damaged(bank: np.ndarray, rng: Generator) -> tuple[Observation, np.ndarray]:
    """The start of a restoration, and what it should end in."""
    kinds = scenes.KINDS
    kind = list(kinds)[rng.choice(len(kinds), p=list(kinds.values()))]
    plane, known = kind(bank, rng), np.ones((SIDE, SIDE), bool)
    if kind is scenes.fingerprint and rng.random() < 0.2:
        known = ~masks.scratches(known.shape, rng.uniform(0.08, 0.2), rng, (6, 20))
        plane = with_faded_rims(plane, known, rng)
    elif rng.random() < 0.58:
        known = ~holes(rng)
    clean = SPREAD * scenes.recorded(plane, rng)
    sigma = float(np.clip(24 * rng.lognormal(0, 0.8), 2, 200))
    # The level is never known exactly, and what is left of the noise's colour neither.
    noise = clouds(SIDE, rng, between(rng, 1, 20), rng.normal(0, 0.03))
    observed = clean + sigma * rng.normal(0.99, 0.025) * noise
    if not known.all() and rng.random() < 0.1:  # only the holes are filled, and noise stays
        observed, sigma = clean + between(rng, 0.5, 20) * noise, 0
        clean = np.where(known, observed, clean)
    calibration = Calibration(np.zeros((1, 1, 1)), 1, (Noise(sigma),), spectra=(None,))
    return Observation(Recording(observed[None], known, calibration, Settings())), clean


def example(data: Observation, estimate: np.ndarray, earlier: np.ndarray, clean: np.ndarray):
    """(planes, rows, columns): the features, the correction's unit, and the right correction.

    The last two are divided by the RMS of the last.
    """
    shown, unit = features(estimate[0], earlier[0], data.values[0], data.known, data.sigma)
    error = clean - estimate[0]
    return np.concatenate([shown, np.stack([unit, error]) / np.sqrt(np.mean(error**2) + 1)])


def examples(seed: int) -> np.ndarray:
    """A batch of (scenes, turns of the network, example)."""
    compile_kernels(SILENT)
    rng = np.random.default_rng(seed)
    bank, batch = scenes.texture_bank(rng), []
    with thread_limit(1):
        for _ in range(BATCH):
            data, clean = damaged(bank, rng)
            sketch = thresholded(data, SILENT)
            pilot = corrected(data, sketch, None, SILENT)
            turns = (sketch, sketch), (from_patches(data, pilot, SILENT), pilot)
            batch.append([example(data, *turn, clean) for turn in turns])
    return np.array(batch, np.float16)
