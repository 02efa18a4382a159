"""The operations behind `restore`: by either method, and the split of its result."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from ..._arrays import Array
from ..._arrays.dtypes import convert
from ..._progress import Reporter
from ..conventions import BlockArrays, Given, PlaneResult, Series
from ..kernels.compiler import compile_kernels
from ..measure.calibration import Samples
from ..paper import pipeline as paper
from ..refined import pipeline as refined
from ..refined.parts import split
from ..trust.artefacts import artefacts
from ..trust.checks import flaws
from ..trust.errors import noise_of, of_another, with_wide_holes
from ..trust.tally import Tally, conclusions
from .base import Operation
from .paper import Decomposing

_SHARE, _FAST_SHARE = 0.85, 0.45  # of the time that restoring takes, if the result is also split


@dataclass(frozen=True)
class Restoring(Operation):
    maximum: int | None = None  # integers are clipped to it
    splits: bool = True  # else the refined method leaves cartoon and texture to `Splitting`

    @property
    def tile_size(self) -> int | None:
        return None if self.settings.single_region else self.settings.tile_size

    @property
    def can_join(self) -> bool:
        return self.settings.method == "refined"

    def calibrated(
        self, samples: Samples, series: Series, areas: Samples, report: Reporter
    ) -> Self:
        own = super().calibrated(samples, series, areas, report)
        if (found := own.calibration) is None or all(self.kept):
            return own
        grey = found.grey(*samples[0]), samples[0][1]
        seen = artefacts(grey, found.level, not self.removes_stripes, report.part(1, 1))
        return replace(own, calibration=replace(found, artefacts=seen))

    def for_tiles(self, samples: Samples, report: Reporter) -> Self:
        if self.settings.method != "paper":
            return self
        solver = Decomposing(self.settings, self.calibration).for_tiles(samples, report)
        return replace(self, settings=solver.settings)

    def concluded(self, tallies: list[Tally]) -> dict[str, Any]:
        return conclusions(tallies, self.settings.smoothing)

    def __call__(self, plane: Array, known: Array, marks: Array, report: Reporter) -> PlaneResult:
        if self.calibration is None or not known.any():
            arrays = {"estimate": plane} | (_unsplit(plane) if self.splits else {})
            blind = self.calibration.blind_error(plane) if self.calibration else plane * np.nan
            if self.settings.uncertainty:
                arrays["uncertainty"] = blind.astype(plane.dtype)
            return PlaneResult(arrays)
        if self.settings.method == "refined":
            return self.on_block((plane[None], known[None], marks[None]), [0], [0], report)[0]
        compile_kernels(report)
        result = paper.restore(plane, known, self.calibration, self.settings, report)
        if (errors := self._first_errors(plane[None], known[None])) is not None:
            quick = self.calibration, replace(self.settings, effort="fast"), report.part(1, 1)
            (best,), _ = refined.restore(plane[None], known[None], [0], *quick, errors)
            errors = of_another(result.arrays["estimate"], best, errors[0], self.calibration)
        return self._judged(result, plane, marks, marks, errors)

    def on_block(
        self, block: BlockArrays, places: list[int], kept: list[int], report: Reporter
    ) -> list[PlaneResult]:
        planes, known, measured = block
        if self.calibration is None or not known.any():
            return [self(planes[z], known[z], measured[z], report) for z in kept]
        errors, span = self._first_errors(planes, known), report.part(0, self._share)
        estimates, alike = refined.restore(
            planes, known, places, self.calibration, self.settings, span, errors
        )
        used = {"joined": alike} if self.joins and len(planes) > 1 else {}
        results, rest, anywhere = [], report.part(self._share, 1), np.asarray(measured.any(0))
        for done, z in enumerate(kept):
            span = rest.part(done / len(kept), (done + 1) / len(kept))
            result = PlaneResult(self._with_parts(estimates[z], span), used)
            seen, own = anywhere if alike else measured[z], None if errors is None else errors[z]
            results.append(self._judged(result, planes[z], measured[z], seen, own))
        return results

    def _first_errors(self, planes: Array, known: Array) -> Array | None:
        assert self.calibration is not None
        if not self.settings.uncertainty:
            return None
        each = zip(planes, known, strict=True)
        return np.array([noise_of(*pair, self.calibration) for pair in each], planes.dtype)

    def _judged(
        self, result: PlaneResult, plane: Array, measured: Array, seen: Array, errors: Array | None
    ) -> PlaneResult:
        assert self.calibration is not None
        estimate = result.arrays["estimate"]
        if errors is not None:
            errors = with_wide_holes(errors, estimate, seen, self.calibration)
            result.arrays["uncertainty"] = errors.astype(plane.dtype)
        denoised = measured & (not any(self.kept))
        return replace(result, flaws=flaws(plane, estimate, denoised, seen, self.calibration))

    @property
    def _share(self) -> float:
        return (_FAST_SHARE if self.settings.effort == "fast" else _SHARE) if self.splits else 1

    def _with_parts(self, estimate: Array, report: Reporter) -> dict[str, Array]:
        assert self.calibration is not None
        parts = split(estimate, self.calibration, self.settings, report) if self.splits else {}
        return {"estimate": estimate, **parts}

    def finish(self, arrays: dict[str, Array], given: Given, tally: Tally) -> None:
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
            for channel, rounding in enumerate(tally.rounding):
                rounding.add(estimate[channel], rounded[channel], values[channel], known)
        residual = np.zeros_like(estimate)
        np.subtract(values, estimate, out=residual, where=known & ~staying)
        filled = ~known if given.earlier is None else ~known | given.earlier
        arrays.update(image=image, residual=residual, filled=filled)
        tally.filled += int(np.count_nonzero(~known))
        tally.change.add(np.subtract(image[:, known], values[:, known], dtype=estimate.dtype))
        if "uncertainty" in arrays:
            arrays["uncertainty"] = errors = self._last_errors(arrays, given, staying)
            for part, pixels in [("known", ~filled), ("filled", filled)]:
                tally.errors[part].add(errors[np.isfinite(errors) & pixels])

    def _last_errors(self, arrays: dict[str, Array], given: Given, staying: Array) -> Array:
        """Rounding adds to the errors, and an earlier fill is no measurement."""
        image, errors, estimate = arrays["image"], arrays["uncertainty"], arrays["estimate"]
        errors = np.broadcast_to(errors, image.shape)
        if self._keeps_some and self.calibration:
            errors = np.where(staying, noise_of(estimate, given.known, self.calibration), errors)
        if image.dtype.kind != "f":
            errors = np.hypot(errors, np.minimum(np.abs(image - estimate), 0.5))
        if given.earlier is not None and self.calibration:
            blind = self.calibration.blind_error(estimate)
            errors = np.maximum(errors, blind * (given.earlier & given.known))
        return errors.astype(estimate.dtype)


class Splitting(Restoring):
    """Takes the estimate of a `Restoring` that did not split it, with the same calibration."""

    can_join = removes_stripes = False

    def concluded(self, tallies: list[Tally]) -> dict[str, Any]:
        return {}

    def __call__(self, plane: Array, known: Array, marks: Array, report: Reporter) -> PlaneResult:
        if self.calibration is None:
            return PlaneResult(_unsplit(plane))
        return PlaneResult(split(plane, self.calibration, self.settings, report))

    def finish(self, arrays: dict[str, Array], given: Given, tally: Tally) -> None:
        arrays["cartoon"] = given.values - arrays["texture"]


def _unsplit(plane: Array) -> dict[str, Array]:
    region = np.zeros(plane.shape[1:], bool)
    return {"cartoon": plane, "texture": np.zeros_like(plane), "texture_region": region}
