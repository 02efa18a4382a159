"""The paper's four steps on one plane: decompose (section 3), then segment, fill, denoise (4)."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from ..._arrays import Array
from ..._progress import Reporter
from ..._settings import Settings
from ..conventions import PlaneResult
from ..filters.local import gaussian_blur, known_mean
from ..filters.pyramid import smooth_fill
from ..measure.calibration import Calibration
from ..measure.outliers import hot_pixels
from . import dictionary, nlmeans
from .decomposition import Solver
from .region import segment

_TOO_MUCH = (4, 8)  # in noise variances; the result is then surely worse than the input
_LOSS_RADIUS = 8
_RIM_RADIUS, _RIM_SHARE = 1, 0.3


def restore(
    plane: Array, known: Array, calibration: Calibration, settings: Settings, report: Reporter
) -> PlaneResult:
    split = decompose_plane(plane, known, calibration, settings, report.part(0, 0.28))
    cartoon, texture = split.arrays["cartoon"], split.arrays["texture"]
    region = segment_plane(texture, known, settings, report.part(0.28, 0.3))
    texture, used = inpaint_plane(texture, known, region, settings, report.part(0.3, 0.7))
    report.part(0, 1, "Filling the texture")(0.7, lambda: cartoon + texture)
    denoised = denoise_plane(texture, region, settings, report.part(0.7, 1))
    lost = _lost_beyond_noise(plane - cartoon - denoised, known, calibration, settings)
    cartoon, denoised = cartoon + lost * ~region, denoised + lost * region
    parts = {"cartoon": cartoon, "texture": denoised, "texture_region": region}
    return PlaneResult({"estimate": cartoon + denoised, **parts}, split.used | used)


def _lost_beyond_noise(
    removed: Array, known: Array, calibration: Calibration, settings: Settings
) -> Array:
    """What to give back to the known pixels, where far more than their noise was removed.

    Steps 3 and 4 do not look at the noise level, so they would blur a clean image.
    """
    removed, sigma = np.where(known, removed, 0), settings.smoothing * calibration.level
    if not sigma:
        return np.zeros_like(removed)
    power = np.mean(np.minimum(np.abs(removed) / calibration.unit / sigma, 1e3) ** 2, axis=0)
    ratio = np.maximum(known_mean(power, known, _LOSS_RADIUS), 1)
    lost = removed * (np.interp(ratio, _TOO_MUCH, (0, 1)) * (1 - 1 / ratio)).astype(np.float32)
    # It runs out within the holes, or their rims would show as steps.
    share = np.maximum(gaussian_blur(known.astype(np.float32), _RIM_RADIUS), _RIM_SHARE)
    spread = np.stack(
        [gaussian_blur(each / calibration.unit, _RIM_RADIUS) / share for each in lost]
    )
    return np.where(known, lost, spread * np.float64(calibration.unit)).astype(lost.dtype)


def decompose_plane(
    plane: Array,
    known: Array,
    calibration: Calibration,
    settings: Settings,
    report: Reporter,
    details: bool = False,
) -> PlaneResult:
    """Split a plane into cartoon, texture and residual, which sum to it on known pixels."""
    report = report.part(0, 1, "Decomposing")
    sigma = settings.smoothing * calibration.level
    normalised = calibration.normalise(plane, known)
    trusted = known & ~hot_pixels(normalised, known)
    channels = calibration.mix(smooth_fill(normalised, trusted))
    solvers = [
        Solver(channel, trusted, sigma, calibration.period, settings, report)
        for channel in channels
    ]

    def in_units(parts: list[Array]) -> Array:
        unmixed = calibration.unmix(np.stack(parts))
        return (unmixed * np.float64(calibration.unit)).astype(plane.dtype)

    def level(parts: list[Array]) -> Array:
        return calibration.denormalise(calibration.unmix(np.stack(parts)), plane.dtype)

    for index, solver in enumerate(solvers):
        stage = report.part(index / len(solvers), (index + 1) / len(solvers))
        solver.run(stage, lambda: level([each.u + each.v for each in solvers]))
    cartoon, texture = level([each.u for each in solvers]), in_units([each.v for each in solvers])
    residual = np.where(known, plane, cartoon + texture) - (cartoon + texture)
    kept = known if settings.keeps_known else known & ~trusted
    parts = {"cartoon": cartoon + residual * kept, "texture": texture, "residual": residual * ~kept}
    if details:
        directional = in_units([each.directional_textures() for each in solvers])
        parts["directional"] = directional.swapaxes(0, 1)
        parts["uncancelled"] = in_units([each.uncancelled_texture() for each in solvers])
    first = solvers[0]
    history = {name: np.array(values) for name, values in first.history.items()}
    used = {
        "iterations": len(history["primal"]),
        "oscillation_weight": float(first.mu1),
        "sparsity_weight": float(first.mu2),
    }
    return PlaneResult(parts, used, history)


def segment_plane(texture: Array, known: Array, settings: Settings, report: Reporter) -> Array:
    """Find the texture region."""
    report = report.part(0, 1, "Finding the texture")
    report(0)
    return segment(_scaled(texture, known)[0], known, settings, report)


def inpaint_plane(
    texture: Array, known: Array, region: Array, settings: Settings, report: Reporter
) -> tuple[Array, dict[str, Any]]:
    """Return the filled texture and the constants used. With sigma 0, known pixels stay."""
    if settings.keeps_known:
        settings = replace(settings, dilation=0)
    scaled, unit = _scaled(texture, np.isfinite(texture).all(0))
    stage = report.part(0, 1, "Filling the texture")
    filled, settings = dictionary.inpaint(scaled, known, region, settings, stage.part(0, 0.8))
    if settings.keeps_known:  # step 4 will not run, but pixels copied one by one need it
        filled = nlmeans.denoise(filled, region, settings, stage.part(0.8, 1), only=~known)
    used = {name: getattr(settings, name) for name in dictionary.ADAPTED}
    return _unscaled(filled, scaled, unit, texture), used


def denoise_plane(texture: Array, region: Array, settings: Settings, report: Reporter) -> Array:
    """Smooth the texture in its region and clear it outside. With sigma 0 it stays as it is."""
    if settings.keeps_known:
        return texture.copy()
    scaled, unit = _scaled(texture, np.isfinite(texture).all(0))
    denoised = nlmeans.denoise(scaled, region, settings, report.part(0, 1, "Denoising the texture"))
    return _unscaled(denoised, scaled, unit, texture)


def _scaled(texture: Array, usable: Array) -> tuple[Array, np.float64]:
    """The texture as float32 within -1..1, and its unit."""
    texture = np.where(usable, texture, 0)
    unit = np.float64(np.abs(texture).max() or 1)
    return (texture / unit).astype(np.float32, order="C"), unit


def _unscaled(result: Array, scaled: Array, unit: np.float64, texture: Array) -> Array:
    """Back in the texture's unit, with untouched pixels bit for bit."""
    untouched = (result == scaled) & np.isfinite(texture)
    return np.where(untouched, texture, (result * unit).astype(texture.dtype))
