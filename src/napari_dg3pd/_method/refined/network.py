"""A small U-Net without biases, which `scripts/training` taught on generated images alone."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cache
from pathlib import Path

import numpy as np

from ..._arrays import Array
from ..._progress import SILENT, Reporter
from ..kernels.convolution import Features, convolve, layer_of

WEIGHTS = Path(__file__).with_name("weights.npz")
# Each level has half the side of the one above. These are its residual blocks before and after the
# level below.
LEVELS = ((1, 2), (1, 1), (1, 1))
GRID = 2 ** len(LEVELS)


def stored_weights(path: Path = WEIGHTS) -> list[Array]:
    """Each layer's (side, side, channels in, channels out), in the order of their use."""
    with np.load(path) as stored:
        return list(stored.values())


@cache
def stored_layers(path: Path = WEIGHTS) -> list[Array]:
    return list(map(layer_of, stored_weights(path)))


def correction(cues: Array, layers: list[Array], report: Reporter = SILENT) -> Array:
    """What to add to an estimate. `cues` is (rows, columns, cues), with sides on the `GRID`."""

    def reported() -> Iterator[Array]:
        for done, layer in enumerate(layers, 1):
            report(done / len(layers))
            yield layer

    out = np.zeros((*cues.shape[:2], 1), np.float32)
    _add_level(cues, reported(), 0, out)
    return out[..., 0]


def _add_level(source: Array, layers: Iterator[Array], depth: int, out: Array) -> None:
    """Fold each 2 x 2 pixels into one, work on those, and unfold the result onto `out`."""
    rows, columns = len(source) // 2, source.shape[1] // 2

    def quarters(features: Array) -> Array:
        return features.reshape(rows, 2, columns, 2, -1).swapaxes(1, 2)

    def filtered(features: Features) -> Features:
        layer = next(layers)
        result = Features(rows, columns, layer.shape[2])
        convolve(features, layer, result)
        return result

    def blocks(count: int) -> None:
        for _ in range(count):
            convolve(features, next(layers), hidden, rectify=True)
            convolve(hidden, next(layers), features)

    features = Features(rows, columns, 4 * source.shape[2])
    features.values.reshape(rows, columns, 2, 2, -1)[:] = quarters(source)
    features = filtered(features)
    hidden = Features(*features.values.shape)
    before, after = LEVELS[depth]
    blocks(before)
    if depth + 1 < len(LEVELS):
        _add_level(features.values, layers, depth + 1, features.values)
    blocks(after)
    result = filtered(features).values[..., : 4 * out.shape[2]]
    quarters(out)[:] += result.reshape(rows, columns, 2, 2, -1)
