"""What the ridge network is shown. Training uses the same function."""

from __future__ import annotations

import numpy as np
from scipy import ndimage

PERIOD = 9.0  # of ridges in the middle of the network's range, in pixels; usual at 500 ppi
_RADIUS = 7.0  # of the window in which contrast is levelled
_FAINTEST = 0.02  # contrast below this is not raised to full strength


def blurred(plane: np.ndarray, radius: float) -> np.ndarray:
    return ndimage.gaussian_filter(plane, radius, truncate=3)


def levelled(plane: np.ndarray, known: np.ndarray) -> np.ndarray:
    """The plane with a local mean of 0 and a local spread near 1, and 0 where it is not known."""
    weight = 1 if known.all() else blurred(known.astype(np.float32), _RADIUS) + 1e-6
    detail = known * (plane - blurred(plane * known, _RADIUS) / weight)
    return detail / np.sqrt(blurred(detail**2, _RADIUS) / weight + _FAINTEST**2)


def features(plane: np.ndarray, known: np.ndarray, polarity: int) -> np.ndarray:
    """Planes for an image whose values mostly lie within -1 and 1.

    `polarity` is 1 for light ridges, -1 for dark ones, and 0 if that is not known. All planes are
    0 in holes, which therefore look like the outside of the frame.
    """
    shown = levelled(plane, known), known * np.clip(plane, -2, 2), known * polarity, known
    return np.stack(shown, dtype=np.float32)
