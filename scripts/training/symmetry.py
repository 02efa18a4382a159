"""Ties weights together, so that a turned or inverted image gives the turned or inverted result.

Each filter then comes in eight versions, and learns from all eight at once. That makes the network
learn about four times as fast. A channel's number is (version, filter). See Cohen and Welling
(2016), Group equivariant convolutional networks.
"""

from __future__ import annotations

from itertools import product
from typing import NamedTuple

import numpy as np
import torch

_VERSIONS = list(product(range(4), (1, -1)))  # quarter turns, and signs


class Channels(NamedTuple):
    """Those on one side of a layer."""

    count: int
    folded: bool = False  # each comes four times, for the 2 x 2 pixels that it is shuffled into
    signed: int | None = None  # if they are planes and no versions: how many change their sign

    def moved(self, turns: int, sign: int) -> tuple[np.ndarray, np.ndarray]:
        """Where each channel goes when the image is changed, and with which sign."""
        places, signs = np.arange(self.count), np.ones(self.count)
        if self.signed is None:
            places = np.roll(places.reshape(4, 2, -1), -turns, 0)[:, ::sign].ravel()
        else:
            signs[: self.signed] = sign
        if self.folded:
            return (4 * places[:, None] + _turned(2, turns)).ravel(), signs.repeat(4)
        return places, signs


def _turned(side: int, turns: int) -> np.ndarray:
    return np.rot90(np.arange(side**2).reshape(side, side), turns).ravel()


class Tie:
    """Gives each weight of a layer (out, side * side * in) the mean of those that it is tied to."""

    def __init__(self, side: int, entering: Channels, leaving: Channels) -> None:
        places, signs = [], []
        for version in _VERSIONS:
            (ins, in_signs), (outs, out_signs) = entering.moved(*version), leaving.moved(*version)
            taps = (_turned(side, version[0])[:, None] * len(ins) + ins).ravel()
            places.append(outs[:, None] * len(taps) + taps)
            signs.append(np.outer(out_signs, np.tile(in_signs, side**2)))
        first = np.argmin(places, axis=0)[None]
        self._first = torch.from_numpy(np.take_along_axis(np.array(places), first, 0)[0])
        self._signs = torch.from_numpy(np.take_along_axis(np.float32(signs), first, 0)[0])
        self.shape = self._signs.shape

    def __call__(self, weights: torch.Tensor) -> torch.Tensor:
        sums = torch.zeros(weights.numel())
        sums.index_add_(0, self._first.ravel(), (weights * self._signs).ravel())
        return sums[self._first] * self._signs / len(_VERSIONS)

    def random(self, gain: float) -> torch.Tensor:
        """Weights that scale random features by about `gain`."""
        return self(torch.randn(self.shape)) * gain * (len(_VERSIONS) / self.shape[1]) ** 0.5
