"""Train the network that tells stripes from the picture, on generated images.

    pip install --group training
    python scripts/training/train_stripes.py FOLDER

FOLDER takes 5 GB of examples. The network goes to FOLDER/stripes-SEED.onnx every few minutes. The
same command resumes a stopped run.
"""

from __future__ import annotations

from pathlib import Path

import banding
import learning
import numpy as np
import torch
from export import export
from numpy.random import Generator
from scipy import fft, ndimage, signal
from stock import Stock
from textures import between
from torch import nn
from torch.nn import functional

from napari_dg3pd._method.stripes.lines import Direction, Lines
from napari_dg3pd._method.stripes.octaves import FEATURES, OCTAVES, OFFERS, SIGNED_FEATURES, octaves
from napari_dg3pd._method.stripes.spectrum import PlaneSpectrum

_WIDTH, _IN_FILE = 56, 400
_LINES = (128, 192, 64, 256, 96, 160, 384, 128, 40, 256, 192, 640)  # of the files, in turn


def _perceptron(inputs: int) -> nn.Sequential:
    return nn.Sequential(nn.Linear(inputs, _WIDTH), nn.ReLU(), nn.Linear(_WIDTH, _WIDTH))


class Mixer(nn.Module):
    """Each of (examples, lines, features) hears of the lines near it, and then of all."""

    def __init__(self, *gaps: int) -> None:
        super().__init__()
        self.gaps, self.near = gaps, nn.ModuleList(_perceptron(2 * _WIDTH) for _ in gaps)
        self.ask, self.all = nn.Linear(_WIDTH, _WIDTH), _perceptron(2 * _WIDTH)

    def forward(self, lines: torch.Tensor) -> torch.Tensor:
        for gap, block in zip(self.gaps, self.near, strict=True):
            padded = functional.pad(lines, (0, 0, gap, gap))
            lines = lines + block(
                torch.cat([lines, padded[:, : -2 * gap] + padded[:, 2 * gap :]], 2)
            )
        asked = self.ask(lines).relu()
        return lines + self.all(torch.cat([asked.mean(1, True), asked.max(1, True)[0]], 2))


class Destriper(nn.Module):
    """A U-Net over the octaves, which share its weights. It returns the log odds of stripes, and
    for each octave the share of each offer in each line."""

    def __init__(self) -> None:
        super().__init__()
        self.enter, self.down, self.up = _perceptron(FEATURES), Mixer(1, 3), Mixer(1)
        self.finer, self.coarser = (nn.Linear(_WIDTH, _WIDTH) for _ in range(2))
        self.leave, self.odds = nn.Linear(_WIDTH, OFFERS + 1), nn.Linear(_WIDTH, 1)
        self.last = [self.leave.weight, self.odds.weight]

    def forward(self, *shown: torch.Tensor) -> tuple[torch.Tensor, ...]:
        def resized(lines: torch.Tensor, like: torch.Tensor) -> torch.Tensor:
            planes = lines[:, :, None].permute(0, 3, 1, 2)
            return functional.interpolate(planes, like.shape[2:], mode="bilinear")[
                ..., 0
            ].transpose(1, 2)

        levels, shares, lines = [], [], None
        for octave in shown:
            finer = self.finer(resized(levels[-1], octave)).tanh() if levels else 0
            levels.append(self.down(self.enter(octave[..., 0].transpose(1, 2)) + finer))
        for level, octave in zip(levels[::-1], shown[::-1], strict=True):
            coarser = 0 if lines is None else resized(self.coarser(lines).tanh(), octave)
            lines = self.up(level + coarser)
            gates, means, beside, slow = (3 * self.leave(lines)).split([2, 3, 1, 3], 2)
            waves, whole = gates.sigmoid().split(1, 2)
            taken = (
                waves,
                whole,
                whole * means.softmax(2)[..., 1:],
                (beside / 9).tanh(),
                (slow - 2).sigmoid(),
            )
            shares.insert(0, torch.cat(taken, 2).transpose(1, 2)[..., None])
        return 3 * self.odds(lines).mean(1), *shares


def planes(count: int, stock: Stock, rng: Generator) -> tuple[np.ndarray, np.ndarray, Lines, float]:
    """A striped plane and its stripes, its known pixels, its `count` lines, and the noise."""
    length = int(np.clip(count * between(rng, 0.4, 2), 32, 512 if count < 300 else 200))
    scanned = rng.random() < 0.11
    scene = banding.scene_along_rows(stock, (count, length), scanned, rng)
    contrast = float(scene.std()) or 1.0
    noise, added = contrast * between(rng, 0.01, 3 if rng.random() < 0.85 else 20), 0 * scene
    if scanned or rng.random() < 0.62:
        height = rng.choice([noise * between(rng, 0.2, 6), contrast * between(rng, 0.04, 1)])
        added = max(height, 0.2 * noise) * (banding.drift if scanned else banding.stripes)(
            scene.shape, rng
        )
        if not scanned and rng.random() < 0.22:  # shadows, or offsets in a logarithm
            added = added * (scene / (scene.mean() + 1e-9) + between(rng, 0.3, 3)) ** rng.uniform(
                -1, 1
            )
    both, slope = np.float32([scene + added, added]), 0.0
    if rng.random() < 0.15:
        slope = min(between(rng, 0.01, 1), count / length / 2) * rng.choice([-1, 1])
        y, x = np.indices((count - int(np.ceil(abs(slope) * (length - 1))), length))
        places = [y + slope * x - min(slope * (length - 1), 0), x]
        both = np.stack([ndimage.map_coordinates(each, places, mode="mirror") for each in both])
    grain = rng.standard_normal(both[0].shape, np.float32)
    if (kind := rng.random()) < 0.15:  # an amplifier's lag is noise, and no stripe
        grain = signal.lfilter([1], [1, -rng.uniform(0.3, 0.9)], grain)
    elif kind < 0.25:
        grain = ndimage.gaussian_filter(grain, between(rng, 0.5, 1.5))
    elif kind < 0.33:
        grain = grain + (rng.random(grain.shape) < between(rng, 1e-3, 0.05)) * between(rng, 5, 50)
    if rng.random() < 0.4:
        grain *= np.sqrt(np.maximum(both[0] - both[1], 0) + between(rng, 0.02, 1) * contrast)
    both[0] += noise * grain / grain.std()
    known, (y, x) = np.ones(grain.shape, bool), np.indices(grain.shape)
    if (kind := rng.random()) < 0.1:
        known = ~stock.holes(max(known.shape), rng)[y, x]
    elif kind < 0.2:  # padding
        known = (
            np.abs(x - length / 2 - rng.normal(0, 0.5) * (y - len(y) / 2))
            < rng.uniform(0.25, 0.7) * length
        )
    return both, known | (known.mean() < 0.25), Lines(Direction(False, slope), known.shape), noise


def example(count: int, stock: Stock, rng: Generator) -> np.ndarray:
    """For the lines of all octaves: the features, whether there are stripes, and a root of the
    products of the offers and the right answer. That is all that the squared error needs."""
    both, known, lines, noise = planes(count, stock, rng)
    sums = np.zeros((3, *lines.shape))
    lines.add(
        sums, np.concatenate([[known], both * known]), tuple(slice(0, n) for n in known.shape)
    )
    shares, (means, wanted) = sums[0] / lines.cell, sums[1:] / np.maximum(sums[0], 1e-9)
    while (
        shares.shape[1] >= 32 and not shares.shape[1] % 2 and rng.random() < 0.25
    ):  # a wider plane
        shares, means, wanted = (
            (a[:, ::2] + a[:, 1::2]) / 2 for a in (shares, means * shares, wanted * shares)
        )
        means, wanted = np.array([means, wanted]) / np.maximum(shares, 1e-9)
    seen = shares > 0.2
    unit = means[seen].std()
    lattice = PlaneSpectrum(both[0], known).lattice
    parts, _ = octaves((means - np.median(means[seen])) / unit, shares, lattice)
    nearest = ndimage.distance_transform_edt(~seen, (1000, 1), False, True)
    cosines, rows = fft.dct(wanted[*nearest] / unit, axis=0, norm="ortho"), []
    floor = (
        (0.06 * noise / unit) ** 2 + 1e-4 * np.var((means - wanted)[seen]) / unit**2
    ) * shares.sum()
    for part in parts:
        terms = np.concatenate([part.offers, [part.part_of(cosines)]]) * np.sqrt(part.known / floor)
        terms = np.pad(
            terms.transpose(1, 2, 0), ((0, 0), (0, max(OFFERS + 1 - terms.shape[2], 0)), (0, 0))
        )
        root = np.linalg.qr(terms, "r")[:, *np.triu_indices(OFFERS + 1)]
        rows.append(np.c_[part.shown[..., 0].T, np.full(len(root), both[1].any()), root])
    return np.vstack(rows).astype(np.float32)


def main() -> None:
    parser = learning.arguments(__doc__.splitlines()[0], steps=8000, rate=4e-3)
    parser.add_argument("--network", choices=["stripes"], default="stripes")
    parser.add_argument("--files", type=int, default=96, help="of examples")
    options = parser.parse_args()
    stock, files = Stock(options.folder, 0.45), []
    for seed in range(options.files):
        count, path = _LINES[seed % len(_LINES)], options.folder / f"stripes-examples-{seed}.npy"
        if not path.exists():
            rng = np.random.default_rng([13, seed])
            np.save(
                unfinished := path.with_suffix(".part.npy"),
                [example(count, stock, rng) for _ in range(_IN_FILE)],
            )
            unfinished.rename(path)
        files.append((count, np.load(path, mmap_mode="r")))

    def batch(rng: Generator) -> list[torch.Tensor]:
        """For each octave, (examples, values, lines, 1)."""
        count, stored = files[rng.integers(len(files))]
        values = torch.from_numpy(stored[rng.integers(_IN_FILE, size=max(5000 // count, 12))])
        values[::2, :, :SIGNED_FEATURES] *= -1
        parts = values.transpose(1, 2)[..., None].split(
            [-(-count // 2**k) for k in range(OCTAVES)], 2
        )
        return list(parts)

    def loss(network: nn.Module, rng: Generator) -> dict[str, torch.Tensor]:
        parts = batch(rng)
        odds, *shares = network(*(each[:, :FEATURES] for each in parts))
        shares, values = torch.cat(shares, 2)[..., 0], torch.cat(parts, 2)[..., 0]
        roots = torch.zeros(len(values), OFFERS + 1, OFFERS + 1, values.shape[2])
        roots[:, *np.triu_indices(OFFERS + 1)] = values[:, FEATURES + 1 :]
        misses = (roots[:, :, :-1] * shares[:, None]).sum(2) - roots[:, :, -1]
        error, idle = (each.square().sum((1, 2)).log1p() for each in (misses, roots[:, :, -1]))
        return {
            "error": error.mean(),
            "harm": 0.7 * (error - idle).relu().mean(),  # to leave stripes is the lesser fault
            "odds": functional.binary_cross_entropy_with_logits(
                odds.ravel(), values[:, FEATURES, 0]
            ),
        }

    def save(mean: nn.Module, path: Path) -> None:
        parts = batch(np.random.default_rng(0))
        inputs = {
            f"octave{k}": each[:1, :FEATURES, : 70 // 2**k + 1] for k, each in enumerate(parts)
        }
        export(mean, inputs, ["odds", *(f"shares{k}" for k in range(OCTAVES))], path)

    learning.learn(learning.started(Destriper, options), loss, options, save)


if __name__ == "__main__":
    main()
