"""The Denoise texture widget: the last stage, and the sum with the cartoon."""

from __future__ import annotations

import numpy as np
from napari.layers import Image
from napari.viewer import Viewer

from .._api.functions import denoise_texture
from .._arrays.dtypes import convert
from .._progress import Callback
from .layers import results
from .layers.cutout import Cutout
from .layers.reading import image_on, mask_on
from .layers.results import Output, signed
from .panel.runner import Task
from .panel.stage_workbench import CARTOON, INPAINTED, StageWorkbench
from .panel.workbench import Outcome


class DenoiseTexture(StageWorkbench):
    """Average the texture's patches, and add the cartoon."""

    def __init__(self, napari_viewer: Viewer) -> None:
        hint = "This follows Inpaint texture."
        super().__init__(napari_viewer, "denoising", INPAINTED, hint)
        self.region = self.region_box()
        tooltip = "The cartoon to add to the denoised texture, which gives the restored image."
        self.cartoon = self.companion("cartoon", CARTOON, (Image,), tooltip)
        self.arrange()
        self.preselect(self.viewer)

    def plan(self, cutout: Cutout) -> Task[Outcome]:
        region = mask_on(self.viewer, self.region.required(), cutout)
        settings, record = self.settings(), self.record()
        cartoon, dtype = None, np.dtype(float)
        if (layer := self.cartoon.value) is not None:
            cartoon, made = image_on(self.viewer, layer, cutout), results.origin(layer)
            dtype = made.source.dtype if made else np.dtype(layer.dtype)

        def work(progress: Callback) -> Outcome:
            options = cutout.options(progress) | settings
            texture = denoise_texture(cutout.pixels(), region(), **options)
            denoised = signed("denoised texture", texture, cutout, visible=cartoon is None)
            if cartoon is None:
                return Outcome([denoised], record, ["Choose a cartoon to get the restored image."])
            base = cartoon()
            total = base.astype(np.result_type(base.dtype, texture.dtype))
            total[np.s_[..., :3] if cutout.rgb else ...] += denoised.data
            restored = Output("restored in stages", convert(total, dtype), visible=True)
            return Outcome([denoised, restored], record, ["The restored image is on top."])

        return work
