"""Black, torn and flashed frames, and the sudden things of real movies that are none of them."""

import numpy as np
import pytest
from scipy import ndimage

from napari_dg3pd import find_damage, restore
from napari_dg3pd._samples.images import cells
from napari_dg3pd._samples.stacks import movie, nuclei

STILL = np.stack([20 + cells(96)] * 14)
Y, X = np.indices((96, 96))


@pytest.mark.parametrize("make", [lambda: STILL, lambda: 20 + movie(14, 96, speed=0.5)])
def test_bad_frames_and_parts_of_frames_are_found(rng, make):
    stack, bad = rng.poisson(make()).astype("u2"), np.zeros(STILL.shape, bool)
    stack[2], stack[6] = 0, np.roll(stack[6], (20, 35), (0, 1))
    stack[10, 20:45] += 400
    bad[2] = bad[6] = bad[10, 20:45] = True
    found = find_damage(stack)
    assert min(found[z][bad[z]].mean() for z in (2, 6, 10)) > 0.9
    assert found[~bad].mean() < 0.002
    assert not find_damage(stack, ["spikes", "lines"])[6].all(1).any()


def test_black_frames_are_found_in_a_row_and_at_the_end_and_are_bridged(rng):
    stack = rng.poisson(STILL).astype("u2")
    stack[[5, 6, 13]] = 0
    found = find_damage(stack, ["frames"])
    assert np.flatnonzero(found.all((1, 2))).tolist() == [5, 6, 13]
    assert found.sum() == 3 * 96**2
    assert np.std(restore(stack, found, stack="joint", effort="fast").image[5] - STILL[5]) < 6


TIMES = np.arange(14)[:, None, None]
SOUND = {
    "a cell lights up once": lambda: STILL + 900 * (TIMES == 6) * (np.hypot(Y - 40, X - 50) < 12),
    "a response that decays": lambda: STILL * (1 + 4 * (TIMES >= 5) * 0.7 ** np.abs(TIMES - 5)),
    "a step": lambda: STILL + 300 * (TIMES > 7),
    "a sheet in focus": lambda: 5 + 10 * STILL * np.exp(-((TIMES - 7) ** 2) / 1.5),
    "fast cells": lambda: movie(14, 96, speed=6),
    "thick sections": lambda: nuclei(56, 64)[::4],
    "unrelated planes": lambda: np.stack([cells(96, seed) for seed in range(9)]),
    "channels in turn": lambda: np.stack([cells(96, z % 2) * (1 + 3 * (z % 2)) for z in range(12)]),
    "sparse counts": lambda: STILL / 4000,
    "padding that moves": lambda: np.stack(
        [ndimage.shift(STILL[0], (3 * z, 0), order=0) for z in range(9)]
    ),
}


@pytest.mark.parametrize("name", SOUND)
def test_sudden_real_changes_are_no_bad_frames(rng, name):
    assert not find_damage(rng.poisson(np.maximum(SOUND[name](), 0)), ["frames"]).any()
