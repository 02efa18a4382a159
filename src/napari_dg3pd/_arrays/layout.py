"""Where planes and channels lie in an array, whether it is in memory or on disk."""

from __future__ import annotations

import math
import operator
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np

_APART = "CSRMP"  # channels, samples, positions, tiles and phases


@dataclass(frozen=True)
class Window:
    """A rectangle in some neighbouring channels of one plane."""

    plane: tuple[int, ...]
    channels: slice
    rows: slice
    columns: slice


class Layout:
    """Moves windows of an array of one shape to and from ``(channels, rows, columns)`` form."""

    def __init__(self, shape: tuple[int, ...], channel_axis: int | None) -> None:
        self.shape = tuple(shape)
        self.channel_axis = None if channel_axis is None else _checked_axis(channel_axis, shape)
        self.channel_count = 1 if self.channel_axis is None else shape[self.channel_axis]
        self.spatial_shape = tuple(n for axis, n in enumerate(shape) if axis != self.channel_axis)
        self.stack_shape = self.spatial_shape[:-2]
        self.plane_shape = self.spatial_shape[-2:]
        self.plane_count = math.prod(self.stack_shape)

    def stack_axis(self, axes: str = "") -> int | None:
        """The axis of `stack_shape` along which planes are neighbours: Z, T, or else the last.

        `axes` has a letter for each axis of the array, as in a file. Channels, positions and
        tiles are no neighbours.
        """
        letters = [letter for axis, letter in enumerate(axes) if axis != self.channel_axis]
        named = enumerate(zip(self.stack_shape, letters or "?" * len(self.shape), strict=False))
        ranks = [("TZ".find(name), k) for k, (n, name) in named if n > 1 and name not in _APART]
        return max(ranks)[1] if ranks else None

    def get(self, array: Any, window: Window) -> np.ndarray:
        """Return a window of `array`. It may be a view."""
        values = np.asarray(array[self._key(window)])
        if self.channel_axis is None:
            return values[np.newaxis]
        return np.moveaxis(values, self._channel_place(self.channel_axis), 0)

    def put(self, array: Any, window: Window, values: np.ndarray) -> None:
        """Write a window of `array`. Both may have further axes in front."""
        *front, _, rows, columns = values.shape
        count = window.channels.stop - window.channels.start
        values = np.broadcast_to(values, (*front, count, rows, columns))
        if self.channel_axis is None:
            values = values[..., 0, :, :]
        else:
            values = np.moveaxis(values, -3, self._channel_place(self.channel_axis))
        array[(..., *self._key(window))] = values

    def mark(self, array: Any, window: Window, values: np.ndarray) -> None:
        """Write an array that has no channel axis. Flags add to it, as True or as 255."""
        key = (*window.plane, window.rows, window.columns)
        if values.dtype == bool:
            array[key] |= values * ~np.zeros((), array.dtype)
        else:
            array[key] = values

    def _key(self, window: Window) -> tuple[int | slice, ...]:
        key: list[int | slice] = [*window.plane, window.rows, window.columns]
        if self.channel_axis is not None:
            key.insert(self.channel_axis, window.channels)
        return tuple(key)

    @property
    def channels_last(self) -> bool:
        return self.channel_axis == len(self.shape) - 1

    def _channel_place(self, channel_axis: int) -> int:
        """The channel axis among the three axes of a window, counted from the end."""
        return max(channel_axis - len(self.shape), -3)


def blocks(plane_shape: tuple[int, ...], size: int = 1024) -> Iterator[tuple[slice, slice]]:
    """Cover a plane with rectangles that do not overlap, to read it in bounded memory."""
    rows, columns = (
        [slice(start, min(start + size, side)) for start in range(0, side, size)]
        for side in plane_shape
    )
    return product(rows, columns)


def _checked_axis(axis: Any, shape: tuple[int, ...]) -> int:
    if isinstance(axis, bool) or not hasattr(axis, "__index__"):
        raise TypeError(f"channel_axis is {axis!r}, but must be a whole number or None.")
    if not -len(shape) <= operator.index(axis) < len(shape):
        raise ValueError(f"channel_axis is {axis}, but an image of shape {shape} has no such axis.")
    return operator.index(axis) % len(shape)
