"""The layers of a convolutional network, on features stored as (rows, columns, channels)."""

from __future__ import annotations

import numpy as np

from ..._arrays import Array
from .compiler import kernel
from .lanes import LANES, add_product, aligned_zeros, exceeds, load, splat, store
from .threads import batches, each

_RUN = 8  # pixels that are computed at once


class Features:
    """`values` lies within a margin of zeros, which the filters read beyond its borders."""

    def __init__(self, rows: int, columns: int, channels: int) -> None:
        self.padded = aligned_zeros(rows + 2, -(-columns // _RUN) * _RUN + 2, channels)
        self.values = self.padded[1 : rows + 1, 1 : columns + 1]


def convolve(source: Features, weights: Array, out: Features, rectify: bool = False) -> None:
    """Add to `out` the correlation with (side, side, channels in, channels out).

    With `rectify`, its positive part replaces `out`. The side is 1 or 3, and the channels out are a
    multiple of 16.
    """
    rows, columns, _ = source.values.shape

    def run(band: Array) -> None:
        _convolve(source.padded, weights, band[0], band[-1] + 1, columns, int(rectify), out.padded)

    each(run, batches(np.arange(rows), 2 * columns * weights.size))


@kernel("F3 F4 i i i i F3")
def _convolve(
    source: Array, weights: Array, top: int, bottom: int, columns: int, rectify: int, out: Array
) -> None:
    side, _, entering, leaving = weights.shape
    pitch, margin, zero = source.shape[1], 1 - side // 2, splat(0)
    for y in range(top, bottom):
        first = ((y + 1) * pitch + 1) * leaving
        end = first + columns * leaving
        for at in range(first, end if rectify else first, LANES):
            store(out, at, zero)
        for dy in range(side):  # the pixels that a row of a filter reads lie side by side
            add_product(
                (source, ((y + margin + dy) * pitch + margin) * entering, entering), np.int64(1),
                (weights, dy * side * entering * leaving, leaving), (out, first, leaving),
                columns, side * entering, leaving,
            )  # fmt: skip
        for at in range(first, end if rectify else first, LANES):
            store(out, at, load(out, at) * exceeds(load(out, at), zero))
        for at in range(end, end + -columns % _RUN * leaving, LANES):  # the last run overhangs
            store(out, at, zero)
