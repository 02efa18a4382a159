"""The Restore widget: the whole method at one click."""

from __future__ import annotations

from napari.viewer import Viewer

from .._api.functions import restore
from .._api.record import describe, empty_planes_note
from .._settings import SPECS
from .geometry import Window
from .jobs import Callback
from .masking import ImageWorkbench
from .results import Output, signed
from .workbench import Outcome, Plan, filled_note


class Restore(ImageWorkbench):
    """Fill an image's holes and remove its noise."""

    def __init__(self, napari_viewer: Viewer) -> None:
        super().__init__(napari_viewer, SPECS)
        self.arrange(self.mask_tools())

    def plan(self, window: Window) -> Plan:
        mask, settings = self.read_mask(window), self.form.values()

        def work(progress: Callback) -> Outcome:
            result = restore(window.pixels(), mask(), **window.options(progress), **settings)
            outputs = [
                signed("residual", result.residual, window),
                signed("texture", result.texture, window),
                Output("cartoon", result.cartoon),
                Output("texture region", result.texture_region, "region"),
                Output("filled pixels", result.filled, "filled"),
                Output("restored", result.image, visible=True),
            ]
            notes = [filled_note(result.filled), empty_planes_note(result.used) or ""]
            return Outcome(outputs, describe(result.settings, result.used, result.sigma), notes)

        return work
