"""The denoising network, and its examples."""

from __future__ import annotations

import numpy as np
import torch
from degradations import degraded
from numpy.random import Generator
from scipy import fft, ndimage
from stock import Stock
from symmetry import Channels
from textures import between, clouds
from torch import nn
from truth import true_noise
from unet import Level, UNet

from napari_dg3pd._method.filters.pyramid import smooth_fill
from napari_dg3pd._method.measure.noise.model import Noise, Spectrum
from napari_dg3pd._method.measure.noise.stabiliser import Stabiliser
from napari_dg3pd._method.refined import features as shown
from napari_dg3pd._method.refined.features import Problem

LEVELS = (Level(48, 0, 1), Level(64, 1, 2), Level(80, 2, 2))
FAST_LEVELS = (Level(16, 0, 1), Level(32, 1, 1), Level(48, 1, 0))


class Denoiser(nn.Module):
    """Returns the parts of its correction that are added as they are and through the noise's
    spectrum, and the logarithm of the squared error to expect, over the square of `unit`."""

    def __init__(self, levels: tuple[Level, ...] = LEVELS) -> None:
        super().__init__()
        features = Channels(shown.FEATURES, signed=shown.SIGNED_FEATURES)
        answers = Channels(shown.ANSWERS, signed=shown.SIGNED_ANSWERS)
        self.unet = UNet(features, answers, levels, (4, 3), context=True)
        self.last = [self.unet.leave.weight]

    def forward(self, features: torch.Tensor, removable: torch.Tensor, unit: torch.Tensor):
        plain, coloured, error, shares = self.unet(features).split([1, 1, 1, shown.BANDS + 1], 1)
        shares, follows = torch.sigmoid(3 * shares).split([shown.BANDS, 1], 1)
        bands, misfit = removable.split([shown.BANDS, 1], 1)
        removed = (1 - follows) * (shares * bands).sum(1, keepdim=True) + follows * misfit
        return unit * plain - removed, coloured, 3 * error - 2


def misjudged(noise: Noise, bands: np.ndarray, rng: Generator) -> Noise:
    """The true model, as wrong as a measurement may be. Slow noise is the hardest to measure."""
    doubt = between(rng, 0.15, 3)
    slow = np.hypot(*np.indices(bands.shape)) < 3
    wobble = ndimage.gaussian_filter(rng.normal(size=bands.shape), 1.3) * (0.3 + 0.6 * slow)
    bands = np.exp(ndimage.gaussian_filter(np.log(bands), rng.uniform(0, 0.6)) + doubt * wobble)
    white = np.log(bands[3:, 3:]).std() < 0.2 and bands.max() < 2.5 and rng.random() < 0.7
    curve = noise.curve and (noise.curve.flattened() if rng.random() < 0.1 else noise.curve)
    tails = noise.tails * rng.uniform(0.6, 1.3) + rng.normal(0, 0.015)
    told = Noise(noise.sigma, curve, None if white else Spectrum.from_bands(bands), tails)
    # A crop may lie wholly in the noisiest part of a frame.
    share = between(rng, 0.65, 1) if rng.random() < 0.1 else 1
    return told.with_sigma(share * noise.sigma * rng.lognormal(0, 0.05 * doubt))


def posed(noisy: np.ndarray, clean: np.ndarray, known: np.ndarray, noise: Noise):
    """The problem as the product poses it, and its right answer."""
    stabiliser = Stabiliser(noise)
    observed, clean = (stabiliser.forward(each).astype(np.float32) for each in (noisy, clean))
    observed = smooth_fill(observed[None], known)[0]
    more, level = shown.departures(stabiliser, observed), np.float32(stabiliser.level)
    return Problem(observed / level, known, noise.spectrum, noise.tails, **more), clean / level


def example(stock: Stock, side: int, rng: Generator) -> tuple[Problem, np.ndarray]:
    scene, guide = stock.tint(side, rng) if rng.random() < 0.1 else (stock.scene(side, rng), None)
    known = ~stock.holes(side, rng) if rng.random() < 0.3 else np.ones(scene.shape, bool)
    noisy, clean = degraded(scene, rng, 0.015 if known.all() else 0.08, guide is not None)
    noisy, clean = noisy - np.median(clean), clean - np.median(clean)
    noise, bands = true_noise(noisy, clean)
    noise = misjudged(noise, bands, rng)
    if rng.random() < 0.04:  # padding and saturation hold no noise
        flat = clouds(side, rng, between(rng, 30, 500), 4) > rng.uniform(0.5, 2)
        noisy[flat] = clean[flat] = rng.choice([noisy.min(), noisy.max()])
    problem, clean = posed(noisy, clean, known, noise)
    if guide is not None:
        level = between(rng, 0.03, 0.5)
        guide = guide + 0.4 * level * clouds(side, rng, between(rng, 4, 30), 2)
        pilot = shown.guided_pilot(problem.observed, guide, level / 2)
        problem = Problem(**vars(problem) | {"pilot": pilot})
    return problem, clean


def cosines(side: int) -> torch.Tensor:
    """The matrix of the orthonormal cosine transform."""
    return torch.from_numpy(fft.dct(np.eye(side, dtype=np.float32), norm="ortho", axis=0))


def errors(network: Denoiser, examples: list[tuple[Problem, np.ndarray]]):
    """For a batch: the errors, the logarithm of their predicted squares, and the known pixels."""
    planes = [shown.features(problem) for problem, _ in examples]
    features, removable, unit, colour = (
        torch.from_numpy(
            np.stack([getattr(each, name) for each in planes]).astype(np.float32, copy=False)
        )
        for name in ("shown", "removable", "unit", "colour")
    )
    wanted = torch.from_numpy(np.stack([clean - each.observed for each, clean in examples]))
    known = torch.from_numpy(np.stack([each.known for each, _ in examples])).float()
    features = features.contiguous(memory_format=torch.channels_last)
    plain, coloured, expected = (each[:, 0] for each in network(features, removable, unit[:, None]))
    basis = cosines(plain.shape[-1])
    coloured = basis.T @ (colour * (basis @ coloured @ basis.T)) @ basis
    return plain + coloured - wanted, expected + 2 * unit.log(), known


def loss(network: Denoiser, examples: list[tuple[Problem, np.ndarray]]) -> dict[str, torch.Tensor]:
    return scores(*errors(network, examples))


def scores(error: torch.Tensor, expected: torch.Tensor, known: torch.Tensor):
    """The mean PSNR on known pixels and in holes, and the likelihood of the errors.

    A fine ripple on plain ground hardly lowers the PSNR, but looks like a lattice. It counts too.
    """
    squares, holes = error.square(), 1 - known
    on_known = (squares * known).sum((1, 2)) / (known.sum((1, 2)) + 1e-6)
    in_holes = (squares * holes).sum((1, 2)) / (holes.sum((1, 2)) + 1e-6)
    weight = (8 * holes.mean((1, 2))).clamp(max=0.7)
    surprise = (squares.detach() + _FLOOR / 4) * torch.exp(-expected)
    surprise = torch.where(surprise < 50, surprise, 50 + 50 * (surprise / 50).log())
    ripple = sum(error.diff(2, axis).square().flatten(1) for axis in (1, 2)) / 12
    return {
        "known": ((1 - weight / 2) * (on_known + _FLOOR).log()).mean(),
        "holes": (weight * (in_holes + _FLOOR).log()).mean(),
        "ripple": 0.05 * (ripple.mean(1) + _FLOOR / 400).log().mean(),
        "errors": 0.1 * (surprise + expected).mean(),
    }


_FLOOR = 0.004  # of the noise's variance; it keeps the flattest examples from ruling the loss
