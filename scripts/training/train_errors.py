"""Train the predictor of errors on generated images, and write its weights into the package.

    pip install --group training
    python scripts/training/train_errors.py FOLDER

FOLDER takes 0.6 GB of examples. Run it again whenever a stage of the refined method has changed.
"""

from __future__ import annotations

import argparse
from concurrent.futures import ProcessPoolExecutor
from itertools import pairwise
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import torch
from error_examples import examples

from napari_dg3pd._method.trust.errors import WEIGHTS
from napari_dg3pd._method.trust.signs import COUNT

PLANE_SEEDS, STACK_SEEDS = range(2000, 2018), range(3000, 3004)
_WIDTHS = (COUNT, 48, 32, 2)  # it answers for a known pixel and for a filled one
_STEPS, _PIXELS, _RATE, _DECAY = 12_000, 2048, 4e-3, 0.1


def write_examples(path: Path, seed: int) -> None:
    if not path.exists():
        np.save(path, examples(seed, seed in STACK_SEEDS))


def learn(pool: np.ndarray) -> list[np.ndarray]:
    """Raise the likelihood of Gaussian errors, which makes the mean of their squares right."""
    in_hole = np.indices(pool.shape[:3])[1][present := pool[..., -2] > 0]
    pixels, in_hole = torch.from_numpy(pool[present]), torch.from_numpy(in_hole)
    layers = [torch.nn.Linear(*pair, bias=False) for pair in pairwise(_WIDTHS)]
    network = torch.nn.Sequential(*(part for each in layers for part in (each, torch.nn.ReLU())))
    network = network[:-1]
    optimiser = torch.optim.AdamW(network.parameters(), weight_decay=_DECAY)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, _RATE, _STEPS, pct_start=0.05)
    losses = []
    for step in range(1, _STEPS + 1):
        chosen = torch.randint(len(pixels), (_PIXELS,))
        batch = pixels[chosen]
        logarithm = network(batch[:, :-2]).gather(1, in_hole[chosen, None])[:, 0]
        loss = (logarithm + batch[:, -1] / batch[:, -2] * torch.exp(-logarithm)).mean()
        loss.backward()
        losses.append(loss.item())
        torch.nn.utils.clip_grad_norm_(network.parameters(), 2)
        optimiser.step()
        optimiser.zero_grad()
        schedule.step()
        if step % 2000 == 0:
            print(f"step {step} of {_STEPS}: loss {np.mean(losses[-2000:]):.4f}", flush=True)
    return [layer.weight.detach().numpy().T.copy() for layer in layers]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path, help="for the examples")
    folder = parser.parse_args().folder
    folder.mkdir(parents=True, exist_ok=True)
    torch.set_num_threads(1)  # sums then have one order, and a run can be repeated
    torch.manual_seed(0)
    seeds = [*PLANE_SEEDS, *STACK_SEEDS]
    paths = [folder / f"errors-{seed}.npy" for seed in seeds]
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as workers:
        list(workers.map(write_examples, paths, seeds))
    np.savez(WEIGHTS, *learn(np.concatenate([np.load(path) for path in paths])))


if __name__ == "__main__":
    main()
