"""The Denoise texture widget: the last stage, and the sum with the cartoon."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from napari.layers import Image, Layer
from napari.viewer import Viewer

from .._api.functions import denoise_texture
from .._arrays.dtypes import convert
from .._arrays.rounding import Rounding
from .._progress import Callback
from .._settings import Settings
from .layers import results
from .layers.cutout import Cutout
from .layers.history import earlier_filled
from .layers.outputs import Output, dim_limits, signed
from .layers.reading import image_on, mask_on
from .panel.runner import Task
from .panel.stage_tools import StageTools
from .panel.stage_workbench import CARTOON, INPAINTED, MISSING, StageWorkbench, filled_in
from .panel.workbench import FLOATS_NOTE, Outcome

RESTORED, DENOISED = "restored in stages", "denoised texture"


class DenoiseTexture(StageWorkbench):
    """Average the texture's patches, and add the cartoon."""

    def __init__(self, napari_viewer: Viewer) -> None:
        hint = "This follows Inpaint texture."
        super().__init__(napari_viewer, "denoising", INPAINTED, hint)
        self.region = self.region_box()
        tooltip = "The cartoon to add to the denoised texture, which gives the restored image."
        self.cartoon = self.companion("cartoon", CARTOON, (Image,), tooltip)
        self._tools = StageTools(self, RESTORED, DENOISED)
        self.arrange([self._tools.widget])
        self.preselect(self.viewer)

    def plan(self, cutout: Cutout) -> Task[Outcome]:
        region = mask_on(self.viewer, self.region.required(), cutout)
        settings, record = self.settings(), self.record()
        cartoon, dtype = None, np.dtype(float)
        if (layer := self.cartoon.value) is not None:
            cartoon, made = image_on(self.viewer, layer, cutout), results.origin(layer)
            dtype = made.source.dtype if made else np.dtype(layer.dtype)
        spoils = self._rounding_judge(cutout, settings) if cartoon and dtype.kind != "f" else None
        filled, origin = self._filled(cutout), self.source_facts()

        def work(progress: Callback) -> Outcome:
            options = cutout.options(progress) | settings
            texture = denoise_texture(cutout.pixels(), region(), **options)
            denoised = signed(DENOISED, texture, cutout, visible=cartoon is None)
            denoised.metadata = origin
            if cartoon is None:
                return Outcome([denoised], record, ["Choose a cartoon to get the restored image."])
            base = cartoon()
            total = base.astype(np.result_type(base.dtype, texture.dtype))
            total[np.s_[..., :3] if cutout.rgb else ...] += denoised.data
            image, limits, notes = convert(total, dtype), None, ["The restored image is on top."]
            if spoils is not None and spoils(total, image):
                image, limits = total, dim_limits(total, cutout)
                record["settings"]["dtype"] = total.dtype.name
                record["used"]["rounding_spoils"] = True
                notes.append(FLOATS_NOTE)
            restored = Output(RESTORED, image, visible=True, limits=limits)
            restored.metadata = origin
            record.pop("filled", None)  # it is the texture's alone
            return Outcome([denoised, restored], record | filled(), notes)

        return work

    def _source(self) -> Layer | None:
        """The image that was decomposed, if it is still there."""
        made = results.origin(self.cartoon.value)
        source = made.source.layer() if made else None
        return source if source in self.viewer.layers else None

    def _filled(self, cutout: Cutout) -> Callable[[], dict[str, Any]]:
        """Return what reads the record's entry, unless that would leave out earlier fills."""
        source, missing = self._source(), self.related(MISSING)
        if source is None or missing is None:
            return dict
        try:
            read = mask_on(self.viewer, missing, cutout)
        except ValueError:  # it has been moved since
            return dict
        history = earlier_filled(source, Cutout.whole(self.viewer, source))
        facts = self.source_facts()

        def entry() -> dict[str, Any]:
            flags = np.broadcast_to(read(), cutout.shape)
            return {} if history()[0] else filled_in(flags, facts)

        return entry

    def _rounding_judge(
        self, cutout: Cutout, settings: dict[str, Any]
    ) -> Callable[[np.ndarray, np.ndarray], bool] | None:
        """Tells from a sum and its rounded form whether that is spoilt. It needs the source."""
        if (source := self._source()) is None:
            return None
        try:
            read_values = image_on(self.viewer, source, cutout)
            read_missing = mask_on(self.viewer, self.related(MISSING), cutout)
        except ValueError:  # they have been moved since
            return None
        kept = Settings.from_options(settings).kept_channels(3 if cutout.rgb else 1)

        def spoils(total: np.ndarray, rounded: np.ndarray) -> bool:
            values, known = read_values(), ~np.broadcast_to(read_missing(), cutout.shape)
            tallies = [Rounding(each) for each in kept]
            for plane in np.ndindex(cutout.shape[:-2]):
                for channel, tally in enumerate(tallies):
                    key: Any = (*plane, ..., channel) if cutout.rgb else plane
                    tally.add(total[key], rounded[key], values[key], known[plane])
            return any(tally.spoils for tally in tallies)

        return spoils
