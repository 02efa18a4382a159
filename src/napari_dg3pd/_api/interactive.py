"""What a viewer needs beyond the public functions, so that it never drives the engine itself."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._engine.pieces import Summary, measure
from .._engine.source import Source
from .._method.damage.kinds import SURE
from .._method.trust.doubtful import doubtful
from .._progress import Callback, Reporter
from .._settings import Settings

SURE_DAMAGE = SURE  # the kinds that are looked for unasked
Measurement = Summary  # of a whole image, for `restore_source` to use on parts of it


@dataclass(frozen=True)
class Inputs:
    """An image with all that marks it. The marks are shaped as a mask is."""

    image: Any
    mask: Any
    channel_axis: int | None
    axes: str = ""  # a letter for each, if they have names
    noise_sample: Any = None
    region: Any = None  # of a print
    earlier: Any = None  # what an earlier run filled

    def checked(self, channels: str) -> Source:
        """As the functions here take it, for this value of the setting `channels`."""
        source = Source(self.image, self.mask, self.channel_axis, channels, self.region, self.axes)
        source.mark_noise(self.noise_sample)
        if self.earlier is not None:
            source.carry(self.earlier)
        return source


def measure_image(inputs: Inputs, settings: Settings, progress: Callback | None) -> Measurement:
    """Find the noise and the scale of an image, as restoring it would."""
    from .._method.operations.restoring import Restoring

    return measure(Restoring(settings), inputs.checked(settings.channels), progress)


def prepare(progress: Callback) -> None:
    """Load or compile the method, so that the first run need not wait for that."""
    from .._method.operations.restoring import compile_kernels

    compile_kernels(Reporter(progress))


def doubtful_places(uncertainty: np.ndarray, image: np.ndarray, axis: int | None) -> np.ndarray:
    """Where any of the channels along `axis` is no more than a guess."""
    channels = (
        each[None] if axis is None else np.moveaxis(each, axis, 0) for each in (uncertainty, image)
    )
    return np.asarray(np.any(list(map(doubtful, *channels)), axis=0))


def grow_mask(mask: np.ndarray) -> np.ndarray:
    """Widen a mask by one pixel within each plane."""
    from .._method.damage.strokes import grow

    return grow(mask)


def fit_mask(planes: np.ndarray, mask: np.ndarray, progress: Callback) -> np.ndarray:
    """Fit each stroke of a mask to the damage under it."""
    from .._method.damage.strokes import fit_strokes

    return fit_strokes(planes, mask, Reporter(progress, "Fitting the strokes"))
