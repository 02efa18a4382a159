"""Curvelet frames for the noise constraint: the `curvelets` package, or a PyLops operator."""

from __future__ import annotations

import threading
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache, reduce
from operator import iadd
from typing import Any, Protocol

import numpy as np
from curvelets.numpy import UDCT
from scipy import fft

from ..kernels.compiler import kernel
from ..kernels.threads import each

# The transforms are periodic. This many zeros keep opposite borders apart.
_GAP = 24
# Building windows briefly takes 500 bytes a pixel, so tiles take turns.
_building = threading.Lock()

# A bound on the coefficients, or a rule that derives one from their moduli.
Bound = float | Callable[[np.ndarray], float]


class Frame(Protocol):
    """A tight frame on planes of one shape."""

    shape: tuple[int, int]
    noise_gain: float  # RMS coefficient of unit white noise

    def shrink(self, plane: np.ndarray, bound: Bound) -> np.ndarray:
        """Soft-threshold the coefficients' moduli and transform back (the paper's CST)."""


def frame_for(shape: tuple[int, int], scales: int, backend: str) -> Frame:
    """A frame that holds a plane of `shape` in its top left corner."""
    # UDCT silently stops reconstructing unless each side is a multiple of its decimation.
    step = max(4, 2 ** (scales - 1))
    rows, columns = (step * fft.next_fast_len(-(-(side + _GAP) // step)) for side in shape)
    with _building:
        return _build(rows, columns, scales, backend)


@lru_cache(maxsize=4)
def _build(rows: int, columns: int, scales: int, backend: str) -> Frame:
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


@dataclass(frozen=True)
class _Wedges:
    """A few wedges of one shape. Each tap joins a frequency to a place in their folded spectra."""

    shape: tuple[int, int, int]
    taps: np.ndarray
    weights: np.ndarray  # for the real and the imaginary part, which a mirrored frequency negates

    def analyse(self, spectrum: np.ndarray) -> np.ndarray:
        folded = np.zeros(self.shape, np.complex64)
        _route(_pairs(spectrum), _pairs(folded), self.taps, self.weights, 0)
        return fft.ifft2(folded, norm="ortho", overwrite_x=True)

    def add_synthesis(self, coefficients: np.ndarray, spectrum: np.ndarray) -> None:
        folded = fft.fft2(coefficients, norm="ortho", overwrite_x=True)
        _route(_pairs(folded), _pairs(spectrum), self.taps, self.weights, 1)


class UniformCurvelets:
    """The UDCT of the `curvelets` package: its windows, built once, on the half spectrum.

    Wedges are transformed, shrunk and added back a few at a time, while they are in the cache.
    """

    noise_gain = float(np.sqrt(0.5))

    def __init__(self, shape: tuple[int, int], scales: int) -> None:
        self.shape = shape
        udct = UDCT(shape, num_scales=scales)
        self._groups = [
            self._group(wedges[start : start + 3], ratio, 2**0.5 if scale else 1)
            for scale, directions in enumerate(udct.windows)
            for wedges, ratio in zip(directions, udct.decimation_ratios[scale], strict=True)
            for start in range(0, len(wedges), 3)
        ]
        # Taking the real part halves each tap, except in the columns that are their own mirror.
        self._real_part = np.full(shape[1] // 2 + 1, 0.5, np.float32)
        self._real_part[[0, -1]] = 1

    def shrink(self, plane: np.ndarray, bound: Bound) -> np.ndarray:
        spectrum = fft.rfft2(plane, norm="ortho")
        if callable(bound):
            bound = bound(
                np.hstack([abs(group.analyse(spectrum)).ravel() for group in self._groups])
            )

        def shrunk(groups: list[_Wedges]) -> np.ndarray:
            part = np.zeros_like(spectrum)
            for group in groups:
                coefficients = group.analyse(spectrum)
                _shrink(_pairs(coefficients), bound)
                group.add_synthesis(coefficients, part)
            return part

        kept = reduce(iadd, each(shrunk, [self._groups[first::4] for first in range(4)]))
        kept *= self._real_part
        kept = fft.ifft(kept, axis=0, norm="ortho", overwrite_x=True)
        return fft.irfft(kept, self.shape[1], norm="ortho")

    def _group(self, windows: list[Any], ratio: np.ndarray, gain: float) -> _Wedges:
        rows, columns = self.shape
        height, width = rows // int(ratio[0]), columns // int(ratio[1])
        wedge = np.repeat(np.arange(len(windows)), [len(window.indices) for window in windows])
        y, x = np.divmod(np.hstack([window.indices for window in windows]), columns)
        weight = gain * np.hstack([window.values for window in windows])
        place = (wedge * height + y % height) * width + x % width
        mirrored = x > columns // 2
        y, x = np.where(mirrored, -y % rows, y), np.where(mirrored, columns - x, x)
        taps = np.stack([y * (columns // 2 + 1) + x, place], 1).astype(np.int32)
        weights = np.stack([weight, np.where(mirrored, -weight, weight)], 1).astype(np.float32)
        order = np.argsort(taps[:, 0], kind="stable")  # the spectrum is then read in one sweep
        return _Wedges((len(windows), height, width), taps[order], weights[order])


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
