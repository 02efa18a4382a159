"""Takes a plane to the means of short stretches along parallel lines, and back."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import fft

from ..._arrays import Array

_LEAST_CELL, _MOST_CELLS = 4, 384


class Direction(NamedTuple):
    """That of the rows, or if `turned` of the columns, less `slope` rows for each column."""

    turned: bool
    slope: float = 0.0

    @property
    def degrees(self) -> float:
        """Anticlockwise from the horizontal, as the image is shown."""
        angle = math.degrees(math.atan(self.slope))
        return 90 - angle if self.turned else angle


@dataclass(frozen=True)
class Lines:
    """One for each row of a plane, and more if they slant. Each is cut into cells."""

    direction: Direction
    plane_shape: tuple[int, ...]

    @property
    def cell(self) -> int:
        return max(_LEAST_CELL, math.ceil(self._upright(self.plane_shape)[1] / _MOST_CELLS))

    @property
    def shape(self) -> tuple[int, int]:
        rows, length = self._upright(self.plane_shape)
        more = math.ceil(abs(self.direction.slope) * (length - 1))
        return rows + more, math.ceil(length / self.cell)

    def add(self, sums: Array, planes: Array, part: tuple[slice, slice]) -> None:
        """Add a part of some planes to their (planes, lines, cells)."""
        across, along, first, fraction = self._places(part)
        cells = (across + first - first.min()) * self.shape[1] + along // self.cell
        cells -= across[0] * self.shape[1]
        for total, plane in zip(sums, planes, strict=True):
            for step, share in enumerate([1 - fraction, fraction][: 1 + bool(fraction.any())]):
                weights = share * (plane.T if self.direction.turned else plane)
                target = total[across[0, 0] + first.min() + step :].reshape(-1)
                found = np.bincount(cells.ravel(), weights.ravel())[: len(target)]
                target[: len(found)] += found

    def sharpened(self, field: Array) -> Array:
        """Undoes the blur that `add` gives to slanting lines."""
        if not self.direction.slope:
            return field
        blur = np.sinc(np.arange(len(field)) / (2 * len(field)))[:, None] ** 2
        return fft.idct(fft.dct(field, axis=0) / blur, axis=0)

    def spread(self, field: Array, part: tuple[slice, slice]) -> Array:
        """Values of (lines, cells), at the pixels of a part. Between lines, by Lanczos's kernel."""
        across, along, first, fraction = self._places(part)
        place = np.clip((along + 0.5) / self.cell - 0.5, 0, field.shape[1] - 1)
        left, right = np.floor(place).astype(int), np.ceil(place).astype(int)
        steps = np.arange(-2, 4) if fraction.any() else np.zeros(1, int)
        taps = np.sinc(gaps := steps[:, None] - fraction) * np.sinc(gaps / 3)
        found = np.zeros((len(across), len(along)))
        for step, tap in zip(steps, taps / taps.sum(0), strict=True):
            lines = np.clip(across + first + step, 0, len(field) - 1)
            before = field[lines, left]
            found += tap * (before + (place - left) * (field[lines, right] - before))
        return found.T if self.direction.turned else found

    def _places(self, part: tuple[slice, slice]) -> tuple[Array, Array, Array, Array]:
        """A part's rows and columns, and for each column the line just above row 0, and how far."""
        across, along = (np.arange(each.start, each.stop) for each in self._upright(part))
        slope, length = self.direction.slope, self._upright(self.plane_shape)[1]
        first, fraction = np.divmod(slope * along - min(slope * (length - 1), 0), 1)
        return across[:, None], along, first.astype(int), fraction

    def _upright(self, pair: tuple) -> tuple:
        return pair[::-1] if self.direction.turned else pair
