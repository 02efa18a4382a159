"""What all parts of the method agree on.

A plane is a float32 or float64 array ``(channels, rows, columns)`` with one channel, or several
that are restored jointly. `known` is a bool array ``(rows, columns)`` with at least one pixel set;
the plane is finite there, and is never read elsewhere. The two pipelines take and return the
image's own units and dtype; all below them works on normalised float32.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

INTENSITY_RANGE = 255.0  # of a normalised plane, as in the paper's 8-bit images

BlockArrays = tuple[np.ndarray, np.ndarray, np.ndarray]  # planes, `known`, and measured pixels
Part = tuple[slice, slice]  # of a plane
Crop = tuple[np.ndarray, np.ndarray]  # of a plane, with its `known`
Series = Sequence[tuple[Crop, Crop, Crop]]  # one place in a plane, in the next, and further on
Planes = Sequence[tuple[np.ndarray, np.ndarray]]  # crops of one channel, each with its `known`


@dataclass(frozen=True)
class Given:
    """A window of the image."""

    values: np.ndarray  # as they are stored
    known: np.ndarray
    stripes: np.ndarray | None  # what was taken from them before the method saw them
    earlier: np.ndarray | None = None  # the pixels that an earlier run has filled


@dataclass(frozen=True)
class PlaneResult:
    """What the method makes of one plane."""

    arrays: dict[str, np.ndarray]  # named as in the public results; flags are (rows, columns)
    used: dict[str, Any] = field(default_factory=dict)  # plain values chosen, by setting name
    history: dict[str, np.ndarray] = field(default_factory=dict)  # one value an iteration
    flaws: Any = None  # for the operation's tally
