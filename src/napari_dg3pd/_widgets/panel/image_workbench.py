"""A widget that starts from an image and its mask, with the tools that make the mask."""

from __future__ import annotations

import re
from collections.abc import Callable, Collection
from pathlib import Path
from typing import Any

import numpy as np
from magicgui.widgets import CheckBox, ComboBox, Widget
from napari.layers import Image, Labels, Layer, Shapes
from napari.viewer import Viewer
from qtpy.QtWidgets import QFileDialog

from ..._api.finding import find_in_source
from ..._api.notes import pixel_count
from ..._engine.source import Source
from ..._method.damage.kinds import SURE
from ..._progress import Callback, Reporter
from ..layers import results
from ..layers.axes import axes_of
from ..layers.cutout import Cutout
from ..layers.quirks import set_visible
from ..layers.reading import lies_on, mask_on
from .controls import Fold, row, stack
from .workbench import Outcome, Workbench, share_note

MASK_TYPES = (Labels, Shapes, Image)
MASK_TOOLTIP = "A Labels, Shapes or Image layer that is non-zero where pixels are missing."
MASK_HINT = "Choose an image, press New mask, paint over the damage, and press Run."
BRUSH_SIZE = 9

KINDS = {
    "Hot or dead pixels": "spikes",
    "Hot or dead lines": "lines",
    "Scan scars": "scars",
    "Creases in ridges": "creases",
    "Detector flags": "flags",
    "Saturated pixels": "saturated",
    "Zero pixels": "zeros",
    "NaN pixels": "nan",
}
TOO_MUCH = 0.25  # of the image; so much that is saturated or zero is more likely its background

Change = Callable[[np.ndarray, Callback], np.ndarray]  # from the mask so far to the new one


class ImageWorkbench(Workbench):
    """Preselects a mask only by its name: a segmentation taken for a mask would erase its cells."""

    def __init__(self, viewer: Viewer, settings: Collection[str], hint: str = MASK_HINT) -> None:
        super().__init__(viewer, settings, "image", "The image with noise or damage.", hint)
        self.image = self.input
        self.mask = self.layer_box("mask", MASK_TYPES, MASK_TOOLTIP)
        self.damage = ComboBox(name="damage", choices=list(KINDS), tooltip="What to look for.")
        self.shared_mask = CheckBox(
            name="shared_mask",
            text="New masks serve all planes",
            tooltip="Make a 2-D mask, for damage that is the same in every plane of a stack.",
        )
        self.image.changed.connect(self._on_image)
        self.mask.changed.connect(self._watch_mask)
        self.viewer.layers.events.inserted.connect(self._on_new_layer, position="last")
        active = self.viewer.layers.selection.active
        candidates = [layer for layer in [active, *self.viewer.layers[::-1]] if _is_input(layer)]
        with self.image.changed.blocked():
            self.image.value = candidates[0] if candidates else None
        self._on_image()

    def mask_tools(self) -> list[Widget]:
        main = row(
            self.action("New mask", "Add an empty mask with the brush ready.", self._new_mask),
            self.action("Edit mask", "Bring the mask to the top, to paint on.", self._edit_mask),
            self.action("Load mask…", "Lay a mask file on the image.", self._load_mask),
        )
        sure = "Mark what is surely damage: spikes, dead lines, scan scars and a detector's flags."
        fit = "Fit each rough stroke to the damage under it, with its rim."
        helpers = row(
            self.action("Find damage", sure, lambda: self._find(SURE), name="find"),
            self.action("Fit to damage", fit, self._fit),
            self.action("Grow", "Widen the mask by one pixel.", self._grow),
        )
        add = self.action("Add to mask", "Mark all damage of this kind.", self._add_damage)
        self.find_damage = Fold("Find one kind", [row(self.damage, add)])
        tools = stack(main, helpers, self.shared_mask, self.find_damage)
        self.image.changed.connect(self._offer_shared_mask)
        self._offer_shared_mask()
        return [tools]

    def read_mask(self, cutout: Cutout) -> Callable[[], np.ndarray]:
        if self.mask.value is self.image.value:
            raise ValueError("The image cannot be its own mask; choose another layer, or none.")
        return mask_on(self.viewer, self.mask.value, cutout)

    def finish(self, outcome: Outcome) -> None:
        super().finish(outcome)
        shown = self.viewer.layers.selection.active
        if self.mask.value is not None and isinstance(shown, Image) and results.see_through(shown):
            set_visible(self.mask.value, False)

    def _on_image(self) -> None:
        named = [layer for layer in self.viewer.layers if _is_mask_for(layer, self.image.value)]
        if named:
            self.mask.value = named[-1]
        elif any(_is_mask_for(self.mask.value, other) for other in self.viewer.layers):
            self.mask.value = None

    def _offer_shared_mask(self) -> None:
        self.shared_mask.visible = self.input_is_stack()

    def _on_new_layer(self, event: Any) -> None:
        layer = event.value
        if _is_input(layer) and (self.image.value is None or _is_sample(layer)):
            self.image.value = layer
        elif _is_mask_for(layer, self.image.value):
            self.mask.value = layer

    def _watch_mask(self) -> None:
        if isinstance(self.mask.value, Labels):
            self.mask.value.events.paint.connect(self._uncover_mask)

    def _uncover_mask(self, event: Any) -> None:
        """After a run the mask lies under the result, where strokes would not be seen."""
        layer = event.source
        if layer is self.mask.value and layer is self.viewer.layers.selection.active:
            results.raise_to_top(self.viewer, layer)

    def _new_mask(self) -> None:
        cutout = self.whole_input()
        self._add_mask(np.zeros(self._new_shape(cutout), np.uint8), cutout)

    def _new_shape(self, cutout: Cutout) -> tuple[int, ...]:
        return cutout.shape[-2:] if self.shared_mask.value else cutout.shape

    def _add_mask(self, data: np.ndarray, cutout: Cutout) -> None:
        name = f"{self.image.required().name} mask"
        layer = Labels(data, name=name, **results.label_look("mask"), **cutout.placement(data.ndim))
        layer.brush_size = BRUSH_SIZE
        self.mask.value = self.viewer.add_layer(layer)
        self._edit_mask()

    def _edit_mask(self) -> None:
        layer = self.mask.required()
        results.raise_to_top(self.viewer, layer)
        self.viewer.layers.selection.active = layer
        if isinstance(layer, Labels):
            layer.mode = "paint"
            self.status.say("Paint over the damage. [ and ] resize the brush, and E erases.")

    def _load_mask(self) -> None:
        cutout = self.whole_input()
        path, _ = QFileDialog.getOpenFileName(self.native, "Load a mask")

        def read(progress: Callback) -> np.ndarray:
            from ..._files import read_mask

            mask = read_mask(path)
            if mask.shape not in (cutout.shape, cutout.shape[-2:]):
                raise ValueError(
                    f"{Path(path).name} has shape {mask.shape}, but the image has {cutout.shape}; "
                    "open it as a layer and scale it onto the image."
                )
            return mask.astype(np.uint8)

        if path:
            self.start(read, lambda mask: self._add_mask(mask, cutout))

    def _add_damage(self) -> None:
        self._find((KINDS[self.damage.value],))

    def _find(self, kinds: tuple[str, ...]) -> None:
        cutout = self.whole_input()
        axes, channel_axis = axes_of(self.image.value, cutout), -1 if cutout.rgb else None

        def with_found(mask: np.ndarray, progress: Callback) -> np.ndarray:
            source = Source(cutout.pixels(), mask, channel_axis, "auto", axes=axes())
            return mask | find_in_source(source, kinds, progress)

        self._change_mask(with_found, "Nothing was found to add to the mask.")

    def _grow(self) -> None:
        from ..._method.damage.strokes import grow

        self.mask.required()
        self._change_mask(lambda mask, _: grow(mask), "There is nothing to widen; paint first.")

    def _fit(self) -> None:
        from ..._method.damage.strokes import fit_strokes

        self.mask.required()
        cutout = self.whole_input()

        def fitted(mask: np.ndarray, progress: Callback) -> np.ndarray:
            grey = cutout.load()[..., :3].mean(-1) if cutout.rgb else cutout.load()
            return fit_strokes(grey, mask, Reporter(progress, "Fitting the strokes"))

        self._change_mask(fitted, "Nothing under the strokes stands out, so they stay as painted.")

    def _change_mask(self, change: Change, unchanged: str) -> None:
        """Change the mask as one stroke that can be undone, or else a paintable copy of it."""
        cutout, layer = self.whole_input(), self.mask.value
        read = self.read_mask(cutout)
        paintable = isinstance(layer, Labels) and isinstance(layer.data, np.ndarray)
        in_place = paintable and lies_on(self.viewer, layer, cutout)
        shape = layer.data.shape if in_place else self._new_shape(cutout)
        shared = tuple(range(cutout.ndim - len(shape)))

        def work(progress: Callback) -> tuple[np.ndarray, tuple[np.ndarray, ...]]:
            before = np.broadcast_to(read(), cutout.shape)
            after = np.asarray(change(before, progress).any(axis=shared))
            return after, np.nonzero(after != before.any(axis=shared))

        def show(found: tuple[np.ndarray, tuple[np.ndarray, ...]]) -> None:
            after, changed = found
            if not changed[0].size:
                self.status.say(unchanged)
                return
            if in_place:
                layer.data_setitem(changed, after[changed].astype(layer.data.dtype))
                self.mask.value = layer
                self._edit_mask()
            else:
                self._add_mask(after.astype(np.uint8), cutout)
            self.status.say(_change_note(after, after[changed]))

        self.start(work, show)


def _change_note(mask: np.ndarray, changes: np.ndarray) -> str:
    added = int(np.count_nonzero(changes))
    freed = f" and freed {changes.size - added:,}" if added < changes.size else ""
    note = f"Added {pixel_count(added)}{freed}. " + share_note(mask, "are masked")
    if added > TOO_MUCH * mask.size:
        note += " If that is the background, it is no damage: leave it out of the mask."
    return note


def _is_sample(layer: Layer) -> bool:
    return "sample" in layer.metadata.get(results.METADATA_KEY, {})


def _is_input(layer: Layer | None) -> bool:
    if not isinstance(layer, Image) or "mask" in _words(layer.name):
        return False
    return _is_sample(layer) or results.METADATA_KEY not in layer.metadata


def _is_mask_for(layer: Layer, image: Layer | None) -> bool:
    """Whether the layer is called "mask", or after the image with "mask" added."""
    if image is None or layer is image or not isinstance(layer, MASK_TYPES):
        return False
    return _words(layer.name) in (["mask"], [*_words(image.name), "mask"])


def _words(name: str) -> list[str]:
    """The words of a name, without the [1] by which napari tells equal names apart."""
    return re.findall(r"[^\W_]+", re.sub(r" \[\d+\]", "", name).lower())
