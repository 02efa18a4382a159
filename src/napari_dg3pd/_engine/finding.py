"""Takes a whole image through the search for damage, a tile at a time."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import lru_cache, partial
from itertools import chain, product
from typing import Any

import numpy as np

from .._arrays import Array
from .._arrays.layout import Window, blocks
from .._method.conventions import Crop
from .._method.operations.finding import Finding
from .._progress import Reporter
from . import survey
from .source import ChannelGroup, Source

_LEAST_PLANES, _MOST_PLANES = 3, 15  # whose median shows a detector's fixed faults
_MOST_BAD = 1 / 3  # of the frames; more are no accident, as when channels take turns
_MEASURING = 0.15  # its share of the time
_LEGEND_REACH = 1024, 8192  # rows from the top or the bottom, and columns


def mark_damage(source: Source, kinds: Sequence[str], found: Any, report: Reporter) -> int:
    """Set the damaged pixels of any channel in `found`, which may lie on disk, and count them.

    What lies under the source's masks does not sway the verdict on the rest.
    """
    source.refuse_complex("Finding damage")
    layout, report = source.layout, report.part(0, 1, "Finding damage")
    count = layout.channel_count - (source.alpha is not None)
    for channel in range(count):
        group = ChannelGroup(slice(channel, channel + 1))
        span = report.part(channel / count, (channel + 1) / count)
        whole, waiting = map(source.read, survey.windows(layout, group.channels)), span.part(0, 0)
        samples = partial(survey.samples, source, group, waiting)
        finding = Finding.measured(kinds, source.image.dtype, whole, samples, waiting)
        marks = _marks(source, group, finding, span.part(_MEASURING, 1))
        if "frames" in kinds and source.stack_axis is not None:
            marks = chain(_bad_frames(source, group, finding, waiting), marks)
        for window, flags in marks:
            layout.mark(found, window, flags)
    if "zeros" in kinds:  # a colour is black only if all its channels are
        for window in survey.windows(layout, slice(0, count)):
            report(1)
            layout.mark(found, window, (layout.get(source.image, window) == 0).all(0))
    report(1)
    windows = survey.windows(layout, slice(0, 1))
    return sum(int(np.count_nonzero(found[(*w.plane, w.rows, w.columns)])) for w in windows)


def _marks(
    source: Source, group: ChannelGroup, finding: Finding, report: Reporter
) -> Iterator[tuple[Window, Array]]:
    layout = source.layout
    tiles, planes = list(blocks(layout.plane_shape)), list(np.ndindex(layout.stack_shape))
    legends = _legends(source, finding, Window(planes[0], group.channels, *tiles[0]))
    for number, tile in enumerate(tiles):
        span = report.part(number / len(tiles), (number + 1) / len(tiles))
        wide, inner = _widened(tile, finding.margin, layout.plane_shape)
        windows = [Window(plane, group.channels, *wide) for plane in planes]
        fixed: Array | bool = False
        if source.stack_axis is not None and len(windows) >= _LEAST_PLANES:
            chosen = np.linspace(0, len(windows) - 1, min(len(windows), _MOST_PLANES)).round()
            some = partial(_read, source, group, [windows[int(at)] for at in chosen])
            fixed = finding.in_all_planes(some, span.part(0, 0))
        for index, window in enumerate(windows):
            step = span.part(index / len(planes), index / len(planes))
            step(0)
            values = layout.get(source.image, window)[0]
            near = partial(_read, source, group, [window, *_neighbours(source, window)])
            flags = fixed | finding(values, near, step)
            flags &= ~(legends[window.rows, None] & np.isfinite(values))
            yield Window(window.plane, group.channels, *tile), flags[inner]


def _bad_frames(
    source: Source, group: ChannelGroup, finding: Finding, report: Reporter
) -> Iterator[tuple[Window, Array]]:
    layout, axis, reach = source.layout, source.stack_axis, finding.frame_reach
    assert axis is not None
    (rows, columns), count = layout.plane_shape, layout.stack_shape[axis]
    width, parts = finding.cell_width(columns), list(blocks(layout.plane_shape))

    @lru_cache(2 * reach + 1)
    def cells(plane: tuple[int, ...]) -> Array:
        """NaN where nothing is known."""
        sums = np.zeros((2, rows, -(-columns // width)))
        for down, along in parts:
            report(0)
            values, known = source.plane(group, Window(plane, group.channels, down, along))
            places, starts = np.unique(np.arange(columns)[along] // width, return_index=True)
            sums[:, down, places] += np.add.reduceat([values[0], known], starts, 2, float)
        with np.errstate(invalid="ignore"):
            return sums[0] / sums[1]

    for first in np.ndindex(*layout.stack_shape[:axis], 1, *layout.stack_shape[axis + 1 :]):
        planes, found = [(*first[:axis], z, *first[axis + 1 :]) for z in range(count)], {}
        for z, plane in enumerate(planes):
            start = max(z - reach, 0)
            near = list(map(cells, planes[start : z + reach + 1]))
            if (bad := finding.bad_rows(near, z - start)).any():
                found[plane] = bad
        for (plane, bad), (down, along) in product(found.items(), parts):
            if len(found) <= _MOST_BAD * count:
                flags = np.broadcast_to(bad[down, None], (len(bad[down]), along.stop - along.start))
                yield Window(plane, group.channels, down, along), flags


def _legends(source: Source, finding: Finding, first: Window) -> Array:
    """The rows of the data bars, which all planes share with the first."""
    rows, columns = source.layout.plane_shape
    height, width = min(rows // 3, _LEGEND_REACH[0]), min(columns, _LEGEND_REACH[1])
    found = np.zeros(rows, bool)
    for end in (slice(0, height), slice(rows - height, rows)) if height else ():
        part = source.layout.get(source.image, replace(first, rows=end, columns=slice(0, width)))
        found[end] = finding.legend_rows(part[0])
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


def _read(source: Source, group: ChannelGroup, windows: list[Window]) -> list[Crop]:
    return [source.plane(group, window) for window in windows]


def _neighbours(source: Source, window: Window) -> list[Window]:
    """The same place in the two nearest planes."""
    if (axis := source.stack_axis) is None:
        return []
    front, place, back = window.plane[:axis], window.plane[axis], window.plane[axis + 1 :]
    near = [z for z in place + np.array([-1, 1, -2, 2]) if 0 <= z < source.layout.stack_shape[axis]]
    return [replace(window, plane=(*front, int(z), *back)) for z in near[:2]]
