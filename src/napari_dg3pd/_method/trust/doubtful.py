"""The places of a result that are guesses."""

from __future__ import annotations

import numpy as np

from ..._arrays import Array

# Of the image's standard deviation. A ridge that is misplaced by a twentieth of its period is off
# by about this much.
DOUBTFUL = 1 / 3


def doubtful(uncertainty: Array, image: Array) -> Array:
    return uncertainty > DOUBTFUL * np.std(image, dtype=float)
