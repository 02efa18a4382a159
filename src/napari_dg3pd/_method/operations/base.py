"""What every operation can do, and how it measures an image."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self

import numpy as np

from ..._arrays import Array
from ..._progress import Reporter
from ..._settings import Settings
from .. import networks
from ..conventions import BlockArrays, Given, PlaneResult, Series
from ..measure.calibration import Calibration, Samples, calibrate
from ..measure.noise.words import in_words
from ..stripes.estimate import Reader, Stripes, find_stripes
from ..trust.checks import ambiguous
from ..trust.tally import Tally

_VIEWED = 10  # times the range of the bulk of the pixels
_KEPT = "No noise was removed."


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
    def removes_stripes(self) -> bool:
        """Whether it is to be shown planes without them."""
        return not self.on_texture and self.settings.stripes != "none"

    def stripes_of(
        self, read: Reader, shape: tuple[int, ...], report: Reporter, fixed: Stripes | None = None
    ) -> Stripes:
        """Those of a whole plane, beyond the ones that are `fixed` in its movie."""
        return find_stripes(read, shape, self.settings.stripes, report, fixed)

    @property
    def can_join(self) -> bool:
        """Whether it is the refined method, which can join planes and many channels."""
        return False

    @property
    def joins(self) -> bool:
        """Whether it takes a stack in blocks of planes, through `on_block`."""
        return self.can_join and self.settings.stack == "joint"

    def for_channels(self, channels: slice, count: int, grey: bool, parts: int = 1) -> Self:
        """The operation for some of `count` channels. If they are `grey`, it is shown just one.

        A complex channel is shown as two `parts`, which share its noise.
        """
        kept, sigma = self.settings.kept_channels(count)[channels], self.settings.sigma
        kept = tuple(np.repeat(kept, parts).tolist())
        if isinstance(sigma, float):
            sigma /= math.sqrt(parts)
        if isinstance(sigma, tuple):
            sigma = tuple((np.repeat(sigma[channels], parts) / math.sqrt(parts)).tolist())
            if len(set(sigma)) == 1:
                sigma = sigma[0]
            elif grey:
                sigma = math.hypot(*sigma) / math.sqrt(len(sigma))
        return replace(self, settings=replace(self.settings, sigma=sigma), kept=kept)

    def calibrated(
        self, samples: Samples, series: Series, areas: Samples, report: Reporter
    ) -> Self:
        """The operation for the channels that the crops were cut from. `areas` hold only noise."""
        found = calibrate(samples, self.settings, report, series, areas, reduced=self.can_join)
        return replace(self, calibration=found)

    def for_tiles(self, samples: Samples, report: Reporter) -> Self:
        """The operation for a plane that is cut into tiles, which must come out alike."""
        return self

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

    def tally(self) -> Tally:
        """An empty account, which the results' `flaws` and `finish` add to."""
        if self.calibration is None:
            return Tally(self.kept, 1)
        blind = self.settings.sigma is None and not all(self.kept)
        # Between a few very bright peaks, people look at a much narrower range.
        unit = self.calibration.unit * min(_VIEWED * self.calibration.bulk, 1)
        unsure = blind and ambiguous(self.calibration)
        return Tally(self.kept, unit, unsure, self.calibration.artefacts)

    def concluded(self, tallies: list[Tally]) -> dict[str, Any]:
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

    def finish(self, arrays: dict[str, Array], given: Given, tally: Tally) -> None:
        """Complete the arrays of joined tiles."""

    def _staying(self, known: Array) -> Array:
        """Which values of its channels must stay as they are."""
        return np.reshape(self.kept, (-1, 1, 1)) & known

    @property
    def _keeps_some(self) -> bool:
        """Whether a colour must stay although it is denoised together with the others."""
        return any(self.kept) and not all(self.kept)
