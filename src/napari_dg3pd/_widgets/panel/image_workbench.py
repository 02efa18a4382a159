"""A widget that starts from an image and its mask, and follows the user in choosing them."""

from __future__ import annotations

import weakref
from collections.abc import Callable, Collection
from dataclasses import replace
from typing import Any

import numpy as np
from magicgui.widgets import CheckBox, ComboBox, Widget
from napari.layers import Layer
from napari.viewer import Viewer

from ..._progress import Callback
from ..layers import masks, results
from ..layers.axes import stack_letters
from ..layers.channels import channel_layers
from ..layers.cutout import Cutout
from ..layers.history import remember_file
from ..layers.outputs import METADATA_KEY, SourceLayer
from ..layers.quirks import set_visible
from ..layers.reading import mask_on
from ..layers.results import Run, is_input, words_of
from .runner import Task
from .workbench import Outcome, Workbench

MASK_TOOLTIP = "A Labels, Shapes or Image layer that is non-zero where pixels are missing."
MASK_HINT = "Choose an image, press New mask, paint over the damage, and press Run."
NO_CHANNELS = ("no axis", -1)


class ImageWorkbench(Workbench):
    """It takes no segmentation for a mask unasked, because that would erase its cells."""

    takes_channel_layers = False

    def __init__(self, viewer: Viewer, settings: Collection[str], hint: str = MASK_HINT) -> None:
        super().__init__(viewer, settings, "image", "The image with noise or damage.", hint)
        self.image = self.input
        self.mask = self.layer_box("mask", masks.MASK_TYPES, MASK_TOOLTIP)
        self.channel_axis = ComboBox(
            name="channel_axis",
            label="Channels are on",
            choices=self._axis_choices,
            tooltip="Each channel gets its own noise level; the planes of a stack share one.",
        )
        self.all_channels = CheckBox(
            value=True,
            name="all_channels",
            tooltip="Restore every channel's layer, with one mask. Else only the chosen one.",
        )
        self.use_as_mask = self.action(
            "Use as mask", "Take the layer that you painted on.", self._accept
        )
        self.use_as_mask.visible = False
        self._offered: Callable[[], Layer | None] = lambda: None
        self._last_image: Callable[[], Layer | None] | None = None  # it may have been deleted
        self.mask.changed.connect(self._on_mask)
        self.channel_axis.changed.connect(self.describe_input)
        self.channel_axis.changed.connect(self.renew_hint)
        layers = self.viewer.layers
        layers.events.inserted.connect(self._on_new_layer, position="last")
        layers.events.connect(self._on_layers)
        layers.selection.events.active.connect(self._on_selection)
        candidates = filter(is_input, [layers.selection.active, *layers[::-1]])
        with self.image.changed.blocked():
            self.image.value = next(candidates, None)

    def input_options(self) -> list[Widget]:
        return [self.channel_axis, *super().input_options()] if self.takes_stacks else []

    def whole_input(self) -> Cutout:
        cutout, layer = super().whole_input(), self.image.value
        letters = list(stack_letters(layer).replace("C", "C" if layer.rgb else "?"))
        if not self.takes_stacks or len(self.channel_layers()) > 1:
            return replace(cutout, stack_letters=stack_letters(layer))
        if 0 <= (axis := self.channel_axis.value) < len(letters):
            letters[axis] = "C"
            cutout = replace(cutout, channel_axis=axis)
        return replace(cutout, stack_letters="".join(letters))

    def channel_layers(self) -> list[Layer]:
        """Those that a run takes."""
        layer = self.image.required()
        all_of_them = self.takes_channel_layers and self.all_channels.value
        return channel_layers(self.viewer, layer) if all_of_them else [layer]

    def inputs(self) -> list[Layer]:
        return super().inputs() + ([] if self.image.value is None else self.channel_layers())

    def in_channel_layers(self, cutout: Cutout) -> list[Cutout]:
        wholes = (Cutout.whole(self.viewer, layer) for layer in self.channel_layers())
        return [replace(cutout, data=whole.data) for whole in wholes]

    def read_mask(self, cutout: Cutout) -> Callable[[], np.ndarray]:
        if self.mask.value is self.image.value:
            raise ValueError("The image cannot be its own mask; choose another layer, or none.")
        return mask_on(self.viewer, self.mask.value, cutout)

    def identity(self) -> Run:
        run = Run(list(map(SourceLayer.of, self.channel_layers())))
        run.inputs = [Cutout.whole(self.viewer, each).data for each in self.channel_layers()]
        run.among_channels = len(channel_layers(self.viewer, self.image.value)) > 1
        run.channel = self.channel_layers().index(self.image.value)
        if self.mask.value is not None:
            run.mask = weakref.ref(self.mask.value)
        return run

    def work_for(self, run: Run, cutout: Cutout) -> Task[Outcome]:
        laid = self._lay_mask()  # the image's scale may have been corrected since
        work, read = super().work_for(run, cutout), self.read_mask(cutout)

        def noted(progress: Callback) -> Outcome:
            run.masked = cutout, masks.checksum(read())
            outcome = work(progress)
            outcome.notes += [laid] * bool(laid)
            return outcome

        return noted

    def present_mask(self, run: Run) -> Layer | None:
        is_chosen = any(each.layer() is self.image.value for each in run.sources)
        return self.mask.value if is_chosen else super().present_mask(run)

    def finish(self, outcome: Outcome) -> None:
        if (unused := self._offered()) is not None:
            outcome.doubts.append(_offer(unused))
        super().finish(outcome)
        made = results.origin(self.viewer.layers.selection.active)
        if self.mask.value is not None and made and made.stands_in:
            set_visible(self.mask.value, False)

    def take_up_input(self) -> None:
        if (image := self.image.value) is not None:
            self._last_image = weakref.ref(image)
            remember_file(image)
        with self.channel_axis.changed.blocked():
            self.channel_axis.reset_choices()
            named = image is not None and not image.rgb and stack_letters(image).find("C") + 1
            self.channel_axis.value = named - 1 if named - 1 in self.channel_axis.choices else -1
        self._offer_mask(None)
        super().take_up_input()
        self._choose_mask()
        self._show_mask_on_image()

    def describe_input(self) -> None:
        super().describe_input()
        image = self.image.value
        count = 0 if image is None else len(channel_layers(self.viewer, image))
        self.all_channels.text = f"All {count} channels, with one mask"
        self.all_channels.visible = self.takes_channel_layers and count > 1
        has_axes = self.takes_stacks and len(self.channel_axis.choices) > 1
        in_doubt = has_axes and count == 1 and bool(stack_letters(image).strip("ZT"))
        self.channel_axis.visible = in_doubt or self.channel_axis.value >= 0
        if hasattr(self, "shared_mask"):
            self.shared_mask.visible = self.input_is_stack()

    def follows(self, layer: Layer) -> bool:
        """Whether a new image becomes the input."""
        return True

    def has_other_use(self, layer: Layer) -> bool:
        """Whether strokes on a layer mean something else than damage."""
        return False

    def disown(self, layer: Layer) -> None:
        """Stop taking a layer for the mask, or offering it as one."""
        masks.owners.pop(layer, None)
        if layer is self.mask.value:
            self.mask.value = None
        if layer is self._offered():
            self._offer_mask(None)

    def _axis_choices(self, _: Widget) -> list[tuple[str, int]]:
        image = self.image.value
        sides = () if image is None or image.rgb else Cutout.whole(self.viewer, image).shape[:-2]
        return [NO_CHANNELS, *((f"axis {k} ({n} steps)", k) for k, n in enumerate(sides) if n > 1)]

    def _choose_mask(self) -> None:
        image, mask, layers = self.image.value, self.mask.value, self.viewer.layers
        images = [] if image is None else channel_layers(self.viewer, image)
        if mask is not None and masks.belongs(mask, images):
            return
        if own := [layer for layer in layers if masks.belongs(layer, images)]:
            self.mask.value = own[-1]
        elif mask is not None and (mask in masks.owners or masks.belongs(mask, layers)):
            self.mask.value = None
        if self.mask.value is None and image is not None:
            for layer in [each for each in layers if masks.is_unclaimed(each, images)][-1:]:
                self._adopt(layer)

    def _on_new_layer(self, event: Any) -> None:
        layer, image, mask = event.value, self.image.value, self.mask.value
        if is_input(layer) and (image is None or self.follows(layer)):
            if mask is not None and self._last_image is not None:
                masks.owners.setdefault(mask, self._last_image)
            self.image.value = layer
        elif image is not None and masks.is_named_for(layer, image):
            self.mask.value = layer
        elif image is not None and masks.is_hand_made(layer):
            if mask is None or masks.is_empty(mask):
                self._adopt(layer)
            else:
                self._offer_mask(layer)

    def _on_layers(self, event: Any) -> None:
        """The list passes on the events of its layers."""
        if event.type == "paint" and (layer := self.viewer.layers.selection.active) is not None:
            if layer is self.mask.value:
                results.raise_to_top(self.viewer, layer)  # after a run it lies under the result
            elif self.has_other_use(layer):
                return
            elif METADATA_KEY not in layer.metadata and "mask" not in words_of(layer.name):
                self._offer_mask(layer)
        elif event.type in ("blending", "removed") and self.image.value in self.viewer.layers:
            self.describe_input()

    def _on_selection(self) -> None:
        """napari paints on no hidden layer."""
        layer = self.viewer.layers.selection.active
        if layer is not None and layer is self.mask.value and not self.comparison.mode:
            set_visible(layer, True)

    def _on_mask(self) -> None:
        self._offer_mask(None)
        mask, image = self.mask.value, self.image.value
        if image is not None and mask is not None and masks.is_named_for(mask, image):
            masks.owners.setdefault(mask, weakref.ref(image))
        self._show_mask_on_image()

    def _show_mask_on_image(self) -> None:
        if (note := self._lay_mask()) and not self.runner.busy:
            self.status.say(note)

    def _lay_mask(self) -> str:
        mask, image = self.mask.value, self.image.value
        if mask is None or image is None or mask is image or self.closed:
            return ""
        return masks.lay_on(self.viewer, mask, self.whole_input())

    def _adopt(self, layer: Layer) -> None:
        masks.owners[layer] = weakref.ref(self.image.required())
        self.mask.value = layer
        self.status.say(f'"{layer.name}" is the mask: what you paint on it will be filled in.')

    def _offer_mask(self, layer: Layer | None) -> None:
        self._offered = (lambda: None) if layer is None else weakref.ref(layer)
        self.use_as_mask.visible = layer is not None
        if layer is not None and not self.runner.busy:
            self.status.say(_offer(layer))

    def _accept(self) -> None:
        if (layer := self._offered()) in self.viewer.layers:
            self._adopt(layer)
        self._offer_mask(None)


def _offer(layer: Layer) -> str:
    return f'The strokes on "{layer.name}" do not count as damage until you press "Use as mask".'
