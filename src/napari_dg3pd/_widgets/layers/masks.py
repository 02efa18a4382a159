"""Which layer is an image's mask, where it should lie, and whether it has changed since a run."""

from __future__ import annotations

import re
import weakref
import zlib
from collections.abc import Callable, Collection
from dataclasses import replace

import numpy as np
from napari.components import ViewerModel
from napari.layers import Image, Labels, Layer, Shapes
from napari.utils.colormaps import Colormap

from .cutout import Cutout, to_world
from .outputs import COLOURS
from .quirks import was_painted
from .reading import is_misplaced, lies_on, mask_on
from .results import Run, is_input, words_of

MASK_TYPES = (Labels, Shapes, Image)

_NAPARIS_OWN = re.compile(r"(?:(.*) - )?Labels( \[\d+\])?")  # the names that its button gives
_TINT = Colormap([COLOURS["mask"] + "00", COLOURS["mask"]], name="DG3PD mask")

# The image that each mask was made for, whichever widget was open then.
owners: weakref.WeakKeyDictionary[Layer, Callable[[], Layer | None]] = weakref.WeakKeyDictionary()
_moved: weakref.WeakSet[Layer] = weakref.WeakSet()  # onto an image, by any widget


def is_empty(layer: Layer) -> bool:
    return isinstance(layer, Labels) and isinstance(layer.data, np.ndarray) and not layer.data.any()


def is_hand_made(layer: Layer) -> bool:
    """Whether it is a Labels layer from napari's own button."""
    named = isinstance(layer, Labels) and _NAPARIS_OWN.fullmatch(layer.name)
    return bool(named) and (was_painted(layer) or is_empty(layer))


def is_unclaimed(layer: Layer, images: Collection[Layer]) -> bool:
    """Whether it is hand-made, and for no other image than these."""
    named = _NAPARIS_OWN.fullmatch(layer.name)
    fits = named is not None and named[1] in (None, *(each.name for each in images))
    return fits and layer not in owners and is_hand_made(layer)


def belongs(layer: Layer, images: Collection[Layer]) -> bool:
    """One that is called just "mask" serves any image."""
    if layer in owners and words_of(layer.name) != ["mask"]:
        return any(each is owners[layer]() for each in images)
    return any(is_named_for(layer, each) for each in images)


def is_named_for(layer: Layer, image: Layer) -> bool:
    """Whether the layer is called "mask", or after the image with "mask" added."""
    if layer is image or not isinstance(layer, MASK_TYPES):
        return False
    return words_of(layer.name) in (["mask"], [*words_of(image.name), "mask"])


def lay_on(viewer: ViewerModel, mask: Layer, cutout: Cutout) -> str:
    """Show a mask where it will be applied. Return a sentence if that is not where it lay.

    An image that may be more than a mask keeps its own scale and look.
    """
    if isinstance(mask, Image) and _is_opaque(mask):
        mask.opacity = 0.4
        if not mask.rgb:
            mask.colormap, mask.blending, mask.contrast_limits = _TINT, "translucent", (0, 1)
    if (misplaced := is_misplaced(viewer, mask, cutout)) and not is_input(mask):
        _moved.add(mask)
        for name, value in cutout.placement(mask.ndim).items():
            setattr(mask, name, value)
    note = f'"{mask.name}" has the size of the image, and is matched pixel for pixel.'
    return note if misplaced or (mask in _moved and lies_on(viewer, mask, cutout)) else ""


def _is_opaque(mask: Layer) -> bool:
    """As a mask file opens: in black and white, which hides the image."""
    return "mask" in words_of(mask.name) and mask.opacity == 1 and mask.colormap.name == "gray"


def checksum(flags: np.ndarray) -> int:
    """The same for all masks that mark nothing. Planes that are repeated count once."""
    own = flags[tuple(slice(None if step else 1) for step in flags.strides)]
    return zlib.crc32(np.packbits(own).data) if own.any() else 0


def mask_of(viewer: ViewerModel, run: Run) -> Layer | None:
    """The run's own, or else one that has been made for its image since."""
    images = [layer for each in run.sources if (layer := each.layer()) is not None]
    fitting = [run.mask(), *(layer for layer in viewer.layers[::-1] if belongs(layer, images))]
    return next((layer for layer in fitting if layer in viewer.layers), None)


def differs_from(viewer: ViewerModel, run: Run, mask: Layer | None) -> Callable[[], bool]:
    """Return what tells a worker whether a mask marks other pixels than a run was given."""
    if run.masked is None or mask is None:
        return lambda: False
    cutout, given = run.masked
    if (image := run.sources[0].layer()) in viewer.layers:  # its scale may have been corrected
        cutout = replace(cutout, layer_to_world=to_world(viewer, image))
    try:
        read = mask_on(viewer, mask, cutout)
    except ValueError:  # it has been moved off the image
        return lambda: True
    return lambda: checksum(read()) != given
