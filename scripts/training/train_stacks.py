"""Train the network that joins the planes of a stack, on generated volumes and movies.

    pip install --group training
    python scripts/training/train_stacks.py FOLDER

FOLDER takes 6 GB of examples, whose planes the shipped networks have estimated. The network goes
to FOLDER/stacks-SEED.onnx every few minutes. The same command resumes a stopped run.
"""

from __future__ import annotations

from concurrent.futures import ProcessPoolExecutor
from itertools import repeat
from multiprocessing import get_context
from pathlib import Path

import learning
import numpy as np
import torch
from degradations import degraded
from denoiser import misjudged, posed, scores
from export import export
from numpy.random import Generator
from stock import Stock
from symmetry import Channels
from textures import between
from torch import nn
from truth import true_noise
from unet import Level, UNet, lowered
from volumes import SIDE, any_stack

from napari_dg3pd._method.kernels.threads import thread_limit
from napari_dg3pd._method.measure.noise.model import Noise
from napari_dg3pd._method.measure.noise.stabiliser import Stabiliser
from napari_dg3pd._method.refined.denoiser import denoise
from napari_dg3pd._method.stacks import features
from napari_dg3pd._method.stacks.drift import drift_of
from napari_dg3pd._method.stacks.joining import Block
from napari_dg3pd._progress import SILENT

LEVELS = (Level(48, 0, 1), Level(64, 1, 1), Level(64, 1, 1))
_USUAL = torch.tensor([0.55, 0.5] + [0.15] * (features.CHANGES - 2)).view(-1, 1, 1)
_SIDES = {48: 0.3, 64: 0.4, SIDE: 0.3}  # of the crops in a step, and how often
_STACKS, _PLANES = 50, 6  # in a file, and of each stack
_GRIDS = {2: 0.15, 3: 0.45, 4: 0.33, 5: 0.07}  # the root of the number of planes, and how often


class Joiner(nn.Module):
    """Returns its change to a plane's estimate, and the logarithm of the squared error to expect,
    over the square of `unit`."""

    def __init__(self) -> None:
        super().__init__()
        shown = Channels(features.FEATURES, signed=features.SIGNED_FEATURES)
        answers = Channels(2 + features.CHANGES, signed=1)
        self.unet = UNet(shown, answers, LEVELS, (4, 3), context=True)
        self.last = [self.unet.leave.weight]

    def forward(self, shown: torch.Tensor, changes: torch.Tensor, unit: torch.Tensor):
        with lowered(self):
            own, error, shares = self.unet(shown).float().split([1, 1, features.CHANGES], 1)
        # Squared, a share can be next to nothing, as a sudden change needs.
        shares = shares + _USUAL
        return unit * own + (shares * shares.abs() * changes).sum(1, keepdim=True), 2 * error - 0.5


def known_in(planes: int, stock: Stock, rng: Generator) -> np.ndarray:
    """No holes, the same in every plane, or others in some planes or in each."""
    kind, known = rng.random(), np.ones((planes, SIDE, SIDE), bool)
    if kind < 0.1:
        known &= rng.random(known.shape) > rng.uniform(0.3, 0.9)
    elif kind < 0.16:
        known &= ~stock.holes(SIDE, rng)
    elif kind < 0.47:
        missing, share = stock.holes(2 * SIDE, rng), min(rng.uniform(0.2, 3), 1)
        for plane in known:
            y, x = rng.integers(0, SIDE, 2)
            plane &= ~missing[y : y + SIDE, x : x + SIDE] | (rng.random() > share)
    return known | (known.mean((1, 2), keepdims=True) < 0.03)


def damaged(stock: Stock, rng: Generator) -> tuple[np.ndarray, np.ndarray, np.ndarray, Noise]:
    """A noisy stack, the right answer, its known pixels, and its noise as the product is told."""
    grid = int(rng.choice(list(_GRIDS), p=list(_GRIDS.values())))
    sheet = any_stack(grid**2, stock, rng).reshape(grid, grid, SIDE, SIDE).swapaxes(1, 2)
    noisy, clean = degraded(sheet.reshape(grid * SIDE, -1), rng, 0.02)  # one noise for all planes
    noisy, clean = noisy - np.median(clean), clean - np.median(clean)
    noise = misjudged(*true_noise(noisy, clean), rng)
    kept = rng.random(grid**2) > (0.25 if rng.random() < 0.2 else 0)  # the others were lost
    kept[:2] = True
    noisy, clean = (
        np.float32(
            each.reshape(grid, SIDE, grid, SIDE).swapaxes(1, 2).reshape(-1, SIDE, SIDE)[kept]
        )
        for each in (noisy, clean)
    )
    known = known_in(len(clean), stock, rng)
    if not known.all() and rng.random() < 0.12:  # only the holes are filled, and noise stays
        noisy = clean + between(rng, 0.05, 1) * (noisy - clean)
        clean, noise = np.where(known, noisy, clean), Noise(float(np.ptp(noisy)) / 600)
    return noisy, clean, known, noise


def examples(stock: Stock, rng: Generator) -> list[np.ndarray]:
    """Of some planes of one stack: the features, changes, unit, right change and known pixels."""
    noisy, clean, known, noise = damaged(stock, rng)
    problems, clean = zip(*map(posed, noisy, clean, known, repeat(noise)), strict=False)
    fast, stabiliser = rng.random() < 0.3, Stabiliser(noise)
    estimates, variances = np.stack([denoise(each, fast, SILENT) for each in problems], 1)
    level = np.float32(stabiliser.level)
    observed = stabiliser.tangent(noisy, stabiliser.forward(noisy), estimates * level) / level
    block = Block(observed, known, estimates.copy(), variances, noise.spectrum, drift_of(estimates))
    if rng.random() < 0.7:  # the network takes both rounds
        block.fill_deep_holes(None, SILENT)
    context, _ = block.context(None, SILENT)
    found = []
    for z in rng.permutation(len(known))[:_PLANES]:
        offers, wanted = context.offers(z), clean[z] - block.estimates[z]
        found.append(np.vstack([offers.shown, offers.changes, [offers.unit, wanted, known[z]]]))
    return found


def write_examples(path: Path, seed: int) -> None:
    if not path.exists():
        rng, stock = np.random.default_rng([12, seed]), Stock(path.parent, 0.4)
        with thread_limit(1):
            planes = [each for _ in range(_STACKS) for each in examples(stock, rng)]
        planes = np.moveaxis(planes, 1, 3).clip(-6e4, 6e4).astype(np.float16, order="C")
        np.save(unfinished := path.with_suffix(".part.npy"), planes)
        unfinished.rename(path)


def main() -> None:
    parser = learning.arguments(__doc__.splitlines()[0], steps=15_000, rate=3e-3)
    parser.add_argument("--network", choices=["stacks"], default="stacks")
    parser.add_argument("--files", type=int, default=20, help="of examples")
    options = parser.parse_args()
    Stock(options.folder, 0)
    paths = [options.folder / f"stacks-examples-{seed}.npy" for seed in range(options.files)]
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as workers:
        list(workers.map(write_examples, paths, range(options.files)))
    pool = [planes for path in paths for planes in np.load(path, mmap_mode="r")]
    counts = [features.FEATURES, features.CHANGES, 1, 1, 1]

    def batch(side: int, rng: Generator) -> tuple[torch.Tensor, ...]:
        count = round(60_000 / side**2)
        corners = rng.integers(0, SIDE - side + 1, (count, 2))
        chosen = [
            pool[rng.integers(len(pool))][y : y + side, x : x + side][:: rng.choice([1, -1])]
            for y, x in corners
        ]
        planes = torch.from_numpy(np.stack(chosen)).permute(0, 3, 1, 2)
        return tuple(each.float() for each in planes.split(counts, 1))

    def loss(network: nn.Module, rng: Generator) -> dict[str, torch.Tensor]:
        shown, changes, unit, wanted, known = batch(
            int(rng.choice(list(_SIDES), p=list(_SIDES.values()))), rng
        )
        change, expected = network(shown, changes, unit)
        parts = scores((change - wanted)[:, 0], (expected + 2 * unit.log())[:, 0], known[:, 0])
        # Light that leaks between planes hardly lowers the PSNR, but spoils a cell's trace.
        leaks = nn.functional.avg_pool2d((change - wanted) * known, 12, 4) ** 4
        return parts | {"leaks": 0.1 * (leaks.mean((1, 2, 3)) + 1e-5).log().mean()}

    def save(mean: nn.Module, path: Path) -> None:
        inputs = [each[:1, :, :16, :16] for each in batch(SIDE, np.random.default_rng(0))]
        names = ["shown", "changes", "unit"]
        export(mean, dict(zip(names, inputs, strict=False)), ["change", "error"], path)

    learning.learn(learning.started(Joiner, options), loss, options, save)


if __name__ == "__main__":
    main()
