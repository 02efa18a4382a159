"""One look at a plane through the ridge network, at some magnification."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product

import numpy as np
from PIL import Image
from scipy import ndimage, special

from ..._progress import Reporter
from .. import networks
from ..filters.pyramid import cell_means
from .features import PERIOD, blurred, features

CELL = 4  # the side in pixels of what the network's maps tell of
_STRIDE, _TILE, _MARGIN = 32, 768, 128  # pixels; the last two are multiples of the first
_CLEAR = 0.75  # the correlation with the image of ridges that are plain to see
_SMALLEST = (4 * PERIOD / CELL) ** 2  # cells; fewer than four clear ridges are no print


def resized(plane: np.ndarray, shape: tuple[int, ...], part: tuple[float, ...] = ()) -> np.ndarray:
    """A plane, or so many of its first rows and columns, in another shape, without aliasing."""
    if plane.shape == shape and not part:
        return plane
    picture = Image.fromarray(np.ascontiguousarray(plane, np.float32))
    box = (0, 0, part[1], part[0]) if part else None
    return np.asarray(picture.resize((shape[1], shape[0]), Image.Resampling.BICUBIC, box))


def in_cells(plane: np.ndarray) -> np.ndarray:
    return cell_means(plane, CELL).astype(np.float32)


@dataclass(frozen=True)
class Look:
    """What the network saw. Its planes are padded; `shape` is the part that the image fills."""

    zoom: float
    shape: tuple[int, ...]
    shown: np.ndarray  # its `features`
    odds: np.ndarray  # the log odds that a pixel lies on a light line
    maps: np.ndarray  # by cell: the log odds of light ridges and of a print, period, direction

    @cached_property
    def certainty(self) -> np.ndarray:
        """By cell: how sure the network is of the ridges' places, from 0 to 1."""
        return np.minimum(blurred(in_cells(np.tanh(self.odds / 2) ** 2), 1) / 0.7, 1)

    @cached_property
    def support(self) -> np.ndarray:
        """By cell: the correlation of these ridges with the image, which is 0 across a gap."""
        waves, detail = np.tanh(self.odds / 2), self.shown[0]
        both, own, seen = (
            blurred(in_cells(each), 0.8) for each in (waves * detail, waves**2, detail**2)
        )
        return np.maximum(both, 0) / np.sqrt(own * (seen + 0.05) + 1e-6)

    @cached_property
    def quality(self) -> np.ndarray:
        return self.certainty * np.minimum(self.support / _CLEAR, 1) ** 2

    @cached_property
    def region(self) -> np.ndarray:
        """By cell: where there is a print."""
        likely = blurred(special.expit(self.maps[1]), 1) > 0.5
        likely[-(-self.shape[0] // CELL) :] = likely[:, -(-self.shape[1] // CELL) :] = False
        labels, _ = ndimage.label(likely)
        sure = np.bincount(labels.ravel(), (likely & (self.quality > 0.5)).ravel())
        return (sure >= _SMALLEST)[labels]

    @property
    def evidence(self) -> float:
        """The area of clear ridges, in the image's own pixels."""
        return float(self._weights.sum()) * (CELL / self.zoom) ** 2

    @property
    def period(self) -> float:
        """The usual one of the print, in the image's own pixels."""
        return PERIOD * float(np.exp(np.average(self.maps[2], weights=self._weights))) / self.zoom

    @property
    def lightness(self) -> float:
        """From -1 if the ridges are surely dark to 1 if they are surely light."""
        return float(np.average(np.tanh(self.maps[0] / 2), weights=self._weights))

    def enlarged(self, plane: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
        """A plane of its pixels or of its cells, on the image's own pixels."""
        step = len(self.odds) / len(plane)
        return resized(plane, shape, (self.shape[0] / step, self.shape[1] / step))

    @cached_property
    def _weights(self) -> np.ndarray:
        return self.region * self.certainty * self.support


def look(
    plane: np.ndarray, known: np.ndarray, zoom: float, polarity: int, report: Reporter
) -> Look:
    """`plane` is 0 where it is not known. `polarity` is as in `features`."""
    shape = tuple(max(round(side * zoom), 1) for side in plane.shape)
    share = resized(known.astype(np.float32), shape)
    plane, known = resized(plane, shape) / np.maximum(share, 0.5), share > 0.5
    if known.any():
        low, high = _limits(plane[known])
        plane = (2 * plane - (low + high)) / (high - low or 1)
    padding = [(0, 0), *((0, -side % _STRIDE) for side in shape)]
    shown = np.pad(features(np.clip(plane, -3, 3), known, polarity), padding)
    return Look(zoom, shape, shown, *_answers(shown, report))


def second_look(first: Look, polarity: int, report: Reporter) -> Look:
    """The mean of a look and of one at its mirror image, whose errors differ."""
    shown = first.shown[..., ::-1].copy()
    shown[2] = polarity * (shown[3] > 0)
    odds, maps = (each[..., ::-1] for each in _answers(shown, report))
    maps[4] *= -1
    return replace(first, odds=(first.odds + odds) / 2, maps=(first.maps + maps) / 2)


def _limits(values: np.ndarray) -> list[float]:
    """Without a few outliers, unless all else has one value."""
    low, high = np.quantile(values[:: values.size // 100_000 + 1], (0.005, 0.995)).tolist()
    return [low, high] if low < high else [float(values.min()), float(values.max())]


def _answers(shown: np.ndarray, report: Reporter) -> tuple[np.ndarray, np.ndarray]:
    """The network runs on tiles with margins, which bounds its memory."""
    rows, columns = shown.shape[1:]
    odds = np.empty((1, rows, columns), np.float32)
    maps = np.empty((5, rows // CELL, columns // CELL), np.float32)
    corners = list(product(range(0, rows, _TILE), range(0, columns, _TILE)))
    for done, (y, x) in enumerate(corners):
        span = report.part(done / len(corners), (done + 1) / len(corners))
        top, left = max(y - _MARGIN, 0), max(x - _MARGIN, 0)
        tile = shown[:, top : y + _TILE + _MARGIN, left : x + _TILE + _MARGIN]
        answers = networks.run("ridges", span, shown=tile)
        for whole, answer, step in zip((odds, maps), answers, (1, CELL), strict=True):
            side, own = _TILE // step, answer[:, (y - top) // step :, (x - left) // step :]
            whole[:, y // step :, x // step :][:, :side, :side] = own[:, :side, :side]
        span(1)
    return odds[0], maps
