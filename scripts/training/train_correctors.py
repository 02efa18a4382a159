"""Train a network that works on the output of the slow stages, on generated images.

    pip install --group training
    python scripts/training/train_correctors.py FOLDER --network corrector

FOLDER takes up to 4 GB of examples, which the stages themselves make, with the shipped networks.
The result goes to FOLDER/NAME-SEED.onnx, and the same command resumes a stopped run.
"""

from __future__ import annotations

from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path

import examples
import learning
import numpy as np
import plane_errors
import torch
from corrector import Corrector, Perceptron
from export import export
from numpy.random import Generator

from napari_dg3pd._method.refined.similarity import correction, errors

# For each network: how it is built, what makes a file of its examples, and the seeds of the files.
KINDS = {
    "corrector": (
        partial(Corrector, correction.COUNT, correction.SIGNED),
        examples.examples,
        range(40, 84),
    ),
    "errors": (partial(Perceptron, errors.COUNT), plane_errors.examples, range(2000, 2012)),
}
_CROPS, _SIDE, _PIXELS = 8, 96, 100  # in a step, the last from each file
_FLOOR = 0.1  # of a scene's first error; it keeps the flattest crops from ruling the loss


def write_examples(name: str, path: Path, seed: int) -> None:
    if not path.exists():
        np.save(unfinished := path.with_suffix(".part.npy"), KINDS[name][1](seed))
        unfinished.rename(path)


def correction_loss(network: Corrector, pool: list[np.ndarray], rng: Generator) -> torch.Tensor:
    """The mean PSNR of crops. They are mirrored; turning or inverting would teach nothing new."""
    batch = []
    for _ in range(_CROPS):
        scenes = pool[rng.integers(len(pool))]
        scene = scenes[tuple(rng.integers(scenes.shape[:2]))]
        side = min(_SIDE, scene.shape[1])
        top, left = rng.integers(0, scene.shape[1] - side + 1, 2)
        batch.append(scene[:, top : top + side, left : left + side][:, :: rng.choice([1, -1])])
    crops = torch.from_numpy(np.stack(batch)).float()
    misses = network(crops[:, :-2])[:, 0] * crops[:, -2] - crops[:, -1]
    return (misses.square().mean((1, 2)) + _FLOOR).log().mean()


def _some_pixels(scenes: np.ndarray, rng: Generator) -> np.ndarray:
    scene, pixel = (rng.integers(scenes.shape[axis], size=_PIXELS) for axis in (0, 2))
    return scenes[scene, :, pixel]


def error_loss(network: Perceptron, pool: list[np.ndarray], rng: Generator) -> torch.Tensor:
    """The likelihood of Gaussian errors, which makes the mean of their squares right."""
    drawn = np.concatenate([_some_pixels(scenes, rng) for scenes in pool])
    pixels = torch.from_numpy(drawn)  # (pixels, known or not, numbers)
    answers = network(pixels[..., :-2].permute(0, 2, 1)[..., None])[..., 0]
    present = pixels[..., -2] > 0
    logarithm, (unit, error) = answers.diagonal(0, 1, 2)[present], pixels[present][:, -2:].T
    return (logarithm + error / unit * torch.exp(-logarithm)).mean()


def main() -> None:
    parser = learning.arguments(__doc__.splitlines()[0], steps=10_000, rate=1.6e-3)
    parser.add_argument("--network", choices=list(KINDS), required=True)
    options = parser.parse_args()
    name, (make, _, seeds) = options.network, KINDS[options.network]
    options.folder.mkdir(parents=True, exist_ok=True)
    paths = [options.folder / f"{name}-examples-{seed}.npy" for seed in seeds]
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as workers:
        list(workers.map(partial(write_examples, name), paths, seeds))
    pool = [np.load(path, mmap_mode="r") for path in paths]
    network = learning.started(make, options)
    predicts = isinstance(network, Perceptron)
    measure, shown = (error_loss, "signs") if predicts else (correction_loss, "cues")
    probe = {shown: torch.randn(1, network.count, 16, 16)}
    learning.learn(
        network,
        lambda network, rng: {"loss": measure(network, pool, rng)},
        options,
        lambda mean, path: export(mean, probe, ["answer"], path),
    )


if __name__ == "__main__":
    main()
