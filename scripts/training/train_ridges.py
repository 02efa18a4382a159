"""Train the network that enhances ridges, on generated impressions.

    pip install --group training
    python scripts/training/train_ridges.py FOLDER

The network goes to FOLDER/ridges-SEED.onnx every minute. The same command resumes a stopped run.
"""

from __future__ import annotations

from pathlib import Path

import cv2
import learning
import numpy as np
import torch
from export import export
from impressions import Stock, impression
from numpy.random import Generator
from symmetry import Channels
from torch import nn
from torch.nn import functional
from unet import Block, Level, Tied

from napari_dg3pd._method.ridges.features import PERIOD, features

SIDES = {96: 0.15, 128: 0.45, 160: 0.25, 224: 0.15}  # of a batch's squares, and how often
LEVELS = (Level(32, 0, 1), Level(64, 1, 2), Level(64, 1, 2), Level(64, 2, 0))
_CAUTION = 2  # how much more it costs to see a print where there is none than to miss one
_CELL = 4  # the side in pixels of what the maps tell of


class Maps(Channels):
    """Polarity, region, period, and the doubled direction, whose sign a quarter turn changes."""

    def moved(self, turns: int, sign: int) -> tuple[np.ndarray, np.ndarray]:
        return np.arange(5), np.array([sign, 1, 1, (-1) ** turns, (-1) ** turns], float)


class Stage(nn.Module):
    """A level of a U-Net, whose features the level below both adds to and selects among."""

    def __init__(self, shown: Channels, levels: tuple[Level, ...], side: int) -> None:
        super().__init__()
        own = Channels(levels[0].width)
        self.enter = Tied(shown, own, side, 2, 1)
        self.before = nn.Sequential(*(Block(own) for _ in range(levels[0].before)))
        self.below = Stage(own, levels[1:], 2) if levels[1:] else None
        if self.below is not None:
            self.add = Tied(Channels(levels[1].width), own._replace(folded=True), 1, 1, 0.3)
            self.gate = Tied(Channels(levels[1].width), own, 1, 1, 0.3)
        self.after = nn.Sequential(*(Block(own) for _ in range(levels[0].after)))

    def forward(self, shown: torch.Tensor) -> list[torch.Tensor]:
        """The features of this level and of each below."""
        own, lower = self.before(self.enter(shown)), []
        if self.below is not None:
            lower = self.below(own)
            gate = functional.interpolate(2 * self.gate(lower[0]).sigmoid(), scale_factor=2.0)
            own = own * gate + functional.pixel_shuffle(self.add(lower[0]), 2)
        return [self.after(own), *lower]


class Judge(nn.Module):
    """Gives the log odds of light ridges and of a print, from how the ridges fit the image."""

    def __init__(self) -> None:
        super().__init__()
        coarse = Channels(LEVELS[1].width)
        self.fit = Tied(Channels(7, signed=3), coarse, 3, 1, 1.5)
        self.body = Stage(coarse, (Level(32, 1, 1), Level(48, 2, 0)), 2)
        self.leave = Tied(Channels(32), Channels(2, True, 1), 3, 1, 0.2)

    def forward(
        self, shown: torch.Tensor, odds: torch.Tensor, coarse: torch.Tensor
    ) -> torch.Tensor:
        detail, shade, _, contrast = shown.split(1, 1)
        waves = torch.tanh(odds.detach() / 2)
        strength, misfit = waves * waves, detail - waves
        odd = [2 * shade, 2 * strength * detail, misfit * misfit * waves * 2]
        even = [2 * strength, 2 * waves * detail, detail * detail, contrast]
        fit = self.fit(functional.avg_pool2d(torch.cat(odd + even, 1), _CELL))
        return functional.pixel_shuffle(self.leave(self.body(fit.relu() + 0.3 * coarse)[0]), 2)


class Ridges(nn.Module):
    """Gives the log odds of the light phase at each pixel, and the `Maps` for each cell."""

    def __init__(self) -> None:
        super().__init__()
        self.body = Stage(Channels(4, signed=3), LEVELS, 6)
        self.ridges = Tied(Channels(LEVELS[0].width), Channels(1, True, 1), 3, 1, 0.1)
        self.maps = Tied(Channels(LEVELS[1].width), Maps(5), 1, 1, 0.1)
        self.judge = Judge()
        self.last = [self.ridges.weight, self.maps.weight, self.judge.leave.weight]

    def forward(self, shown: torch.Tensor) -> tuple[torch.Tensor, torch.Tensor]:
        fine, coarse, *_ = self.body(shown)
        odds, maps = functional.pixel_shuffle(self.ridges(fine), 2), self.maps(coarse)
        return odds, torch.cat([maps[:, :2] + 2 * self.judge(shown, odds, coarse), maps[:, 2:]], 1)


def example(stock: Stock, side: int, rng: Generator) -> tuple[np.ndarray, ...]:
    """What is shown, what is wanted of each pixel and of each cell, and if polarity is asked."""
    plane, known, waves, inside = impression(stock, side, rng)
    told = int(rng.random() < 0.55)
    plain = cv2.GaussianBlur(waves, (0, 0), 1.2)  # harmonics would shorten the period
    down, across = np.gradient(plain)
    moments = np.dstack([plain**2, across**2 + down**2, down**2 - across**2, 2 * across * down])
    cells = (side // _CELL,) * 2
    moments = cv2.GaussianBlur(
        cv2.resize(moments, cells, interpolation=cv2.INTER_AREA), (0, 0), 1.2
    )
    power, slope, *doubled = np.moveaxis(moments, 2, 0)
    period = 2 * np.pi / np.arcsin(np.clip(np.sqrt(slope / (power + 1e-6)), 0.1, 0.99))
    region = cv2.resize(np.float32(inside > 0), cells, interpolation=cv2.INTER_AREA)
    maps = [region, np.log(period / PERIOD), *(doubled / (slope + 1e-6))]
    # Ridges are wanted beyond the print's edge too, so that none ends there.
    pixels = [0.5 + 0.5 * np.tanh(2.5 * waves), np.clip(inside / 24 + 1, 0, 1)]
    return (
        features(plane, known, told),
        np.float32(pixels),
        np.float32(maps),
        np.float32([[1 - told]]),
    )


def _readable(odds: torch.Tensor, wanted: torch.Tensor, known: torch.Tensor) -> torch.Tensor:
    """By cell, whether the ridges around were recovered.

    A print that nobody could see must not count as one, or plain noise would look likely to hide
    one too.
    """
    found = torch.cat([torch.tanh(odds / 2) * (2 * wanted - 1) * known, known], 1)
    found = functional.avg_pool2d(found, _CELL)
    for _ in range(2):
        found = functional.avg_pool2d(found, 7, 1, 3)
    return torch.sigmoid(20 * (found[:, 0] / (found[:, 1] + 1e-3) - 0.2))


def losses(network: nn.Module, batch: list[tuple[np.ndarray, ...]]) -> dict[str, torch.Tensor]:
    shown, pixels, cells, untold = (
        torch.from_numpy(np.stack(each)) for each in zip(*batch, strict=True)
    )
    ridges, maps = network(shown.contiguous(memory_format=torch.channels_last))
    entropy, region = functional.binary_cross_entropy_with_logits, cells[:, 0]
    readable = region * _readable(ridges.detach(), pixels[:, :1], shown[:, 3:] > 0)
    return {
        "ridges": entropy(ridges[:, 0], pixels[:, 0], pixels[:, 1]),
        "region": 0.3 * entropy(maps[:, 1], readable, _CAUTION - (_CAUTION - 1) * region),
        "polarity": 0.2 * (functional.softplus(-maps[:, 0]) * readable * untold).mean(),
        "period": 0.3 * ((maps[:, 2] - cells[:, 1]).abs() * region).mean(),
        "direction": 0.3 * ((maps[:, 3:] - cells[:, 2:]).square().sum(1) * region).mean(),
    }


def main() -> None:
    parser = learning.arguments(__doc__.splitlines()[0], steps=16_000, rate=4e-3)
    parser.add_argument("--network", choices=["ridges"], default="ridges")
    parser.add_argument("--pixels", type=int, default=65_000, help="in a step")
    options = parser.parse_args()
    stock = Stock(options.folder)
    network = learning.started(Ridges, options).to(memory_format=torch.channels_last)

    def loss(network: nn.Module, rng: Generator) -> dict[str, torch.Tensor]:
        side = int(rng.choice(list(SIDES), p=list(SIDES.values())))
        count = max(round(options.pixels / side**2), 1)
        return losses(network, [example(stock, side, rng) for _ in range(count)])

    def save(mean: nn.Module, path: Path) -> None:
        shown = features(*impression(stock, 48, np.random.default_rng(0), 0.5)[:2], 1)
        export(mean, {"shown": torch.tensor(shown[None])}, ["ridges", "maps"], path)

    learning.learn(network, loss, options, save)


if __name__ == "__main__":
    main()
