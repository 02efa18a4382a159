"""Looks over a whole image, in bounded memory, for what its planes and tiles must share."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import count, islice, product

import numpy as np

from .._arrays.layout import Layout, Window, blocks
from .._method.conventions import Crop, Series
from .._progress import Reporter
from .source import ChannelGroup, Source

_ENOUGH = 600 * 600  # known pixels; an image no larger than this is measured whole
_MOST_CHANNELS = 8  # with more, fewer pixels are read at once
_CROP = 192
_FURTHER = 3  # planes
_LEAST_NOISE_SAMPLE, _MOST_AREAS = 256, 64  # pixels, which tell the level to 5%; and crops


def is_grey(source: Source, group: ChannelGroup, report: Reporter) -> bool:
    """Whether a group's channels are equal in every known pixel."""
    for window in windows(source.layout, group.channels):
        report(0)
        values, known = source.read(window)
        if ((values[1:] != values[0]) & known).any():
            return False
    return True


def windows(layout: Layout, channels: slice) -> Iterator[Window]:
    """Cover some channels of a whole image."""
    side = max(2 ** round(math.log2(_enough(channels) ** 0.5 * 2)), 128)
    for plane in np.ndindex(layout.stack_shape):
        for rows, columns in blocks(layout.plane_shape, side):
            yield Window(plane, channels, rows, columns)


def samples(source: Source, group: ChannelGroup, report: Reporter) -> list[Crop]:
    """Return crops to calibrate on, spread over the image. Empty only if nothing is known.

    Crops of one value, such as the padding around a slide, count only if there is nothing else.
    """
    varied: list[Crop] = []
    flat: list[Crop] = []
    known_pixels = pixels = 0
    for window in _crops(source.layout, group.channels):
        report(0)
        plane, known = source.plane(group, window)
        values = plane[:, known]
        if values.size == 0:
            continue
        if (values == values[:, :1]).all():
            if len(flat) * _CROP**2 < _enough(group.channels):
                flat.append((plane, known))
            continue
        varied.append((plane, known))
        known_pixels += values.shape[1]
        pixels += known.size
        if max(known_pixels, pixels / 2) >= _enough(group.channels):
            break
    return varied or flat


def noise_areas(source: Source, group: ChannelGroup, report: Reporter) -> list[Crop]:
    """Return crops in which only the pixels of the noise sample count as known."""
    areas = list(islice(_marked_crops(source, group, report), _MOST_AREAS))
    pixels = sum(int(marked.sum()) for _, marked in areas)
    if source.noise_sample and pixels < _LEAST_NOISE_SAMPLE:
        raise ValueError(
            f"The noise sample covers {pixels} known pixels, but needs {_LEAST_NOISE_SAMPLE} or "
            "more; mark a larger area that holds only noise, outside the mask."
        )
    return areas


def _marked_crops(source: Source, group: ChannelGroup, report: Reporter) -> Iterator[Crop]:
    if source.noise_sample is None:
        return
    for window in windows(source.layout, group.channels):
        report(0)
        if (marked := source.noise_sample.read(window)).any():
            plane, known = source.plane(group, window)
            marked = marked & known
            for top, left in product(*(range(0, side, _CROP) for side in marked.shape)):
                part = np.s_[..., top : top + _CROP, left : left + _CROP]
                if marked[part].any():
                    yield plane[part].copy(), marked[part].copy()


def series(source: Source, group: ChannelGroup, report: Reporter) -> Series:
    """Return crops as `samples` does, each with the same in the next plane and in the third."""
    axis, found, pixels = source.stack_axis, [], 0
    if axis is None or source.layout.stack_shape[axis] <= _FURTHER:
        return []
    for window in _crops(source.layout, group.channels):
        report(0)
        front, place, back = window.plane[:axis], window.plane[axis], window.plane[axis + 1 :]
        if place + _FURTHER < source.layout.stack_shape[axis]:
            own, near, far = (
                source.plane(group, replace(window, plane=(*front, place + step, *back)))
                for step in (0, 1, _FURTHER)
            )
            found.append((own, near, far))
            if (pixels := pixels + own[1].size) >= _enough(group.channels):
                break
    return found


def _enough(channels: slice) -> int:
    return _ENOUGH * _MOST_CHANNELS // max(channels.stop - channels.start, _MOST_CHANNELS)


def _crops(layout: Layout, channels: slice) -> Iterator[Window]:
    whole = math.prod(layout.spatial_shape) <= _enough(channels)
    counts = [1 if whole else max(1, round(side / _CROP)) for side in layout.plane_shape]
    for index, *cell in _spread((layout.plane_count, *counts)):
        rows, columns = (
            slice(side * i // n, side * (i + 1) // n)
            for side, i, n in zip(layout.plane_shape, cell, counts, strict=True)
        )
        plane = tuple(map(int, np.unravel_index(index, layout.stack_shape)))
        yield Window(plane, channels, rows, columns)


def _spread(grid: tuple[int, ...]) -> Iterator[tuple[int, ...]]:
    """Yield every cell of a 3-D grid once, so that those so far are always evenly spread."""
    steps = 1.2207440846057596 ** -np.arange(1.0, 4)  # the golden ratio's kin in three dimensions
    seen = np.zeros(grid, bool)
    remaining = seen.size
    for n in count():
        cell = tuple(((0.5 + n * steps) % 1 * grid).astype(int).tolist())
        if not seen[cell]:
            seen[cell] = True
            yield cell
            remaining -= 1
            if not remaining:
                return
