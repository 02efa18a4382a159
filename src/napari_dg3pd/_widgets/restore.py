"""The Restore widget: the whole method at one click."""

from __future__ import annotations

import sys
from dataclasses import replace

from napari.viewer import Viewer

from .._api.functions import restore_source
from .._api.notes import Remedies, doubts, remarks, spoilt_by_rounding
from .._api.record import describe
from .._api.results import Restoration
from .._arrays.layout import Layout
from .._engine.outputs import FLAGS, PARTS, allocate, output_shapes
from .._engine.source import Source
from .._files.filled import filled_entry
from .._method.trust.doubtful import doubtful
from .._progress import Callback, Progress
from .._settings import SPECS, Settings
from .layers.axes import axes_of
from .layers.cutout import Cutout
from .layers.history import earlier_filled
from .layers.results import Output, dim_limits, signed
from .panel.image_workbench import ImageWorkbench
from .panel.runner import Task
from .panel.workbench import FLOATS_NOTE, Outcome, filled_note

JOINT_REMEDY = 'set "Planes of a stack" to joint'
REMEDIES = Remedies(
    mask="paint over the damage",
    find='press "Find damage"',
    less='lower "Smoothing" or "Noise level"',
    more='type a higher "Noise level"',
    floats="",  # the widget keeps floats by itself
    join=JOINT_REMEDY,
)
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
        histories = {k: earlier_filled(self.image.value, part) for k, (part, _) in parts.items()}

        def work(progress: Callback) -> Outcome:
            letters = axes()
            axis = Layout(cutout.data.shape, channel_axis).stack_axis(letters) if widens else None
            (read, own), mask = parts[axis], masks[axis]()
            source = Source(read.pixels(), mask, channel_axis, settings.channels, axes=letters)
            is_result, earlier = histories[axis]()
            if earlier is not None:
                source.carry(earlier)
            floats = allocate(source, output_shapes(source, "estimate"))["estimate"]
            whole = restore_source(source, settings, _showing(own, progress), unrounded=floats)
            result = _cropped(whole, own)
            image, chosen, used = result.image, result.settings, result.used
            notes = [filled_note(result.filled)]
            if is_result and earlier is None:
                used = used | {"earlier_filled": None}
            if spoilt_by_rounding(chosen, used):
                image = floats[own]
                chosen = chosen | {"dtype": image.dtype.name}
                notes.append(FLOATS_NOTE)
            limits = dim_limits(image, cutout) if result.used["rounding_spoils"] else None
            outputs = [
                signed("residual", result.residual, cutout),
                signed("texture", result.texture, cutout),
                Output("cartoon", result.cartoon, limits=limits),
                Output("texture region", result.texture_region, "region"),
                *_trust_outputs(result, cutout),
                Output("filled pixels", result.filled, "filled"),
                Output("restored", image, visible=True, limits=limits),
            ]
            record = describe(chosen, used, result.sigma)
            record["filled"] = filled_entry(result.filled, sys.maxsize)
            notes += remarks(chosen, used, REMEDIES)
            return Outcome(outputs, record, notes, doubts=doubts(chosen, used, REMEDIES))

        return work

    def _offer_joining(self) -> None:
        alone = self.form.controls["stack"].value == "planes"
        if alone and self.input_is_stack() and not self.runner.busy:
            self.status.say(f"This is a stack: {JOINT_REMEDY} to let neighbouring planes help.")


def _trust_outputs(result: Restoration, cutout: Cutout) -> list[Output]:
    if (errors := result.uncertainty) is None:
        return []
    image = result.image
    if cutout.rgb:
        errors, image = errors[..., :3].max(-1), image[..., :3]
    return [
        Output("uncertainty", errors, "errors"),
        Output("doubtful places", doubtful(errors, image), "doubtful"),
    ]


def _showing(part: tuple[slice, ...], progress: Callback) -> Callback:
    """Pass on only a part of each picture."""

    def passed(step: Progress) -> object:
        draw = step.picture
        return progress(replace(step, picture=draw and (lambda: draw()[part])))

    return passed


def _cropped(result: Restoration, part: tuple[slice, ...]) -> Restoration:
    names = ("image", *PARTS, *FLAGS) + ("uncertainty",) * (result.uncertainty is not None)
    return replace(result, **{name: getattr(result, name)[part] for name in names})
