"""The Segment texture widget: the region in which texture will be continued."""

from __future__ import annotations

from napari.viewer import Viewer

from .._api.functions import segment_texture
from .._progress import Callback
from .layers.cutout import Cutout
from .layers.outputs import Output
from .layers.reading import mask_on
from .panel.runner import Task
from .panel.stage_tools import StageTools
from .panel.stage_workbench import REGION, TEXTURE, StageWorkbench
from .panel.workbench import Outcome, share_of


class SegmentTexture(StageWorkbench):
    """Find where an image has texture."""

    def __init__(self, napari_viewer: Viewer) -> None:
        super().__init__(napari_viewer, "region", TEXTURE, "This follows Decompose.")
        self.mask = self.mask_box()
        self._tools = StageTools(self, REGION, following="Inpaint texture")
        self.arrange([self._tools.widget])
        self.preselect(self.viewer)

    def plan(self, cutout: Cutout) -> Task[Outcome]:
        mask = mask_on(self.viewer, self.mask.value, cutout)
        settings, record, facts = self.settings(), self.record(), self.source_facts()

        def work(progress: Callback) -> Outcome:
            options = cutout.options(progress) | settings
            region = segment_texture(cutout.pixels(), mask(), **options)
            notes = [
                f"The region covers {share_of(region)} of the image.",
                "Correct the region with the brush if need be.",
            ]
            output = Output(REGION, region, "region", visible=True, metadata=facts)
            return Outcome([output], record, notes)

        return work
