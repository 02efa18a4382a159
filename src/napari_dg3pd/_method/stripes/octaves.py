"""One octave of a plane's frequencies across the rows, and the stripes that it holds.

Along a row, stripes are a sum of a few slow cosines. They are fitted by weighted least squares, in
which busy places count for little: a row's offset is best seen where the picture is quiet.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy import fft, ndimage

from ..._arrays import Array

_FASTEST = 0.4  # the first octave's centre, in cycles a pixel
# How busy a place is, is judged on what is left after a blur along the row, because waves that
# cross the row at an angle cancel. The blur is this share of a wavelength, within these cells.
_CANCELLING, _CANCELLING_CELLS, _UNCANCELLED = 0.4, (0.7, 4), 0.3
_NEARBY, _LEAST_NEARBY = 0.15, 1.3  # its radius along the row: in wavelengths, and in cells
_QUIETEST = 0.03  # of the usual variance, so that no flat place rules the fit
_PICTURE_FALL = 1.5  # a picture's power falls with this power of the squared frequency
_MEDIAN_SQUARE, _MEDIAN_VARIANCE = 0.455, 5  # of a squared normal value; and of that median's ratio
_DOUBT = 1.3  # weights that were fitted to the same data promise too much, by about this factor
_STRONG = 6  # in variances: a stripe beyond this is an outlier, and is shrunk less
_ROWS_AT_ONCE = 256


def cosines_at(places: Array, count: int) -> Array:
    """(places, count), each of mean square 1. Places run from 0 to 1 along the row."""
    waves = np.cos(np.pi * np.outer(places, np.arange(count)))
    waves[:, 1:] *= np.sqrt(2)
    return waves


def octaves(known: Array, cell: int) -> Iterator[Octave]:
    """From the finest on. Together they hold all of a plane but its mean over the rows."""
    frequency, centre = np.arange(len(known)) / (2 * len(known)), _FASTEST
    while 2 * centre > frequency[1]:
        place = np.log2(np.clip(frequency, 1e-9, _FASTEST) / centre)
        gain = np.cos(np.pi / 2 * place) * (np.abs(place) < 1)
        yield Octave(centre, gain[: np.flatnonzero(gain)[-1] + 2], known, cell)
        centre /= 2


class Octave:
    """It has only as many rows as its frequencies need. Powers are those of white stripes."""

    def __init__(self, centre: float, gain: Array, known: Array, cell: int) -> None:
        self.gain, self._wavelength = gain[:, None], 1 / centre / cell
        self.samples = float(np.sum(gain**2))  # its rows hold so many independent ones
        spread = ndimage.uniform_filter1d(known, len(known) // len(gain), axis=0)
        self._known = spread[((np.arange(len(gain)) + 0.5) * len(known) / len(gain)).astype(int)]
        self._places = (np.arange(known.shape[1]) + 0.5) / known.shape[1]
        self.stripes = np.zeros((len(gain), 1))  # the strength of each cosine in each row

    def look(self, spectrum: Array, slow: int, level: bool) -> None:
        """Take its part of a plane's cosines down the columns, and weigh it.

        This sets `powers`, of the `slow` cosines along the rows, and `picture`, which is the part
        of each that the picture would give without stripes. With `level`, it starts from the
        guess that each row's median is a stripe.
        """
        self._values = fft.idct(spectrum[: len(self.gain)] * self.gain, axis=0, norm="ortho")
        if level:
            self.stripes = np.median(self._values, axis=1, keepdims=True)
        self._weights = weights = self._weighed()
        count = min(len(self._places), max(4 * slow, 8))
        waves, totals = cosines_at(self._places, count), weights.sum(1, keepdims=True)
        means = (weights * self._values).sum(1, keepdims=True) / totals
        sums = (weights * (self._values - means)) @ waves
        sums[:, :1] = means * totals
        scores = sums**2 / (weights @ waves**2)

        # Cosines too fast for stripes tell the picture's share, if it has no direction of its own.
        alike = 2 * len(self._places) / self._wavelength  # the cosine that is as fast as the octave
        stop = int(np.clip(alike / 2, min(6, count), count))
        start = max(min(slow, stop // 2), 1)
        fall = (1 + ((start + stop) / 2 / alike) ** 2) ** _PICTURE_FALL
        self._chance = fall * float(np.mean(scores[:, start:stop])) + 1e-9
        # Stripes are in most rows. A few real lines do not move the median.
        usual = np.median(scores[:, :slow], axis=0) / _MEDIAN_SQUARE
        unit = np.median(totals) * np.mean(self.gain**2)
        self.powers: Array = np.minimum(usual, 1.2 * scores[:, :slow].mean(0)) / unit
        self.picture: float = self._chance / unit

    @property
    def error(self) -> float:
        """Of a power, as a share of it."""
        return float(np.sqrt(_MEDIAN_VARIANCE / self.samples))

    def fit(self, powers: Array) -> None:
        """Find the likeliest stripes, given the power of each of their cosines."""
        earlier, count = self.stripes, len(powers)
        self.stripes = np.zeros((len(self.gain), count))
        if not powers.any():
            return
        variances = powers * np.mean(self.gain**2)
        heights = ndimage.uniform_filter1d(np.sum(earlier**2, 1), 3) / variances.sum()
        priors = np.maximum(heights / _STRONG, 1)[:, None] * variances
        weights, waves = (
            self._weights / (_DOUBT * self._chance),
            cosines_at(self._places, 2 * count),
        )
        sums = (weights * self._values) @ waves[:, :count]
        # A product of two cosines is the mean of those at their sum and their difference.
        norms = np.r_[1, np.full(2 * count - 1, np.sqrt(2))]
        moments, (i, j) = weights @ waves / norms, np.ogrid[:count, :count]
        for start in range(0, len(sums), _ROWS_AT_ONCE):
            rows = slice(start, start + _ROWS_AT_ONCE)
            gram = (moments[rows, i + j] + moments[rows, abs(i - j)]) * (norms[i] * norms[j] / 2)
            gram += np.eye(count) / priors[rows, None]
            self.stripes[rows] = np.linalg.solve(gram, sums[rows, :, None])[..., 0]

    def _weighed(self) -> Array:
        left = self._values - self.stripes @ cosines_at(self._places, self.stripes.shape[1]).T
        blur = np.clip(_CANCELLING * self._wavelength, *_CANCELLING_CELLS)
        busy = ndimage.gaussian_filter1d(left, blur) ** 2 + _UNCANCELLED * left**2
        radii = 1, min(max(_NEARBY * self._wavelength, _LEAST_NEARBY), len(self._places) / 8)
        total, share = (
            ndimage.gaussian_filter(each, radii) for each in (busy * self._known, self._known)
        )
        variance = total / np.maximum(share, 1e-6)
        floor = _QUIETEST * np.median(variance[self._known >= self._known.max() / 2])
        return (self._known + 1e-4) / np.where(
            share > 1e-6, variance + floor + 1e-9, np.max(variance) + 1e-9
        )
