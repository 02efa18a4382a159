"""The noise meter: a network that is told nothing, and finds the noise of a whole picture.

Each cell of the picture is described by its spectrum and by learnt features. Noise is as strong
everywhere, or everywhere at one brightness, and the picture is not. So the cells then compare
themselves with the others, by attention (Ilse, Tomczak and Welling 2018, Attention-based deep
multiple instance learning).
"""

from __future__ import annotations

from itertools import pairwise

import numpy as np
import torch
from degradations import degraded
from numpy.random import Generator
from scipy import fft
from stock import Stock
from textures import between, clouds, lattice
from torch import nn
from torch.nn import functional
from truth import true_noise

from napari_dg3pd._method.measure.noise import features
from napari_dg3pd._method.measure.noise.fit import LEAST_POWER
from napari_dg3pd._method.measure.noise.model import BAND_EDGES

_SMALL_EDGES = (0, 1, 3, 6, 11, 16)
_BANDS, _SMALL_BANDS = (len(BAND_EDGES) - 1) ** 2, (len(_SMALL_EDGES) - 1) ** 2
_WIDTH, _HEADS, _SHADES, _ROUNDS = 96, 4, 6, 3
_TINY = 1e-7
AREAS = torch.tensor(np.outer(*[np.diff(BAND_EDGES)] * 2).ravel() / 32**2, dtype=torch.float32)


class Spectra(nn.Module):
    """The mean power in pairs of bands, in windows that overlap by half."""

    def __init__(self, edges: tuple[int, ...]) -> None:
        super().__init__()
        self.side = side = edges[-1]
        basis = fft.dct(np.eye(side), norm="ortho", axis=0)
        bands = np.array([np.isin(range(side), range(a, b)) / (b - a) for a, b in pairwise(edges)])
        self.register_buffer("basis", torch.tensor(basis).float(), persistent=False)
        self.register_buffer("bands", torch.tensor(bands).float(), persistent=False)

    def powers(self, detail: torch.Tensor) -> torch.Tensor:
        """(batch, window row, window column, frequency across, frequency down)."""
        hop, side = self.side // 2, self.side
        padded = functional.pad(detail, [hop // 2] * 4, "reflect")
        across = functional.conv2d(padded, self.basis.view(side, 1, 1, side), stride=(1, hop))
        down = self.basis.view(side, 1, side, 1).repeat(side, 1, 1, 1)
        both = functional.conv2d(across, down, stride=(hop, 1), groups=side)
        return both.unflatten(1, (side, side)).permute(0, 3, 4, 1, 2).square() + _TINY

    def banded(self, powers: torch.Tensor) -> torch.Tensor:
        return ((powers @ self.bands.T).transpose(3, 4) @ self.bands.T).flatten(3)


def _dense(*widths: int) -> nn.Sequential:
    layers = [part for pair in pairwise(widths) for part in (nn.Linear(*pair), nn.ReLU())]
    return nn.Sequential(*layers[:-1])


class Comparison(nn.Module):
    """Each cell hears of the most telling cells: of all, and of those of its own brightness."""

    def __init__(self) -> None:
        super().__init__()
        self.attention, self.told = nn.Linear(_WIDTH, 2 * _HEADS), nn.Linear(_WIDTH, _WIDTH)
        self.hidden, self.out = nn.Linear(2 * _WIDTH, _WIDTH), nn.Linear(_WIDTH, _WIDTH)
        self.out.weight.data *= 0.3

    def forward(self, cells: torch.Tensor, present: torch.Tensor, shades: torch.Tensor):
        weights = torch.softmax(3 * self.attention(cells) + present, 1)[..., None]
        told = self.told(cells).unflatten(2, (2 * _HEADS, -1))
        weights = weights.expand_as(told).flatten(2)
        (overall, alike), (own, others) = weights.chunk(2, 2), told.flatten(2).chunk(2, 2)
        overall = (overall * own).sum(1, keepdim=True).expand_as(own)
        heard = torch.cat([cells, overall, by_shade(others, alike, shades)], 2)
        return cells + self.out(self.hidden(heard).relu())


def by_shade(values: torch.Tensor, weights: torch.Tensor, shades: torch.Tensor) -> torch.Tensor:
    """For each cell, the weighted mean over the cells of about its brightness."""
    weights, members = weights + 1e-12, shades.transpose(1, 2)
    return shades @ (members @ (weights * values) / (members @ weights + 1e-20))


class Meter(nn.Module):
    """Returns logarithms of each cell's variance and of the bands' powers, the weight of the tails,
    and the log odds that its own errors will cost the result more than `_HARMFUL`."""

    def __init__(self) -> None:
        super().__init__()
        self.small, self.large = Spectra(_SMALL_EDGES), Spectra(BAND_EDGES)
        self.local = nn.Sequential(
            nn.Conv2d(3, 16, 4, 2, 1), nn.ReLU(), nn.Conv2d(16, 16, 3, 1, 1), nn.ReLU(),
            nn.Conv2d(16, 32, 4, 2, 1), nn.ReLU(), nn.Conv2d(32, 32, 3, 1, 1), nn.ReLU(),
            nn.Conv2d(32, 48, 4, 2, 1),
        )  # fmt: skip
        for layer in self.local[::2]:
            nn.init.kaiming_normal_(layer.weight)
        self.enter = _dense(48 + 2 * _SMALL_BANDS + _BANDS + 11, _WIDTH, _WIDTH)
        self.rounds = nn.ModuleList(Comparison() for _ in range(_ROUNDS))
        self.each = nn.Linear(_WIDTH, 8 + _BANDS)
        self.overall = _dense(_WIDTH + 3 * _BANDS, 2 * _WIDTH, 2 * _BANDS + 2)
        for layer in (self.each, self.overall[-1]):
            layer.weight.data *= 0.1
        self.last = [self.each.weight, self.overall[-1].weight]

    def forward(self, planes: torch.Tensor, cells: torch.Tensor):
        share, rank = cells[:, 0].flatten(1)[..., None], cells[:, 1].flatten(1)[..., None]
        present = 2 * (share + 1e-6).log()
        shades = (1 - ((_SHADES - 1) * rank - torch.arange(_SHADES)).abs()).relu()
        hidden, own, large, broad = self._described(planes, cells, present)
        for comparison in self.rounds:
            hidden = comparison(hidden, present, shades)
        step, last, votes, mix, offsets = self.each(hidden).split([1, 1, 3, 3, _BANDS], 2)
        own = own + 2 * step
        alike, overall, telling = torch.softmax(4 * votes + present, 1).split(1, 2)
        overall = (overall * own).sum(1, keepdim=True).expand_as(own)
        choices = torch.cat([own, by_shade(own, alike, shades), overall], 2)
        variances = (torch.softmax(3 * mix, 2) * choices).sum(2, keepdim=True) + last / 2
        seen = (telling * (large - variances + 2 * offsets)).sum(1)
        # In a band that holds only noise, the quietest places are hardly below the usual ones.
        weights, broad = torch.softmax(present, 1), (broad - variances.detach()).clamp(-20, 20)
        usual, least = (weights * broad).sum(1), -(weights * (-2 * broad).exp()).sum(1).log() / 2
        summary = [(telling * hidden).sum(1), seen / 2, (least - seen) / 2, usual - least]
        summary = self.overall(torch.cat(summary, 1))
        gate, rest, tails, doubt = summary.split([_BANDS, _BANDS, 1, 1], 1)
        bands = torch.sigmoid(2 * gate) * seen + rest
        bands = bands - (bands.exp() * AREAS).sum(1, keepdim=True).log()
        return variances[..., 0], bands, tails[:, 0], 2 * doubt[:, 0] - 2

    def _described(self, planes: torch.Tensor, cells: torch.Tensor, present: torch.Tensor):
        """Each cell's features, and logarithms of its power and of its wider windows' bands."""
        detail, known = planes.split(1, 1)
        with torch.no_grad():
            powers = self.small.powers(detail)
            small, usual = self.small.banded(powers).log(), self.small.banded(powers.log())
            large = self.large.banded(self.large.powers(detail)).permute(0, 3, 1, 2)
            large, broad = (
                functional.interpolate(each.log(), scale_factor=2.0).flatten(2).transpose(1, 2)
                for each in (large, _mean(large, 3))
            )
            small, usual = small.flatten(1, 2), usual.flatten(1, 2)
            own = small[..., 1:].mean(2, keepdim=True)
            fine = detail - _mean(detail, 3)
            shown = [
                each / (_mean(each.square(), 9) + _TINY).sqrt()
                for each in (fine, detail - _mean(detail, 9))
            ]
            sizes = [
                functional.avg_pool2d(each, features.CELL) for each in (fine.square(), fine.abs())
            ]
            square, size = ((each.flatten(2).transpose(1, 2) + _TINY).log() for each in sizes)
            level = (torch.softmax(present, 1) * own).sum(1, keepdim=True)
            count = (present.exp().sum(1, keepdim=True).clamp(max=400).log() - 5).expand_as(own)
            told = [(small - own) / 2, usual - small + 1, (large - own) / 2, own - level, count]
            told += [(square - own) / 2, (2 * (square - 2 * size)).clamp(0, 6)]
        shown = torch.cat([*shown, 2 * known - 1], 1)
        learnt = self.local(shown.contiguous(memory_format=torch.channels_last))
        told += [each.flatten(2).transpose(1, 2) for each in (learnt, cells)]
        return self.enter(torch.cat(told, 2)), own, large, broad


def _mean(planes: torch.Tensor, side: int) -> torch.Tensor:
    """Over squares of 3 or 9 pixels a side."""
    planes = functional.pad(planes, [side // 2] * 4, "replicate")
    for step in range(1, side // 2 + 1, 2):
        planes = planes[..., : -2 * step] + planes[..., step:-step] + planes[..., 2 * step :]
        planes = planes[:, :, : -2 * step] + planes[:, :, step:-step] + planes[:, :, 2 * step :]
    return planes / side**2


def example(stock: Stock, side: int, rng: Generator) -> list[np.ndarray]:
    """What the meter is shown, and its right answers."""
    colour = rng.random() < 0.17
    scene = stock.tint(side, rng)[0] if colour and rng.random() < 0.45 else stock.scene(side, rng)
    if rng.random() < 0.08:  # the peaks of a coarse lattice lie where slow noise does
        crystal = lattice(side, rng)
        scene = crystal - crystal.min() + between(rng, 0.02, 1) * scene
    known = ~stock.holes(side, rng) if rng.random() < 0.3 else np.ones(scene.shape, bool)
    if rng.random() < 0.14:  # in a sparse scan, texture is the easiest to take for noise
        known = rng.random(scene.shape) < rng.uniform(0.08, 0.4)
    if rng.random() < 0.1:  # padding, or the border of a smaller picture
        known &= clouds(side, rng, between(rng, 100, 500), 4) < rng.uniform(0.3, 2)
    known |= known.mean() < 0.04
    noisy, clean = degraded(scene, rng, 0.07, colour)
    noisy, clean = noisy - np.median(clean), clean - np.median(clean)
    noise, bands = true_noise(noisy, clean)
    shown, cells = features.detail_of(noisy.astype(np.float32), known)
    beside = noise.sigma * rng.lognormal(-0.05, rng.choice([0.15, 0.5, 0.5, 1.2])) * colour
    planes, told, unit = features.scaled(shown, cells, beside)
    picture = features.detail_of(clean.astype(np.float32), known)[0][:1] / unit
    variances = noise.variance(cells[0]).ravel()
    variances = np.log((variances + 1e-3 * np.median(variances)) / unit**2 + _LEAST_VARIANCE)
    return [planes, told, variances, np.log(bands).ravel(), np.array(noise.tails), picture]


_LEAST_VARIANCE = 1e-4  # in units; less is as good as none
_TOLERATED = 0.25  # in the logarithm of a power: the denoiser has learnt to allow for so much
_FLOOR = 0.01  # of the noise's power, which any estimate keeps
_HARMFUL = 0.46  # 2 dB


def loss(
    network: Meter, examples: list[list[np.ndarray]], caution: float
) -> dict[str, torch.Tensor]:
    """Errors count on a scale of ratios, so that a plain case is learnt to a few percent.

    Where texture and noise look alike, it does less harm to keep both than to remove both. So too
    much noise counts for more than too little, by the share `caution`.
    """
    planes, cells, *truth = (
        torch.from_numpy(np.stack(each)).float() for each in zip(*examples, strict=True)
    )
    variances, bands, tails, doubt = network(planes, cells)
    share = cells[:, 0].flatten(1)
    share = share / share.sum(1, keepdim=True)
    gaps = variances - truth[0]
    curve = (share * functional.huber_loss(gaps, 0 * gaps, "none", 0.5)).sum(1) * 2
    # Slow bands are narrow, but they hold the picture, so they matter beyond their area.
    bands = torch.logaddexp(bands, torch.tensor(LEAST_POWER / 2).log())
    weights = AREAS**0.6 * (truth[1] / 4).exp().clamp(max=1.5)
    gaps = bands - truth[1] + (share * gaps).sum(1, keepdim=True)
    misses = (1 + caution * gaps.sign()) * functional.huber_loss(gaps, 0 * gaps, "none", 1.0)
    spectrum = (weights * misses).sum(1) * 2 / weights.sum(1)
    harm = _harm(network, truth[3], cells, (variances, bands), truth[:2])
    return {
        "curve": 0.5 * (curve + 0.01).log().mean(),
        "spectrum": (spectrum + 0.03).log().mean(),
        "tails": functional.huber_loss(tails, truth[2], delta=0.05) * 30,
        "harm": 2 * harm.mean(),
        "doubt": functional.binary_cross_entropy_with_logits(doubt, (harm > _HARMFUL).float()),
    }


def _harm(network: Meter, picture: torch.Tensor, cells: torch.Tensor, found, true) -> torch.Tensor:
    """The logarithm of the factor by which a wrong model raises a local Wiener filter's error."""

    def in_windows(each: torch.Tensor) -> torch.Tensor:
        return functional.avg_pool2d(each.view_as(cells[:, :1]), 2).flatten(1)[..., None]

    with torch.no_grad():
        signal = network.large.banded(network.large.powers(picture)).flatten(1, 2)
    found, true = (in_windows(variances) + bands[:, None] for variances, bands in (found, true))
    noise, weights = true.exp(), in_windows(cells[:, 0].contiguous()) * AREAS
    told = noise * functional.softshrink(found - true, _TOLERATED).clamp(max=20).exp()
    total = signal + noise
    excess = (told.minimum(total) - noise).square() / total
    least = noise * (signal / total + _FLOOR)
    return torch.log1p((weights * excess).sum((1, 2)) / (weights * least).sum((1, 2)))
