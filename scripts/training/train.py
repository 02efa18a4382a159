"""Train the network on generated images, and write its weights into the package.

    pip install --group training
    python scripts/training/train.py FOLDER

FOLDER takes 4 GB of examples and the state after each course, from which a run resumes. The network
first learns to correct the continued patterns. Its results then guide the patch model, and it
learns to correct that as well. A processor with bfloat16 instructions makes it quicker.
"""

from __future__ import annotations

import argparse
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from multiprocessing import get_context
from pathlib import Path

import model
import numpy as np
import torch
from examples import examples

from napari_dg3pd._method.refined.network import WEIGHTS


@dataclass(frozen=True)
class Course:
    seeds: range  # each gives a batch of new scenes
    steps: int
    side: int  # of the crops
    rates: tuple[float, float]  # of learning, at first and at last
    after_patches: float = 0  # the share of the crops
    crops: int = 8  # in a step


COURSES = (
    Course(range(24), 6_000, 80, (4e-3, 1e-3)),
    Course(range(24, 64), 13_000, 96, (2.5e-3, 0), after_patches=0.55),
    Course(range(40, 84), 10_000, 96, (1.6e-3, 0), after_patches=0.6),
)
_HALVES = torch.cpu.get_capabilities().get("avx512_bf16", False)  # else they are far slower
_WARM_UP = 100  # steps
_MEMORY = 400  # steps over which the weights are averaged
_FLOOR = 0.1  # of a scene's first error; it keeps the flattest crops from ruling the loss


def write_examples(path: Path, seed: int, weights: list[np.ndarray] | None) -> None:
    if not path.exists():
        np.save(path, examples(seed, weights))


def crops(pool: list[np.ndarray], course: Course, rng: np.random.Generator) -> torch.Tensor:
    """Cut and mirrored at random. Turning and inverting them would teach nothing new."""
    batch = []
    for _ in range(course.crops):
        scenes = pool[rng.integers(len(pool))]
        scene = scenes[rng.integers(len(scenes)), int(rng.random() < course.after_patches)]
        top, left = rng.integers(0, len(scene) - course.side + 1, 2)
        crop = scene[top : top + course.side, left : left + course.side]
        batch.append(crop[:: rng.choice([1, -1])])
    return torch.from_numpy(np.stack(batch)).float()


def learn(
    weights: list[torch.Tensor],
    layout: list,
    pool: list[np.ndarray],
    course: Course,
    progress: Path,
):
    """Raise the mean PSNR of the crops. Return the mean of the last weights."""
    rng = np.random.default_rng(course.seeds.start)
    mean = [layer.clone() for layer in weights]
    weights = [layer.clone().requires_grad_() for layer in weights]
    optimisers = [
        torch.optim.Muon(weights[:-1], 1, 0.03, 0.9, adjust_lr_fn="match_rms_adamw"),
        torch.optim.Adam(weights[-1:], 0.1, (0.9, 0.99)),
    ]

    def rate(step: int) -> float:
        return min((step + 1) / _WARM_UP, 1) * np.interp(step, (0, course.steps), course.rates)

    schedules = [torch.optim.lr_scheduler.LambdaLR(each, rate) for each in optimisers]
    losses = []
    for step in range(1, course.steps + 1):
        batch = crops(pool, course, rng)
        with torch.autocast("cpu", torch.bfloat16, enabled=_HALVES):
            found = model.correction(batch[..., :-2].contiguous(), iter(weights))
        errors = found[..., 0] * batch[..., -2] - batch[..., -1]
        loss = (errors.square().mean((1, 2)) + _FLOOR).log().mean()
        loss.backward()
        losses.append(loss.item())
        for layer, (tie, _) in zip(weights, layout, strict=True):
            layer.grad = tie(layer.grad)
        torch.nn.utils.clip_grad_norm_(weights, 1)
        for optimiser, schedule in zip(optimisers, schedules, strict=True):
            optimiser.step()
            optimiser.zero_grad()
            schedule.step()
        for average, layer in zip(mean, weights, strict=True):
            average.lerp_(layer.detach(), 1 / min(step, _MEMORY))
        if step % 1000 == 0:
            print(f"step {step} of {course.steps}: loss {np.mean(losses[-1000:]):.4f}", flush=True)
            np.savez(progress, *model.exported(mean))
    return [tie(layer) for layer, (tie, _) in zip(mean, layout, strict=True)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path, help="for the examples and the saved states")
    folder = parser.parse_args().folder
    folder.mkdir(parents=True, exist_ok=True)
    torch.set_num_threads(1)  # sums then have one order, and a run can be repeated
    torch.manual_seed(0)
    weights = [tie.random(gain) for tie, gain in model.layout()]
    for number, course in enumerate(COURSES):
        state = folder / f"course-{number}.pt"
        if not state.exists():
            paths = [folder / f"examples-{seed}.npy" for seed in course.seeds]
            guides = [model.exported(weights) if course.after_patches else None] * len(paths)
            with ProcessPoolExecutor(mp_context=get_context("spawn")) as workers:
                list(workers.map(write_examples, paths, course.seeds, guides))
            pool = [np.load(path, mmap_mode="r") for path in paths]
            torch.save(learn(weights, model.layout(), pool, course, folder / "latest.npz"), state)
        weights = torch.load(state)
    np.savez_compressed(WEIGHTS, *model.exported(weights))


if __name__ == "__main__":
    main()
