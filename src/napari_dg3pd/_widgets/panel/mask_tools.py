"""The buttons that make and change a mask."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path

import numpy as np
from magicgui.widgets import CheckBox, ComboBox
from napari.layers import Labels
from qtpy.QtWidgets import QFileDialog

from ..._api.finding import find_in_source
from ..._api.interactive import SURE_DAMAGE, Inputs, fit_mask, grow_mask
from ..._api.notes import pixel_count
from ..._progress import Callback
from ..layers import results
from ..layers.cutout import Cutout
from ..layers.outputs import label_look
from ..layers.quirks import set_visible
from ..layers.reading import lies_on
from .controls import Fold, row, stack
from .image_workbench import ImageWorkbench
from .workbench import share_of

BRUSH_SIZE = 9
KINDS = {
    "Hot or dead pixels": "spikes",
    "Hot or dead lines": "lines",
    "Scan scars": "scars",
    "Black, torn or flashed frames": "frames",
    "Creases in ridges": "creases",
    "Detector flags": "flags",
    "Saturated pixels": "saturated",
    "Zero pixels": "zeros",
    "NaN pixels": "nan",
}
CREASES_HINT = (
    '\nFor creases in a fingerprint, add "Creases in ridges" under "Creases, and more tools".'
)
TOO_MUCH = 0.25  # of the image; so much that is saturated or zero is more likely its background

Change = Callable[[np.ndarray, Callback], np.ndarray]  # from the mask so far to the new one


class MaskTools:
    def __init__(self, bench: ImageWorkbench, masks_creases: bool = True) -> None:
        """Without `masks_creases`, the widget bridges creases by itself."""
        self._bench, self._masks_creases = bench, masks_creases
        self.damage = ComboBox(name="damage", choices=list(KINDS), tooltip="What to look for.")
        self.shared_mask = CheckBox(
            name="shared_mask",
            text="New masks serve all planes",
            tooltip="Make a 2-D mask, for damage that is the same in every plane of a stack.",
        )
        action = bench.action
        sure = "Mark what is surely damage: spikes, dead lines, scan scars and a detector's flags."
        main = row(
            action("New mask", "Add an empty mask with the brush ready.", self._new_mask),
            action("Edit mask", "Bring the mask to the top, to paint on.", self._edit_mask),
            action("Find damage", sure, lambda: self._find(SURE_DAMAGE), name="find"),
        )
        fit = "Fit each rough stroke to the damage under it, with its rim."
        more = [
            row(self.damage, action("Add to mask", "Mark all of this kind.", self._add_damage)),
            row(
                action("Fit to damage", fit, self._fit),
                action("Grow", "Widen the mask by one pixel.", self._grow),
                action("Load mask…", "Lay a mask file on the image.", self._load_mask),
            ),
            self.shared_mask,
        ]
        self.fold = Fold("Creases, and more tools", more)
        self.widget = stack(bench.use_as_mask, main, self.fold)
        bench.expose(damage=self.damage, shared_mask=self.shared_mask, find_damage=self.fold)

    def _new_mask(self) -> None:
        cutout = self._bench.whole_input()
        self._add_mask(np.zeros(self._new_shape(cutout), np.uint8), cutout)

    def _new_shape(self, cutout: Cutout) -> tuple[int, ...]:
        """It has one step along the channels, or no such axis if that is the first."""
        if self.shared_mask.value:
            return cutout.shape[-2:]
        shape = tuple(1 if k == cutout.channel_axis else n for k, n in enumerate(cutout.shape))
        return shape[cutout.channel_axis == 0 :]

    def _add_mask(self, data: np.ndarray, cutout: Cutout) -> None:
        bench, shape = self._bench, cutout.shape[-data.ndim :]
        if data.shape != shape:  # all channels show, and paint on, the same memory
            strides = [step * (n > 1) for step, n in zip(data.strides, data.shape, strict=True)]
            data = np.lib.stride_tricks.as_strided(data, shape, strides)
        name = f"{bench.image.required().name} mask"
        layer = Labels(data, name=name, **label_look("mask"), **cutout.placement(data.ndim))
        layer.brush_size = BRUSH_SIZE
        bench.mask.value = bench.viewer.add_layer(layer)
        self._edit_mask()

    def _edit_mask(self) -> None:
        bench = self._bench
        layer = bench.mask.required()
        bench.comparison.leave()
        results.raise_to_top(bench.viewer, layer)
        bench.viewer.layers.selection.active = layer
        if isinstance(layer, Labels):
            layer.mode = "paint"
            bench.status.say("Paint over the damage. [ and ] resize the brush, and E erases.")

    def _load_mask(self) -> None:
        cutout = self._bench.whole_input()
        path, _ = QFileDialog.getOpenFileName(self._bench.native, "Load a mask")

        def read(progress: Callback) -> np.ndarray:
            from ..._files import read_mask

            mask, axis = read_mask(path, cutout.shape, cutout.letters), cutout.channel_axis
            if axis is not None and mask.shape == cutout.shape[:axis] + cutout.shape[axis + 1 :]:
                return np.expand_dims(mask, axis if axis else ()).astype(np.uint8)
            if mask.shape not in (cutout.shape, cutout.shape[-2:]):
                raise ValueError(
                    f"{Path(path).name} has shape {mask.shape}, but the image has {cutout.shape}; "
                    "open it as a layer and scale it onto the image."
                )
            return mask.astype(np.uint8)

        if path:
            self._bench.start(read, lambda mask: self._add_mask(mask, cutout))

    def _add_damage(self) -> None:
        self._find((KINDS[self.damage.value],))

    def _find(self, kinds: tuple[str, ...]) -> None:
        cutouts = self._bench.in_channel_layers(self._bench.whole_input())

        def with_found(mask: np.ndarray, progress: Callback) -> np.ndarray:
            for each in cutouts:
                axis = each.colour_or_channel_axis
                source = Inputs(each.pixels(), mask, axis, each.letters).checked("auto")
                mask = mask | each.in_all_channels(find_in_source(source, kinds, progress))
            return mask

        may_be_print = self._masks_creases and len(cutouts) == 1 and cutouts[0].ndim == 2
        hint = CREASES_HINT * (kinds == SURE_DAMAGE and may_be_print)
        self._change_mask(with_found, "Nothing was found to add to the mask.", hint)

    def _grow(self) -> None:
        self._bench.mask.required()
        self._change_mask(
            lambda mask, _: grow_mask(mask), "There is nothing to widen; paint first."
        )

    def _fit(self) -> None:
        self._bench.mask.required()
        cutout = self._bench.whole_input()

        def fitted(mask: np.ndarray, progress: Callback) -> np.ndarray:
            grey = cutout.load()[..., :3].mean(-1) if cutout.rgb else cutout.load()
            return fit_mask(grey, mask, progress)

        self._change_mask(fitted, "Nothing under the strokes stands out, so they stay as painted.")

    def _change_mask(self, change: Change, unchanged: str, hint: str = "") -> None:
        """Change the mask as one stroke that can be undone, or else a paintable copy of it."""
        bench = self._bench
        cutout, layer = bench.whole_input(), bench.mask.value
        read = bench.read_mask(cutout)
        paintable = isinstance(layer, Labels) and isinstance(layer.data, np.ndarray)
        in_place = paintable and lies_on(bench.viewer, layer, cutout)
        shape = _own_shape(layer.data) if in_place else self._new_shape(cutout)
        padded = (1,) * (cutout.ndim - len(shape)) + shape
        shared = tuple(axis for axis, n in enumerate(padded) if n == 1)

        def work(progress: Callback) -> tuple[np.ndarray, tuple[np.ndarray, ...]]:
            before = np.broadcast_to(read(), cutout.shape)
            after = np.reshape(change(before, progress).any(axis=shared), shape)
            return after, np.nonzero(after != before.any(axis=shared).reshape(shape))

        def show(found: tuple[np.ndarray, tuple[np.ndarray, ...]]) -> None:
            after, changed = found
            if not changed[0].size:
                bench.status.say(unchanged + hint)
                return
            if in_place:
                bench.mask.value = layer
            else:
                before = after.astype(np.uint8)
                before[changed] ^= 1
                self._add_mask(before, cutout)
                if layer is not None and not results.is_input(layer):
                    set_visible(layer, False)  # or what is erased from the copy would seem to stay
            mask = bench.mask.value
            mask.data_setitem(changed, after[changed].astype(mask.data.dtype))
            mask.refresh()
            self._edit_mask()
            bench.status.say(_change_note(after, after[changed]) + hint)

        bench.start(work, show)


def _own_shape(data: np.ndarray) -> tuple[int, ...]:
    return tuple(n if step else 1 for n, step in zip(data.shape, data.strides, strict=True))


def _change_note(mask: np.ndarray, changes: np.ndarray) -> str:
    added = int(np.count_nonzero(changes))
    freed = f" and freed {changes.size - added:,}" if added < changes.size else ""
    note = f"Added {pixel_count(added)}{freed}. The mask covers {share_of(mask)} of the image."
    if added > TOO_MUCH * mask.size:
        note += " If that is the background, it is no damage: leave it out of the mask."
    return note
