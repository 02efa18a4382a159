"""Finds whether the planes of a block show the same things, and how the whole picture drifts."""

from __future__ import annotations

from itertools import pairwise

import numpy as np
from scipy import fft

from ..._arrays import Array
from ..filters.local import bell, known_mean

_FINE, _COARSE = (1, 4), (3, 12)  # the radii between which two kinds of detail lie
_ALIKE, _MOST_CHANCE = 0.25, 0.3  # the share of its detail that a plane must share, beyond chance
_LEAST_SIGNAL = 0.1  # of the noise; detail that is weaker than this is judged as if it were not
_FARTHEST = 0.2  # of a side: the largest jump from one plane to the next
_CORRECTIONS = 3
_SIDE = 256  # of the middle part on which drift is measured; more pixels would add little


def are_alike(planes: Array, known: Array, sigma: float) -> bool:
    """Whether most neighbours share their coarse detail, or else their fine.

    Fine detail may have moved as a whole. What a plane shares with the next one upside down is
    chance, unless the picture is symmetric.
    """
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


def drifts(planes: Array) -> list[Array]:
    """Guesses at (planes, 2), how far each picture lies from the first.

    The first guess adds up the steps between neighbours. The second corrects each plane against the
    mean of the others, which is better in a still scene, where it keeps errors from adding up.
    """
    everywhere = np.ones(planes.shape[1:], bool)
    spectra = _spectra(np.stack([_detail(plane, everywhere, _FINE) for plane in planes]))
    steps = [_peak(_overlaps(*pair)) for pair in pairwise(spectra)]
    chained = np.cumsum([np.zeros(2), *steps], axis=0)
    corrected = chained
    for _ in range(_CORRECTIONS):
        aligned = spectra * ramps(-corrected, (spectra.shape[1], 2 * spectra.shape[2] - 2))
        errors = np.array(
            [_peak(each) for each in map(_overlaps, aligned.sum(0) - aligned, aligned)]
        )
        corrected = corrected + errors * (1 - 1 / len(planes))  # the others move towards it too
    return [chained, corrected]


def ramps(shifts: Array, shape: tuple[int, ...]) -> Array:
    """The factors that move each plane's `rfft2` by its shift."""
    down = np.exp(-2j * np.pi * np.outer(shifts[:, 0], fft.fftfreq(shape[0])))
    right = np.exp(-2j * np.pi * np.outer(shifts[:, 1], fft.rfftfreq(shape[1])))
    return down.astype(np.complex64)[:, :, None] * right.astype(np.complex64)[:, None]


def _detail(plane: Array, known: Array, radii: tuple[float, float]) -> Array:
    return bell((plane - known_mean(plane, known, radii[1])) * known, radii[0]) / known.mean()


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
