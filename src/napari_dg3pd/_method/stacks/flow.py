"""Optical flow, which follows each part of the picture from one plane to another.

It is the iteration of Lucas and Kanade (1981), An iterative image registration technique with an
application to stereo vision, on a pyramid. A flow is (2, rows, columns): how far down and to the
right each pixel has gone.
"""

from __future__ import annotations

import numpy as np

from ..._arrays import Array
from ..filters.pyramid import blur, doubled, evened, halved

_COARSEST = 10  # pixels a side
_STEPS, _RADIUS = 3, 1.9  # on each level; and of the window that moves as one
# The pull towards the flow around, for a misfit of one noise variance; and the least misfit.
_STIFFNESS, _LEAST_MISFIT = 0.05, 0.02


class Warp:
    """Reads planes where a flow leads. `inside` tells where that is within them."""

    def __init__(self, flow: Array) -> None:
        shape = flow.shape[1:]
        y, x = (places + own for places, own in zip(_grid(shape), flow, strict=True))
        self.inside = (np.abs(2 * y + 1 - shape[0]) <= shape[0]) & (
            np.abs(2 * x + 1 - shape[1]) <= shape[1]
        )
        y, x = y.clip(0, shape[0] - 1), x.clip(0, shape[1] - 1)
        top, left = np.floor(y), np.floor(x)
        self._down, self._right = y - top, x - left
        self._corner, self._columns = (
            top.astype(np.intp) * shape[1] + left.astype(np.intp),
            shape[1],
        )
        self._nearest = self._corner + shape[1] * (self._down > 0.5) + (self._right > 0.5)

    def nearest(self, plane: Array) -> Array:
        """It leaves noise as it is."""
        return plane.take(self._nearest)

    def linear(self, plane: Array) -> Array:
        steps = 0, 1, self._columns, self._columns + 1
        a, b, c, d = (plane.take(self._corner + step, mode="clip") for step in steps)
        upper, lower = a + self._right * (b - a), c + self._right * (d - c)
        return upper + self._down * (lower - upper)


def _grid(shape: tuple[int, ...]) -> tuple[Array, Array]:
    return np.arange(shape[0], dtype=np.float32)[:, None], np.arange(shape[1], dtype=np.float32)


def flow_between(first: Array, second: Array, drift: Array) -> Array:
    """At half the size, from estimates whose noise was 1. Flat ground keeps to the `drift`."""
    first, second = halved(evened(np.stack([first, second])))
    usual = np.reshape(drift / 2, (2, 1, 1)).astype(np.float32)
    if min(first.shape) >= 2 * _COARSEST:
        flow = enlarged(flow_between(first, second, drift / 2), first.shape)
    else:
        flow = np.broadcast_to(usual, (2, *first.shape))
    for _ in range(_STEPS if min(first.shape) > 1 else 0):
        warp = Warp(flow)
        moved = np.where(warp.inside, warp.linear(second), first)
        down, right = np.gradient((first + moved) / 2) * warp.inside
        misfit = first - moved
        misfit -= blur(misfit, 4 * _RADIUS)  # the light may change
        change = misfit + down * flow[0] + right * flow[1]
        products = down**2, down * right, right**2, down * change, right * change, misfit**2
        a, b, c, p, q, misfit = blur(np.stack(products), _RADIUS).astype(float)
        around = (blur(flow, 2 * _RADIUS) + usual) / 2
        # Along a straight edge, the system would be singular.
        pull = _STIFFNESS * (misfit + _LEAST_MISFIT) + 1e-4 * (a + c)
        a, c, p, q = a + pull, c + pull, p + pull * around[0], q + pull * around[1]
        flow = (np.stack([c * p - b * q, a * q - b * p]) / (a * c - b * b)).astype(np.float32)
    return flow


def followed(flow: Array, onward: Array) -> Array:
    """One flow, and then another."""
    return flow + np.stack(list(map(Warp(flow).linear, onward)))


def enlarged(flow: Array, shape: tuple[int, ...]) -> Array:
    """At twice the size."""
    return 2 * doubled(flow)[:, : shape[0], : shape[1]]
