"""The operation behind `find_damage`. It takes one channel at a time."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from ..._arrays import Array
from ..._progress import Reporter
from ..conventions import Crop
from ..damage.census import Census
from ..damage.legends import legend_rows
from ..damage.search import Search


@dataclass(frozen=True)
class Finding:
    search: Search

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
        census = Census(dtype)
        for values, known in whole:
            report(0)
            census.add(values[0], known)
        search = Search.after(census, kinds)
        return cls(search.calibrated(samples(), report) if search.needs_noise else search)

    @property
    def margin(self) -> int:
        return self.search.margin

    def legend(self, end: Array) -> Array:
        """Which rows at the top or the bottom of a plane are a data bar."""
        return legend_rows(end)

    def in_all_planes(self, planes: Callable[[], list[Crop]], report: Reporter) -> Array | bool:
        """The faults that some planes of a stack share."""
        return self.search.uses_stack and self.search.in_all_planes(planes(), report)

    def __call__(self, values: Array, planes: Callable[[], list[Crop]], report: Reporter) -> Array:
        """The damage among stored values. `planes` reads the same tile, and then its neighbours."""
        flags = self.search.by_value(values)
        if self.search.needs_noise:
            own, *others = planes()
            flags = flags | self.search.in_plane(own, others, report)
        return flags
