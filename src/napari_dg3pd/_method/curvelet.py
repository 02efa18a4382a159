"""Curvelet frames for the noise constraint: the `curvelets` package, or a PyLops operator."""

from __future__ import annotations

from collections.abc import Callable
from functools import lru_cache
from typing import Any, Protocol

import numpy as np
from curvelets.numpy import UDCT
from scipy import fft

from .compiler import kernel

# The transforms are periodic. This many zeros keep opposite borders apart.
_GAP = 24

# A bound on the coefficients, or a rule that derives one from their moduli.
Bound = float | Callable[[np.ndarray], float]


class Frame(Protocol):
    """A tight frame on planes of one shape."""

    shape: tuple[int, int]
    noise_gain: float  # RMS coefficient of unit white noise

    def shrink(self, plane: np.ndarray, bound: Bound) -> np.ndarray:
        """Soft-threshold the coefficients' moduli and transform back (the paper's CST)."""


@lru_cache(maxsize=4)
def frame_for(shape: tuple[int, int], scales: int, backend: str) -> Frame:
    """A frame that holds a plane of `shape` in its top left corner."""
    # UDCT silently stops reconstructing unless each side is a multiple of its decimation.
    step = max(4, 2 ** (scales - 1))
    rows, columns = (step * fft.next_fast_len(-(-(side + _GAP) // step)) for side in shape)
    if backend == "curvelets":
        return UniformCurvelets((rows, columns), scales)
    try:
        from curvelops import FDCT2D
    except ImportError:
        raise ValueError(
            "curvelet_backend='curvelops' needs the curvelops package, which is not on PyPI: "
            "build it from https://github.com/PyLops/curvelops with FFTW 2.1.5 and a CurveLab "
            "licence, or keep the default, 'curvelets'."
        ) from None
    return OperatorFrame(FDCT2D(dims=(rows, columns), nbscales=scales), (rows, columns))


class OperatorFrame:
    """Adapts a PyLops operator that is a tight frame, such as ``curvelops.FDCT2D``."""

    def __init__(self, operator: Any, shape: tuple[int, int]) -> None:
        self.shape = shape
        self._operator = operator
        self.noise_gain = float(np.sqrt(operator.shape[1] / operator.shape[0]))

    def shrink(self, plane: np.ndarray, bound: Bound) -> np.ndarray:
        coefficients = self._operator @ plane.ravel().astype(self._operator.dtype)
        moduli = np.abs(coefficients)
        limit = bound(moduli) if callable(bound) else bound
        kept = coefficients * (np.maximum(moduli - limit, 0) / np.maximum(moduli, 1e-30))
        return np.real(self._operator.H @ kept).reshape(self.shape).astype(np.float32)


class UniformCurvelets:
    """The UDCT of the `curvelets` package: its windows, built once, on the half spectrum.

    Each window sample is one tap from a frequency to a position in its wedge's folded spectrum.
    Wedges of one shape lie side by side, so that one FFT call serves them all.
    """

    noise_gain = float(np.sqrt(0.5))

    def __init__(self, shape: tuple[int, int], scales: int) -> None:
        self.shape = shape
        rows, columns = shape
        udct = UDCT(shape, num_scales=scales)
        self._bands: list[tuple[slice, tuple[int, int, int]]] = []
        taps, start = [], 0
        for scale, directions in enumerate(udct.windows):
            for wedges, ratio in zip(directions, udct.decimation_ratios[scale], strict=True):
                height, width = rows // int(ratio[0]), columns // int(ratio[1])
                size = len(wedges) * height * width
                self._bands.append((slice(start, start + size), (len(wedges), height, width)))
                for window in wedges:
                    y, x = np.divmod(window.indices, columns)
                    position = start + y % height * width + x % width
                    taps.append((y, x, position, window.values * (2**0.5 if scale else 1)))
                    start += height * width
        self._size = start
        y, x, position, weight = map(np.concatenate, zip(*taps, strict=True))
        mirrored = x > columns // 2
        y, x = np.where(mirrored, -y % rows, y), np.where(mirrored, columns - x, x)
        self._taps = np.stack([y * (columns // 2 + 1) + x, position], 1).astype(np.int32)
        self._weights = np.stack([weight, np.where(mirrored, -weight, weight)], 1, dtype=np.float32)
        # Taking the real part halves each tap, except in the columns that are their own mirror.
        self._real_part = np.full(columns // 2 + 1, 0.5, np.float32)
        self._real_part[[0, -1]] = 1

    def shrink(self, plane: np.ndarray, bound: Bound) -> np.ndarray:
        spectrum = fft.rfft2(plane, norm="ortho")
        coefficients = np.zeros(self._size, np.complex64)
        _route(_pairs(spectrum), _pairs(coefficients), self._taps, self._weights, 0)
        self._transform(fft.ifft2, coefficients)
        _shrink(_pairs(coefficients), bound(np.abs(coefficients)) if callable(bound) else bound)
        self._transform(fft.fft2, coefficients)
        spectrum[:] = 0
        _route(_pairs(coefficients), _pairs(spectrum), self._taps, self._weights, 1)
        spectrum *= self._real_part
        return fft.irfft2(spectrum, self.shape, norm="ortho", overwrite_x=True)

    def _transform(self, transform: Callable[..., np.ndarray], coefficients: np.ndarray) -> None:
        for span, shape in self._bands:
            band = coefficients[span].reshape(shape)
            result = transform(band, norm="ortho", overwrite_x=True)
            if not np.may_share_memory(result, band):
                band[:] = result


def _pairs(values: np.ndarray) -> np.ndarray:
    """Complex values as alternating real and imaginary parts."""
    return values.reshape(-1).view(np.float32)


@kernel("F1 F1 I2 F2 i")
def _route(
    source: np.ndarray, target: np.ndarray, taps: np.ndarray, weights: np.ndarray, side: int
) -> None:
    """Add each tap's weighted value from its end `side` to its other end."""
    for tap in range(len(taps)):
        read, write = np.uint32(2 * taps[tap, side]), np.uint32(2 * taps[tap, 1 - side])
        target[write] += weights[tap, 0] * source[read]
        target[write + np.uint32(1)] += weights[tap, 1] * source[read + np.uint32(1)]


@kernel("F1 f")
def _shrink(pairs: np.ndarray, bound: float) -> None:
    for index in range(len(pairs) // 2):
        real, imaginary = pairs[2 * index], pairs[2 * index + 1]
        modulus = np.sqrt(real * real + imaginary * imaginary + np.float32(1e-20))
        kept = max(np.float32(1) - bound / modulus, np.float32(0))
        pairs[2 * index], pairs[2 * index + 1] = kept * real, kept * imaginary
