"""The Restore widget: the whole method at one click."""

from __future__ import annotations

import numpy as np
from napari.viewer import Viewer

from .._api.functions import restore_source
from .._api.record import describe, empty_planes_note, spoilt_by_rounding
from .._api.results import Restoration
from .._engine.source import Source
from .._progress import Callback
from .._settings import SPECS, Settings
from .layers.cutout import Cutout
from .layers.results import Output, dim_limits, signed
from .panel.image_workbench import ImageWorkbench
from .panel.runner import Task
from .panel.workbench import FLOATS_NOTE, Outcome, filled_note


class Restore(ImageWorkbench):
    """Fill an image's holes and remove its noise."""

    def __init__(self, napari_viewer: Viewer) -> None:
        super().__init__(napari_viewer, SPECS)
        self.arrange(self.mask_tools())

    def plan(self, cutout: Cutout) -> Task[Outcome]:
        mask, settings = self.read_mask(cutout), Settings.from_options(self.form.values())

        def work(progress: Callback) -> Outcome:
            source = Source(cutout.pixels(), mask(), -1 if cutout.rgb else None, settings.channels)
            result = restore_source(source, settings, progress)
            image, chosen = result.image, result.settings
            notes = [filled_note(result.filled), empty_planes_note(result.used) or ""]
            if spoilt_by_rounding(chosen, result.used):
                image = _unrounded(result, cutout)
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


def _unrounded(result: Restoration, cutout: Cutout) -> np.ndarray:
    """The restored image as floats. Alpha, and pixels that were kept, are exact."""
    image = result.cartoon + result.texture
    known = ~result.filled[..., np.newaxis] if cutout.rgb else ~result.filled
    np.copyto(image, result.image, where=known & (result.residual == 0))
    return image
