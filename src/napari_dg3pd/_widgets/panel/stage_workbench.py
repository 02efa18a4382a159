"""A widget for a stage after Decompose: it picks up the layers and settings of the one before."""

from __future__ import annotations

import sys
from dataclasses import asdict
from typing import Any

import numpy as np
from napari.layers import Layer
from napari.viewer import Viewer

from ..._api.record import describe
from ..._files.filled import filled_entry
from ..._settings import Settings
from ..layers import results
from ..layers.history import SOURCE_KEY, provenance
from ..layers.masks import MASK_TYPES
from ..layers.outputs import METADATA_KEY
from ..layers.results import Run
from .controls import LayerBox
from .image_workbench import MASK_TOOLTIP
from .workbench import Workbench, settings_in, without_alpha

# The ends of the stages' layer names. They differ from Restore's, which hold other things.
CARTOON = "split cartoon"
TEXTURE = "split texture"
MISSING = "missing pixels"
REGION = "segmented region"
INPAINTED = "inpainted texture"


def filled_in(missing: np.ndarray, facts: dict[str, Any]) -> dict[str, Any]:
    """The record's entry, which has no axis of channels. `facts` are as from `source_facts`."""
    axis = facts[SOURCE_KEY].get("axes", "").find("C")
    return {"filled": filled_entry(missing if axis < 0 else missing.any(axis), sys.maxsize)}


class StageWorkbench(Workbench):
    def __init__(self, viewer: Viewer, group: str, follows: str, hint: str) -> None:
        """`group` names the stage's settings, and `follows` the layer that it takes."""
        tooltip = f'The texture to work on, such as the layer "… {follows}".'
        super().__init__(viewer, settings_in(group), "texture", tooltip, hint)
        self.texture = self.input
        self._roles: dict[str, LayerBox] = {}
        self._follows = follows
        self._newest_seen = -1
        self.texture.changed.connect(self._choose_companions)
        results.published.connect(self.preselect)

    def companion(self, name: str, role: str, types: tuple[type, ...], tooltip: str) -> LayerBox:
        """Add an input that is preselected with the layer of that role."""
        self._roles[role] = self.layer_box(name, types, tooltip)
        return self._roles[role]

    def mask_box(self) -> LayerBox:
        return self.companion("mask", MISSING, MASK_TYPES, MASK_TOOLTIP)

    def region_box(self) -> LayerBox:
        tooltip = "Non-zero where there is texture. Correct it with the brush if need be."
        return self.companion("region", REGION, MASK_TYPES, tooltip)

    def preselect(self, viewer: Viewer) -> None:
        """Take up the results that are new. Choices made since the last ones stay."""
        if viewer is not self.viewer:
            return
        everything = results.results_in(viewer)
        for layer, made in reversed(everything.items()):
            if made.serial > self._newest_seen:
                self._newest_seen = made.serial
                if made.role == self._follows:
                    self.texture.value = layer
                    self._choose_companions()
                elif made.role in self._roles and layer is self.related(made.role):
                    self._roles[made.role].value = layer

    def identity(self) -> Run:
        made = results.origin(self.texture.value)
        return made.run if made else super().identity()

    def settings(self) -> dict[str, Any]:
        """The earlier stages' settings, of which the noise level matters here too, and its own."""
        earlier = results.settings_of(self.texture.value)
        if self.texture.value.rgb and self.texture.value.data.shape[-1] == 3:
            earlier = without_alpha(earlier)
        return asdict(Settings.from_options(earlier | self.form.values() | {"method": "paper"}))

    def record(self) -> dict[str, Any]:
        earlier = self.texture.value.metadata.get(METADATA_KEY, {})
        record = describe(self.settings(), earlier.get("used", {}), earlier.get("sigma"))
        return record | {name: earlier[name] for name in ("filled", "part") if name in earlier}

    def source_facts(self) -> dict[str, Any]:
        """The metadata by which a stage's layer is saved with the scale of the image's file."""
        return {SOURCE_KEY: provenance(self.texture.value) | {"whole": False}}

    def _choose_companions(self) -> None:
        if results.origin(self.texture.value):
            for role, box in self._roles.items():
                box.value = self.related(role)

    def related(self, role: str) -> Layer | None:
        """The newest such layer of the texture's own run, or else of the same image."""
        if (own := results.origin(self.texture.value)) is None:
            return None
        related = results.results_in(self.viewer, own.source)
        fitting = [layer for layer, made in related.items() if made.role == role]
        return min(fitting, key=lambda layer: related[layer].run is not own.run, default=None)
