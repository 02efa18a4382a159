"""Improves a painted mask: widens it, or fits each stroke to the damage under it."""

from __future__ import annotations

import numpy as np
from scipy import ndimage

from ..._arrays import Array
from ..._progress import Reporter
from ..filters.local import known_mean

_AROUND = np.ones((3, 3), bool)
_OVERHANG, _SURROUND = 3, 12  # pixels beside a stroke: that may be damage too, and that are sound
_BLUR, _SHADING, _BINS = 0.7, 8, 32
_LEAD = 3  # damage has values that are this many times commoner under the stroke than around it
_LEAST_SHARE = 0.08  # of a stroke; if less stands out, it is kept as it was painted
_SPECK = 0.1  # a piece of less than this share of the largest is noise


def grow(mask: Array) -> Array:
    """Widen a mask by one pixel within each plane."""
    return ndimage.maximum_filter(mask, size=(1,) * (mask.ndim - 2) + (3, 3))


def fit_strokes(planes: Array, mask: Array, report: Reporter) -> Array:
    """`planes` is one grey plane, or a stack of them, with a mask of its shape."""
    fitted, indices = np.zeros_like(mask), list(np.ndindex(mask.shape[:-2]))
    for done, index in enumerate(indices):
        labels, _ = ndimage.label(mask[index], _AROUND)
        for label, box in enumerate(ndimage.find_objects(labels), 1):
            report(done / len(indices))
            near = tuple(slice(max(s.start - _SURROUND, 0), s.stop + _SURROUND) for s in box)
            stroke = labels[near] == label
            fitted[index][near] |= _fitted(
                planes[index][near].astype(float), stroke, mask[index][near]
            )
    return fitted


def _fitted(plane: Array, stroke: Array, painted: Array) -> Array:
    """Damage stands out by its own values, as a scratch does, or by an offset, as a shadow does."""
    finite, distance = np.isfinite(plane), ndimage.distance_transform_edt(~stroke)
    sound = (
        finite & (ndimage.distance_transform_edt(~painted) > _OVERHANG) & (distance <= _SURROUND)
    )
    if min(sound.sum(), (stroke & finite).sum()) < _BINS or not (span := np.ptp(plane[finite])):
        return stroke
    smooth = known_mean((plane - plane[sound].mean()) / span, finite, _BLUR)
    offsets = smooth - known_mean(smooth, sound, _SHADING)
    odd = max(
        (_odd(each, stroke, sound) for each in (smooth, offsets)), key=lambda o: o[stroke].sum()
    )
    labels, _ = ndimage.label((odd | ~finite) & (distance <= _OVERHANG), _AROUND)
    sizes = np.r_[0, np.bincount(labels[stroke], minlength=labels.max() + 1)[1:]]
    damage = (sizes > _SPECK * sizes.max())[labels]
    if damage[stroke].mean() < _LEAST_SHARE:
        return stroke
    return ndimage.binary_dilation(ndimage.binary_fill_holes(damage) & (damage | stroke), _AROUND)


def _odd(values: Array, stroke: Array, sound: Array) -> Array:
    low, high = np.quantile(values[stroke | sound], [0.005, 0.995])
    bins = np.digitize(values, np.linspace(low, high, _BINS - 1))
    under, around = (
        ndimage.gaussian_filter1d(np.bincount(bins[part], minlength=_BINS) / part.sum(), 1)
        for part in (stroke, sound)
    )
    return (under > _LEAD * around)[bins]
