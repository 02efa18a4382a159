"""The coarser levels of an image: how large they were, and how they are made again."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from .._arrays.dtypes import convert

_BLOCK = 2048  # pixels a side that are read at a time


class Shrink(NamedTuple):
    """How an axis of a level comes from that of the level before."""

    ratio: float
    size: int


PyramidLevel = dict[str, Shrink]  # by axis, for those that shrink


def levels_of(
    axes: str, shapes: Sequence[Sequence[int]], scales: Sequence[Sequence[float]] = ()
) -> tuple[PyramidLevel, ...]:
    """From the shapes of all levels, the finest first, and their pixel sizes if they are stated."""
    levels = []
    for k in range(1, len(shapes)):
        stated = np.divide(scales[k], scales[k - 1]) if len(scales) else np.zeros(len(axes))
        along = zip(axes, shapes[k - 1], shapes[k], stated, strict=True)
        level = {a: Shrink(_ratio(n, m, hint), int(m)) for a, n, m, hint in along if m < n}
        levels.append(level)
    return tuple(levels)


def _ratio(finer: int, coarser: int, stated: float) -> float:
    """Sizes are rounded up or down, so a whole number is preferred where one fits."""
    guesses = (round(stated, 6), 2, round(finer / coarser))
    return next((r for r in guesses if r > 1 and abs(finer / r - coarser) < 1), finer / coarser)


def level_shape(axes: str, finer: Iterable[int], level: PyramidLevel) -> tuple[int, ...]:
    return tuple(level[a].size if a in level else n for a, n in zip(axes, finer, strict=True))


def shrink(finer: Any, coarser: Any, axes: str, level: PyramidLevel) -> None:
    """Fill `coarser` with local means, a block at a time."""
    edges, spans = [], []
    is_complex = coarser.dtype.kind == "c"
    for axis, n, m in zip(axes, finer.shape, coarser.shape, strict=True):
        ratio = level[axis].ratio if axis in level else 1
        edges.append(np.minimum(np.arange(m + 1) * ratio + 1e-6, n).astype(int))
        step = math.ceil(_BLOCK / ratio) if axis in "YXS" else 1
        spans.append([slice(start, min(start + step, m)) for start in range(0, m, step)])
    for block in product(*spans):
        own = [each[span.start : span.stop + 1] for each, span in zip(edges, block, strict=True)]
        means = np.asarray(finer[tuple(slice(each[0], each[-1]) for each in own)])
        means = means.astype(complex if is_complex else float)
        for place, each in enumerate(own):
            if axes[place] in level:
                sums = np.add.reduceat(means, each[:-1] - each[0], place)
                means = sums / np.diff(each).reshape(-1, *[1] * (len(axes) - 1 - place))
        coarser[block] = means if is_complex else convert(means, coarser.dtype)


def thinned(data: np.ndarray, axes: str, levels: Iterable[PyramidLevel]) -> list[np.ndarray]:
    """Views that stand in for the coarser levels on screen."""
    views = [data]
    for level in levels:
        steps = [round(level[axis].ratio) if axis in level else 1 for axis in axes]
        if max(steps) > 1:
            views.append(views[-1][tuple(slice(None, None, step) for step in steps)])
    return views[1:]
