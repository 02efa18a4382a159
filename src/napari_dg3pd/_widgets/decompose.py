"""The Decompose widget: the paper's section 3, and the first of its four stages."""

from __future__ import annotations

from magicgui.widgets import CheckBox
from napari.viewer import Viewer

from .._api.functions import decompose, segment_texture
from .._api.record import describe
from .._progress import Callback
from .layers.cutout import Cutout
from .layers.history import SOURCE_KEY, earlier_filled, provenance
from .layers.outputs import Output, signed
from .panel.image_workbench import ImageWorkbench
from .panel.mask_tools import MaskTools
from .panel.runner import Task
from .panel.stage_tools import StageTools
from .panel.stage_workbench import CARTOON, MISSING, TEXTURE, filled_in
from .panel.workbench import SOLVER_SETTINGS, Outcome

RESIDUAL = "split residual"


class Decompose(ImageWorkbench):
    """Split an image into cartoon, texture and residual."""

    def __init__(self, napari_viewer: Viewer) -> None:
        super().__init__(napari_viewer, SOLVER_SETTINGS)
        self.directional = CheckBox(
            name="directional",
            text="Add directional textures",
            tooltip="Add the texture's S directional parts as a stack.",
        )
        self.uncancelled = CheckBox(
            name="uncancelled",
            text="Add texture before cancellation",
            tooltip="Add the paper's estimate (v + e1 in the holes) times the texture region.",
        )
        self._mask_tools = MaskTools(self)
        self._tools = StageTools(
            self, TEXTURE, beside=[CARTOON, RESIDUAL], following="Segment texture"
        )
        options = [self.directional, self.uncancelled]
        self.arrange([self._tools.widget], [self._mask_tools.widget], options)

    def plan(self, cutout: Cutout) -> Task[Outcome]:
        read_mask, settings = self.read_mask(cutout), self.form.values()
        settings["method"] = "paper"
        directional, uncancelled = self.directional.value, self.uncancelled.value
        image_facts = {"axes": cutout.letters[:-2], "whole": False}
        facts = {SOURCE_KEY: provenance(self.image.value) | image_facts}
        history = earlier_filled(self.image.value, cutout)

        def work(progress: Callback) -> Outcome:
            image, options = cutout.load(), cutout.options(progress) | settings
            missing = cutout.missing(image, read_mask())
            parts = decompose(image, missing, details=directional or uncancelled, **options)
            outputs = [signed(RESIDUAL, parts.residual, cutout)]
            if directional and parts.directional is not None:
                outputs.append(signed("directional textures", parts.directional, cutout))
            if uncancelled and parts.uncancelled is not None:
                region = cutout.in_all_channels(segment_texture(parts.texture, missing, **options))
                estimate = parts.uncancelled * (region[..., None] if cutout.rgb else region)
                outputs.append(signed("uncancelled texture", estimate, cutout))
            outputs += [
                Output(MISSING, missing, "filled"),
                Output(CARTOON, parts.cartoon),
                signed(TEXTURE, parts.texture, cutout, visible=True),
            ]
            notes = [f"It took {len(parts.history['primal'])} iterations."]
            outputs[-1].metadata = facts
            record = describe(parts.settings, parts.used, parts.sigma)
            if not history()[0]:  # or it would leave out what an earlier run filled
                record |= filled_in(missing, facts)
            return Outcome(outputs, record, notes)

        return work
