"""The work behind the Restore widget, done in a worker."""

from __future__ import annotations

import sys
from collections.abc import Callable
from dataclasses import asdict, dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from ..._api.functions import restore_source
from ..._api.interactive import Inputs, Measurement, doubtful_places
from ..._api.notes import Remedies, doubts, expected_errors, remarks, spoilt_by_rounding
from ..._api.record import describe, marks_entry
from ..._api.results import Restoration, made_now
from ..._files.filled import filled_entry
from ..._progress import Callback, Progress
from ..._settings import Settings
from ..layers.cutout import Cutout
from ..layers.history import SOURCE_KEY, Earlier
from ..layers.outputs import Kind, Output, dim_limits, signed
from .workbench import FLOATS_NOTE, Outcome, filled_note

JOINT_REMEDY = 'set "Planes of a stack" to "jointly"'
REMEDIES = Remedies(
    mask="paint over the damage",
    find='press "Find damage"',
    less='lower "Smoothing" or "Noise level"',
    more='type a higher "Noise level"',
    sample='mark an area that holds only noise, and choose its layer as "Noise sample"',
    floats='choose float32 as "Type of the result"',
    stripes='set "Remove stripes" to "any"',
    join=JOINT_REMEDY,
)
FOLDER_REMEDIES = replace(
    REMEDIES,
    mask="put a mask named like image_mask.png beside it",
    find='tick "Find damage in each file of a folder"',
    sample='restore it alone, with a "Noise sample"',
)
RESTORED, UNCERTAINTY, DOUBTFUL = "restored", "uncertainty", "doubtful places"


@dataclass(frozen=True)
class Pixels:
    """The same box of one layer, or of each channel's, with its mask and its noise sample."""

    cutouts: list[Cutout]
    mask: Callable[[], np.ndarray]
    noise_sample: Callable[[], np.ndarray] | None = None

    def inputs(self, earlier: Any = None) -> Inputs:
        first = self.cutouts[0]
        if len(self.cutouts) == 1:
            image, axis, axes = first.pixels(), first.colour_or_channel_axis, first.letters
        else:
            image, axis, axes = _stacked(self.cutouts), 0, "C" + first.letters
        sample = self.noise_sample() if self.noise_sample else None
        return Inputs(image, self.mask(), axis, axes, noise_sample=sample, earlier=earlier)


@dataclass(frozen=True)
class Restorer:
    """`pixels` may hold more planes than the cutout, which is their part `own`."""

    cutout: Cutout
    pixels: Pixels
    own: tuple[slice, ...]
    settings: Settings
    history: Callable[[], Earlier]
    provenances: list[dict[str, Any]]  # of each layer
    mask_name: str | None
    measured: Callable[[Callback], Measurement] | None = None  # the whole image, for a preview

    def run(self, progress: Callback) -> Outcome:
        is_result, earlier = self.history()
        source = self.pixels.inputs(earlier).checked(self.settings.channels)
        summary = self.measured(progress) if self.measured else None
        settings = self.settings if summary else replace(self.settings, uncertainty=True)
        result, floats = restore_source(source, settings, self._showing(progress), summary)
        image, chosen, used = result.image, asdict(self.settings), result.used
        filled = result.filled[self._without_channels(self.own)]
        notes = [filled_note(filled)]
        if is_result and earlier is None:
            used = used | {"earlier_filled": None}
        if floats is not None and spoilt_by_rounding(chosen, used):
            image, chosen["dtype"] = floats, floats.dtype.name
            notes.append(FLOATS_NOTE)
        record = describe(chosen, used, result.sigma)
        record["filled"] = filled_entry(filled, sys.maxsize)
        record["mask"] = self.mask_name and marks_entry(self.mask_name, filled)
        dim = bool(used["rounding_spoils"])
        restored = self._pictures(RESTORED, image, dim)
        for output, source_facts in zip(restored, self.provenances, strict=True):
            facts = {"axes": self.cutout.letters[:-2], "whole": self.cutout.is_whole}
            output.metadata = {SOURCE_KEY: source_facts | facts}
        outputs = [self._flags("filled pixels", result.filled, "filled"), *restored]
        outcome = Outcome(outputs, record, notes, doubts=doubts(chosen, used, REMEDIES))
        outcome.notes += remarks(chosen, used, REMEDIES)
        outcome.details = expected_errors(used)
        if summary is None and result.uncertainty is not None:
            outcome.later = self._later(result, image, dim)
            outcome.uncertainty = result.uncertainty[
                *[slice(None)] * (len(restored) > 1), *self.own
            ]
        return outcome

    def _later(self, result: Restoration, image: np.ndarray, dim: bool) -> dict[str, Any]:
        split = partial(made_now, result)
        return {
            "residual": lambda _: self._signed("residual", result.residual),
            "cartoon": lambda show: self._pictures("cartoon", split("cartoon", show), dim),
            "texture": lambda show: self._signed("texture", split("texture", show)),
            "texture region": lambda show: [
                self._flags("texture region", split("texture_region", show), "region")
            ],
            UNCERTAINTY: lambda _: self._errors(result),
            DOUBTFUL: lambda _: [self._doubtful(result, image)],
        }

    def _by_layer(self, array: Any) -> list[np.ndarray]:
        return [each[self.own] for each in (array if len(self.provenances) > 1 else [array])]

    def _without_channels(self, box: tuple[slice, ...]) -> tuple[slice, ...]:
        return tuple(side for axis, side in enumerate(box) if axis != self.cutout.channel_axis)

    def _pictures(self, role: str, array: np.ndarray, dim: bool) -> list[Output]:
        return [
            Output(role, each, "image", True, dim_limits(each, self.cutout) if dim else None, k)
            for k, each in enumerate(self._by_layer(array))
        ]

    def _signed(self, role: str, array: np.ndarray) -> list[Output]:
        parts = (signed(role, each, self.cutout, visible=True) for each in self._by_layer(array))
        return [replace(each, channel=k) for k, each in enumerate(parts)]

    def _flags(self, role: str, flags: np.ndarray, kind: Kind) -> Output:
        return Output(
            role, self.cutout.in_all_channels(flags[self._without_channels(self.own)]), kind
        )

    def _errors(self, result: Restoration) -> list[Output]:
        """Of colours the largest."""
        layers = (
            e[..., :3].max(-1) if self.cutout.rgb else e for e in self._by_layer(result.uncertainty)
        )
        return [Output(UNCERTAINTY, e, "errors", True, channel=k) for k, e in enumerate(layers)]

    def _doubtful(self, result: Restoration, image: np.ndarray) -> Output:
        axis = 0 if len(self.provenances) > 1 else self.cutout.colour_or_channel_axis
        assert result.uncertainty is not None
        return self._flags(DOUBTFUL, doubtful_places(result.uncertainty, image, axis), "doubtful")

    def _showing(self, progress: Callback) -> Callback:
        """Pass on only the cutout's part of each picture, and none of several layers."""

        def passed(step: Progress) -> object:
            draw = step.picture if len(self.provenances) == 1 else None
            return progress(replace(step, picture=draw and (lambda: draw()[self.own])))

        return passed


def _stacked(cutouts: list[Cutout]) -> Any:
    """Lazily, so that the engine can tell whether it fits in memory, or take samples of it."""
    import dask.array as da

    arrays = [each.pixels() for each in cutouts]
    return da.stack(
        [a if isinstance(a, da.Array) else da.from_array(a, name=False) for a in arrays]
    )
