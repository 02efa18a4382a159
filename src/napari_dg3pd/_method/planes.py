"""The method's entry points: one plane at a time, in the image's own units.

A plane is a float32 or float64 array ``(channels, rows, columns)`` with one channel, or three
that are restored jointly. `known` is a bool array ``(rows, columns)`` with at least one pixel set;
the plane is finite there, and is never read elsewhere. Results have the plane's shape and dtype.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._progress import Reporter
from .._settings import Settings
from .filters.fill import smooth_fill
from .kernels.compiler import compile_kernels
from .measure.calibration import Calibration, Samples, calibrate
from .measure.outliers import hot_pixels
from .paper import dictionary, nlmeans
from .paper.decomposition import Solver
from .paper.region import segment
from .refined.pipeline import Refinement

__all__ = [
    "Calibration",
    "Restored",
    "Split",
    "calibrate",
    "decompose_plane",
    "denoise_plane",
    "inpaint_plane",
    "restore_plane",
    "segment_plane",
    "with_shared_stop",
]


@dataclass(frozen=True)
class Split:
    """A decomposition. The three parts sum to the plane on known pixels."""

    cartoon: np.ndarray
    texture: np.ndarray
    residual: np.ndarray  # zero in the holes
    history: dict[str, np.ndarray]  # "primal", "dual", "objective": one value an iteration
    used: dict[str, Any]  # plain values chosen for this plane, by setting name
    directional: np.ndarray | None  # (S, channels, rows, columns), with details=True
    uncancelled: np.ndarray | None  # v + e1 in the holes (section 3), not yet times the region


@dataclass(frozen=True)
class Restored:
    """cartoon + texture is the restored plane. With sigma 0 it equals the input up to rounding."""

    cartoon: np.ndarray
    texture: np.ndarray
    region: np.ndarray  # bool (rows, columns)
    used: dict[str, Any]


def restore_plane(
    plane: np.ndarray,
    known: np.ndarray,
    calibration: Calibration,
    settings: Settings,
    report: Reporter,
) -> Restored:
    """Restore one plane. `report` gets pictures shaped like the plane, in its units."""
    compile_kernels(report)
    restore = _restore_as_published if settings.method == "paper" else _restore_refined
    return restore(plane, known, calibration, settings, report)


def _restore_refined(
    plane: np.ndarray,
    known: np.ndarray,
    calibration: Calibration,
    settings: Settings,
    report: Reporter,
) -> Restored:
    normalised, trusted = _without_hot_pixels(plane, known, calibration)
    observed = smooth_fill(calibration.stabilise(normalised), trusted)
    sigma = settings.smoothing * calibration.level
    refinement = Refinement(observed, trusted, sigma, calibration.period, settings)

    def in_units(planes: np.ndarray) -> np.ndarray:
        return calibration.denormalise(calibration.unstabilise(planes), plane.dtype)

    refinement.run(report, lambda: in_units(refinement.estimate))
    kept = known if not sigma else known & ~trusted
    restored = np.where(kept, plane, in_units(refinement.estimate))
    cartoon, weight = refinement.split()
    texture = (weight * (restored - in_units(cartoon))).astype(plane.dtype)
    return Restored(restored - texture, texture, refinement.region, {})


def _restore_as_published(
    plane: np.ndarray,
    known: np.ndarray,
    calibration: Calibration,
    settings: Settings,
    report: Reporter,
) -> Restored:
    split = decompose_plane(plane, known, calibration, settings, report.part(0, 0.28))
    region = segment_plane(split.texture, known, settings, report.part(0.28, 0.3))
    texture, used = inpaint_plane(split.texture, known, region, settings, report.part(0.3, 0.7))
    report.part(0, 1, "Filling the texture")(0.7, lambda: split.cartoon + texture)
    denoised = denoise_plane(texture, region, settings, report.part(0.7, 1))
    return Restored(split.cartoon, denoised, region, split.used | used)


def decompose_plane(
    plane: np.ndarray,
    known: np.ndarray,
    calibration: Calibration,
    settings: Settings,
    report: Reporter,
    details: bool = False,
) -> Split:
    """Split a plane into cartoon, texture and residual."""
    compile_kernels(report)
    report = report.part(0, 1, "Decomposing")
    sigma = settings.smoothing * calibration.level
    normalised, trusted = _without_hot_pixels(plane, known, calibration)
    channels = calibration.mix(smooth_fill(normalised, trusted))
    solvers = [
        Solver(channel, trusted, sigma, calibration.period, settings, report)
        for channel in channels
    ]

    def in_units(parts: list[np.ndarray]) -> np.ndarray:
        unmixed = calibration.unmix(np.stack(parts))
        return (unmixed * np.float64(calibration.unit)).astype(plane.dtype)

    def level(parts: list[np.ndarray]) -> np.ndarray:
        return calibration.denormalise(calibration.unmix(np.stack(parts)), plane.dtype)

    for index, solver in enumerate(solvers):
        stage = report.part(index / len(solvers), (index + 1) / len(solvers))
        solver.run(stage, lambda: level([each.u + each.v for each in solvers]))
    cartoon, texture = level([each.u for each in solvers]), in_units([each.v for each in solvers])
    residual = np.where(known, plane, cartoon + texture) - (cartoon + texture)
    kept = known if settings.keeps_known else known & ~trusted
    cartoon, residual = cartoon + residual * kept, residual * ~kept
    directional = uncancelled = None
    if details:
        directional = in_units([each.directional_textures() for each in solvers]).swapaxes(0, 1)
        uncancelled = in_units([each.uncancelled_texture() for each in solvers])
    first = solvers[0]
    history = {name: np.array(values) for name, values in first.history.items()}
    used = {
        "iterations": len(history["primal"]),
        "oscillation_weight": float(first.mu1),
        "sparsity_weight": float(first.mu2),
    }
    return Split(cartoon, texture, residual, history, used, directional, uncancelled)


def with_shared_stop(
    samples: Samples, calibration: Calibration, settings: Settings, report: Reporter
) -> Settings:
    """Settings that stop every tile after as many iterations as the whole plane would take."""
    counts = [
        decompose_plane(*sample, calibration, settings, report).used["iterations"]
        for sample in samples
    ]
    return replace(settings, iterations=round(float(np.mean(counts))), tolerance=0)


def segment_plane(
    texture: np.ndarray, known: np.ndarray, settings: Settings, report: Reporter
) -> np.ndarray:
    """Find the texture region."""
    compile_kernels(report)
    report = report.part(0, 1, "Finding the texture")
    report(0)
    return segment(_scaled(texture, known)[0], known, settings, report)


def inpaint_plane(
    texture: np.ndarray, known: np.ndarray, region: np.ndarray, settings: Settings, report: Reporter
) -> tuple[np.ndarray, dict[str, Any]]:
    """Return the filled texture and the constants used. With sigma 0, known pixels stay."""
    compile_kernels(report)
    if settings.keeps_known:
        settings = replace(settings, dilation=0)
    scaled, unit = _scaled(texture, np.isfinite(texture).all(0))
    stage = report.part(0, 1, "Filling the texture")
    filled, settings = dictionary.inpaint(scaled, known, region, settings, stage)
    used = {name: getattr(settings, name) for name in dictionary.ADAPTED}
    return _unscaled(filled, scaled, unit, texture), used


def denoise_plane(
    texture: np.ndarray, region: np.ndarray, settings: Settings, report: Reporter
) -> np.ndarray:
    """Smooth the texture in its region and clear it outside. With sigma 0 it stays as it is."""
    if settings.keeps_known:
        return texture.copy()
    compile_kernels(report)
    scaled, unit = _scaled(texture, np.isfinite(texture).all(0))
    denoised = nlmeans.denoise(scaled, region, settings, report.part(0, 1, "Denoising the texture"))
    return _unscaled(denoised, scaled, unit, texture)


def _without_hot_pixels(
    plane: np.ndarray, known: np.ndarray, calibration: Calibration
) -> tuple[np.ndarray, np.ndarray]:
    """The normalised plane, and its known pixels less the hot ones, which callers put back."""
    normalised = calibration.normalise(plane, known)
    return normalised, known & ~hot_pixels(normalised, known)


def _scaled(texture: np.ndarray, usable: np.ndarray) -> tuple[np.ndarray, np.float64]:
    """The texture as float32 within -1..1, and its unit."""
    texture = np.where(usable, texture, 0)
    unit = np.float64(np.abs(texture).max() or 1)
    return (texture / unit).astype(np.float32, order="C"), unit


def _unscaled(
    result: np.ndarray, scaled: np.ndarray, unit: np.float64, texture: np.ndarray
) -> np.ndarray:
    """Back in the texture's unit, with untouched pixels bit for bit."""
    untouched = (result == scaled) & np.isfinite(texture)
    return np.where(untouched, texture, (result * unit).astype(texture.dtype))
