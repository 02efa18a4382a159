"""The method's entry: an operation for each public function, which holds the settings."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self

import numpy as np

from .._arrays import Array
from .._arrays.dtypes import convert
from .._progress import Reporter
from .._settings import Settings
from . import networks
from .conventions import Given, PlaneResult, Series
from .joint import pipeline as joint
from .kernels.compiler import compile_kernels
from .measure.calibration import Calibration, Samples, calibrate
from .measure.noise.words import in_words
from .paper import pipeline as paper
from .refined import pipeline as refined
from .refined.parts import split
from .trust.checks import ambiguous, flaws
from .trust.errors import noise_of, of_another, with_wide_holes
from .trust.ledger import Ledger, conclusions

BlockArrays = tuple[Array, Array, Array]  # a block, its `known`, and its measured pixels

_VIEWED = 10  # times the range of the bulk of the pixels
_KEPT = "No noise was removed."
_SHARE, _FAST_SHARE = 0.85, 0.45  # of the time that restoring takes, if the result is also split


@dataclass(frozen=True)
class Operation:
    """All that the engine knows of the method. It is picklable, to run on a cluster."""

    settings: Settings
    calibration: Calibration | None = None
    kept: tuple[bool, ...] = ()  # for each of its channels, whether known pixels stay as they are
    on_texture: ClassVar[bool] = False  # it takes a texture, which needs no calibration or fill
    working_bytes: ClassVar[int] = 320  # of memory, for each value of a plane or tile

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

    def calibrated(
        self, samples: Samples, series: Series, areas: Samples, report: Reporter
    ) -> Self:
        """The operation for the channels that the crops were cut from. `areas` hold only noise."""
        return replace(self, calibration=calibrate(samples, self.settings, report, series, areas))

    def for_tiles(self, samples: Samples, report: Reporter) -> Self:
        """Stop the solver on every tile after as many iterations as the whole plane would take."""
        if not self.settings.tolerance:
            return self
        trial = Decomposing(self.settings, self.calibration)
        counts = [trial(*sample, sample[1], report).used["iterations"] for sample in samples]
        iterations = round(float(np.mean(counts)))
        return replace(self, settings=replace(self.settings, iterations=iterations, tolerance=0))

    @property
    def measured(self) -> tuple[tuple[float, ...], list[str], dict[str, Any]]:
        """Each channel's noise level, its kind in words, and what else the record tells."""
        found = self.calibration
        assert found is not None
        used: dict[str, Any] = {
            "texture_period": found.period,
            "signal_dependent": found.signal_dependent,
        }
        used["weights"] = networks.weights_version()
        kinds = [_KEPT] if all(self.kept) else list(map(in_words, found.noise))
        return found.sigma, kinds, used

    def ledger(self) -> Ledger:
        """An empty account, which the results' `flaws` and `finish` add to."""
        if self.calibration is None:
            return Ledger(self.kept, 1)
        blind = self.settings.sigma is None and not all(self.kept)
        # Between a few very bright peaks, people look at a much narrower range.
        unit = self.calibration.unit * min(_VIEWED * self.calibration.bulk, 1)
        return Ledger(self.kept, unit, blind and ambiguous(self.calibration))

    def concluded(self, ledgers: list[Ledger]) -> dict[str, Any]:
        """What the record tells of the whole run."""
        return {}

    def __call__(self, plane: Array, known: Array, marks: Any, report: Reporter) -> PlaneResult:
        """Work on a plane or tile. If nothing is known, `plane` holds what to fill it with.

        `marks` is the texture region if it is `on_texture`. Else it is the measured pixels: `known`
        less the middles of wide holes, which hold a coarse fill.
        """
        raise NotImplementedError

    def on_block(
        self, block: BlockArrays, places: list[int], kept: list[int], report: Reporter
    ) -> list[PlaneResult]:
        """Work on planes that lie at `places` in their stack. Return the results of the `kept`."""
        raise NotImplementedError

    def finish(self, arrays: dict[str, Array], given: Given, ledger: Ledger) -> None:
        """Complete the arrays of joined tiles."""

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

    @property
    def tile_size(self) -> int | None:
        return None if self.settings.single_region else self.settings.tile_size

    @property
    def can_join(self) -> bool:
        return self.settings.method == "refined"

    def for_tiles(self, samples: Samples, report: Reporter) -> Self:
        return super().for_tiles(samples, report) if self.settings.method == "paper" else self

    def concluded(self, ledgers: list[Ledger]) -> dict[str, Any]:
        return conclusions(ledgers, self.settings.smoothing)

    def __call__(self, plane: Array, known: Array, marks: Array, report: Reporter) -> PlaneResult:
        if self.calibration is None or not known.any():
            arrays = {"estimate": plane} | (_unsplit(plane) if self.splits else {})
            blind = self.calibration.blind_error(plane) if self.calibration else plane * np.nan
            if self.settings.uncertainty:
                arrays["uncertainty"] = blind.astype(plane.dtype)
            return PlaneResult(arrays)
        errors, arguments = self._first_errors(plane, known), (plane, known, self.calibration)
        if self.settings.method == "paper":
            compile_kernels(report)
            result = paper.restore(*arguments, self.settings, report)
            if errors is not None:
                quick = replace(self.settings, effort="fast")
                best = refined.restore(*arguments, quick, report.part(1, 1), errors=errors)
                errors = of_another(result.arrays["estimate"], best, errors, self.calibration)
        else:
            span = report.part(0, self._share)
            estimate = refined.restore(*arguments, self.settings, span, errors=errors)
            result = PlaneResult(self._with_parts(estimate, report.part(self._share, 1)))
        return self._judged(result, plane, marks, marks, errors)

    def on_block(
        self, block: BlockArrays, places: list[int], kept: list[int], report: Reporter
    ) -> list[PlaneResult]:
        planes, known, measured = block
        if self.calibration is None or not known.any():
            return [self(planes[z], known[z], measured[z], report) for z in kept]
        compile_kernels(report)
        first = list(map(self._first_errors, planes, known))
        errors = np.array(first) if self.settings.uncertainty else None
        arguments = self.calibration, self.settings, report.part(0, self._share), errors
        estimates, alike = joint.restore(planes, known, places, *arguments)
        results, rest, anywhere = [], report.part(self._share, 1), np.asarray(measured.any(0))
        for done, z in enumerate(kept):
            span = rest.part(done / len(kept), (done + 1) / len(kept))
            result = PlaneResult(self._with_parts(estimates[z], span), {"joined": alike})
            seen, own = anywhere if alike else measured[z], None if errors is None else errors[z]
            results.append(self._judged(result, planes[z], measured[z], seen, own))
        return results

    def _first_errors(self, plane: Array, known: Array) -> Array | None:
        assert self.calibration is not None
        wanted = self.settings.uncertainty
        return noise_of(plane, known, self.calibration).astype(plane.dtype) if wanted else None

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

    def finish(self, arrays: dict[str, Array], given: Given, ledger: Ledger) -> None:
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
            for channel, tally in enumerate(ledger.rounding):
                tally.add(estimate[channel], rounded[channel], values[channel], known)
        residual = np.zeros_like(estimate)
        np.subtract(values, estimate, out=residual, where=known & ~staying)
        filled = ~known if given.earlier is None else ~known | given.earlier
        arrays.update(image=image, residual=residual, filled=filled)
        ledger.filled += int(np.count_nonzero(~known))
        ledger.change.add(np.subtract(image[:, known], values[:, known], dtype=estimate.dtype))
        if "uncertainty" in arrays:
            arrays["uncertainty"] = errors = self._last_errors(arrays, given, staying)
            for part, pixels in [("known", ~filled), ("filled", filled)]:
                ledger.errors[part].add(errors[np.isfinite(errors) & pixels])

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

    can_join, stripe_axis = False, None

    def concluded(self, ledgers: list[Ledger]) -> dict[str, Any]:
        return {}

    def __call__(self, plane: Array, known: Array, marks: Array, report: Reporter) -> PlaneResult:
        if self.calibration is None:
            return PlaneResult(_unsplit(plane))
        compile_kernels(report)
        return PlaneResult(split(plane, self.calibration, self.settings, report))

    def finish(self, arrays: dict[str, Array], given: Given, ledger: Ledger) -> None:
        arrays["cartoon"] = given.values - arrays["texture"]


def _unsplit(plane: Array) -> dict[str, Array]:
    region = np.zeros(plane.shape[1:], bool)
    return {"cartoon": plane, "texture": np.zeros_like(plane), "texture_region": region}


@dataclass(frozen=True)
class Decomposing(Operation):
    details: bool = False

    def __call__(self, plane: Array, known: Array, marks: Array, report: Reporter) -> PlaneResult:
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

    def finish(self, arrays: dict[str, Array], given: Given, ledger: Ledger) -> None:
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

    def __call__(self, plane: Array, known: Array, marks: Array, report: Reporter) -> PlaneResult:
        if not known.any():
            return PlaneResult({"texture_region": known})
        compile_kernels(report)
        found = paper.segment_plane(plane, known, self.settings, report)
        return PlaneResult({"texture_region": found})


class Inpainting(Operation):
    on_texture = True

    def __call__(self, plane: Array, known: Array, marks: Array, report: Reporter) -> PlaneResult:
        if not known.any():
            return PlaneResult({"texture": np.zeros_like(plane)})
        compile_kernels(report)
        texture, used = paper.inpaint_plane(plane, known, marks, self.settings, report)
        return PlaneResult({"texture": texture}, used)


class Denoising(Operation):
    on_texture = True

    def __call__(self, plane: Array, known: Array, marks: Array, report: Reporter) -> PlaneResult:
        compile_kernels(report)
        texture = paper.denoise_plane(plane, marks, self.settings, report)
        if self._keeps_some:
            texture = np.where(np.reshape(self.kept, (-1, 1, 1)), plane, texture)
        return PlaneResult({"texture": texture})
