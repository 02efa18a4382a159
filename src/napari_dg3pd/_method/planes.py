"""The method's entry: an operation for each public function, which holds the settings."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self

import numpy as np

from .._arrays import Array
from .._arrays.dtypes import convert
from .._arrays.rounding import Rounding
from .._progress import Reporter
from .._settings import Settings
from .conventions import Given, PlaneResult, Series
from .joint import pipeline as joint
from .kernels.compiler import compile_kernels
from .measure.calibration import Calibration, Samples, calibrate
from .measure.noise.words import in_words
from .paper import pipeline as paper
from .refined import pipeline as refined
from .refined.parts import split

_KEPT = "No noise was removed."
_SHARE, _FAST_SHARE = 0.85, 0.45  # of the time that restoring takes, if the result is also split


@dataclass(frozen=True)
class Operation:
    """All that the engine knows of the method. It is picklable, to run on a cluster."""

    settings: Settings
    calibration: Calibration | None = None
    kept: tuple[bool, ...] = ()  # for each of its channels, whether known pixels stay as they are
    on_texture: ClassVar[bool] = False  # it takes a texture, which needs no calibration or fill
    rounds: ClassVar[bool] = False  # it has an output in the input's type

    @property
    def tile_size(self) -> int | None:
        """None if planes must stay whole."""
        return self.settings.tile_size

    @property
    def stripe_axis(self) -> int | None:
        """The axis of the plane along which stripes run, if it is to be shown planes without."""
        return (
            None if self.on_texture else {"vertical": 0, "horizontal": 1}.get(self.settings.stripes)
        )

    @property
    def can_join(self) -> bool:
        return False

    @property
    def joins(self) -> bool:
        """Whether it takes a stack in blocks of planes, through `on_block`."""
        return self.can_join and self.settings.stack == "joint"

    def for_channels(self, channels: slice, count: int, grey: bool) -> Self:
        """The operation for some of `count` channels. If they are `grey`, it is shown just one."""
        kept, sigma = self.settings.kept_channels(count)[channels], self.settings.sigma
        if isinstance(sigma, tuple):
            sigma = sigma[channels]
            if len(set(sigma)) == 1:
                sigma = sigma[0]
            elif grey:
                sigma = math.hypot(*sigma) / math.sqrt(len(sigma))
        return replace(self, settings=replace(self.settings, sigma=sigma), kept=kept)

    def calibrated(self, samples: Samples, series: Series, report: Reporter) -> Self:
        """The operation for the channels that the crops were cut from."""
        return replace(self, calibration=calibrate(samples, self.settings, report, series))

    def for_tiles(self, samples: Samples, report: Reporter) -> Self:
        """Stop the solver on every tile after as many iterations as the whole plane would take."""
        if not self.settings.tolerance:
            return self
        trial = Decomposing(self.settings, self.calibration)
        counts = [trial(*sample, None, report).used["iterations"] for sample in samples]
        iterations = round(float(np.mean(counts)))
        return replace(self, settings=replace(self.settings, iterations=iterations, tolerance=0))

    @property
    def measured(self) -> tuple[tuple[float, ...], list[str], dict[str, Any]]:
        """Each channel's noise level, its kind in words, and what else the record tells."""
        found = self.calibration
        assert found is not None
        used = {"texture_period": found.period, "signal_dependent": found.signal_dependent}
        kinds = [_KEPT] if all(self.kept) else list(map(in_words, found.noise))
        return found.sigma, kinds, used

    def __call__(self, plane: Array, known: Array, region: Any, report: Reporter) -> PlaneResult:
        """Work on a plane or tile. If nothing is known, `plane` holds what to fill it with."""
        raise NotImplementedError

    def on_block(
        self, planes: Array, known: Array, places: list[int], kept: list[int], report: Reporter
    ) -> list[PlaneResult]:
        """Work on planes that lie at `places` in their stack. Return the results of the `kept`."""
        raise NotImplementedError

    def finish(self, arrays: dict[str, Array], given: Given, rounding: list[Rounding]) -> None:
        """Complete the arrays of joined tiles.

        An operation that rounds adds what that does to each channel's `rounding`.
        """

    def _staying(self, known: Array) -> Array:
        """Which values of its channels must stay as they are."""
        return np.reshape(self.kept, (-1, 1, 1)) & known

    @property
    def _keeps_some(self) -> bool:
        """Whether a colour must stay although it is denoised together with the others."""
        return any(self.kept) and not all(self.kept)


@dataclass(frozen=True)
class Restoring(Operation):
    maximum: int | None = None  # integers are clipped to it
    splits: bool = True  # else the refined method leaves cartoon and texture to `Splitting`
    rounds = True

    @property
    def tile_size(self) -> int | None:
        return None if self.settings.single_region else self.settings.tile_size

    @property
    def can_join(self) -> bool:
        return self.settings.method == "refined"

    def for_tiles(self, samples: Samples, report: Reporter) -> Self:
        return super().for_tiles(samples, report) if self.settings.method == "paper" else self

    def __call__(self, plane: Array, known: Array, region: None, report: Reporter) -> PlaneResult:
        if self.calibration is None or not known.any():
            return PlaneResult({"estimate": plane} | (_unsplit(plane) if self.splits else {}))
        compile_kernels(report)
        if self.settings.method == "paper":
            return paper.restore(plane, known, self.calibration, self.settings, report)
        arguments = self.calibration, self.settings, report.part(0, self._share)
        estimate = refined.restore(plane, known, *arguments)
        return PlaneResult(self._with_parts(estimate, report.part(self._share, 1)))

    def on_block(
        self, planes: Array, known: Array, places: list[int], kept: list[int], report: Reporter
    ) -> list[PlaneResult]:
        if self.calibration is None or not known.any():
            return [self(planes[z], known[z], None, report) for z in kept]
        compile_kernels(report)
        arguments = self.calibration, self.settings, report.part(0, self._share)
        estimates, alike = joint.restore(planes, known, places, *arguments)
        spans = (
            report.part(self._share, 1).part(i / len(kept), (i + 1) / len(kept))
            for i in range(len(kept))
        )
        return [
            PlaneResult(self._with_parts(estimates[z], span), {"joined": alike})
            for z, span in zip(kept, spans, strict=True)
        ]

    @property
    def _share(self) -> float:
        return (_FAST_SHARE if self.settings.effort == "fast" else _SHARE) if self.splits else 1

    def _with_parts(self, estimate: Array, report: Reporter) -> dict[str, Array]:
        assert self.calibration is not None
        parts = split(estimate, self.calibration, self.settings, report) if self.splits else {}
        return {"estimate": estimate, **parts}

    def finish(self, arrays: dict[str, Array], given: Given, rounding: list[Rounding]) -> None:
        values, known, estimate = given.values, given.known, arrays["estimate"]
        staying = self._staying(known)
        if self._keeps_some:
            kept = values.astype(estimate.dtype) - (0 if given.stripes is None else given.stripes)
            estimate = arrays["estimate"] = np.where(staying, kept, estimate)
            if self.splits:
                arrays["cartoon"] = estimate - arrays["texture"]
        estimate = np.broadcast_to(estimate, values.shape)
        if given.stripes is not None:
            staying &= given.stripes == 0

        def as_type(dtype: np.dtype) -> Array:
            converted = convert(estimate, dtype, self.maximum)
            if dtype == values.dtype:
                np.copyto(converted, values, where=staying)
            else:
                converted[staying] = convert(values[staying].astype(float), dtype)
            return converted

        image = as_type(self.settings.result_dtype(values.dtype))
        if values.dtype.kind != "f":
            rounded = image if image.dtype == values.dtype else as_type(values.dtype)
            for channel, tally in enumerate(rounding):
                tally.add(estimate[channel], rounded[channel], values[channel], known)
        residual = np.zeros_like(estimate)
        np.subtract(values, estimate, out=residual, where=known & ~staying)
        arrays.update(image=image, residual=residual, filled=~known)


class Splitting(Restoring):
    """Takes the estimate of a `Restoring` that did not split it, with the same calibration."""

    can_join, stripe_axis = False, None

    def __call__(self, plane: Array, known: Array, region: None, report: Reporter) -> PlaneResult:
        if self.calibration is None:
            return PlaneResult(_unsplit(plane))
        compile_kernels(report)
        return PlaneResult(split(plane, self.calibration, self.settings, report))

    def finish(self, arrays: dict[str, Array], given: Given, rounding: list[Rounding]) -> None:
        arrays["cartoon"] = given.values - arrays["texture"]


def _unsplit(plane: Array) -> dict[str, Array]:
    region = np.zeros(plane.shape[1:], bool)
    return {"cartoon": plane, "texture": np.zeros_like(plane), "texture_region": region}


@dataclass(frozen=True)
class Decomposing(Operation):
    details: bool = False

    def __call__(self, plane: Array, known: Array, region: None, report: Reporter) -> PlaneResult:
        settings = self.settings
        if self.calibration is None or not known.any():
            zero = np.zeros_like(plane)
            parts = {"cartoon": plane, "texture": zero, "residual": zero}
            if self.details:
                directional = np.broadcast_to(zero, (settings.texture_directions, *zero.shape))
                parts.update(directional=directional, uncancelled=zero)
            return PlaneResult(parts)
        compile_kernels(report)
        return paper.decompose_plane(plane, known, self.calibration, settings, report, self.details)

    def finish(self, arrays: dict[str, Array], given: Given, rounding: list[Rounding]) -> None:
        known = given.known
        arrays["residual"] = np.where(known, arrays["residual"], 0)  # also deep in wide holes
        if self._keeps_some:
            moved = arrays["residual"] * self._staying(known)
            arrays.update(cartoon=arrays["cartoon"] + moved, residual=arrays["residual"] - moved)
        if given.stripes is not None:
            arrays["residual"] = arrays["residual"] + given.stripes


class Segmenting(Operation):
    on_texture = True
    tile_size = None  # each pixel is weighed against its whole plane

    def __call__(self, plane: Array, known: Array, region: None, report: Reporter) -> PlaneResult:
        if not known.any():
            return PlaneResult({"texture_region": known})
        compile_kernels(report)
        found = paper.segment_plane(plane, known, self.settings, report)
        return PlaneResult({"texture_region": found})


class Inpainting(Operation):
    on_texture = True

    def __call__(self, plane: Array, known: Array, region: Array, report: Reporter) -> PlaneResult:
        if not known.any():
            return PlaneResult({"texture": np.zeros_like(plane)})
        compile_kernels(report)
        texture, used = paper.inpaint_plane(plane, known, region, self.settings, report)
        return PlaneResult({"texture": texture}, used)


class Denoising(Operation):
    on_texture = True

    def __call__(self, plane: Array, known: Array, region: Array, report: Reporter) -> PlaneResult:
        compile_kernels(report)
        texture = paper.denoise_plane(plane, region, self.settings, report)
        if self._keeps_some:
            texture = np.where(np.reshape(self.kept, (-1, 1, 1)), plane, texture)
        return PlaneResult({"texture": texture})
