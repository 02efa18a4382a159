"""What a layer's axes mean: from its labels, or else from the file that it was opened from."""

from __future__ import annotations

from collections.abc import Callable

from napari.layers import Layer

from ..._files.formats import read_axes
from .cutout import Cutout

_LETTERS = {"Z": ("z", "depth", "slice"), "T": ("t", "time", "frame"), "C": ("c", "ch", "channel")}


def axes_of(layer: Layer, cutout: Cutout) -> Callable[[], str]:
    """Return what a worker calls for the letter of each axis, as in a file."""
    words = {
        word + end: key for key, each in _LETTERS.items() for word in each for end in ("", "s")
    }
    letters = "".join(words.get(str(label).strip().lower(), "?") for label in layer.axis_labels)
    letters, path = letters + "S" * cutout.rgb, layer.source.path
    if not path or letters[: cutout.ndim - 2].strip("?") or cutout.ndim < 3:
        return lambda: letters
    return lambda: read_axes(path, tuple(cutout.data.shape)) or letters
