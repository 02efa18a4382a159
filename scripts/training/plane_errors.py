"""Takes generated planes through the slow stages, and notes each error with its features."""

from __future__ import annotations

import numpy as np
import scenes
from error_examples import any_settings, drawn_pixels, with_noise
from examples import SPREAD
from numpy.random import Generator
from stock import holes

from napari_dg3pd._method.kernels.threads import thread_limit
from napari_dg3pd._method.measure.calibration import calibrate
from napari_dg3pd._method.refined.errors import features
from napari_dg3pd._method.refined.first import first_estimate
from napari_dg3pd._method.refined.similarity import from_similarity
from napari_dg3pd._progress import SILENT
from napari_dg3pd._settings import Settings

BATCH = 40  # scenes that share a bank of textures
# The slow stages are called for where detail repeats.
KINDS = scenes.KINDS | {scenes.photograph: 0.3, scenes.fingerprint: 0.18, scenes.surface: 0.15}
KINDS |= {scenes.drawing: 0.08, scenes.fluorescence: 0.1, scenes.section: 0.06}


def example(clean: np.ndarray, known: np.ndarray, rng: Generator) -> np.ndarray:
    settings, observed = any_settings(rng, not known.all()), with_noise(clean, rng)
    if not settings.smoothing:
        observed = clean = clean + rng.choice([0, 0.3, 1]) * (observed - clean)
        settings = Settings(sigma=0, effort=settings.effort)
    calibration = calibrate([(observed, known)], settings)
    normalised = calibration.normalise(observed, known)
    first, (variance,), _ = first_estimate(normalised, known, calibration, settings, SILENT)
    stages = from_similarity(normalised, known, first, calibration, settings, SILENT)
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
