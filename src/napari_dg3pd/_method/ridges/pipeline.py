"""Enhances one plane: find the scale and the polarity, look at it, and draw the ridges.

The results are the steps of Hong, Wan and Jain (1998), Fingerprint image enhancement: algorithm
and performance evaluation: region, orientation, period and the enhanced print. Here one network
gives all four. It was trained on generated prints by `scripts/training/train_ridges.py`.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import ndimage

from ..._progress import Reporter
from ..conventions import PlaneResult
from .features import PERIOD, blurred
from .looking import Look, in_cells, look, resized, second_look
from .scale import USUAL_PPI, clearest_look, ppi_of

_MISMATCH = 1.6  # no finger's ridges are this many times wider or narrower than usual
_NEAR = 1.25  # a plane is not resampled for less than this
_LIGHT = 0.3  # most prints are dark, so it takes this much lightness to call one light
_LARGEST = 2**25  # pixels that a plane may be enlarged to
_FADE = 12  # cells beyond the region, at which nothing is left of the ridges
_SOFTNESS = 4  # log odds; ridges with flat tops make minutiae detectors find holes in them


def enhance(
    plane: np.ndarray,
    known: np.ndarray,
    region: np.ndarray | None,
    ppi: float | None,
    stated_ppi: float | None,
    polarity: int,
    report: Reporter,
) -> PlaneResult:
    """`ppi` is obeyed, but a file's `stated_ppi` only if the ridges fit it.

    `region` replaces the one that would be found, and `polarity` is as in `features`.
    """
    inside = known if region is None else known & region
    plane = _normalised(plane, inside)
    first = clearest_look(plane, inside, report.part(0, 0.5, "Looking for ridges"))
    used = _scale(first, ppi, stated_ppi)
    polarity = polarity or (1 if first and first.lightness > _LIGHT else -1)
    zoom = USUAL_PPI / (used["ppi"] or USUAL_PPI)
    if zoom > 1 and plane.size * zoom**2 > _LARGEST:
        raise ValueError(
            f"At {used['ppi']:g} ppi this image would be {max(plane.shape) / used['ppi']:.0f} "
            "inches long; check the resolution, or crop the image to the print."
        )
    rest = report.part(0.5, 1, "Enhancing the ridges")
    if first and 1 / _NEAR < zoom / first.zoom < _NEAR:
        seen = second_look(first, polarity, rest)
    else:
        seen = look(plane, inside, zoom, polarity, rest)
    arrays = _drawn(seen, known, region, polarity)
    used |= {"light_ridges": polarity > 0, "no_print": not arrays["region"].any()}
    return PlaneResult(arrays, used)


def _normalised(plane: np.ndarray, known: np.ndarray) -> np.ndarray:
    """As float32, whatever the offset and the unit, with 0 where it is not known."""
    values, result = plane[known], np.zeros(plane.shape, np.float32)
    if values.size and (reach := np.abs(values).max()):
        values = values / reach
        result[known] = values - np.median(values[:: values.size // 10_000 + 1])
    return result


def _scale(first: Look | None, ppi: float | None, stated: float | None) -> dict[str, Any]:
    """What the record tells of the resolution."""
    own = round(ppi_of(first.period)) if first else None
    told = ppi or stated
    misfit = bool(own and told and not 1 / _MISMATCH < own / told < _MISMATCH)
    if ppi or (stated and not misfit):
        used = {"ppi": told, "ppi_from": "argument" if ppi else "file"}
    else:
        used = {"ppi": own, "ppi_from": "ridges"}
    return used | {"ppi_of_ridges": own, "misfit_ppi": told if misfit else None}


def _drawn(
    seen: Look, known: np.ndarray, region: np.ndarray | None, polarity: int
) -> dict[str, np.ndarray]:
    shape, cells = known.shape, seen.region
    if region is None:
        region = seen.enlarged(blurred(cells.astype(np.float32), 1), shape) > 0.5
    else:
        padding = [(0, n - m) for n, m in zip(seen.odds.shape, seen.shape, strict=True)]
        cells = in_cells(np.pad(resized(region.astype(np.float32), seen.shape), padding)) > 0.5
    beyond = ndimage.distance_transform_edt(~cells) if cells.any() else np.full(cells.shape, _FADE)
    fade = blurred(np.maximum(1 - beyond / _FADE, 0) ** 3, 0.7)
    waves = np.tanh(polarity * seen.enlarged(seen.odds, shape) / _SOFTNESS)
    image = 127.5 - 127.5 * waves * np.clip(seen.enlarged(fade, shape), 0, 1)
    cosine, sine = (seen.enlarged(each, shape) for each in seen.maps[3:])
    period = PERIOD / seen.zoom * np.exp(seen.enlarged(np.clip(seen.maps[2], -1, 1), shape))
    return {
        "image": np.rint(image).astype(np.uint8),
        "region": region,
        "filled": ~known,
        "orientation": np.arctan2(sine, cosine) / 2 % np.pi % np.pi,  # the first may round up to pi
        "period": period,
        "quality": np.clip(seen.enlarged(seen.quality, shape), 0, 1) * (region & known),
    }
