"""The layers of a convolutional network, on features stored as (rows, columns, channels).

Filters of 3 x 3 use Winograd's F(4, 3). A tile of 6 x 6 pixels and the filter are each turned into
36 numbers. Their products are turned back into 4 x 4 results, for a quarter of the multiplications.
"""

from __future__ import annotations

import numpy as np

from ..._arrays import Array
from .compiler import kernel, subroutine
from .lanes import LANES, add_product, aligned_zeros, exceeds, load, splat, store
from .threads import batches, each

_RUN = 16  # tiles that are computed at once
_TAPS = np.array([[6, 0, 0], [-4, -4, -4], [-4, 4, -4], [1, 2, 4], [1, -2, 4], [0, 0, 24]]) / 24


def _up_to(count: int, step: int) -> int:
    return -(-count // step) * step


class Features:
    """`values` lies within a margin of zeros, which the filters read beyond its borders."""

    def __init__(self, rows: int, columns: int, channels: int) -> None:
        shape = _up_to(rows, 4) + 2, _up_to(columns, 4) + 4, _up_to(channels, LANES)
        self.padded = aligned_zeros(*shape)
        self.values = self.padded[1 : rows + 1, 1 : columns + 1, :channels]


def layer_of(weights: Array) -> Array:
    """Prepare (side, side, channels in, channels out) for `convolve`. The side is 1 or 3."""
    *_, entering, leaving = weights.shape
    if len(weights) == 3:
        weights = np.einsum("bx,axio->abio", _TAPS, np.einsum("ay,yxio->axio", _TAPS, weights))
    layer = aligned_zeros(len(weights) ** 2, _up_to(entering, LANES), _up_to(leaving, LANES))
    layer[:, :entering, :leaving] = weights.reshape(-1, entering, leaving)
    return layer


def convolve(source: Features, layer: Array, out: Features, rectify: bool = False) -> None:
    """Add the correlation to `out`. For 3 x 3, `rectify` puts its positive part there instead."""
    rows, columns, _ = source.values.shape
    count, entering, leaving = layer.shape

    def mix(eights: Array) -> None:
        _mix(source.padded, layer, 8 * eights[0], 8 * len(eights), out.padded)

    def run(starts: Array) -> None:
        scratch = (aligned_zeros(count, _RUN + 1, side) for side in (entering, leaving, LANES))
        _winograd(source.padded, layer, starts, rows, columns, int(rectify), out.padded, *scratch)

    # A layer takes only milliseconds, so its batches are made smaller than usual.
    if count == 1:
        each(mix, batches(np.arange(out.padded[..., 0].size // 8), 100 * layer.size))
    else:
        starts = np.arange(0, _up_to(rows, 4) * _up_to(columns, 4) // 16, _RUN, dtype=np.int32)
        each(run, batches(starts, 10 * _RUN * layer.size))


@kernel("F3 F3 i i F3")
def _mix(source: Array, layer: Array, first: int, pixels: int, out: Array) -> None:
    _, entering, leaving = layer.shape
    add_product(
        (source, first * entering, entering), np.int64(1), (layer, np.int64(0), leaving),
        (out, first * leaving, leaving), pixels, entering, leaving,
    )  # fmt: skip


@subroutine
def _forward(source: Array, at: int, step: int, out: Array, to: int, stride: int) -> None:
    """Six pixels in a line to six factors."""
    two, four, five = splat(2), splat(4), splat(5)
    a, b, c = load(source, at), load(source, at + step), load(source, at + 2 * step)
    d, e = load(source, at + 3 * step), load(source, at + 4 * step)
    store(out, to, four * a - five * c + e)
    store(out, to + stride, e - four * c + (d - four * b))
    store(out, to + 2 * stride, e - four * c - (d - four * b))
    store(out, to + 3 * stride, e - c + two * (d - b))
    store(out, to + 4 * stride, e - c - two * (d - b))
    store(out, to + 5 * stride, four * b - five * d + load(source, at + 5 * step))


@subroutine
def _back(source: Array, at: int, step: int, out: Array, to: int, stride: int) -> None:
    """Six products to four pixels in a line."""
    b, c = load(source, at + step), load(source, at + 2 * step)
    d, e = load(source, at + 3 * step), load(source, at + 4 * step)
    store(out, to, load(source, at) + b + c + d + e)
    store(out, to + stride, b - c + splat(2) * (d - e))
    store(out, to + 2 * stride, b + c + splat(4) * (d + e))
    store(out, to + 3 * stride, b - c + splat(8) * (d - e) + load(source, at + 5 * step))


@kernel("F3 F3 I1 i i i F3 F3 F3 F3")
def _winograd(
    source: Array,
    layer: Array,
    starts: Array,
    rows: int,
    columns: int,
    rectify: int,
    out: Array,
    factors: Array,
    products: Array,
    half: Array,
) -> None:
    """`factors` and `products` are (36, tiles, channels). `half` holds a tile turned one way."""
    _, entering, leaving = layer.shape
    pitch, across, lanes = source.shape[1], (columns + 3) // 4, np.int64(LANES)
    ins, outs, zero = factors[0].size, products[0].size, splat(0)
    for start in starts:
        tiles = min(_RUN, (rows + 3) // 4 * across - start)
        for tile in range(tiles):
            corner = 4 * ((start + tile) // across * pitch + (start + tile) % across)
            for channel in range(0, entering, LANES):
                for x in range(6):
                    at = (corner + x) * entering + channel
                    _forward(source, at, pitch * entering, half, x * lanes, 6 * lanes)
                for y in range(6):
                    to = 6 * y * ins + tile * entering + channel
                    _forward(half, 6 * y * lanes, lanes, factors, to, ins)
        for k in range(36):
            for at in range(k * outs, (k + 1) * outs, LANES):
                store(products, at, zero)
            add_product(
                (factors, k * ins, entering), np.int64(1), (layer, k * entering * leaving, leaving),
                (products, k * outs, leaving), tiles, entering, leaving,
            )  # fmt: skip
        for tile in range(tiles):
            top, left = 4 * ((start + tile) // across), 4 * ((start + tile) % across)
            for channel in range(0, leaving, LANES):
                for x in range(6):
                    at = x * outs + tile * leaving + channel
                    _back(products, at, 6 * outs, half, x * lanes, 6 * lanes)
                for y in range(min(4, rows - top)):
                    _back(half, 6 * y * lanes, lanes, half, 36 * lanes, lanes)
                    for x in range(min(4, columns - left)):
                        value = load(half, (36 + x) * LANES)
                        at = ((top + y + 1) * pitch + left + x + 1) * leaving + channel
                        kept = value * exceeds(value, zero) if rectify else value + load(out, at)
                        store(out, at, kept)
