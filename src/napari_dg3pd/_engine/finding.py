"""Takes a whole image through the search for damage, a tile at a time."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from .._arrays import Array
from .._arrays.layout import Window, blocks
from .._method.damage.census import Census
from .._method.damage.legends import legend_rows
from .._method.damage.search import Search
from .._progress import Reporter
from . import survey
from .source import ChannelGroup, Source

_LEAST_PLANES, _MOST_PLANES = 3, 15  # whose median shows a detector's fixed faults
_MEASURING = 0.15  # its share of the time
_LEGEND_REACH = 1024, 8192  # rows from the top or the bottom, and columns


def mark_damage(source: Source, kinds: Sequence[str], found: Any, report: Reporter) -> int:
    """Set the damaged pixels of any channel in `found`, which may lie on disk, and count them.

    What lies under the source's masks does not sway the verdict on the rest.
    """
    layout, report = source.layout, report.part(0, 1, "Finding damage")
    count = layout.channel_count - (source.alpha is not None)
    for channel in range(count):
        group = ChannelGroup(slice(channel, channel + 1))
        span = report.part(channel / count, (channel + 1) / count)
        search = _measured(source, group, kinds, span.part(0, _MEASURING))
        for window, flags in _marks(source, group, search, span.part(_MEASURING, 1)):
            layout.mark(found, window, flags)
    if "zeros" in kinds:  # a colour is black only if all its channels are
        for window in survey.windows(layout, slice(0, count)):
            report(1)
            layout.mark(found, window, (layout.get(source.image, window) == 0).all(0))
    report(1)
    windows = survey.windows(layout, slice(0, 1))
    return sum(int(np.count_nonzero(found[(*w.plane, w.rows, w.columns)])) for w in windows)


def _measured(
    source: Source, group: ChannelGroup, kinds: Sequence[str], report: Reporter
) -> Search:
    waiting, census = report.part(0, 0), Census(source.image.dtype)
    for window in survey.windows(source.layout, group.channels):
        waiting(0)
        values, known = source.read(window)
        census.add(values[0], known)
    search = Search.after(census, kinds)
    if search.needs_noise:
        return search.calibrated(survey.samples(source, group, waiting), waiting)
    return search


def _marks(
    source: Source, group: ChannelGroup, search: Search, report: Reporter
) -> Iterator[tuple[Window, Array]]:
    layout = source.layout
    tiles, planes = list(blocks(layout.plane_shape)), list(np.ndindex(layout.stack_shape))
    legends = _legends(source, Window(planes[0], group.channels, *tiles[0]))
    for number, tile in enumerate(tiles):
        span = report.part(number / len(tiles), (number + 1) / len(tiles))
        wide, inner = _widened(tile, search.margin, layout.plane_shape)
        windows = [Window(plane, group.channels, *wide) for plane in planes]
        fixed = _fixed(source, group, search, windows, span.part(0, 0))
        for index, window in enumerate(windows):
            step = span.part(index / len(planes), index / len(planes))
            step(0)
            values = layout.get(source.image, window)[0]
            flags = fixed | search.by_value(values)
            if search.needs_noise:
                others = [source.plane(group, each) for each in _neighbours(source, window)]
                flags |= search.in_plane(source.plane(group, window), others, step)
            flags &= ~(legends[window.rows, None] & np.isfinite(values))
            yield Window(window.plane, group.channels, *tile), flags[inner]


def _legends(source: Source, first: Window) -> Array:
    """The rows of the data bars, which all planes share with the first."""
    rows, columns = source.layout.plane_shape
    height, width = min(rows // 3, _LEGEND_REACH[0]), min(columns, _LEGEND_REACH[1])
    found = np.zeros(rows, bool)
    for end in (slice(0, height), slice(rows - height, rows)) if height else ():
        part = source.layout.get(source.image, replace(first, rows=end, columns=slice(0, width)))
        found[end] = legend_rows(part[0])
    return found


def _widened(
    tile: tuple[slice, slice], margin: int, shape: tuple[int, ...]
) -> tuple[list[slice], tuple[slice, ...]]:
    """A tile with its margin, and where it lies in that. A sliver at the border gets more."""
    wide = []
    for part, side in zip(tile, shape, strict=True):
        start = min(part.start - margin, side - 8 * margin)
        wide.append(slice(max(start, 0), min(part.stop + margin, side)))
    inner = [slice(p.start - w.start, p.stop - w.start) for p, w in zip(tile, wide, strict=True)]
    return wide, tuple(inner)


def _fixed(
    source: Source, group: ChannelGroup, search: Search, windows: list[Window], report: Reporter
) -> Array | bool:
    """The faults that all planes of a stack share."""
    if not search.uses_stack or source.stack_axis is None or len(windows) < _LEAST_PLANES:
        return False
    chosen = np.linspace(0, len(windows) - 1, min(len(windows), _MOST_PLANES)).round().astype(int)
    return search.in_all_planes([source.plane(group, windows[at]) for at in chosen], report)


def _neighbours(source: Source, window: Window) -> list[Window]:
    """The same place in the two nearest planes."""
    if (axis := source.stack_axis) is None:
        return []
    front, place, back = window.plane[:axis], window.plane[axis], window.plane[axis + 1 :]
    near = [z for z in place + np.array([-1, 1, -2, 2]) if 0 <= z < source.layout.stack_shape[axis]]
    return [replace(window, plane=(*front, int(z), *back)) for z in near[:2]]
