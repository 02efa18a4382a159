"""Train the network for stacks on generated ones, and write its weights into the package.

    pip install --group training
    python scripts/training/train_stacks.py FOLDER

FOLDER takes 2 GB of examples. It starts as the network for single planes, blind to the other cues.
"""

from __future__ import annotations

import argparse
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import model
import numpy as np
import torch
from stack_examples import examples
from train import Course, learn
from volumes import SIDE

from napari_dg3pd._method.joint import learnt
from napari_dg3pd._method.refined import cues
from napari_dg3pd._method.refined.network import stored_weights

COURSE = Course(range(1000, 1040), 8_000, SIDE, (1.6e-3, 0))


def write_examples(path: Path, seed: int) -> None:
    if not path.exists():
        np.save(path, examples(seed))


def first_weights() -> list[torch.Tensor]:
    entering, *others = stored_weights()
    own = entering.reshape(3, 3, 4, cues.COUNT, -1)
    added = np.insert(own, [cues.SIGNED] * (learnt.SIGNED - cues.SIGNED) + [cues.COUNT], 0, axis=3)
    return model.imported([added.reshape(3, 3, 4 * learnt.COUNT, -1), *others])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path, help="for the examples and the latest weights")
    folder = parser.parse_args().folder
    folder.mkdir(parents=True, exist_ok=True)
    torch.set_num_threads(1)  # sums then have one order, and a run can be repeated
    paths = [folder / f"stacks-{seed}.npy" for seed in COURSE.seeds]
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as workers:
        list(workers.map(write_examples, paths, COURSE.seeds))
    pool = [np.load(path, mmap_mode="r") for path in paths]
    layout = model.layout(learnt.COUNT, learnt.SIGNED)
    weights = learn(first_weights(), layout, pool, COURSE, folder / "latest.npz")
    np.savez_compressed(learnt.WEIGHTS, *model.exported(weights))


if __name__ == "__main__":
    main()
