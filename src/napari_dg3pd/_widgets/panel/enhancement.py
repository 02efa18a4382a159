"""The work behind the Enhance ridges widget, done in a worker."""

from __future__ import annotations

import sys
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._api.enhancing import describe_ridges, enhance_source, guessed
from ..._api.interactive import Inputs
from ..._api.notes import ridge_doubts, ridge_remarks
from ..._api.record import marks_entry
from ..._api.results import Ridges
from ..._files.filled import filled_entry
from ..._jobs.enhancing import stated_ppi
from ..._progress import Callback
from ..._settings import RidgeSettings
from ..layers.cutout import Cutout
from ..layers.history import SOURCE_KEY, Earlier
from ..layers.outputs import Output
from ..layers.saving import original_of
from .compare_tools import DOUBTFUL
from .workbench import Outcome, filled_note

ENHANCED, REGION = "enhanced", "ridge region"
_MOST_VECTORS = 20_000  # in a plane

Marks = tuple[str, Callable[[], np.ndarray]]  # a layer's name, and what reads it


@dataclass(frozen=True)
class Enhancer:
    cutout: Cutout
    mask: Marks | None
    region: Marks | None
    chosen: RidgeSettings
    layer_ppi: float | None
    inverted: bool
    history: Callable[[], Earlier]
    provenance: dict[str, Any]

    def run(self, progress: Callback) -> Outcome:
        cutout, (is_result, earlier) = self.cutout, self.history()
        mask, region = (each and each[1]() for each in (self.mask, self.region))
        axis = cutout.colour_or_channel_axis
        source = Inputs(cutout.pixels(), mask, axis, region=region, earlier=earlier).checked(
            "colour"
        )
        ridges = enhance_source(source, self.chosen, progress, self._stated_ppi(), self.inverted)
        used = ridges.used | ({"earlier_filled": None} if is_result and earlier is None else {})
        record = describe_ridges(self.chosen, used)
        record["filled"] = filled_entry(ridges.filled, sys.maxsize)
        record["mask"] = self.mask and marks_entry(self.mask[0], mask)
        record["region"] = self.region and marks_entry(self.region[0], region)
        notes = [*ridge_remarks(used), filled_note(ridges.filled)]
        notes += [f'The region is that of "{self.region[0]}".'] if self.region else []
        guesses = Output("guessed ridges", guessed(ridges), "doubtful")
        return Outcome(
            self._outputs(ridges, guesses),
            record,
            notes,
            doubts=ridge_doubts(used, '"Resolution"'),
            later={DOUBTFUL: lambda _: [guesses]},
            region=ridges.region,
        )

    def _stated_ppi(self) -> float | None:
        """napari's own reader drops the pixel size, so the file is asked too."""
        if self.layer_ppi or (file := original_of(self.provenance)) is None:
            return self.layer_ppi
        return stated_ppi(file.spacing.get("Y"), file.spacing.get("X"))

    def _outputs(self, ridges: Ridges, guesses: Output) -> list[Output]:
        periods = ridges.period[ridges.region] if ridges.region.any() else ridges.period
        usual = float(np.median(periods))
        facts = {"axes": self.cutout.letters[:-2], "whole": self.cutout.is_whole}
        origin = {SOURCE_KEY: self.provenance | facts}
        return [
            Output("ridge period", ridges.period * ridges.region, "map", limits=(0, 1.5 * usual)),
            Output("ridge quality", ridges.quality, "map", limits=(0, 1)),
            Output("ridge orientation", _strokes(ridges, usual), "vectors"),
            *[Output(REGION, ridges.region, "region")] * (self.region is None),
            guesses,
            Output("filled ridges", ridges.filled, "filled"),
            Output(ENHANCED, ridges.image, "print", True, (0, 255), metadata=origin),
        ]


def _strokes(ridges: Ridges, period: float) -> np.ndarray:
    """Short lines along the ridges, on a grid over the region, as a Vectors layer takes them."""
    rows, columns = ridges.region.shape[-2:]
    step = round(max(1.5 * period, (rows * columns / _MOST_VECTORS) ** 0.5))
    places = np.argwhere(ridges.region[..., step // 2 :: step, step // 2 :: step])
    places[:, -2:] = step * places[:, -2:] + step // 2
    angles, lines = ridges.orientation[*places.T], np.zeros(places.shape)
    lines[:, -2:] = 0.8 * step * np.stack([-np.sin(angles), np.cos(angles)], axis=1)
    return np.stack([places - lines / 2, lines], axis=1)
