"""The public function that makes a mask."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np

from .._engine.outputs import allocate, output_shapes
from .._engine.source import Source
from .._method.damage.kinds import checked_kinds
from .._progress import Callback, Reporter, checked_callback
from .._settings import Settings
from .functions import checked_source

if TYPE_CHECKING:
    from numpy.typing import ArrayLike


def find_damage(
    image: ArrayLike,
    kinds: Iterable[str] | None = None,
    *,
    channel_axis: int | None = None,
    progress: Callback | None = None,
) -> np.ndarray:
    """Find damaged pixels, to give to `restore` as its mask.

    Parameters
    ----------
    image, channel_axis, progress
        As in `restore`. In a stack, the other planes help to find fixed and passing faults.
    kinds : list of str, optional
        What to look for. By default, only what is surely damage: "spikes" of a few pixels, dead
        or hot "lines", scan "scars", black, torn or flashed "frames", a detector's "flags", and
        "nan". On request there are also "creases" in a pattern of ridges, "saturated" pixels
        and "zeros".

    Returns
    -------
    ndarray of bool
        Where any channel is damaged. It has no channel axis.

    Raises
    ------
    ValueError, TypeError
        If the image or a kind is not valid.

    Examples
    --------
    >>> import numpy as np
    >>> from napari_dg3pd import find_damage
    >>> image = np.random.default_rng(0).normal(100, 5, (64, 64))
    >>> image[20, 30] = 400
    >>> np.argwhere(find_damage(image)).tolist()
    [[20, 30]]
    """
    chosen = checked_kinds(kinds)
    return find_in_source(checked_source(image, None, channel_axis, Settings()), chosen, progress)


def find_in_source(source: Source, kinds: tuple[str, ...], progress: Callback | None) -> np.ndarray:
    from .._engine.finding import mark_damage

    report = Reporter(checked_callback(progress))
    found = allocate(source, output_shapes(source, "filled"))["filled"]
    mark_damage(source, kinds, found, report)
    return found
