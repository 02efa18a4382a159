"""Finds whether planes show the same things, and how the whole picture drifts between them.

Both rest on the cross-correlation of their detail.
"""

from __future__ import annotations

from itertools import pairwise

import numpy as np
from scipy import fft

from ..._arrays import Array
from ..filters.pyramid import blur, local_mean
from ..measure.calibration import Calibration

_FINE, _COARSE = (1, 4), (3, 12)  # the radii between which two kinds of detail lie
_ALIKE, _MOST_CHANCE = 0.25, 0.3  # the share of its detail that a plane must share, beyond chance
_LEAST_SIGNAL = 0.1  # of the noise; detail that is weaker than this is judged as if it were not
_FARTHEST = 0.2  # of a side: the largest jump from one plane to the next
_SIDE = 256  # of the middle part on which drift is measured; more pixels would add little
_WORTH = 0.9  # following a drift must leave at most this share of the change


def are_alike(planes: Array, known: Array, calibration: Calibration) -> bool:
    """Whether most neighbours share their coarse detail, or else their fine.

    Fine detail may have moved as a whole. What a plane shares with the next one upside down is
    chance, unless the picture is symmetric.
    """
    planes, sigma = np.stack(list(map(calibration.grey, planes, known))), calibration.level
    noise = np.random.default_rng(0).standard_normal(known.shape[1:], np.float32)
    for radii in (_COARSE, _FINE):
        details = np.stack([_detail(*each, radii) for each in zip(planes, known, strict=True)])
        floor = sigma**2 * np.mean(_detail(noise, known[len(known) // 2], radii) ** 2)
        power = np.maximum(np.mean(details**2, (1, 2)) - floor, _LEAST_SIGNAL * floor + 1e-9)
        shared, chance = (
            np.median(
                _shared(details[:-1], later, radii == _FINE) / np.sqrt(power[1:] * power[:-1])
            )
            for later in (details[1:], details[1:, ::-1])
        )
        if shared > _ALIKE + np.clip(chance, 0, _MOST_CHANCE):
            return True
    return False


def _shared(first: Array, second: Array, moved: bool) -> Array:
    if not moved:
        return np.mean(first * second, (1, 2))
    return np.array([each.max() for each in map(_overlaps, _spectra(first), _spectra(second))])


def drift_of(estimates: Array) -> Array:
    """(planes, 2): how far each picture lies from the first. Zero, unless following it pays.

    One guess adds up the steps between neighbours. Another corrects each plane against the mean of
    the others, which is better in a still scene, where it keeps errors from adding up.
    """
    everywhere, count = np.ones(estimates.shape[1:], bool), len(estimates)
    spectra = _spectra(np.stack([_detail(plane, everywhere, _FINE) for plane in estimates]))
    chained = np.cumsum([(0, 0), *(_peak(_overlaps(*pair)) for pair in pairwise(spectra))], axis=0)
    corrected = chained
    for _ in range(3):
        aligned = _moved_back(spectra, corrected)
        errors = np.array(list(map(_peak, map(_overlaps, aligned.sum(0) - aligned, aligned))))
        corrected = corrected + errors * (1 - 1 / count)  # the others move towards it too

    def change(drift: Array) -> float:
        """Over short and long times alike."""
        aligned, lags = _moved_back(spectra, drift), {1, count // 4 + 1, count // 2}
        changes = [np.mean(np.abs(aligned[lag:] - aligned[:-lag]) ** 2) for lag in lags]
        return float(np.mean(np.log(np.add(changes, 1e-12)))) + np.log(_WORTH) * (not drift.any())

    within = [d for d in (chained, corrected) if (2 * np.ptp(d, axis=0) < everywhere.shape).all()]
    return min([0 * chained, *within], key=change)


def _moved_back(spectra: Array, shifts: Array) -> Array:
    rows, columns = spectra.shape[1], 2 * spectra.shape[2] - 2
    down = np.exp(2j * np.pi * np.outer(shifts[:, 0], fft.fftfreq(rows))).astype(np.complex64)
    right = np.exp(2j * np.pi * np.outer(shifts[:, 1], fft.rfftfreq(columns))).astype(np.complex64)
    return spectra * down[:, :, None] * right[:, None]


def _detail(plane: Array, known: Array, radii: tuple[float, float]) -> Array:
    relief = (plane - local_mean(plane, known, radii[1])) * known
    return blur(relief, radii[0]) / np.float32(known.mean())


def _spectra(details: Array) -> Array:
    """Of the middle of each plane, with room to move."""
    middle = [slice(max(side - _SIDE, 0) // 2, (side + _SIDE) // 2) for side in details.shape[1:]]
    details = details[:, *middle]
    shape = [
        2 * fft.next_fast_len(int(side * (1 + _FARTHEST)) // 2 + 2) for side in details[0].shape
    ]
    return fft.rfft2(details, shape) / np.float32(details[0].size ** 0.5)


def _overlaps(first: Array, second: Array) -> Array:
    """The mean product for each shift of the second. No shift lies in the middle."""
    products = fft.fftshift(fft.irfft2(second * first.conj()))
    # A shift leaves fewer pixels in common, which must not count against it.
    shares = [1 - np.abs(np.arange(n) - n // 2) * (1 + _FARTHEST) / n for n in products.shape]
    products = products / np.outer(*shares)
    reach = [int(side * _FARTHEST / (1 + _FARTHEST)) + 1 for side in products.shape]
    return products[
        *(slice(n // 2 - r, n // 2 + r + 1) for n, r in zip(products.shape, reach, strict=True))
    ]


def _peak(overlaps: Array) -> Array:
    """The best shift, to a fraction of a pixel by a parabola."""
    inner = overlaps[1:-1, 1:-1]
    if inner.max() <= 0:
        return np.zeros(2)
    y, x = np.add(np.unravel_index(np.argmax(inner), inner.shape), 1)
    before, top, after = np.array([overlaps[y - 1 : y + 2, x], overlaps[y, x - 1 : x + 2]], float).T
    fraction = (after - before) / np.maximum(2 * (2 * top - before - after), 1e-12)
    return np.array([y, x]) - np.array(overlaps.shape) // 2 + np.clip(fraction, -0.5, 0.5)
