"""The Restore widget: the whole method at one click."""

from __future__ import annotations

from napari.viewer import Viewer

from .._api.functions import restore
from .._api.record import describe, empty_planes_note
from .._progress import Callback
from .._settings import SPECS
from .layers.cutout import Cutout
from .layers.results import Output, signed
from .panel.image_workbench import ImageWorkbench
from .panel.runner import Task
from .panel.workbench import Outcome, filled_note


class Restore(ImageWorkbench):
    """Fill an image's holes and remove its noise."""

    def __init__(self, napari_viewer: Viewer) -> None:
        super().__init__(napari_viewer, SPECS)
        self.arrange(self.mask_tools())

    def plan(self, cutout: Cutout) -> Task[Outcome]:
        mask, settings = self.read_mask(cutout), self.form.values()

        def work(progress: Callback) -> Outcome:
            result = restore(cutout.pixels(), mask(), **cutout.options(progress), **settings)
            outputs = [
                signed("residual", result.residual, cutout),
                signed("texture", result.texture, cutout),
                Output("cartoon", result.cartoon),
                Output("texture region", result.texture_region, "region"),
                Output("filled pixels", result.filled, "filled"),
                Output("restored", result.image, visible=True),
            ]
            notes = [filled_note(result.filled), empty_planes_note(result.used) or ""]
            return Outcome(outputs, describe(result.settings, result.used, result.sigma), notes)

        return work
