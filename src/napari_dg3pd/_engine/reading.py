"""Reads a piece for the method, with a fill where it knows nothing that the method could reach."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from .._arrays import Array
from .._arrays.layout import Window
from .._progress import Reporter
from .cutting import Piece
from .source import ChannelGroup, Source
from .tiles import REACH

if TYPE_CHECKING:  # it brings SciPy, which waits until there is work
    from .wide_holes import CoarseFill

_LONGEST_GAP = 100  # lost planes, beyond which a block does not look for the next known one


class PieceReader:
    """Takes the pieces of one group of channels, tile after tile."""

    def __init__(
        self,
        source: Source,
        group: ChannelGroup,
        level: Array | float,
        tiled: bool,
        report: Reporter,
    ) -> None:
        """`level` is what a plane with nothing known is filled with."""
        self._source, self._group, self._level = source, group, level
        self._tiled, self._report = tiled, report
        self._coarse: dict[tuple[int, ...], CoarseFill] = {}
        self.empty: set[tuple[int, ...]] = set()  # planes

    def plane(self, window: Window) -> tuple[Array, Array, Array]:
        """Return it, the pixels that count as known, and those of them that were measured."""
        self._coarse = {at: fill for at, fill in self._coarse.items() if at == window.plane}
        plane, known = self._source.plane(self._group, window)
        measured = known.copy()
        self._anchor(window, plane, known)
        return plane, known, measured

    def block(self, piece: Piece) -> tuple[tuple[Array, Array, Array], list[int]]:
        """Return its planes as `plane` does, and their places along the stack.

        Where the block ends in a lost plane, the next known one is added.
        """
        places = piece.read_places
        found = {place: self._source.plane(self._group, piece.read(place)) for place in places}
        for end, step in [(places[0], -1), (places[-1], 1)]:
            if not found[end][1].any():
                found |= self._next_known(piece, end + step, step)
        windows = [piece.read(place) for place in sorted(found)]
        planes, known = map(np.stack, zip(*(found[place] for place in sorted(found)), strict=True))
        wanted = {window.plane for window in windows}
        self._coarse = {at: fill for at, fill in self._coarse.items() if at in wanted}
        shared, measured = np.asarray(~known.any(0)), known.copy()
        wide = self._tiled and _holds_square(shared)
        for window, plane, own in zip(windows, planes, known, strict=True):
            if wide or not own.any():
                anchored = own.copy()
                self._anchor(window, plane, anchored)
                own |= anchored & shared  # elsewhere, the other planes know better
        return (planes, known, measured), sorted(found)

    def _next_known(self, piece: Piece, start: int, step: int) -> dict[int, tuple[Array, Array]]:
        for place in range(start, start + step * _LONGEST_GAP, step):
            if 0 <= place < piece.block.side:
                self._report(0)
                plane, known = self._source.plane(self._group, piece.read(place))
                if known.any():
                    return {place: (plane, known)}
        return {}

    def _anchor(self, window: Window, plane: Array, known: Array) -> None:
        if self._tiled and window.plane not in self._coarse:
            from .wide_holes import CoarseFill

            fill = CoarseFill(self._source, self._group, window.plane, self._report)
            self._coarse[window.plane] = fill
        if self._coarse[window.plane].empty if self._tiled else not known.any():
            self.empty.add(window.plane)
            plane[:] = self._level
        elif self._tiled:
            self._coarse[window.plane].anchor(window, plane, known)


def _holds_square(holes: Array) -> bool:
    """Whether a hole is wide enough that a pixel in it may be out of the method's reach."""
    for axis in (0, 1):
        holes = np.logical_and.reduceat(holes, np.arange(0, holes.shape[axis], REACH // 2), axis)
    return bool(holes.any())
