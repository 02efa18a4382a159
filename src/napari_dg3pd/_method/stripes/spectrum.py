"""Reads from a plane's spectrum which ways stripes may run, and whether it shows a lattice.

Stripes put their power on one ray through the origin, and a ripple puts it in one peak.
"""

from __future__ import annotations

import numpy as np
from scipy import fft, ndimage

from ..._arrays import Array
from ..filters.pyramid import blur, local_mean
from .lines import Direction

_PEAK, _SURROUND = 50, 6  # a peak is so many times the usual power within this radius
_PEAKS, _FAINTEST = 12, 0.01  # that are looked at; and a lattice's second peak, over its first
_RAY, _AXIS = 5, 3.5  # in standard errors; among thousands of slants, noise alone reaches 4
_FINER = 4  # steps between two frequencies along the lines


class PlaneSpectrum:
    def __init__(self, plane: Array, known: Array) -> None:
        detail = np.where(known, plane - np.mean(plane, where=known, dtype=float), 0)
        detail = (detail / (np.abs(detail).max() or 1)).astype(np.float32)
        detail = (detail - local_mean(detail, known, max(known.shape) / 8)) * known
        self._detail = detail * np.outer(*(np.hanning(n + 2)[1:-1] for n in known.shape)).astype(
            "f"
        )
        self._peaks = _peaks(self._detail)

    @property
    def lattice(self) -> bool:
        """Whether it has peaks in two directions."""
        if not self._peaks:
            return False
        (y, x), bin_ = self._peaks[0], 1 / min(self._detail.shape)
        return any(
            abs(y * b - x * a) > 2 * bin_ * np.hypot([y, a], [x, b]).max() for a, b in self._peaks
        )

    def directions(self) -> list[Direction]:
        """That of the strongest peak, and of the plainest ray near each axis."""
        found = []
        if self._peaks and not self.lattice:
            y, x = self._peaks[0]
            found.append(Direction(False, x / y) if abs(y) > abs(x) else Direction(True, y / x))
        for turned in (False, True):
            slope = _ray(self._detail.T if turned else self._detail)
            found += [] if slope is None else [Direction(turned, slope)]
        # What leaves its line by less than half a pixel is level.
        lengths = self._detail.shape[::-1]
        found = [Direction(t, slope * (abs(slope) * lengths[t] > 0.5)) for t, slope in found]
        return list(dict.fromkeys(found))


def _peaks(detail: Array) -> list[tuple[float, float]]:
    """Their frequencies down and across, the strongest first. None lies on a ray of stripes."""
    power = fft.fftshift(np.abs(fft.fft2(detail)) ** 2)
    logs, shape = np.log(power + 1e-9 * power.max() + 1e-30), np.array(power.shape)
    high = logs > blur(logs, _SURROUND) + np.log(_PEAK)
    high[: shape[0] // 2] = False
    places, found = np.argwhere(high)[np.argsort(-power[high])], []
    for place in places[: 20 * _PEAKS]:
        around = logs.take(place[0] + np.r_[-1:2], 0, mode="wrap").take(
            place[1] + np.r_[-1:2], 1, mode="wrap"
        )
        bins = place - shape // 2
        if around[1, 1] < around.max() or np.hypot(*bins) < 2.5:
            continue
        ray = place[:, None] + np.outer(bins / np.hypot(*bins), np.r_[-8:-2, 3:9])
        if around[1, 1] > np.median(
            ndimage.map_coordinates(logs, ray, order=1, mode="wrap")
        ) + np.log(_PEAK):
            before, top, after = np.array([around[:, 1], around[1]]).T
            shift = (after - before) / np.maximum(2 * (2 * top - before - after), 1e-9)
            found.append((power[*place], *((bins + shift) / shape)))
    return [(y, x) for own, y, x in found[:_PEAKS] if own > _FAINTEST * found[0][0]]


def _ray(detail: Array) -> float | None:
    """The slope, from -1 to 1, along whose ray the power stands out most, if it does so at all."""
    rows, length = len(detail), _FINER * detail.shape[1]
    power = np.abs(fft.fft(fft.rfft(detail, axis=0)[2:], length)) ** 2
    logs = np.log(power + 1e-9 * power.max() + 1e-30)
    leads = np.logaddexp(0, logs - ndimage.uniform_filter1d(logs, 41 * _FINER, mode="wrap"))
    slopes, down = np.linspace(-1, 1, 2 * length + 1), np.arange(2, len(leads) + 2)[:, None]
    places = np.rint(down * (length / rows) * slopes).astype(int)
    scores = np.take_along_axis(leads, places % length, 1).mean(0)
    scores = ndimage.gaussian_filter1d(scores - np.median(scores), _FINER / 2)
    chance = 1 / np.sqrt(len(leads))
    if scores.max() > _RAY * chance:
        return float(slopes[scores.argmax()])
    return 0.0 if scores[length] > _AXIS * chance else None
