"""The operation behind `enhance_ridges`."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..._arrays import Array
from ..._progress import Reporter
from ..._settings import RidgeSettings, Settings
from .. import networks
from ..conventions import PlaneResult
from ..ridges.pipeline import enhance
from ..trust.tally import Tally
from .base import Operation

_LUMA = np.array([0.299, 0.587, 0.114], np.float32)


@dataclass(frozen=True)
class Enhancing(Operation):
    """It reads none of the settings of `restore`. Its results have no channels."""

    settings: Settings = field(default_factory=Settings)
    chosen: RidgeSettings = field(default_factory=RidgeSettings)
    stated_ppi: float | None = None  # by the file
    inverted: bool = False  # zero is white

    on_texture = True  # it needs no calibration or fill, and takes a region
    tile_size = None  # scale and polarity are those of a whole plane
    working_bytes = 80

    def concluded(self, tallies: list[Tally]) -> dict[str, Any]:
        return {"weights": networks.weights_version()}

    def __call__(self, plane: Array, known: Array, marks: Any, report: Reporter) -> PlaneResult:
        grey = plane[0] if len(plane) == 1 else np.einsum("c,cij->ij", _LUMA, plane)
        polarity = {"auto": 0, "dark": -1, "light": 1}[self.chosen.ridges]
        scale = self.chosen.ppi, self.stated_ppi
        result = enhance(-grey if self.inverted else grey, known, marks, *scale, polarity, report)
        return replace(result, used=result.used | {"all_masked": not known.any()})
