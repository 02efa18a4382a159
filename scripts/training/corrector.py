"""The network that corrects the slow stages' estimates, and the predictor of their errors."""

from __future__ import annotations

from itertools import pairwise

from symmetry import Channels
from torch import nn
from unet import Level, UNet

LEVELS = (Level(48, 1, 2), Level(64, 1, 1), Level(64, 1, 1))


class Corrector(UNet):
    """For so many cues, of which so many first ones turn with the image's sign."""

    def __init__(self, count: int, signed: int) -> None:
        super().__init__(Channels(count, signed=signed), Channels(1, signed=1), LEVELS, (6, 3))
        self.count, self.last = count, [self.leave.weight]


class Perceptron(nn.Sequential):
    """From so many signs, it answers for a known pixel and for a filled one."""

    def __init__(self, count: int) -> None:
        widths = pairwise((count, 48, 32, 2))
        first, second, last = (nn.Conv2d(*pair, 1, bias=False) for pair in widths)
        super().__init__(first, nn.ReLU(), second, nn.ReLU(), last)
        self.count, self.last = count, [last.weight]
