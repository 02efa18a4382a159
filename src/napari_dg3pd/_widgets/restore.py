"""The Restore widget: the whole method at one click."""

from __future__ import annotations

from dataclasses import replace

from napari.viewer import Viewer

from .._api.functions import restore_source
from .._api.record import (
    could_be_joined,
    describe,
    empty_planes_note,
    joining_note,
    spoilt_by_rounding,
    stripes_note,
    unlike_planes_note,
)
from .._api.results import Restoration
from .._arrays.layout import Layout
from .._engine.outputs import FLAGS, PARTS, allocate, output_shapes
from .._engine.source import Source
from .._progress import Callback, Progress
from .._settings import SPECS, Settings
from .layers.axes import axes_of
from .layers.cutout import Cutout
from .layers.results import Output, dim_limits, signed
from .panel.image_workbench import ImageWorkbench
from .panel.runner import Task
from .panel.workbench import FLOATS_NOTE, Outcome, filled_note

JOINT_REMEDY = 'set "Planes of a stack" to joint'
NEIGHBOURS = 3  # on each side, that help a preview or a single plane


class Restore(ImageWorkbench):
    """Fill an image's holes and remove its noise."""

    def __init__(self, napari_viewer: Viewer) -> None:
        super().__init__(napari_viewer, SPECS)
        self.arrange(self.mask_tools())
        self.image.changed.connect(self._offer_joining)
        self._offer_joining()

    def plan(self, cutout: Cutout) -> Task[Outcome]:
        settings = Settings.from_options(self.form.values())
        axes, channel_axis = axes_of(self.image.value, cutout), -1 if cutout.rgb else None
        # Which axis is joined is known only to the worker, so each has its cutout ready.
        parts: dict[int | None, tuple[Cutout, tuple[slice, ...]]] = {None: (cutout, ())}
        if widens := settings.stack == "joint" and not cutout.is_whole:
            parts |= {k: cutout.with_neighbours(k, NEIGHBOURS) for k in range(cutout.ndim - 2)}
        masks = {axis: self.read_mask(part) for axis, (part, _) in parts.items()}

        def work(progress: Callback) -> Outcome:
            letters = axes()
            axis = Layout(cutout.data.shape, channel_axis).stack_axis(letters) if widens else None
            (read, own), mask = parts[axis], masks[axis]()
            source = Source(read.pixels(), mask, channel_axis, settings.channels, axes=letters)
            floats = allocate(source, output_shapes(source, "estimate"))["estimate"]
            whole = restore_source(source, settings, _showing(own, progress), unrounded=floats)
            result = _cropped(whole, own)
            image, chosen = result.image, result.settings
            notes = [filled_note(result.filled), empty_planes_note(result.used) or ""]
            notes.append(unlike_planes_note(chosen, result.used) or "")
            notes.append(stripes_note(chosen, result.used) or "")
            if could_be_joined(chosen, result.used):
                notes.append(joining_note(JOINT_REMEDY))
            if spoilt_by_rounding(chosen, result.used):
                image = floats[own]
                chosen = chosen | {"dtype": image.dtype.name}
                notes.append(FLOATS_NOTE)
            limits = dim_limits(image, cutout) if result.used["rounding_spoils"] else None
            outputs = [
                signed("residual", result.residual, cutout),
                signed("texture", result.texture, cutout),
                Output("cartoon", result.cartoon, limits=limits),
                Output("texture region", result.texture_region, "region"),
                Output("filled pixels", result.filled, "filled"),
                Output("restored", image, visible=True, limits=limits),
            ]
            return Outcome(outputs, describe(chosen, result.used, result.sigma), notes)

        return work

    def _offer_joining(self) -> None:
        alone = self.form.controls["stack"].value == "planes"
        if alone and self.input_is_stack() and not self.runner.busy:
            self.status.say(f"This is a stack: {JOINT_REMEDY} to let neighbouring planes help.")


def _showing(part: tuple[slice, ...], progress: Callback) -> Callback:
    """Pass on only a part of each picture."""

    def passed(step: Progress) -> object:
        draw = step.picture
        return progress(replace(step, picture=draw and (lambda: draw()[part])))

    return passed


def _cropped(result: Restoration, part: tuple[slice, ...]) -> Restoration:
    names = ("image", *PARTS, *FLAGS)
    return replace(result, **{name: getattr(result, name)[part] for name in names})
