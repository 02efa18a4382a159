"""What `restore`, `decompose` and `enhance_ridges` return."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._progress import Callback


class Deferred:
    """Stands in for some arrays of a result. `make` returns them by name."""

    def __init__(self, make: Callable[[Callback | None], dict[str, np.ndarray]]) -> None:
        self.make = make


def made_now(result: Restoration, name: str, progress: Callback | None) -> np.ndarray:
    """Read an array of a result, and tell the progress if it has yet to be made."""
    stored = object.__getattribute__(result, "__dict__")
    if isinstance(waiting := stored[name], Deferred):
        stored.update(waiting.make(progress))
    return stored[name]


@dataclass(frozen=True, eq=False)
class Restoration:
    """The result of `restore`.

    Attributes
    ----------
    image : ndarray
        The restored image in the input's shape. It is rounded and clipped to the input's type,
        unless the setting `dtype` names a float type.
    cartoon, texture : ndarray of float
        Its piecewise smooth and its oscillating part (u and v), in the input's shape and units.
        Their sum is the restored image before rounding. The refined method makes them and
        `texture_region` when one of the three is first read, which takes a moment.
    residual : ndarray of float
        What was removed from the known pixels. Zero in the holes.
    texture_region : ndarray of bool
        Where any channel has texture. It has no channel axis.
    filled : ndarray of bool
        Where any channel was missing, so that the result is an estimate. It has no channel axis.
    sigma : float or ndarray
        The noise level in the input's units, as given or as estimated. An estimate for an image
        with a channel axis has one value for each channel, and can be given as `sigma` again.
    settings : dict
        Every setting, as given or by default.
    used : dict
        What was chosen from the image, such as ``texture_period``. Where channels, planes or
        tiles chose differently, the value is the list ``[lowest, highest]``.
        ``rounding_spoils`` tells whether the input's type is too coarse for the result, and for a
        stack ``joined`` tells whether its planes helped each other. ``doubts`` lists what the
        run found wrong with its own result.
    uncertainty : ndarray of float or None
        With ``uncertainty=True``, the RMS error to expect at each pixel of `image`, in its units.
    """

    image: np.ndarray
    cartoon: np.ndarray
    texture: np.ndarray
    residual: np.ndarray
    texture_region: np.ndarray
    filled: np.ndarray
    sigma: float | np.ndarray
    settings: dict[str, Any]
    used: dict[str, Any]
    uncertainty: np.ndarray | None = None

    def __getattribute__(self, name: str) -> Any:
        stored = super().__getattribute__("__dict__")
        # Whatever looks at all attributes, as pickle and `vars` do, must find arrays too.
        for wanted in list(stored) if name == "__dict__" else [name]:
            if isinstance(waiting := stored.get(wanted), Deferred):
                stored.update(waiting.make(None))
        return super().__getattribute__(name)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self)


@dataclass(frozen=True, eq=False)
class Decomposition:
    """The result of `decompose`.

    Attributes
    ----------
    cartoon, texture, residual : ndarray of float
        The three parts (u, v and epsilon), in the input's shape and units. They sum to the input
        on the known pixels. The residual is zero in the holes.
    sigma, settings, used
        As in `Restoration`.
    history : dict of ndarray
        ``"primal"``, ``"dual"`` and ``"objective"``, with one value for each iteration. Of several
        channels, planes or tiles, it is that of the one that took the most iterations.
    directional : ndarray of float or None
        With ``details=True``, the texture's directional parts along a new first axis.
    uncancelled : ndarray of float or None
        With ``details=True``, the texture before it is cancelled in the holes.
    """

    cartoon: np.ndarray
    texture: np.ndarray
    residual: np.ndarray
    sigma: float | np.ndarray
    history: dict[str, np.ndarray]
    settings: dict[str, Any]
    used: dict[str, Any]
    directional: np.ndarray | None = None
    uncancelled: np.ndarray | None = None


@dataclass(frozen=True, eq=False)
class Ridges:
    """The result of `enhance_ridges`. Each array has the image's shape, without its colours.

    Attributes
    ----------
    image : ndarray of uint8
        Dark ridges and light valleys. It fades to grey where there is no print, and where the
        ridges cannot be placed.
    region : ndarray of bool
        Where there is a print.
    filled : ndarray of bool
        Where the input was missing, so that the result is an estimate.
    orientation : ndarray of float32
        The direction along the ridges in radians from 0 to pi, anticlockwise from the horizontal
        as the image is shown. It means nothing outside the region.
    period : ndarray of float32
        The distance between ridges in the input's pixels. It means nothing outside the region.
    quality : ndarray of float32
        From 0 to 1. It is below 0.5 where ridges were guessed rather than seen, and 0 in filled
        pixels and outside the region.
    used : dict
        What was chosen from the image, such as ``ppi`` and ``light_ridges``, and the version of
        the ``weights``. Where planes chose differently, a value is ``[lowest, highest]``.
    """

    image: np.ndarray
    region: np.ndarray
    filled: np.ndarray
    orientation: np.ndarray
    period: np.ndarray
    quality: np.ndarray
    used: dict[str, Any]
