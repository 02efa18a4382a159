"""Restores generated stacks under many kinds of noise, and notes each error with its signs."""

from __future__ import annotations

import numpy as np
import scenes
from examples import SPREAD
from numpy.random import Generator
from scipy import ndimage
from stack_examples import known_in
from textures import between
from volumes import any_stack

from napari_dg3pd._method.joint import pipeline as joint
from napari_dg3pd._method.joint.block import Block
from napari_dg3pd._method.joint.signs import signs
from napari_dg3pd._method.joint.stages import refine
from napari_dg3pd._method.joint.traces import Traces
from napari_dg3pd._method.kernels.compiler import compile_kernels
from napari_dg3pd._method.kernels.threads import thread_limit
from napari_dg3pd._method.measure.calibration import calibrate
from napari_dg3pd._method.measure.noise.stabiliser import Stabiliser
from napari_dg3pd._progress import SILENT
from napari_dg3pd._settings import Settings

BATCH = 40  # scenes that share a bank of textures
PIXELS = 1500  # that are drawn from a scene's known pixels, and as many from its holes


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


def drawn(traces: Traces, result: np.ndarray, truth: np.ndarray, rng: Generator) -> np.ndarray:
    """(known or not, pixels, numbers): the signs, the unit and the squared error."""
    shown, unit = signs(traces, 0)
    calibration, everywhere = traces.calibration, np.ones_like(traces.known)
    found, true = (calibration.normalise(each, everywhere)[0] for each in (result, truth))
    forward, step = Stabiliser(calibration.noise[0]).forward, np.float32(0.5)
    error = (found - true) * (forward(found + step) - forward(found - step))
    numbers = np.dstack([*shown, unit, error**2])
    return drawn_pixels(numbers, traces.known, bool(traces.smoothing), rng)


def drawn_pixels(numbers: np.ndarray, known: np.ndarray, noisy: bool, rng: Generator) -> np.ndarray:
    """Some known pixels, and as many in holes. They are all zero where there is none to judge."""
    pixels = np.zeros((2, PIXELS, numbers.shape[-1]), np.float32)
    for own, part in zip(pixels, (known & noisy, ~known), strict=True):
        if part.any():
            own[:] = rng.choice(numbers[part], PIXELS)
    return pixels


def example(clean: np.ndarray, known: np.ndarray, rng: Generator) -> np.ndarray:
    """Of a stack of (planes, channels, rows, columns)."""
    settings = any_settings(rng, not known.all())
    observed = with_noise(clean, rng)
    if not settings.smoothing:
        observed = clean = clean + rng.choice([0, 0.3, 1]) * (observed - clean)
        settings = Settings(sigma=0, effort=settings.effort)
    calibration = calibrate(list(zip(observed, known, strict=True)), settings)
    pieces = joint.start(observed, known, calibration, settings, SILENT)
    earlier = refine(Block([piece.twins for piece in pieces]), lambda *_: SILENT)
    planes = []
    for z, piece in enumerate(pieces):
        result, own = piece.finished(), [past[:, z].mean(0) for past in earlier]
        planes.append(drawn(piece.traces(result, own), result, clean[z], rng))
    return np.stack(planes)[np.arange(PIXELS) % len(planes), :, np.arange(PIXELS)].swapaxes(0, 1)


def examples(seed: int) -> np.ndarray:
    compile_kernels(SILENT)
    rng = np.random.default_rng(seed)
    bank, batch = scenes.texture_bank(rng), []
    with thread_limit(1):
        for _ in range(BATCH):
            clean = SPREAD * any_stack(round(between(rng, 5, 16)), bank, rng).astype(np.float32)
            batch.append(example(clean[:, None], known_in(len(clean), rng), rng))
    return np.array(batch)
