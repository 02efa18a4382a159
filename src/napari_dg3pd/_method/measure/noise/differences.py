"""Differences between neighbouring planes, which hold the noise and little of a still image."""

from __future__ import annotations

import numpy as np
from scipy import ndimage

from ...._arrays import Array
from ...conventions import Crop, Series
from ...filters.local import gaussian_blur, known_mean

_LEAST_SHARED = 0.5  # of the known pixels, that must be known in the next plane too
_CANCELLED = 0.8  # a difference may keep this share of the detail's power, noise included
# Planes that were averaged or interpolated share their noise. The finest detail of a difference
# then grows with the distance, by more than this factor.
_MOST_GROWTH = 1.15


def differences(series: Series) -> tuple[list[Crop], list[Array]] | None:
    """Each crop, and its difference from the next with as much noise. None if that is no better."""
    pairs = [_difference(own, near) for own, near, _ in series]
    shared = sum(known.sum() for _, known in pairs)
    if shared <= _LEAST_SHARED * sum(own[1].sum() for own, _, _ in series):
        return None
    crops = [(own[0], known) for (own, _, _), (_, known) in zip(series, pairs, strict=True)]
    near, far = _finest(pairs), _finest([_difference(own, far) for own, _, far in series])
    if _detail(pairs) > _CANCELLED * _detail(crops) or not 0 < far < _MOST_GROWTH * near:
        return None
    usable = [index for index, (_, known) in enumerate(pairs) if known.any()]
    return [crops[index] for index in usable], [pairs[index][0] for index in usable]


def _difference(first: Crop, second: Crop) -> Crop:
    known = first[1] & second[1]
    return (first[0] - second[0]) * known / np.float32(np.sqrt(2)), known


def _detail(crops: list[Crop]) -> float:
    return sum(
        float(np.sum(gaussian_blur((plane - known_mean(plane, known, 4)) * known, 1) ** 2))
        for planes, known in crops
        for plane in planes
        if known.any()
    )


def _finest(crops: list[Crop]) -> float:
    """The mean size of the checks in squares of four known pixels."""
    sizes = []
    for planes, known in crops:
        whole = ndimage.minimum_filter(known, 2)[1:, 1:]
        sizes.append(np.abs(np.diff(np.diff(planes, axis=1), axis=2))[:, whole].ravel())
    return float(np.mean(every)) if (every := np.concatenate(sizes)).size else 0.0
