"""The Denoise texture widget: the last stage, and the sum with the cartoon."""

from __future__ import annotations

import numpy as np
from napari.layers import Image
from napari.viewer import Viewer

from .._api.functions import denoise_texture
from .._arrays.dtypes import convert
from . import chain, results
from .geometry import Window
from .jobs import Callback
from .mapping import image_on, mask_on
from .results import Output, signed
from .workbench import Outcome, Plan


class DenoiseTexture(chain.StageWorkbench):
    """Average the texture's patches, and add the cartoon."""

    def __init__(self, napari_viewer: Viewer) -> None:
        hint = "This follows Inpaint texture."
        super().__init__(napari_viewer, "denoising", chain.INPAINTED, hint)
        self.region = self.region_box()
        tooltip = "The cartoon to add to the denoised texture, which gives the restored image."
        self.cartoon = self.companion("cartoon", chain.CARTOON, (Image,), tooltip)
        self.arrange()
        self.preselect(self.viewer)

    def plan(self, window: Window) -> Plan:
        region = mask_on(self.viewer, self.region.required(), window)
        settings, record = self.settings(), self.record()
        cartoon, dtype = None, np.dtype(float)
        if (layer := self.cartoon.value) is not None:
            cartoon, made = image_on(self.viewer, layer, window), results.origin(layer)
            dtype = made.source.dtype if made else np.dtype(layer.dtype)

        def work(progress: Callback) -> Outcome:
            options = window.options(progress) | settings
            texture = denoise_texture(window.pixels(), region(), **options)
            denoised = signed("denoised texture", texture, window, visible=cartoon is None)
            if cartoon is None:
                return Outcome([denoised], record, ["Choose a cartoon to get the restored image."])
            base = cartoon()
            total = base.astype(np.result_type(base.dtype, texture.dtype))
            total[np.s_[..., :3] if window.rgb else ...] += denoised.data
            restored = Output("restored in stages", convert(total, dtype), visible=True)
            return Outcome([denoised, restored], record, ["The restored image is on top."])

        return work
