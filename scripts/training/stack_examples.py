"""Damages generated stacks, and takes them through the stages that come before their network."""

from __future__ import annotations

import numpy as np
import scenes
from examples import SPREAD, example_of, started
from numpy.random import Generator
from stock import holes
from textures import between
from volumes import SIDE, any_stack

from napari_dg3pd._method.joint.block import Block
from napari_dg3pd._method.joint.learnt import cues, neighbours
from napari_dg3pd._method.joint.stages import join
from napari_dg3pd._method.kernels.compiler import compile_kernels
from napari_dg3pd._method.kernels.threads import thread_limit
from napari_dg3pd._progress import SILENT

BATCH = 20  # stacks that share a bank of textures


def known_in(planes: int, rng: Generator) -> np.ndarray:
    """No holes, the same in every plane, or others of one kind in each."""
    kind, known = rng.random(), np.ones((planes, SIDE, SIDE), bool)
    if kind < 0.12:
        known &= rng.random(known.shape) > rng.uniform(0.3, 0.9)
    elif kind < 0.55:
        missing = holes(rng)
        corners = rng.integers(0, scenes.SIDE - SIDE, (1 if kind < 0.2 else planes, 2))
        known &= [~missing[y : y + SIDE, x : x + SIDE] for y, x in corners]
    return known | (known.mean((1, 2), keepdims=True) < 0.03)


def stack_examples(bank: np.ndarray, rng: Generator) -> list[np.ndarray]:
    planes = round(between(rng, 6, 22))
    clean, known = SPREAD * any_stack(planes, bank, rng), known_in(planes, rng)
    sigma = float(np.clip(28 * rng.lognormal(0, 0.7), 3, 200))
    observed = clean + sigma * rng.normal(0.99, 0.025) * rng.standard_normal(clean.shape)
    if not known.all() and rng.random() < 0.08:  # only the holes are filled, and noise stays
        observed, sigma = clean + between(rng, 0.5, 20) * rng.standard_normal(clean.shape), 0
        clean = np.where(known, observed, clean)
    block = Block([started(observed[z], known[z], sigma, z) for z in range(planes)])
    found, examples = join(block, lambda *_: SILENT), []
    for z, twins in enumerate(block.planes):
        twin = z % len(twins.drafts)
        shown, unit = cues(block, found, (twin, z, 0), neighbours(z, planes, found.motion))
        examples.append(example_of(shown, unit, clean[z] - twins.drafts[twin].estimate[0]))
    return examples


def examples(seed: int) -> np.ndarray:
    """A batch of (planes, the network's one turn, example)."""
    compile_kernels(SILENT)
    rng = np.random.default_rng(seed)
    bank = scenes.texture_bank(rng)
    with thread_limit(1):
        batch = [example for _ in range(BATCH) for example in stack_examples(bank, rng)]
    return np.array(batch, np.float16)[:, None]
