"""Cuts a plane into overlapping tiles, and joins their results without seams."""

from __future__ import annotations

import math
from collections.abc import Hashable
from dataclasses import dataclass
from itertools import pairwise, product

import numpy as np

REACH = 64  # how far the method looks, and so how far a tile extends into its neighbours
FADE = 16  # neighbours are cross-faded over this many pixels on each side of their border
_GRID = 32  # tiles start on this grid, so that they share the phase of pyramids and blocks
_SLACK = 1.25  # a side up to this many tile sizes is not worth cutting

Arrays = dict[str, np.ndarray]  # by name; the last two axes of each are rows and columns


@dataclass(frozen=True)
class Span:
    """A tile's own share of one side of the plane, or a block's share of the stack."""

    start: int
    stop: int
    side: int
    reach: int = REACH
    fade: int = FADE

    @property
    def read(self) -> slice:
        """What the method is shown."""
        return slice(max(self.start - self.reach, 0), min(self.stop + self.reach, self.side))

    @property
    def finished(self) -> slice:
        """What is final once this tile and those before it are done."""
        return slice(
            max(self.start - self.fade, 0), self.stop - self.fade * (self.stop < self.side)
        )

    @property
    def kept(self) -> slice:
        """What is used of the method's result, counted from the start of `read`."""
        stop = min(self.stop + self.fade, self.side)
        return slice(self.finished.start - self.read.start, stop - self.read.start)


Tile = tuple[Span, Span]


def cut(plane_shape: tuple[int, ...], tile_size: int | None, reach: int = REACH) -> list[Tile]:
    """Return the tiles of a plane, row by row. Without a size, the plane is one tile."""
    rows, columns = (_spans(side, tile_size or side, reach) for side in plane_shape)
    return list(product(rows, columns))


def _spans(side: int, size: int, reach: int) -> list[Span]:
    count = 1 if side <= _SLACK * size else math.ceil(side / size)
    borders = [round(side * i / count / _GRID) * _GRID for i in range(count)] + [side]
    return [Span(start, stop, side, reach) for start, stop in pairwise(borders)]


class Joiner:
    """Takes the tiles' results row by row, and holds back only the strips still to be faded."""

    def __init__(self) -> None:
        self._strips: dict[Hashable, np.ndarray] = {}

    def add(self, tile: Tile, arrays: Arrays, place: int = 0) -> Arrays:
        """Return the final values of the tile's `finished` rectangle, in one plane of a block."""
        rows, columns = tile
        joined = {}
        for name, values in arrays.items():
            values = values[..., rows.kept, columns.kept]
            values = self._fade(values, columns, (name, place, -1, rows.start))
            values = self._fade(values.swapaxes(-1, -2), rows, (name, place, -2, columns.start))
            joined[name] = values.swapaxes(-1, -2)
        return joined

    def add_block(self, block: Span, tile: Tile, planes: list[Arrays]) -> list[Arrays]:
        """Take a tile of the block's `kept` planes, and return it for the `finished` ones."""
        if block.side == block.stop - block.start:
            return planes
        faded = {
            name: self._fade(np.stack([each[name] for each in planes], -1), block, (name, tile))
            for name in planes[0]
        }
        count = block.finished.stop - block.finished.start
        return [{name: values[..., z] for name, values in faded.items()} for z in range(count)]

    def _fade(self, values: np.ndarray, span: Span, key: Hashable) -> np.ndarray:
        """Fade in from the previous tile along the last axis, and keep a strip for the next."""
        width = 2 * span.fade
        if span.start > 0:
            before, after = self._strips.pop(key), values[..., :width]
            weight = (np.arange(width) + 0.5) / width
            if values.dtype == bool:
                faded = np.where(weight < 0.5, before, after)
            else:
                faded = before + weight.astype(values.dtype) * (after - before)
            values = np.concatenate([faded, values[..., width:]], axis=-1)
        if span.stop < span.side:
            self._strips[key] = values[..., -width:].copy()
            values = values[..., :-width]
        return values
