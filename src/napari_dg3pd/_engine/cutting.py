"""Cuts an image into pieces: one tile of one group of channels, in one plane or a block of them."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from .._arrays.layout import Window
from .source import Source
from .tiles import REACH, Span, Tile, cut

# A block's working memory is that of all its planes. So its tiles are smaller, and overlap less.
_BLOCK_VALUES, _BLOCK_TILE, _BLOCK_TILE_REACH = 5_000_000, 416, 32
_MOST_PLANES = 48  # more would average away little more noise
# Tiles of more channels than colours have are smaller too, down to a least side and length.
MANY_CHANNELS, _LEAST_TILE, _LEAST_PLANES = 4, 96, 8
_OVERLAP = 2  # planes on each side of a border between blocks, over which they are cross-faded


@dataclass(frozen=True)
class Piece:
    plane: tuple[int, ...]  # a block has 0 on its own axis here
    axis: int | None  # of the stack, along which the block lies
    group: int
    channels: slice
    block: Span
    tile: Tile

    def read(self, place: int) -> Window:
        """What the method is shown of the plane at this place along the axis."""
        plane = tuple(place if axis == self.axis else at for axis, at in enumerate(self.plane))
        return Window(plane, self.channels, self.tile[0].read, self.tile[1].read)

    def finished(self, place: int) -> Window:
        rows, columns = (span.finished for span in self.tile)
        return replace(self.read(place), rows=rows, columns=columns)

    @property
    def read_places(self) -> range:
        return range(self.block.side)[self.block.read]

    @property
    def places(self) -> range:
        """Of the planes that are final in this tile once the piece is done."""
        return range(self.block.side)[self.block.finished]


class Cutting:
    """The pieces in their order, in which few results wait to be faded into their neighbours."""

    def __init__(self, source: Source, tile_size: int | None, joins: bool) -> None:
        self._source, layout, depth = source, source.layout, source.groups[0].depth
        self.axis = source.stack_axis if joins else None
        reach, length = REACH, 1
        if tile_size and depth > MANY_CHANNELS:
            most = max(round(math.sqrt(_BLOCK_VALUES / depth)), _LEAST_TILE)
            tile_size, reach = min(tile_size, most), _BLOCK_TILE_REACH
        if self.axis is not None:
            most = max(round(_BLOCK_TILE / math.sqrt(depth)), _LEAST_TILE)
            tile_size, length = min(tile_size or most, most), layout.stack_shape[self.axis]
            reach = _BLOCK_TILE_REACH
        self.tiles = cut(layout.plane_shape, tile_size, reach)
        tile = depth * max(math.prod(map(_length, tile)) for tile in self.tiles)
        self.blocks = _blocks(length, min(max(_BLOCK_VALUES // tile, _LEAST_PLANES), _MOST_PLANES))
        self.size = tile * max(map(_length, self.blocks))  # the most values in a piece
        others = [1 if axis == self.axis else n for axis, n in enumerate(layout.stack_shape)]
        self._grid = (*others, len(source.groups), len(self.blocks), len(self.tiles))

    def __len__(self) -> int:
        return math.prod(self._grid)

    def __getitem__(self, index: int) -> Piece:
        *plane, group, block, tile = map(int, np.unravel_index(index, self._grid))
        channels = self._source.groups[group].channels
        return Piece(tuple(plane), self.axis, group, channels, self.blocks[block], self.tiles[tile])


def _length(span: Span) -> int:
    return span.read.stop - span.read.start


def _blocks(length: int, most: int) -> list[Span]:
    count = 1 if length <= max(most, 1) else math.ceil(length / (most - 2 * _OVERLAP))
    borders = [round(length * i / count) for i in range(count + 1)]
    return [Span(start, stop, length, _OVERLAP, _OVERLAP) for start, stop in pairwise(borders)]
