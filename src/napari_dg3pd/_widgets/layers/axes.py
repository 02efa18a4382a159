"""What a layer's axes mean: from its labels, from its file, or else from how its planes look."""

from __future__ import annotations

import weakref
from collections.abc import Iterable
from typing import Any

import numpy as np
from napari.layers import Layer

from ..._files.axes import UNNAMED, letter_for
from ..._files.formats import read_axes

_MOST_CHANNELS = 6  # that an axis without a name is suspected of holding
_UNLIKE = 1.5  # the ratio of two noise levels that planes of one stack do not have
_SIDE = 256  # of the corner that is looked at

_in_files: weakref.WeakKeyDictionary[Layer, tuple[tuple[int, ...], str]]
_in_files = weakref.WeakKeyDictionary()


def stack_letters(layer: Layer) -> str:
    """Z, T, C, the letter of a position or the like, or ? for each axis in front of the plane."""
    labels = layer.axis_labels[:-2]
    letters = label_letters(labels)
    if letters.strip("?") or not letters:
        return letters
    stored = _stored_axes(layer)[: len(letters)].replace("S", "C")
    letters = "".join("?" if each in UNNAMED + "YX" else each for each in stored) or letters
    return letters if letters.strip("?") else _guessed(layer)


def label_letters(labels: Iterable[Any]) -> str:
    """For the labels of axes in front of the plane."""
    return "".join(letter_for(label).strip("YX") or "?" for label in labels)


def check_plane(layer: Layer) -> None:
    """napari's reader leaves a pixel's samples on the last axis, also if they are no colours."""
    if layer.ndim > 2 and _stored_axes(layer)[layer.ndim - 1 :] == "S":
        raise ValueError(
            f'The last axis of "{layer.name}" holds channels, not columns; open its file with '
            "the reader DG3PD."
        )


def _stored_axes(layer: Layer) -> str:
    shape = tuple((layer.data[0] if layer.multiscale else layer.data).shape)
    if layer.source.path and _in_files.get(layer, ((), ""))[0] != shape:
        _in_files[layer] = shape, read_axes(layer.source.path, shape)
    return _in_files.get(layer, ((), ""))[1]


def _guessed(layer: Layer) -> str:
    """A short axis along which the noise level jumps holds channels."""
    letters = ["?"] * (layer.ndim - 2)
    if isinstance(layer.data, np.ndarray) and not getattr(layer, "rgb", False):
        for axis, count in enumerate(layer.data.shape[:-2]):
            middle = [slice(None) if k == axis else n // 2 for k, n in enumerate(layer.data.shape)]
            if 1 < count <= _MOST_CHANNELS and _differ(layer.data[*middle[:-2], :_SIDE, :_SIDE]):
                letters[axis] = "C"
                break
    return "".join(letters)


def _differ(planes: np.ndarray) -> bool:
    steps = np.abs(np.diff(np.diff(planes.astype(float), axis=1), axis=2))
    levels = [np.median(each[each > 0]) for each in steps if (each > 0).any()]
    return len(levels) > 1 and max(levels) > _UNLIKE * min(levels)
