"""Chooses where the slow stages are worth their time. It needs no compiler."""

from __future__ import annotations

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft, ndimage

from ..._arrays import Array
from ..conventions import Part
from ..filters.pyramid import blur
from ..measure.calibration import Calibration
from .recording import Recording

_HOLES_ERROR = 0.2  # of the squared error around them; with less, a better fill would hardly show
_SIDE, _HOP, _SHADING_RADIUS = 128, 64, 8  # a window holds a few repeats of a coarse lattice
_FAINTEST, _REPEATS = 0.01, 0.45  # a texture's share of the noise's variance, and its correlation
_SHARP = 0.007  # the finest detail's share of the noise's variance
_STRONGER = (1.25, 1.65)  # local variances over the model's: what chance gives, and what it cannot
_CELL, _REACH = 32, 2  # parts start on the grid of the tiles, and reach so many cells beyond a hole
_AROUND = 24  # the slow stages count this far around what needs them, and then fade out


def costly_holes(known: Array, variance: Array) -> Array:
    """The holes in which the network expects to make much of its error."""
    costly = np.zeros_like(known)
    for part in around_holes(known):
        if variance[part].sum(where=~known[part]) > _HOLES_ERROR * variance[part].sum():
            costly[part] = ~known[part]
    return costly


def rich_detail(estimate: Array, sigma: float, calibration: Calibration) -> Array:
    """Where an estimate repeats; or everywhere, if the image is as sharp as a photograph."""
    if calibration.sharpness > _SHARP:
        return np.ones(estimate.shape, bool)
    detail = estimate - blur(estimate, _SHADING_RADIUS)
    repeats = repetition(detail, _FAINTEST * sigma**2) > _REPEATS
    return repeats.repeat(_HOP, 0).repeat(_HOP, 1)[: len(estimate), : estimate.shape[1]]


def around_holes(known: Array) -> list[Part]:
    """Rectangles that do not overlap, and that hold every hole with its surroundings."""
    cells = ~known
    for axis in (0, 1):
        cells = np.logical_or.reduceat(cells, np.arange(0, known.shape[axis], _CELL), axis)
    cells = ndimage.maximum_filter(cells, 2 * _REACH + 1)
    while True:
        boxes = ndimage.find_objects(ndimage.label(cells)[0])
        if all(cells[box].all() for box in boxes):
            break
        for box in boxes:  # filled out, they may meet
            cells[box] = True
    return [
        (slice(_CELL * y.start, _CELL * y.stop), slice(_CELL * x.start, _CELL * x.stop))
        for y, x in boxes
    ]


def say_of_slow_stages(recording: Recording, part: Part, wanted: Array, first: Array) -> Array:
    """From 0 to 1. They have none where the network has removed stronger noise than the model's.

    The network allows for that. Thresholding would keep it, and draw fringes from it.
    """
    near, known = ndimage.maximum_filter(wanted, 2 * _AROUND + 1), recording.ground[part]
    if not recording.noisy:
        return near & ~known
    removed, share = recording.stabilised(part=part)[0] - first[0], float(known.mean())
    radius = _SHADING_RADIUS / max(share, 0.01) ** 0.5  # it holds as many pixels among any holes
    seen = np.maximum(blur(known, radius), share / 2 + 1e-6)  # deep holes tell nothing
    strength = blur(np.square(removed * known), radius) / (seen * recording.sigma**2)
    modelled = np.interp(strength, _STRONGER, (1, 0)).astype(np.float32)
    return blur(near, _AROUND / 3) * modelled * ~recording.peaks[part]


def repetition(detail: Array, floor: float) -> Array:
    """For each square, how far the autocorrelation around it rises again after it has fallen.

    Along an edge or a fibre it only falls. Variances near `floor` count for less.
    """
    margin = (_SIDE - _HOP) // 2
    padded = np.pad(detail, [(margin, margin + -side % _HOP) for side in detail.shape])
    taper = np.sin(np.pi * (np.arange(_SIDE, dtype=np.float32) + 0.5) / _SIDE)
    window, lags = np.outer(taper, taper), np.arange(1 - _SIDE // 3, _SIDE // 3)
    halves, found = np.fix(lags / 2).astype(int), []
    for row in sliding_window_view(padded, window.shape)[::_HOP, ::_HOP]:
        covariance = fft.irfft2(np.abs(fft.rfft2(row * window)) ** 2)
        correlation = covariance / (covariance[:, :1, :1] + floor * np.sum(window**2))
        far, halfway = (correlation[:, each][:, :, each] for each in (lags, halves))
        rise = far - np.maximum(halfway, 0)
        found.append(rise.max((1, 2)))
    return np.array(found)
