"""The network that finds spikes and streaks, and its examples."""

from __future__ import annotations

import defects
import numpy as np
import torch
from degradations import degraded
from numpy.random import Generator
from scipy import ndimage
from stock import Stock
from symmetry import Channels
from textures import between, clouds
from torch import nn
from torch.nn import functional
from unet import Level, UNet, lowered

from napari_dg3pd._method.damage import features
from napari_dg3pd._method.filters.pyramid import blur

LEVELS = (Level(48, 0, 1), Level(64, 1, 1), Level(64, 1, 1))


class Detector(nn.Module):
    """Returns the log odds of a spike and of a streak.

    The U-Net works at half the size. So a perceptron has the last word on each pixel.
    """

    def __init__(self) -> None:
        super().__init__()
        shown = Channels(features.FEATURES, signed=features.SIGNED_FEATURES)
        self.unet = UNet(shown, Channels(8, signed=2), LEVELS, (4, 3), (0.6, 0.3), context=True)
        self.pixel = nn.Sequential(
            nn.Conv2d(features.FEATURES + 6, 32, 1), nn.ReLU(), nn.Conv2d(32, 16, 1), nn.ReLU(),
            nn.Conv2d(16, 2, 1),
        )  # fmt: skip
        self.last = [self.pixel[-1].weight]

    def forward(self, shown: torch.Tensor) -> torch.Tensor:
        signed, plain, odds = self.unet(shown).split([2, 4, 2], 1)
        own, rest = shown.split([count := features.SIGNED_FEATURES, features.FEATURES - count], 1)
        side = torch.tanh(5 * shown[:, 1:2])
        return 4 * self.pixel(torch.cat([side * signed, side * own, plain, rest], 1)) + 2 * odds - 5


def _recorded(scene: np.ndarray, rng: Generator) -> list[np.ndarray]:
    """A sound plane, and perhaps the planes before and after it."""
    if (kind := rng.random()) < 0.36:
        noisy, clean = degraded(scene, rng)
        if len(np.unique(noisy[:8])) < noisy[:8].size / 2:
            return [noisy]
        limit = 5 * np.sqrt(blur(np.square(noisy - clean), 5))  # beyond it, noise is a spike
        return [np.clip(noisy, clean - limit, clean + limit)]
    if kind < 0.4:  # single photons, each with a gain of its own
        rate = (scene + between(rng, 0.01, 1)) * between(rng, 0.005, 0.3) / (scene.mean() + 0.3)
        return [rng.normal(rng.gamma(rng.poisson(rate)), between(rng, 0.02, 0.3))]
    scenes = [scene]
    if kind < 0.62:
        grain = (rng.random() < 0.65) * between(rng, 0.3, 3) * rng.normal(size=scene.shape)
        move, scene = (rng.random() < 0.35) * between(rng, 0.1, 4), scene + grain - grain.min()
        moves = rng.normal(0, move, (2, 2))
        scenes = [scene, *(ndimage.shift(scene, each, None, 1, "mirror") for each in moves)]
        if rng.random() < 0.4:
            scenes = [each + defects.molecules(len(scene), rng) for each in scenes]
    if rng.random() < 0.58:
        level = between(rng, 0.02, 0.7)
        return [rng.normal(each, level) for each in scenes]
    # Counts, down to a few in the whole picture, and perhaps amplified.
    dark, counts = between(rng, 0.003, 3), between(rng, 0.02, 300)
    planes = [rng.poisson(counts * (each + dark) / (np.median(scene) + 1)) for each in scenes]
    if rng.random() < 0.2:
        read = between(rng, 0.02, 0.4)
        planes = [rng.normal(rng.gamma(each), read) for each in planes]
    return [1.0 * each for each in planes]


def example(stock: Stock, side: int, rng: Generator) -> list[np.ndarray]:
    """The features, whether each pixel is a spike and a streak, and how much that counts."""
    sound, *others = _recorded(defects.sharp_scene(stock, side, rng), rng)
    grain = np.square(sound - blur(sound, 1))
    sigma = np.sqrt(blur(grain, 3) + 0.02 * np.quantile(grain, 0.99) + 1e-12)
    fixed = rng.random() < 0.3  # the detector's own faults are in every plane
    if others and not fixed:
        sigma = np.minimum(
            sigma, np.sqrt(blur(np.square(sound - others[0]), 3) / 2 + 0.01 * sigma**2)
        )
    added, whole = np.zeros((2, side, side)), np.all(sound == np.rint(sound))
    for index, (make, chance) in enumerate([(defects.spikes, 0.55), (defects.streaks, 0.35)]):
        if rng.random() < chance:
            added[index] = make(sound, sigma, rng)
    added = np.rint(added) if whole else added
    plane = sound + added.sum(0)
    if added[1].any() and rng.random() < 0.15:  # columns too
        plane += (crossing := defects.streaks(sound.T, sigma, rng).T)
        added[1] += crossing
    if fixed:
        others = [each + plane - sound for each in others]
    if rng.random() < 0.12:
        plane += defects.stripes(side, np.median(sigma), rng).swapaxes(0, int(rng.random() < 0.2))
    if (kind := rng.random()) < 0.1:  # saturation
        top = np.quantile(sound, 1 - between(rng, 1e-3, 0.2)) if kind < 0.05 else sound.max()
        plane = np.minimum(plane, top)
        added = np.minimum(added, np.maximum(top - sound, 0))
    elif kind < 0.15:  # padding, perhaps with spikes
        flat = clouds(side, rng, 400, 4) > rng.uniform(0, 1.5)
        added[1, flat] = 0
        plane[flat] = sound.min() - rng.choice([0, np.ptp(sound)]) + added[0, flat]
    known = ~stock.holes(side, rng) if rng.random() < 0.12 else np.ones(plane.shape, bool)
    shown = features.features(np.rint(plane) if whole else plane, known, others)

    # Damage counts by its height. So do real things, which must not be painted out.
    heights = np.abs(added) / sigma
    damaged = heights > [[[1.5]], [[0.7]]]
    damaged[0] &= ndimage.maximum_filter(heights[0], 3) > 4.5  # nothing can tell of fainter ones
    piled = shown[features.SIGNED_FEATURES] > 0
    if 2 * np.sum(heights[0, piled] > 0.1) > piled.sum():  # but their value can, if it is theirs
        damaged[0] |= piled & (added[0] != 0)
    weights = np.where(damaged, np.log2(1 + heights).clip(0.5, 5), 1 + shown[1].clip(-2, 2) ** 2)
    weights *= (known & (damaged | (heights < 0.5))) * np.where(damaged[::-1] > damaged, 0.1, 1)
    return [shown, np.float32(damaged), np.float32(weights)]


def loss(network: Detector, examples: list[list[np.ndarray]]) -> dict[str, torch.Tensor]:
    """Under a root, so that an image with a few spikes counts beside one that is full of them."""
    shown, damaged, weights = (
        torch.from_numpy(np.stack(each)) for each in zip(*examples, strict=True)
    )
    with lowered(network):
        odds = network(shown.contiguous(memory_format=torch.channels_last)).float()
    misses = functional.binary_cross_entropy_with_logits(odds, damaged, weights, reduction="none")
    spikes, streaks = 10 * (misses.mean((2, 3)) + 4e-3).sqrt().mean(0)
    return {"spikes": spikes, "streaks": streaks}
