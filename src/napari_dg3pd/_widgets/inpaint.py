"""The Inpaint texture widget: texture carried through the holes from a dictionary of patches."""

from __future__ import annotations

from napari.viewer import Viewer

from .._api.functions import inpaint_texture
from .._progress import Callback
from .layers.cutout import Cutout
from .layers.outputs import Output, signed
from .layers.reading import mask_on
from .panel.runner import Task
from .panel.stage_tools import StageTools
from .panel.stage_workbench import INPAINTED, MISSING, TEXTURE, StageWorkbench, filled_in
from .panel.workbench import Outcome, filled_note


class InpaintTexture(StageWorkbench):
    """Fill the holes in the texture."""

    def __init__(self, napari_viewer: Viewer) -> None:
        hint = "This follows Segment texture."
        super().__init__(napari_viewer, "inpainting", TEXTURE, hint)
        self.mask, self.region = self.mask_box(), self.region_box()
        self._tools = StageTools(self, INPAINTED, following="Denoise texture")
        self.arrange([self._tools.widget])
        self.preselect(self.viewer)

    def plan(self, cutout: Cutout) -> Task[Outcome]:
        mask = mask_on(self.viewer, self.mask.value, cutout)
        region = mask_on(self.viewer, self.region.required(), cutout)
        settings, record, facts = self.settings(), self.record(), self.source_facts()

        def work(progress: Callback) -> Outcome:
            texture, options = cutout.load(), cutout.options(progress) | settings
            missing = cutout.missing(texture, mask())
            texture = inpaint_texture(texture, missing, region(), **options)
            outputs = [
                Output(MISSING, missing, "filled"),
                signed(INPAINTED, texture, cutout, visible=True),
            ]
            outputs[-1].metadata = facts
            filled = filled_in(missing, facts) if "filled" in record else {}
            return Outcome(outputs, record | filled, [filled_note(missing)])

        return work
