"""Gabor filters of one period, turned at each pixel to its own direction."""

from __future__ import annotations

import numpy as np

from ..._arrays import Array
from ..kernels.compiler import kernel
from ..kernels.lanes import LANES, load, splat, total
from ..kernels.threads import batches, each

_DIRECTIONS = 24
# The spread of the Gaussian, in periods. It is narrow across the ridges, whose period varies.
_ACROSS, _ALONG, _REACH = 0.45, 0.7, 1.6


class Gabor:
    """`angles` holds the direction across the ridges, from the columns towards the rows."""

    def __init__(self, period: float, angles: Array) -> None:
        self._reach = reach = int(np.ceil(_REACH * period))
        rows, columns = np.ogrid[-reach : reach + 1, -reach : reach + 1]
        turns = np.exp(-1j * np.pi * np.arange(_DIRECTIONS) / _DIRECTIONS)[:, None, None]
        places = (columns + 1j * rows) * turns / period
        bells = np.exp(-((places.real / _ACROSS) ** 2 + (places.imag / _ALONG) ** 2) / 2)
        bells /= bells.sum((1, 2), keepdims=True)
        waves = np.exp(2j * np.pi * places.real)
        waves = 2 * bells * (waves - (bells * waves).sum((1, 2), keepdims=True))
        padding = [(0, 0)] * 3 + [(0, -(2 * reach + 1) % LANES)]
        self._filters = np.pad(np.stack([waves.real, waves.imag], 1), padding).astype(np.float32)
        self._turns = np.rint(angles / np.pi * _DIRECTIONS).astype(np.int32) % _DIRECTIONS

    def waves(self, plane: Array, where: Array) -> Array:
        """The wave at some pixels, as complex numbers: its value, and the value a quarter on."""
        padding = [(self._reach, self._reach), (self._reach, self._reach + LANES)]
        padded = np.ascontiguousarray(np.pad(plane, padding, "symmetric"), np.float32)
        jobs = np.column_stack([*np.nonzero(where), self._turns[where]]).astype(np.int32, order="C")

        def filtered(batch: Array) -> Array:
            out = np.empty((len(batch), 2), np.float32)
            _filter(padded, self._filters, batch, out)
            return out.view(np.complex64)[:, 0]

        parts = each(filtered, batches(jobs, 4 * self._filters[0].size))
        return np.concatenate([np.empty(0, np.complex64), *parts])


@kernel("F2 F4 I2 F2")
def _filter(plane: Array, filters: Array, jobs: Array, out: Array) -> None:
    _, _, rows, columns = filters.shape
    for job in range(len(jobs)):
        corner, first = jobs[job, 0] * plane.shape[1] + jobs[job, 1], 2 * jobs[job, 2] * rows
        even = odd = splat(0)
        for y in range(rows):
            for x in range(0, columns, LANES):
                values = load(plane, corner + y * plane.shape[1] + x)
                even = even + values * load(filters, (first + y) * columns + x)
                odd = odd + values * load(filters, (first + rows + y) * columns + x)
        out[job, 0], out[job, 1] = total(even), total(odd)
