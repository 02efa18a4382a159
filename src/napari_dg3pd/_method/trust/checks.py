"""Looks over a restored plane for what should not be there, whichever method made it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import fft

from ..._arrays import Array
from ..filters.local import hole_depth
from ..measure.calibration import Calibration
from ..measure.noise.model import Noise

WIDEST_BRIDGED = 40  # pixels across
_CELL = 32  # each verdict is about a square of this side
_FEWEST = 300  # pairs of known pixels in a cell; chance then makes correlations of 0.06
_VISIBLE = 2.5  # in normalised units; less than a hundredth of the range is not seen
_LAGS = ((0, 1), (1, 0), (1, 1), (1, -1), (0, 2), (2, 0))
_STRUCTURED = 0.2  # more correlation than the noise has
_TOO_STRONG = 2.0  # times the model's variance; what a restoration removes is less than the noise
_SPIKY = 12.0  # the residual's kurtosis; Gaussian noise has 3, and half a photon a pixel 5
_WHITE = 0.6  # of the variance at twice the scale; pictures have a third or less, and noise all
_UNSURE = 0.4  # the chance, by the meter's own account, that it errs at a cost of 2 dB
_SMOOTH, _ALL = 0.5, 0.9  # the correlation of neighbours, and a share of the image's spread
_CONTINUED = 0.3  # of the known pixels' detail; a fill with less is a smooth guess


@dataclass(frozen=True)
class Flaws:
    """Counts of cells, which add up over channels, tiles and planes."""

    cells: int = 0
    structured: int = 0  # the residual holds a part of the picture
    misfit: int = 0  # far more was removed than the noise model allows for
    grainy: int = 0  # the result still holds noise, or spikes were taken for noise
    width: int = 0  # in pixels, of the widest hole that was not bridged

    def __add__(self, other: Flaws) -> Flaws:
        return Flaws(
            self.cells + other.cells,
            self.structured + other.structured,
            self.misfit + other.misfit,
            self.grainy + other.grainy,
            max(self.width, other.width),
        )


def ambiguous(calibration: Calibration) -> bool:
    """Whether a visible part of the result depends on a guess at what is noise.

    The meter may be unsure. And even texture from border to border looks just like smooth noise on
    empty ground, which the meter has met more often.
    """
    spreads = np.broadcast_to(np.ravel(calibration.spread), len(calibration.noise))
    for noise, spread in zip(calibration.noise, spreads, strict=True):
        smooth = noise.spectrum is not None and min(noise.spectrum.correlations) > _SMOOTH
        all_noise = smooth and noise.sigma > _ALL * spread
        if noise.sigma > _VISIBLE and noise.doubt > (0 if all_noise else _UNSURE):
            return True
    return False


def flaws(
    plane: Array, estimate: Array, known: Array, seen: Array, calibration: Calibration
) -> Flaws:
    """`seen` are the pixels that are known here, or in the planes that helped."""
    everywhere = np.ones_like(known)
    result = calibration.normalise(estimate, everywhere)
    found = Flaws(width=_unbridged(result[0], seen))
    if min(known.shape) >= _CELL and not calibration.sparse:  # lone counts look like anything
        residual = (calibration.normalise(plane, known) - result) * known
        for arguments in zip(residual, result, calibration.noise, strict=True):
            found += _of_channel(*arguments, known)
    return found


def _of_channel(residual: Array, result: Array, noise: Noise, known: Array) -> Flaws:
    count = _sums(known)
    judged, energy = count >= _FEWEST, _sums(residual**2)
    variance = noise.variance(result)
    allowed = _sums(variance * known)
    visible = judged & (energy > _VISIBLE**2 * count)
    model = fft.ifft2(noise.spectrum.table).real if noise.spectrum else np.zeros((3, 3))
    structured = np.zeros_like(judged)
    for lag in _LAGS:
        pairs = _sums(known & np.roll(known, lag, (0, 1)))
        shared = _sums(residual * np.roll(residual, lag, (0, 1))) * count
        # Along the diagonals the model holds the mean of both, of which one may have all.
        limit = max(model[lag], 0) * (1 + all(lag)) + _STRUCTURED
        structured |= visible & (pairs >= _FEWEST) & (shared > limit * energy * pairs)
    misfit = visible & ~structured & (energy > _TOO_STRONG * allowed)
    fine, coarse = (_sums(_checkered(result, step) ** 2 * known) for step in (1, 2))
    grainy = judged & (fine > _WHITE * coarse) & (fine > np.maximum(allowed, _VISIBLE**2 * count))
    scaled = residual**2 / np.maximum(variance, _VISIBLE**2)
    grainy |= visible & ~structured & (_sums(scaled**2) * count > _SPIKY * _sums(scaled) ** 2)
    return Flaws(*(int(each.sum()) for each in (judged, structured, misfit, grainy)))


def _checkered(plane: Array, step: int) -> Array:
    """What varies along both axes at one scale. White noise keeps its variance."""
    down = plane - np.roll(plane, step, 0)
    down[:step] = 0
    both = (down - np.roll(down, step, 1)) / 2
    both[:, :step] = 0
    return both


def _sums(plane: Array) -> Array:
    rows, columns = (side // _CELL for side in plane.shape)
    cells = plane[: rows * _CELL, : columns * _CELL].reshape(rows, _CELL, columns, _CELL)
    return cells.sum(1, dtype=np.float32).sum(2, dtype=float)


def _unbridged(result: Array, seen: Array) -> int:
    if np.count_nonzero(~seen) < (WIDEST_BRIDGED // 2) ** 2 or not seen.any():
        return 0
    depth = hole_depth(seen)
    if not (deep := depth > WIDEST_BRIDGED // 2).any():
        return 0
    detail = (np.diff(result, 2, 0)[:, 1:-1] ** 2) + (np.diff(result, 2, 1)[1:-1] ** 2)
    inside, around = detail[deep[1:-1, 1:-1]], detail[seen[1:-1, 1:-1]]
    continued = inside.size and around.size and inside.mean() > _CONTINUED * around.mean()
    return 0 if continued else 2 * int(depth.max()) - 1
