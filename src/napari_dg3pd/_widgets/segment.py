"""The Segment texture widget: the region in which texture will be continued."""

from __future__ import annotations

from napari.viewer import Viewer

from .._api.functions import segment_texture
from . import chain
from .geometry import Window
from .jobs import Callback
from .mapping import mask_on
from .results import Output
from .workbench import Outcome, Plan, share_note


class SegmentTexture(chain.StageWorkbench):
    """Find where an image has texture."""

    def __init__(self, napari_viewer: Viewer) -> None:
        super().__init__(napari_viewer, "region", chain.TEXTURE, "This follows Decompose.")
        self.mask = self.mask_box()
        self.arrange()
        self.preselect(self.viewer)

    def plan(self, window: Window) -> Plan:
        mask = mask_on(self.viewer, self.mask.value, window)
        settings, record = self.settings(), self.record()

        def work(progress: Callback) -> Outcome:
            options = window.options(progress) | settings
            region = segment_texture(window.pixels(), mask(), **options)
            notes = [
                share_note(region, "have texture"),
                "Correct the region with the brush if need be. Next: Inpaint texture.",
            ]
            return Outcome([Output(chain.REGION, region, "region", visible=True)], record, notes)

        return work
