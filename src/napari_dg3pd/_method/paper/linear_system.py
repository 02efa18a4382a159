"""The screened Poisson equation with reflecting borders, which the u- and g-problems share."""

from __future__ import annotations

import numpy as np
from scipy import fft

from ..kernels.compiler import kernel


class ScreenedPoisson:
    """Solves ``(screen + down Dy'Dy + across Dx'Dx) x = b`` exactly.

    A cosine transform along the rows leaves one tridiagonal system for each frequency, which costs
    half of what a second transform would.
    """

    def __init__(self, shape: tuple[int, int], screen: float, down: float, across: float) -> None:
        rows, columns = shape
        diagonal = screen + across * (2 - 2 * np.cos(np.pi * np.arange(columns) / columns))
        self._down = down
        self._pivots = np.empty(shape, np.float32)
        inverse = np.zeros(columns)
        for row in range(rows):
            neighbours = (row > 0) + (row < rows - 1)
            inverse = 1 / (diagonal + down * neighbours - down**2 * inverse)
            self._pivots[row] = inverse

    def solve(self, right_side: np.ndarray) -> np.ndarray:
        """Return the solution. `right_side` is overwritten."""
        spectrum = fft.dct(right_side, overwrite_x=True)
        _eliminate(spectrum, self._pivots, self._down)
        return fft.idct(spectrum, overwrite_x=True)


@kernel("F2 F2 f")
def _eliminate(values: np.ndarray, pivots: np.ndarray, coupling: float) -> None:
    rows, columns = values.shape
    for x in range(columns):
        values[0, x] *= pivots[0, x]
    for y in range(1, rows):
        row, above, pivot = values[y], values[y - 1], pivots[y]
        for x in range(columns):
            row[x] = (row[x] + coupling * above[x]) * pivot[x]
    for y in range(rows - 2, -1, -1):
        row, below, pivot = values[y], values[y + 1], pivots[y]
        for x in range(columns):
            row[x] += coupling * pivot[x] * below[x]
