"""The product's network in PyTorch, which can differentiate it."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import torch
from symmetry import Channels, Tie
from torch.nn import functional

from napari_dg3pd._method.refined import cues
from napari_dg3pd._method.refined.network import LEVELS

_WIDTHS = (48, 64, 64)


def layout(
    count: int = cues.COUNT, signed: int = cues.SIGNED, depth: int = 0
) -> list[tuple[Tie, float]]:
    """Each layer in the order of use, with its first gain, for so many cues and signed ones."""
    own, (before, after) = Channels(_WIDTHS[depth]), LEVELS[depth]
    if depth:
        outer = Channels(_WIDTHS[depth - 1], folded=True)
        enter, leave = (Tie(1, outer, own), 1), (Tie(1, own, outer), 0.3)
    else:
        enter = Tie(3, Channels(count, True, signed), own), 0.6
        leave = Tie(3, own, Channels(1, True, 1)), 0.02
    block = [(Tie(3, own, own), gain) for gain in (1.2, 0.3)]  # it starts by adding little
    below = layout(count, signed, depth + 1) if depth + 1 < len(LEVELS) else []
    return [enter, *block * before, *below, *block * after, leave]


def correction(features: torch.Tensor, layers: Iterator[torch.Tensor], depth: int = 0):
    """As in the product, for a batch of (rows, columns, channels)."""

    def filtered(features: torch.Tensor) -> torch.Tensor:
        weights = next(layers)
        side = round((weights.shape[1] / features.shape[3]) ** 0.5)
        filters = weights.view(len(weights), side, side, -1).permute(0, 3, 1, 2)
        planes = functional.conv2d(features.permute(0, 3, 1, 2), filters, padding=side // 2)
        return planes.permute(0, 2, 3, 1)

    def blocks(features: torch.Tensor, count: int) -> torch.Tensor:
        for _ in range(count):
            features = features + filtered(filtered(features).relu())
        return features

    count, rows, columns, _ = features.shape
    folded = features.reshape(count, rows // 2, 2, columns // 2, -1).transpose(2, 3).flatten(3)
    before, after = LEVELS[depth]
    features = blocks(filtered(folded), before)
    if depth + 1 < len(LEVELS):
        features = features + correction(features, layers, depth + 1)
    result = filtered(blocks(features, after)).unflatten(3, (2, -1))
    return result.transpose(2, 3).reshape(count, rows, columns, -1)


def exported(weights: list[torch.Tensor]) -> list[np.ndarray]:
    """In the product's order of axes, and half the precision."""
    layers = []
    for layer in weights:
        side = 3 if layer.shape[1] % 9 == 0 else 1  # no folded width is a multiple of 9
        filters = layer.detach().view(len(layer), side, side, -1).permute(1, 2, 3, 0)
        layers.append(np.ascontiguousarray(filters.numpy(), np.float16))
    return layers


def imported(layers: list[np.ndarray]) -> list[torch.Tensor]:
    """Undo `exported`."""
    return [torch.from_numpy(layer).float().permute(3, 0, 1, 2).flatten(1) for layer in layers]
