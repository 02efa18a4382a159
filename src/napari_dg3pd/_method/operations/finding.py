"""The operation behind `find_damage`. It takes one channel, by what was measured on all of it."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from ..._arrays import Array
from ..._progress import Reporter
from ..._settings import Settings
from ..conventions import Crop
from ..damage import frames, legends
from ..damage.creases import find_creases
from ..damage.detector import MARGIN, outliers
from ..damage.flags import FlagCounts, gap_rims
from ..measure.calibration import Calibration, calibrate

_OUTLIERS = {"spikes", "lines", "scars"}


@dataclass(frozen=True)
class Finding:
    kinds: frozenset[str]
    flags: tuple[float, ...]
    saturation: tuple[float, ...]
    calibration: Calibration | None  # for creases alone

    legend_rows = staticmethod(legends.legend_rows)
    cell_width, bad_rows = staticmethod(frames.cell_width), staticmethod(frames.bad_rows)
    frame_reach = frames.REACH

    @classmethod
    def measured(
        cls,
        kinds: Sequence[str],
        dtype: np.dtype,
        whole: Iterable[Crop],
        samples: Callable[[], list[Crop]],
        report: Reporter,
    ) -> Finding:
        """From crops that cover the `whole` channel, and if need be from `samples` of it."""
        counts = FlagCounts(dtype)
        for values, known in whole:
            report(0)
            counts.add(values[0], known)
        flags, calibration = tuple(counts.flags), None
        if "creases" in kinds:
            crops = [(plane, known & ~np.isin(plane[0], flags)) for plane, known in samples()]
            if crops := [crop for crop in crops if crop[1].any()]:
                calibration = calibrate(crops, Settings(effort="fast"), report)
        sought = frozenset(kinds) - ({"spikes"} if dtype.kind == "b" else set())  # no 1 stands out
        return cls(sought, flags, tuple(counts.saturation), calibration)

    @property
    def margin(self) -> int:
        """The pixels around a tile that its verdict depends on."""
        return max(MARGIN, round(4 * self.calibration.period) if self.calibration else 0)

    def in_all_planes(self, planes: Callable[[], list[Crop]], report: Reporter) -> Array | bool:
        """What stands out in the median of one place in many planes, which has less noise."""
        if not self.kinds & _OUTLIERS:
            return False
        values, known = zip(*map(self._measured, planes()), strict=True)
        return self._outliers(np.median(values, 0), np.all(known, 0), [], report)

    def __call__(self, values: Array, planes: Callable[[], list[Crop]], report: Reporter) -> Array:
        """The damage among stored values. `planes` reads the same tile, and then its neighbours."""
        flagged = np.isin(values, np.array(self.flags, values.dtype)) & ("flags" in self.kinds)
        found = flagged | ~np.isfinite(values) & ("nan" in self.kinds)
        if "saturated" in self.kinds:
            found |= np.isin(values, np.array(self.saturation, values.dtype))
        if not (self.kinds & _OUTLIERS or self.calibration or flagged.any()):
            return found
        (plane, known), *others = map(self._measured, planes())
        found |= gap_rims(plane, known, flagged)
        if self.kinds & _OUTLIERS:
            around = [np.where(seen, other, plane) for other, seen in others]
            found |= self._outliers(plane, known & ~found, around, report)
        if self.calibration and (rest := known & ~found).any():
            found |= find_creases(plane, rest, self.calibration, report) & known
        return found

    def _measured(self, crop: Crop) -> Crop:
        return crop[0][0], crop[1] & ~np.isin(crop[0][0], self.flags)

    def _outliers(self, plane: Array, known: Array, others: list[Array], report: Reporter) -> Array:
        found = outliers(plane, known, others, report)
        return np.asarray(np.any([found[kind] for kind in self.kinds & _OUTLIERS], axis=0))
