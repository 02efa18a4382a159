"""Filters a periodic plane in overlapping, sine-windowed Fourier transforms.

Frequencies are shifted by half a bin on both axes. That leaves exactly size / 2 vertical
frequencies, which fill the SIMD lanes, and puts a window's mean into just two coefficients. The
vertical transform is shared by a whole strip of windows, and each window is then transformed,
filtered and added back while it is in the cache: about ten times faster than batched library FFTs.
"""

from __future__ import annotations

import numpy as np

from ..._arrays import Array
from ..kernels.compiler import kernel, subroutine
from ..kernels.lanes import (
    LANES,
    add_product,
    aligned_zeros,
    exceeds,
    load,
    splat,
    spread,
    store,
    total,
)

_THRESHOLD, _POWER = range(2)
_GAP = 48


class Canvas:
    """A plane within a periodic canvas, with a gap of missing pixels between opposite borders."""

    def __init__(self, known: Array) -> None:
        rows, columns = (-(-(side + _GAP) // 32) * 32 for side in known.shape)
        self.shape = (rows, columns)
        top, left = (rows - known.shape[0]) // 2, (columns - known.shape[1]) // 2
        self.inside = np.s_[top : top + known.shape[0], left : left + known.shape[1]]
        self.known = self.embed(known)

    def embed(self, plane: Array) -> Array:
        """The plane, with zeros around it."""
        canvas = np.zeros(self.shape, plane.dtype)
        canvas[self.inside] = plane
        return canvas


class WindowedFourier:
    """Windows of `size` (32 or 64) every half size, which must divide the plane's sides.

    Unit white noise has coefficients of unit power. Spectra are arrays (window row, window column,
    horizontal frequency in bit-reversed order, vertical frequency).
    """

    def __init__(self, shape: tuple[int, int], size: int) -> None:
        hop = size // 2
        self.shape, self.size, self.hop = shape, size, hop
        self.grid = (shape[0] // hop, shape[1] // hop)
        position = np.arange(size) + 0.5
        window = np.sqrt(2 / size) * np.sin(np.pi * position / size)
        self._squared = (window**2).astype(np.float32)
        phase = -2 * np.pi / size * np.outer(position, np.arange(size // 2) + 0.5)
        basis = window[:, None] * np.hstack([np.cos(phase), np.sin(phase)])
        self._bases = aligned_zeros(2, size, size)
        self._bases[:] = basis, 2 / size**2 * basis.T
        taper = window * np.exp(-1j * np.pi * position / size)
        twiddle = np.exp(-2j * np.pi * np.arange(size) / size)
        self._tables = np.array([taper.real, taper.imag, twiddle.real, twiddle.imag], np.float32)
        self._strips = aligned_zeros(2, shape[1], size)
        self._window = aligned_zeros(size, size)
        self._sum = aligned_zeros(shape[1], shape[0] + size + LANES)

    def shift(self, step: int) -> tuple[int, int]:
        """Where the grid starts at a step. Consecutive steps spread evenly over all offsets."""
        return int(step * 0.7548777 % 1 * self.hop), int(step * 0.5698403 % 1 * self.hop)

    def threshold(
        self, plane: Array, level: float, step: int = 0, trust: Array | None = None
    ) -> tuple[Array, Array]:
        """Zero the coefficients below `level`. Return a weighted sum of windows, and the weight.

        A window weighs the more, the fewer coefficients it keeps and the higher the plane `trust`
        is at its centre. Its mean is always kept.
        """
        shift = self.shift(step)
        weights = np.ones(self.grid, np.float32)
        if trust is not None:
            centres = [
                (np.arange(start, side, self.hop) + self.size // 2) % side
                for start, side in zip(shift, self.shape, strict=True)
            ]
            weights *= trust[np.ix_(*centres)]
        result = self._run(plane, _THRESHOLD, level**2, shift, weights)
        weight = np.zeros(self.shape, np.float32)
        _cover(weights, self._squared, *shift, weight, np.empty(self.shape[1], np.float32))
        return result, weight

    def power(self, plane: Array) -> Array:
        """The squared moduli of the coefficients."""
        spectra = aligned_zeros(*self.grid, self.size, self.size // 2)
        self._run(plane, _POWER, 0, (0, 0), spectra)
        return spectra

    def _run(
        self, plane: Array, mode: int, level: float, shift: tuple[int, int], table: Array
    ) -> Array:
        result = np.empty(self.shape, np.float32)
        _filter_windows(
            plane, self.hop, *shift, mode, level, table.reshape(-1),
            self._bases, self._tables, self._strips, self._window, self._sum, result,
        )  # fmt: skip
        return result


@subroutine
def _fft(window: Array, tables: Array) -> None:
    """In place along the rows, which hold real then imaginary parts. Leaves bit-reversed order."""
    size = len(window)
    half, span = size // 2, size // 2
    while span:
        for k in range(span):
            turn = 2 * size + k * (half // span)
            cosine, sine = spread(tables, turn), spread(tables, turn + size)
            for row in range(k, size, 2 * span):
                for a in range(row * size, row * size + half, LANES):
                    b = a + span * size
                    ar, ai = load(window, a), load(window, a + half)
                    br, bi = load(window, b), load(window, b + half)
                    store(window, a, ar + br)
                    store(window, a + half, ai + bi)
                    store(window, b, (ar - br) * cosine - (ai - bi) * sine)
                    store(window, b + half, (ar - br) * sine + (ai - bi) * cosine)
        span //= 2


@subroutine
def _unscaled_inverse_fft(window: Array, tables: Array) -> None:
    size = len(window)
    half, span = size // 2, 1
    while span < size:
        for k in range(span):
            turn = 2 * size + k * (half // span)
            cosine, sine = spread(tables, turn), spread(tables, turn + size)
            for row in range(k, size, 2 * span):
                for a in range(row * size, row * size + half, LANES):
                    b = a + span * size
                    ar, ai = load(window, a), load(window, a + half)
                    br, bi = load(window, b), load(window, b + half)
                    br, bi = br * cosine + bi * sine, bi * cosine - br * sine
                    store(window, a, ar + br)
                    store(window, a + half, ai + bi)
                    store(window, b, ar - br)
                    store(window, b + half, ai - bi)
        span *= 2


@subroutine
def _apply(window: Array, mode: int, level: float, table: Array, number: int) -> np.float32:
    """Act on the coefficients of window `number`. Return its weight."""
    size = len(window)
    half = size // 2
    means = window[0, 0], window[0, half], window[size - 1, 0], window[size - 1, half]
    kept = splat(0)
    for row in range(size):
        for column in range(0, half, LANES):
            at, entry = row * size + column, (number * size + row) * half + column
            real, imaginary = load(window, at), load(window, at + half)
            power = real * real + imaginary * imaginary
            if mode == _POWER:
                store(table, entry, power)
            else:
                gain = exceeds(power, splat(level))
                kept = kept + gain
                store(window, at, gain * real)
                store(window, at + half, gain * imaginary)
    if mode == _POWER:
        return np.float32(1)
    window[0, 0], window[0, half], window[size - 1, 0], window[size - 1, half] = means
    table[number] *= size * size / (2 + total(kept))
    return table[number]


@kernel("F2 i i i i f F1 F3 F2 F3 F2 F2 F2")
def _filter_windows(
    plane: Array,
    hop: int,
    shift_y: int,
    shift_x: int,
    mode: int,
    level: float,
    table: Array,
    bases: Array,
    tables: Array,
    strips: Array,
    window: Array,
    transposed: Array,
    result: Array,
) -> None:
    rows, columns = plane.shape
    size, stride = len(window), transposed.shape[1]
    half, filtered, zero = size // 2, columns * size, np.int64(0)
    for at in range(0, transposed.size, LANES):
        store(transposed, at, splat(0))
    number = 0
    for top in range(shift_y, rows, hop):
        for at in range(0, strips.size, LANES):
            store(strips, at, splat(0))
        done = zero
        while done < size:  # in pieces, where the strip wraps around
            y = (top + done) % rows
            count = min(size - done, rows - y)
            add_product(
                (plane, y * columns, zero + 1), columns, (bases, done * size, size),
                (strips, zero, size), columns, count, size,
            )  # fmt: skip
            done += count
        for left in range(shift_x, columns, hop):
            x = left
            for k in range(size):
                cosine, sine = spread(tables, k), spread(tables, size + k)
                for lane in range(0, half, LANES):
                    at = x * size + lane
                    real, imaginary = load(strips, at), load(strips, at + half)
                    store(window, k * size + lane, real * cosine - imaginary * sine)
                    store(window, k * size + lane + half, real * sine + imaginary * cosine)
                x = x + 1 if x + 1 < columns else 0
            _fft(window, tables)
            weight = splat(_apply(window, mode, level, table, number))
            number += 1
            if mode == _POWER:
                continue
            _unscaled_inverse_fft(window, tables)
            x = left
            for k in range(size):
                cosine, sine = weight * spread(tables, k), weight * spread(tables, size + k)
                for lane in range(0, half, LANES):
                    at = k * size + lane
                    real, imaginary = load(window, at), load(window, at + half)
                    at = filtered + x * size + lane
                    store(strips, at, load(strips, at) + real * cosine + imaginary * sine)
                    at += half
                    store(strips, at, load(strips, at) + imaginary * cosine - real * sine)
                x = x + 1 if x + 1 < columns else 0
        if mode != _POWER:
            add_product(
                (strips, filtered, size), zero + 1, (bases, size * size, size),
                (transposed, top, stride), columns, size, size,
            )  # fmt: skip
    for x in range(columns):
        for y in range(rows + size - 1, rows - 1, -1):
            transposed[x, y - rows] += transposed[x, y]
    for first in range(0, columns, 8):
        for y in range(rows):
            for x in range(8):
                result[y, np.uint32(first + x)] = transposed[np.uint32(first + x), y]


@kernel("F2 F1 i i F2 F1")
def _cover(
    weights: Array, squared: Array, shift_y: int, shift_x: int, out: Array, line: Array
) -> None:
    """Add up the squared windows, each times its weight."""
    rows, columns = out.shape
    hop = rows // len(weights)
    for i in range(len(weights)):
        for x in range(columns):
            line[x] = 0
        for j in range(weights.shape[1]):
            x = shift_x + j * hop
            for k in range(len(squared)):
                line[x] += weights[i, j] * squared[k]
                x = x + 1 if x + 1 < columns else 0
        for k in range(len(squared)):
            row, factor = out[(shift_y + i * hop + k) % rows], squared[k]
            for x in range(columns):
                row[x] += factor * line[x]
