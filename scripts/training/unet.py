"""A U-Net (Ronneberger, Fischer and Brox 2015) without biases, whose weights are tied."""

from __future__ import annotations

from typing import NamedTuple

import torch
from symmetry import Channels, Tie
from torch import nn
from torch.nn import functional

_WINDOW = 17  # cells of the lowest level


def lowered(network: nn.Module) -> torch.autocast:
    """Training takes half the time in bfloat16, on a processor that has it."""
    return torch.autocast("cpu", enabled=network.training and torch.cpu._is_avx512_bf16_supported())


class Level(NamedTuple):
    """It has half the side of the one above, and residual blocks before and after the one below."""

    width: int
    before: int
    after: int


class Tied(nn.Conv2d):
    def __init__(self, entering: Channels, leaving: Channels, side: int, stride: int, gain: float):
        counts = entering.count, leaving.count * (4 if leaving.folded else 1)
        super().__init__(*counts, side, stride, (side - stride) // 2, bias=False)
        self.tie = Tie(side, entering, leaving)
        self.weight.data = self._shaped(self.tie.random(gain))

    def tied(self, weights: torch.Tensor) -> torch.Tensor:
        return self._shaped(self.tie(weights.permute(0, 2, 3, 1).flatten(1)))

    def _shaped(self, flat: torch.Tensor) -> torch.Tensor:
        return flat.view(len(flat), *self.kernel_size, -1).permute(0, 3, 1, 2)


class Block(nn.Module):
    def __init__(self, own: Channels) -> None:
        super().__init__()
        self.first, self.second = (Tied(own, own, 3, 1, gain) for gain in (1.2, 0.3))

    def forward(self, features: torch.Tensor) -> torch.Tensor:
        return features + self.second(self.first(features).relu())


class Context(nn.Module):
    """Tells each place what kind of picture lies around it: how sharp, how grainy, how empty.

    A mean over a window means the same in a crop and in a whole frame (Chu et al. 2022, Improving
    image restoration by revisiting global information aggregation).
    """

    def __init__(self, own: Channels) -> None:
        super().__init__()
        self.ask, self.weigh, self.tell = (Tied(own, own, 1, 1, gain) for gain in (1.2, 1.2, 0.05))

    def forward(self, features: torch.Tensor) -> torch.Tensor:
        means = self.ask(features).relu()
        for window, margin in (
            ((_WINDOW, 1), (_WINDOW // 2, 0)),
            ((1, _WINDOW), (0, _WINDOW // 2)),
        ):
            means = functional.avg_pool2d(means, window, 1, margin, count_include_pad=False)
        return features + self.tell(self.weigh(means).relu())


class UNet(nn.Module):
    """`sides` are those of the first and the last filter."""

    def __init__(
        self,
        shown: Channels,
        answers: Channels,
        levels: tuple[Level, ...],
        sides: tuple[int, int],
        gains: tuple[float, float] = (0.6, 0.02),
        context: bool = False,
    ) -> None:
        super().__init__()
        own = Channels(levels[0].width)
        self.enter = Tied(shown, own, sides[0], 2, gains[0])
        self.before = nn.Sequential(*(Block(own) for _ in range(levels[0].before)))
        self.below = UNet(own, own, levels[1:], (2, 1), (1, 0.3), context) if levels[1:] else None
        self.context = Context(own) if context and self.below is None else nn.Identity()
        self.after = nn.Sequential(*(Block(own) for _ in range(levels[0].after)))
        self.leave = Tied(own, answers._replace(folded=True), sides[1], 1, gains[1])

    def forward(self, shown: torch.Tensor) -> torch.Tensor:
        features = self.context(self.before(self.enter(shown)))
        if self.below is not None:
            features = features + self.below(features)
        return functional.pixel_shuffle(self.leave(self.after(features)), 2)
