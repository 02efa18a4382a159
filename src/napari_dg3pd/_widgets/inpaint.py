"""The Inpaint texture widget: texture carried through the holes from a dictionary of patches."""

from __future__ import annotations

from napari.viewer import Viewer

from .._api.functions import inpaint_texture
from . import chain
from .geometry import Window
from .jobs import Callback
from .mapping import mask_on
from .results import Output, signed
from .workbench import Outcome, Plan, filled_note


class InpaintTexture(chain.StageWorkbench):
    """Fill the holes in the texture."""

    def __init__(self, napari_viewer: Viewer) -> None:
        hint = "This follows Segment texture."
        super().__init__(napari_viewer, "inpainting", chain.TEXTURE, hint)
        self.mask, self.region = self.mask_box(), self.region_box()
        self.arrange()
        self.preselect(self.viewer)

    def plan(self, window: Window) -> Plan:
        mask = mask_on(self.viewer, self.mask.value, window)
        region = mask_on(self.viewer, self.region.required(), window)
        settings, record = self.settings(), self.record()

        def work(progress: Callback) -> Outcome:
            texture, options = window.load(), window.options(progress) | settings
            missing = window.missing(texture, mask())
            texture = inpaint_texture(texture, missing, region(), **options)
            outputs = [
                Output(chain.MISSING, missing, "filled"),
                signed(chain.INPAINTED, texture, window, visible=True),
            ]
            return Outcome(outputs, record, [filled_note(missing), "Next: Denoise texture."])

        return work
