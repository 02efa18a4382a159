"""Looks for the chosen kinds of damage in one channel, by what was measured on all of it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from ..._arrays import Array
from ..._progress import Reporter
from ..._settings import Settings
from ..conventions import INTENSITY_RANGE, Crop
from ..filters.pyramid import smooth_fill
from ..kernels.compiler import compile_kernels
from ..measure.calibration import Calibration, Samples, calibrate
from ..measure.noise.stabiliser import Stabiliser
from ..measure.period import HEADROOM
from .census import Census
from .creases import find_creases
from .spikes import LEAST_NOISE, MAD_TO_SIGMA, find_spikes
from .streaks import find_streaks

_OUTLIERS = {"spikes", "lines", "scars"}
_WIDEST_RIM = 2  # pixels
_FAINTEST_FIXED = 0.5  # in a stack's median, the noise counts as at least this much of a plane's


@dataclass(frozen=True)
class Search:
    kinds: frozenset[str]
    flags: tuple[float, ...] = ()
    saturation: tuple[float, ...] = ()
    calibration: Calibration | None = None

    @classmethod
    def after(cls, census: Census, kinds: Sequence[str]) -> Search:
        sought = frozenset(kinds) - ({"spikes"} if census.binary else set())  # no 1 stands out
        return cls(sought, tuple(census.flags), tuple(census.saturation))

    @property
    def needs_noise(self) -> bool:
        return bool(self.kinds & {*_OUTLIERS, "creases"} or ("flags" in self.kinds and self.flags))

    @property
    def uses_stack(self) -> bool:
        return bool(self.kinds & _OUTLIERS)

    @property
    def margin(self) -> int:
        """The pixels around a tile that its verdict depends on."""
        if "creases" in self.kinds and self.calibration:
            return round(4 * self.calibration.period)
        return 32 * self.needs_noise

    def calibrated(self, samples: Samples, report: Reporter) -> Search:
        """The noise is measured without the spikes that show even before it is known."""
        compile_kernels(report)
        crops = [(plane, known & ~np.isin(plane[0], self.flags)) for plane, known in samples]
        crops = [
            (plane, _without_spikes(plane, known, report)) for plane, known in crops if known.any()
        ]
        return replace(self, calibration=calibrate(crops, Settings(), report) if crops else None)

    def by_value(self, values: Array) -> Array:
        """Takes the values as they are stored."""
        found = ~np.isfinite(values) & ("nan" in self.kinds)
        for kind, marked in [("flags", self.flags), ("saturated", self.saturation)]:
            if kind in self.kinds:
                found |= np.isin(values, np.array(marked, values.dtype))
        return found

    def in_plane(self, crop: Crop, others: Sequence[Crop], report: Reporter) -> Array:
        """`others` are the same place in the planes before and after, if there are any."""
        plane, known = self._prepared(crop)
        if self.calibration is None or not known.any():
            return np.zeros(known.shape, bool)
        around = [np.where(seen, other, plane) for other, seen in map(self._prepared, others)]
        found = self._outliers(plane, known, self._noise, around, report)
        if "flags" in self.kinds:
            found |= _rim(plane, known, np.isin(crop[0][0], self.flags), self._noise)
        if "creases" in self.kinds:
            even = smooth_fill(self.calibration.normalise(crop[0], known), known & ~found)[0]
            period = self.calibration.period / HEADROOM
            found |= find_creases(even, known, period, self._noise, report)
        return found

    def in_all_planes(self, crops: Sequence[Crop], report: Reporter) -> Array:
        """What stands out in the median of one place in many planes, which has less noise."""
        planes, known = zip(*map(self._prepared, crops), strict=True)
        share = max(1.25 / np.sqrt(len(crops)), _FAINTEST_FIXED)
        seen = np.mean(known, axis=0) > 0.5
        if self.calibration is None or not seen.any():
            return np.zeros(seen.shape, bool)
        return self._outliers(np.median(planes, axis=0), seen, share * self._noise, [], report)

    @property
    def _noise(self) -> float:
        assert self.calibration is not None
        return max(self.calibration.level, LEAST_NOISE * INTENSITY_RANGE)

    def _prepared(self, crop: Crop) -> Crop:
        """Normalised, with uniform noise, and smoothly filled where nothing was measured."""
        known = crop[1] & ~np.isin(crop[0][0], self.flags)
        if self.calibration is None or not known.any():
            return np.zeros(known.shape, np.float32), known
        plane = self.calibration.normalise(crop[0], known)
        return smooth_fill(Stabiliser(self.calibration.noise[0]).forward(plane), known)[0], known

    def _outliers(
        self, plane: Array, known: Array, noise: float, others: list[Array], report: Reporter
    ) -> Array:
        found, streaks = np.zeros((2, *known.shape), bool)
        for axes in [(0, 1), (1, 0)] if self.kinds & {"lines", "scars"} else ():
            report(0)
            turned = find_streaks(plane.transpose(axes), known.transpose(axes), noise)
            lines, scars = (each.transpose(axes) for each in turned)
            streaks |= lines | scars
            found |= (lines & ("lines" in self.kinds)) | (scars & ("scars" in self.kinds))
        if "spikes" in self.kinds and (rest := known & ~streaks).any():
            report(0)
            found |= find_spikes(smooth_fill(plane[None], rest)[0], rest, noise, others)
        return found


def _rim(plane: Array, known: Array, flagged: Array, noise: float) -> Array:
    """The rings around a detector's gaps that count too much or too little, as edge pixels do."""
    gaps, rim = ndimage.binary_opening(flagged, np.ones((3, 3))), np.zeros(known.shape, bool)
    distance = ndimage.distance_transform_cdt(~gaps)
    if gaps.any() and (sound := known & (distance > _WIDEST_RIM)).sum() > known.sum() / 2:
        # Against single pixels: most of a skewed picture lies to one side of any mean.
        nearest = ndimage.distance_transform_edt(
            ~sound, return_distances=False, return_indices=True
        )
        lifts = plane - plane[tuple(nearest)]
        for ring in (known & (distance == step) for step in range(1, _WIDEST_RIM + 1)):
            chance = 7 / np.sqrt(max(ring.sum(), 1))
            if not ring.any() or abs(np.median(lifts[ring])) < noise * max(0.4, chance):
                break
            rim |= ring
    return rim


def _without_spikes(crop: Array, known: Array, report: Reporter) -> Array:
    report(0)
    centred = np.where(known, crop - np.median(crop[0, known].astype(float)), 0)
    unit = np.quantile(np.abs(centred[0, known]), 0.9) or np.abs(centred).max() or 1
    plane = smooth_fill(np.clip(centred / unit, -1e7, 1e7).astype(np.float32), known)[0]
    steps = np.abs(plane - ndimage.median_filter(plane, 3, mode="mirror"))[known]
    if not steps.any():
        return known
    # Among sparse counts most steps are 0, and the smallest others are one count.
    noise = max(MAD_TO_SIGMA * np.median(steps), np.quantile(steps[steps > 0], 0.1))
    rest = known & ~find_spikes(plane, known, float(noise))
    return rest if rest.any() else known
