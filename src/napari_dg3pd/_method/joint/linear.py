"""The best linear filter for a block, from its own spectrum along and across the planes.

It averages a still scene over all planes, a volume over as many as each frequency spans, and
unrelated planes over none. Repeating it fills holes from the other planes.
"""

from __future__ import annotations

import numpy as np
from scipy import fft, ndimage

from ..._arrays import Array
from ..._progress import SILENT, Reporter
from .likeness import drifts, ramps

_MARGIN = 8  # around the planes, because the transform wraps
_RINGS = 8  # in an octave
_STEPS, _MOMENTUM = 10, 0.6  # of the filling
_FIRST_NOISE = 40**2  # it starts as if in strong noise, or nothing would move into the holes
_JUDGED = 256  # the side of the part on which it is judged
_WORTH = 0.95  # following a drift must leave at most this share of the error


class LinearFilter:
    """Works on one channel (planes, rows, columns), laid on a canvas on which nothing drifts."""

    def __init__(self, drift: Array, shape: tuple[int, ...]) -> None:
        self.drift, back = drift, drift.mean(0) - drift
        corners = np.rint(back).astype(int)
        fractions, corners = back - corners, corners - corners.min(0)
        self._sides = [
            fft.next_fast_len(int(side) + 2 * _MARGIN, real=True) for side in corners.max(0) + shape
        ]
        self._ramps = ramps(fractions, tuple(self._sides))
        self._places = [
            tuple(slice(start, start + side) for start, side in zip(corner, shape, strict=True))
            for corner in corners + _MARGIN
        ]
        frequency = np.hypot(*np.ix_(fft.fftfreq(self._sides[0]), fft.rfftfreq(self._sides[1])))
        self._rings = np.rint(_RINGS * np.log2(1 + frequency * max(self._sides))).astype(np.intp)
        self._covered = self._laid(np.ones((len(drift), *shape), bool))
        self._gains: dict[int, Array] = {}  # by step

    @classmethod
    def following(cls, filled: Array, estimate: Array, noise: float) -> LinearFilter:
        """The filter for the drift that leaves the least error, which may be none."""
        best, least, shape = np.zeros((len(filled), 2)), _WORTH, np.array(filled.shape[1:])
        for drift in drifts(estimate):
            corners = np.rint(drift - drift.min(0)).astype(int)
            # They are compared on the part that stays in view, or on the middle of that.
            sides = np.minimum(shape - corners.max(0), _JUDGED)
            if (sides > np.minimum(shape / 2, _JUDGED - 1)).all():
                corners += (shape - corners.max(0) - sides) // 2
                followed = cls._error(filled, corners, sides, drift - corners, noise)
                still = cls._error(
                    filled, 0 * corners + corners.mean(0).astype(int), sides, 0 * drift, noise
                )
                if followed < least * still:
                    best, least = drift, followed / still
        return cls(best, filled.shape[1:])

    def fit(self, filled: Array, free: Array, noise: float, report: Reporter) -> Array:
        """Filter planes whose `free` pixels it may fill. `noise` is their mean variance."""
        return self._settled(self._extended(filled), free, noise, report)

    def apply(self, planes: Array, free: Array | None = None) -> Array:
        """Filter other planes as the last were. Beyond their borders they are taken to be zero."""
        return self._settled(self._laid(planes), free, None, SILENT)

    def _settled(
        self, canvas: Array, free: Array | None, noise: float | None, report: Reporter
    ) -> Array:
        """Without a `noise`, the gains of the last fit are used."""
        if free is not None:
            free = self._laid(free) if self._still else self._laid(free) | ~self._covered
        estimate, steps = (
            canvas,
            range(0 if free is not None and free.any() else _STEPS - 1, _STEPS),
        )
        for step in steps:
            before, spectrum = estimate, self._spectrum(canvas)
            if noise is not None:
                level = np.geomspace(max(_FIRST_NOISE, noise), noise, _STEPS)[step]
                self._gains[step] = self._measured(spectrum, level)
            estimate = self._filtered(spectrum, self._gains[step])
            if step + 1 < _STEPS:
                ahead = estimate + _MOMENTUM * (estimate - before) if step else estimate
                np.copyto(canvas, ahead, where=free)
            report((step + 1) / _STEPS)
        return self._lifted(estimate)

    @property
    def _still(self) -> bool:
        return all(place == self._places[0] for place in self._places)

    @classmethod
    def _error(
        cls, planes: Array, corners: Array, sides: Array, drift: Array, noise: float
    ) -> float:
        """Of the filter for some crops, in noise variances: the mean of its gains."""
        (rows, columns), places = sides, zip(planes, corners, strict=True)
        crops = np.stack([plane[y : y + rows, x : x + columns] for plane, (y, x) in places])
        trial = cls(drift, crops.shape[1:])
        gains = trial._measured(trial._spectrum(trial._extended(crops)), noise)
        return float(np.average(gains.mean(0), weights=np.bincount(trial._rings.ravel())))

    def _filtered(self, spectrum: Array, gains: Array) -> Array:
        for plane, by_ring in zip(spectrum, gains, strict=True):
            plane *= by_ring[self._rings]
        spectrum = fft.idct(spectrum, axis=0, norm="ortho", overwrite_x=True)
        spectrum *= self._ramps.conj()
        return fft.irfft2(spectrum, self._sides, norm="ortho", overwrite_x=True)

    def _spectrum(self, canvas: Array) -> Array:
        spectrum = fft.rfft2(canvas, norm="ortho")
        spectrum *= self._ramps
        return fft.dct(spectrum, axis=0, norm="ortho", overwrite_x=True)

    def _measured(self, spectrum: Array, noise: float) -> Array:
        """The gains, by frequency along the stack and by ring."""
        rings, noise = self._rings.ravel(), noise * self._covered.mean()
        counts = np.bincount(rings)
        sums = np.array([np.bincount(rings, np.abs(plane).ravel() ** 2) for plane in spectrum])
        # Power that chance could have given a ring of so few frequencies is not believed.
        excess = sums / np.maximum(counts, 1) - noise * (1 + np.maximum(counts, 1) ** -0.5)
        signal = np.maximum(excess, 0)
        return (signal / (signal + noise)).astype(np.float32)

    def _laid(self, planes: Array) -> Array:
        canvas = np.zeros((len(planes), *self._sides), planes.dtype)
        for sheet, place, plane in zip(canvas, self._places, planes, strict=True):
            sheet[place] = plane
        return canvas

    def _extended(self, planes: Array) -> Array:
        """Laid, with each plane's smoothed edges continued to the border of the canvas."""
        canvas = np.empty((len(planes), *self._sides), np.float32)
        for sheet, place, plane in zip(canvas, self._places, planes, strict=True):
            padding = [
                (at.start, side - at.stop) for at, side in zip(place, self._sides, strict=True)
            ]
            sheet[:] = np.pad(ndimage.uniform_filter(plane, 5), padding, "edge")
            sheet[place] = plane
        if not self._still:  # where other planes reach, their mean is the better guess
            counts = self._covered.sum(0)
            mean = (canvas * self._covered).sum(0) / np.maximum(counts, 1)
            np.copyto(canvas, mean, "same_kind", ~self._covered & (counts > 0))
        return canvas

    def _lifted(self, canvas: Array) -> Array:
        return np.stack([sheet[place] for sheet, place in zip(canvas, self._places, strict=True)])
