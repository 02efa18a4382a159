"""An image with its mask, checked, and read a window at a time."""

from __future__ import annotations

import copy
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._arrays.dtypes import as_array, work_dtype
from .._arrays.layout import Layout, Window


@dataclass(frozen=True)
class ChannelGroup:
    """Channels that are restored together."""

    channels: slice
    grey: bool = False  # they are copies of one another, so one of them is enough
    parts: int = 1  # 2 if they are complex: the method sees real and imaginary parts as channels

    @property
    def depth(self) -> int:
        """The number of channels that the method sees."""
        return 1 if self.grey else self.parts * (self.channels.stop - self.channels.start)


class Overlay:
    """A mask or region laid over an image. Axes that it lacks, or has once, are repeated."""

    def __init__(self, array: Any, name: str, image: Layout) -> None:
        self.array = as_array(array, name)
        shape = tuple(self.array.shape)
        channel_axes: list[int | None] = [None]
        if image.channel_axis is not None:
            channel_axes.append(image.channel_axis + len(shape) - len(image.shape))
        layouts = [Layout(shape, axis) for axis in channel_axes if axis is None or axis >= 0]
        fitting = [layout for layout in layouts if _fits(layout, image)]
        if not fitting:
            shapes = dict.fromkeys([image.plane_shape, image.spatial_shape])
            raise ValueError(
                f"The {name} has shape {shape}, but the image has shape {image.shape}; "
                f"give a {name} of shape {' or '.join(map(str, shapes))}{_colour_hint(image)}."
            )
        self._layout = fitting[0]

    def read(self, window: Window) -> np.ndarray:
        """Return bool ``(rows, columns)``: where any of the window's channels is not zero."""
        stack = self._layout.stack_shape
        index = ((0,) * len(stack) + window.plane)[len(window.plane) :]
        plane = tuple(min(i, n - 1) for i, n in zip(index, stack, strict=True))
        channels = window.channels if self._layout.channel_count > 1 else slice(0, 1)
        values = self._layout.get(self.array, replace(window, plane=plane, channels=channels))
        return np.asarray(values.any(axis=0))


def _fits(overlay: Layout, image: Layout) -> bool:
    stack = ((1,) * len(overlay.stack_shape) + image.stack_shape)[len(image.stack_shape) :]
    return (
        overlay.plane_shape == image.plane_shape
        and overlay.channel_count in (1, image.channel_count)
        and all(n in (1, m) for n, m in zip(overlay.stack_shape, stack, strict=True))
    )


def looks_like_colour(layout: Layout) -> bool:
    """Whether an image without a channel axis seems to have colours on its last axis."""
    shape = layout.shape
    return layout.channel_axis is None and len(shape) > 2 and shape[-1] in (3, 4)


def _colour_hint(image: Layout) -> str:
    return ", or channel_axis=-1 if the image is in colour" if looks_like_colour(image) else ""


class Source:
    """The arrays that a run reads. They may be NumPy, Dask or Zarr arrays, and are not changed."""

    def __init__(
        self,
        image: Any,
        mask: Any,
        channel_axis: int | None,
        channels: str,
        region: Any = None,
        axes: str = "",
    ) -> None:
        """`axes` has a letter for each axis of the image, if they have names."""
        self.image = as_array(image, "image", may_be_complex=True)
        self.layout = layout = Layout(self.image.shape, channel_axis)
        if len(layout.plane_shape) < 2 or 0 in layout.shape:
            besides = "" if channel_axis is None else " besides its channels"
            raise ValueError(
                f"The image has shape {layout.shape}, but must have rows and columns{besides}, "
                "and at least one pixel."
            )
        self._parts = 2 if self.image.dtype.kind == "c" else 1
        self.dtype = work_dtype(np.zeros(0, self.image.dtype).real.dtype)
        self.whole_dtype = self.of_parts(np.zeros((self._parts, 0, 0), self.dtype)).dtype
        self.masks = [] if mask is None else [Overlay(mask, "mask", layout)]
        if np.ma.is_masked(self.image):
            self.masks.append(Overlay(self.image.mask, "mask", layout))
        self.region = None if region is None else Overlay(region, "region", layout)
        self.noise_sample: Overlay | None = None  # where there is nothing but noise
        self.earlier: Overlay | None = None  # the pixels that an earlier run has filled
        groups, self.alpha = _split_channels(layout, channels)
        self.groups = [replace(group, parts=self._parts) for group in groups]
        self.stack_axis = layout.stack_axis(axes)
        self.stripes: Callable[[Window, np.ndarray], np.ndarray] | None = None

    def of_parts(self, planes: np.ndarray) -> np.ndarray:
        """The image's channels, from those that the method sees."""
        return planes if self._parts == 1 else planes[..., ::2, :, :] + 1j * planes[..., 1::2, :, :]

    def refuse_complex(self, work: str) -> None:
        if self._parts > 1:
            raise TypeError(
                f"{work} needs real values, but the image is complex; pass its modulus."
            )

    def less(self, stripes: Callable[[Window, np.ndarray], np.ndarray]) -> Source:
        """The same arrays, from whose values `plane` takes what `stripes` makes of them."""
        other = copy.copy(self)
        other.stripes = stripes
        return other

    def carry(self, filled: Any) -> None:
        """Keep these pixels marked as filled, although they count as known."""
        self.earlier = Overlay(filled, "mask", self.layout)

    def mark_noise(self, area: Any) -> None:
        """Have the noise measured where `area` is not zero. None leaves it to be found."""
        self.noise_sample = None if area is None else Overlay(area, "noise sample", self.layout)

    def load(self) -> None:
        """Bring all arrays into memory, so that a lazy one is computed only once."""
        self.image = np.asarray(self.image)
        for overlay in filter(None, [*self.masks, self.region, self.noise_sample]):
            overlay.array = np.asarray(overlay.array)

    def read(self, window: Window) -> tuple[np.ndarray, np.ndarray]:
        """Return a window's values as they are stored, and which of its pixels are known."""
        values = self.layout.get(self.image, window)
        if self._parts > 1:
            values = np.stack([values.real, values.imag], 1).reshape(-1, *values.shape[1:])
        known = np.asarray(np.isfinite(values).all(axis=0), order="C")
        for mask in self.masks:
            known &= ~mask.read(window)
        return values, known

    def plane(
        self, group: ChannelGroup, window: Window, keep_masked: bool = False
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return a window as the method takes it, with zero where nothing is known."""
        values, known = self.read(window)
        plane = np.array(values[: group.depth], self.dtype, order="C")
        if self.stripes:
            np.subtract(plane, self.stripes(window, plane), out=plane, where=known)
        np.copyto(plane, 0, where=~(np.isfinite(plane) if keep_masked else known))
        return plane, known


def _split_channels(layout: Layout, channels: str) -> tuple[list[ChannelGroup], slice | None]:
    """Return the groups to restore, and the alpha channel if there is one."""
    count = layout.channel_count
    if channels == "joint":
        return [ChannelGroup(slice(0, count))], None
    if channels == "separate" or (
        channels == "auto" and not (layout.channels_last and count in (3, 4))
    ):
        return [ChannelGroup(slice(channel, channel + 1)) for channel in range(count)], None
    if count > 4:
        raise ValueError(
            f"channels is 'colour', but the image has {count} channels; choose 'separate' or "
            "'joint'."
        )
    colours = 3 if count >= 3 else 1
    return [ChannelGroup(slice(0, colours))], slice(colours, count) if count > colours else None
