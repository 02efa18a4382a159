"""What the ridge network is shown. Training uses the same function."""

from __future__ import annotations

import numpy as np
from scipy import ndimage

PERIOD = 9.0  # of ridges in the middle of the network's range, in pixels; usual at 500 ppi
_RADIUS = 7.0  # of the window in which contrast is levelled
_FAINTEST = 0.02  # contrast below this is not raised to full strength


def blurred(plane: np.ndarray, radius: float) -> np.ndarray:
    return ndimage.gaussian_filter(plane, radius, truncate=3)


def _levelled(plane: np.ndarray, known: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The plane with a local mean of 0 and a local spread near 1, and the spread that it had."""
    weight = 1 if known.all() else blurred(known.astype(np.float32), _RADIUS) + 1e-6
    detail = known * (plane - blurred(plane * known, _RADIUS) / weight)
    spread = np.sqrt(blurred(detail**2, _RADIUS) / weight + _FAINTEST**2)
    return detail / spread, spread


def features(plane: np.ndarray, known: np.ndarray, polarity: int) -> np.ndarray:
    """Planes for an image whose values mostly lie within -1 and 1.

    `polarity` is 1 for light ridges, -1 for dark ones, and 0 if that is not known. All planes are
    0 in holes, which therefore look like the outside of the frame.
    """
    detail, spread = _levelled(plane, known)
    contrast = 1.3 + 0.3 * np.log(spread)  # it tells a print from the trace of an earlier one
    shown = detail, known * np.clip(plane, -2, 2), known * polarity, known * contrast
    return np.stack(shown, dtype=np.float32)
