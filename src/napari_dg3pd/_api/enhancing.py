"""The public function that enhances ridges, and what the user is told of its result."""

from __future__ import annotations

import warnings
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

import numpy as np

from .._arrays.dtypes import as_array
from .._arrays.layout import Layout
from .._engine.outputs import Shapes, allocate
from .._engine.pieces import process
from .._engine.source import Source, looks_like_colour
from .._progress import Callback
from .._settings import RidgeSettings
from .notes import ridge_doubts
from .record import describe
from .results import Ridges

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

ENHANCEMENT_VERSION = 1  # of the record's entry "enhancement"
GUESSED = 0.5  # below this quality, ridges count as guesses
_TYPES: dict[str, type] = {"image": np.uint8, "region": bool, "filled": bool}
_TYPES |= dict.fromkeys(("orientation", "period", "quality"), np.float32)


def enhance_ridges(
    image: ArrayLike,
    mask: ArrayLike | None = None,
    *,
    ppi: float | None = None,
    progress: Callback | None = None,
) -> Ridges:
    """Redraw the ridges of a dry, smudged, faint or creased fingerprint.

    Parameters
    ----------
    image : array_like
        A print with dark or light ridges, as a NumPy, Dask or Zarr array of any real type. A last
        axis of length 3 or 4 holds RGB or RGBA. Other axes before the plane are taken plane by
        plane. NaN and infinite pixels are missing.
    mask : array_like, optional
        Non-zero where pixels are missing, as in `restore`. Ridges are continued across it.
    ppi : float, optional
        The resolution in pixels per inch. It is judged from the ridges' period when not given.
    progress : callable, optional
        As in `restore`.

    Returns
    -------
    Ridges
        The enhanced print with its maps, each in the image's shape without its colours.

    Raises
    ------
    ValueError, TypeError
        If an array or `ppi` is not valid, no pixel is known, or memory would not suffice.

    Warns
    -----
    UserWarning
        If no print is found, or the ridges do not fit `ppi`.

    Examples
    --------
    >>> import numpy as np
    >>> from napari_dg3pd import enhance_ridges
    >>> whorl = np.cos(2 * np.pi * np.hypot(*np.mgrid[-80:80, -80:80]) / 9)
    >>> noisy = whorl + np.random.default_rng(0).normal(0, 1, whorl.shape)
    >>> ridges = enhance_ridges(noisy, ppi=500)
    >>> ridges.image.shape, round(float(np.median(ridges.period[ridges.region])))
    ((160, 160), 9)
    """
    chosen, image = RidgeSettings(ppi), as_array(image, "image")
    axis = -1 if looks_like_colour(Layout(image.shape, None)) else None
    ridges = enhance_source(Source(image, mask, axis, "colour"), chosen, progress)
    for sentence in ridge_doubts(ridges.used, "ppi"):
        warnings.warn(sentence, stacklevel=2)
    return ridges


def enhance_source(
    source: Source,
    chosen: RidgeSettings,
    progress: Callback | None,
    stated_ppi: float | None = None,
    inverted: bool = False,
) -> Ridges:
    """`enhance_ridges` without its warnings. What an earlier run filled counts as masked."""
    from .._method.operations.enhancing import Enhancing

    source.refuse_complex("Enhancing ridges")
    if source.earlier:
        source.masks.append(source.earlier)
        source.earlier = None
    outputs = allocate(source, ridge_shapes(source))
    operation = Enhancing(chosen=chosen, stated_ppi=stated_ppi, inverted=inverted)
    used = process(operation, source, outputs, progress).used
    if used.pop("all_masked") is True:
        raise ValueError(
            "No pixel is known, because all are masked or not finite; the mask must be zero "
            "where the image is good."
        )
    ridges = Ridges(**outputs, used=used)
    used["guessed_share"] = round(guessed(ridges).sum() / max(ridges.region.sum(), 1), 4).item()
    return ridges


def ridge_shapes(source: Source) -> Shapes:
    return {name: (source.layout.spatial_shape, np.dtype(kind)) for name, kind in _TYPES.items()}


def guessed(ridges: Ridges) -> np.ndarray:
    return ridges.region & (ridges.quality < GUESSED)


def enhancement_entry(chosen: RidgeSettings) -> dict[str, Any]:
    """What tells the record of an enhancement from that of a restoration."""
    return {"enhancement": {"version": ENHANCEMENT_VERSION, **asdict(chosen)}}


def describe_ridges(chosen: RidgeSettings, used: dict[str, Any]) -> dict[str, Any]:
    return describe({}, used, None) | enhancement_entry(chosen)
