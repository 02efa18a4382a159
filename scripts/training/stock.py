"""A stock of scenes and masks on disk, from which examples are cut. Each file has its own seed."""

from __future__ import annotations

from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import scenes
from numpy.random import Generator
from scenes import SIDE
from scipy import ndimage
from textures import between, clouds, shaped, standard, warped_grid

from napari_dg3pd._samples import masks

SHARES = {
    scenes.photograph: 0.22,
    scenes.fluorescence: 0.21,
    scenes.labelled: 0.22,
    scenes.section: 0.08,
    scenes.fingerprint: 0.06,
    scenes.surface: 0.07,
    scenes.patchwork: 0.04,
    scenes.haze: 0.05,
    scenes.drawing: 0.03,
    scenes.diffraction: 0.02,
}
_GRAINY = (scenes.photograph, scenes.section, scenes.fingerprint, scenes.surface, scenes.patchwork)
_FILES, _SCENES, _MASKS = 40, 100, 15  # the last two in each file


def light(bank: np.ndarray, rng: Generator) -> np.ndarray:
    """A scene whose darkest place is 0, and whose usual contrast is about 1."""
    kind = list(SHARES)[rng.choice(len(SHARES), p=list(SHARES.values()))]
    plane = kind(bank, rng)
    if kind in _GRAINY:  # no real surface is smooth to the last digit
        grain = between(rng, 0.003, 0.06) * clouds(SIDE, rng, between(rng, 1.5, 6), 1.5)
        plane = standard(plane) + grain
    contrast = np.median(plane) if kind is scenes.diffraction else plane.std()
    return ((plane - plane.min()) / (contrast + 1e-9)).astype(np.float32)


def holes(rng: Generator) -> np.ndarray:
    shape, kind = (SIDE, SIDE), rng.random()
    if kind < 0.4:
        width = between(rng, 2, 16)
        return masks.scratches(shape, rng.uniform(0.05, 0.4), rng, (width / 3, width))
    if kind < 0.58:
        radius = between(rng, 1.5, 26)
        return masks.blobs(shape, rng.uniform(0.03, 0.3), rng, (radius / 2, radius))
    if kind < 0.74:
        return masks.lines(shape, rng.uniform(0.05, 0.7), rng, rng.integers(1, 6))
    if kind < 0.93:
        return masks.scattered(shape, max(rng.uniform(-0.1, 0.92), 0.01), rng)
    return clouds(SIDE, rng, between(rng, 5, 200), 2.5) > rng.uniform(0, 1.5)


def _write(path: Path, seed: int) -> None:
    if not path.exists():
        rng = np.random.default_rng([7, seed])
        bank = scenes.texture_bank(rng)
        planes = [light(bank, rng) for _ in range(_SCENES)] + [holes(rng) for _ in range(_MASKS)]
        np.save(partial := path.with_suffix(".part.npy"), np.array(planes, np.float32))
        partial.rename(path)


class Stock:
    """It takes 0.7 GB of `folder`, and at first some minutes. `grainy` is a share of scenes."""

    def __init__(self, folder: Path, grainy: float) -> None:
        self._grainy = grainy
        folder.mkdir(parents=True, exist_ok=True)
        paths = [folder / f"stock-{seed}.npy" for seed in range(_FILES)]
        if not all(path.exists() for path in paths):
            with ProcessPoolExecutor(mp_context=get_context("spawn")) as workers:
                list(workers.map(_write, paths, range(_FILES)))
        self._files = [np.load(path, mmap_mode="r") for path in paths]

    def scene(self, side: int, rng: Generator) -> np.ndarray:
        """Some are enlarged, as by an objective whose blur spans several pixels, and some empty."""
        plane = self._files[rng.integers(_FILES)][rng.integers(_SCENES)]
        zoom = max(between(rng, 1.2, 4) if rng.random() < 0.35 else 1, side / SIDE)
        plane = _cut(plane, int(np.ceil(side / zoom - 1e-6)), rng)
        if len(plane) < side:
            plane = ndimage.zoom(plane, side / len(plane), order=1)
            plane = ndimage.gaussian_filter(plane, zoom * rng.uniform(0.4, 0.8))
        if self._grainy and rng.random() < self._grainy:
            plane = _with_grain(plane, rng)
        if rng.random() < 0.06:
            plane = _with_weave(plane, rng)
        if (kind := rng.random()) < 0.03:
            return np.zeros_like(plane)
        if kind < 0.13:  # the specimen ends within the picture
            outline = clouds(side, rng, between(rng, 100, 400), 3.5) - rng.uniform(-0.7, 1.5)
            cover = np.clip(0.5 + between(rng, 2, 40) * outline, 0, 1)
            plane = plane * cover + (1 - cover) * rng.choice([0, 0, plane.mean(), plane.max()])
        return plane.astype(np.float32)

    def tint(self, side: int, rng: Generator) -> tuple[np.ndarray, np.ndarray]:
        """A colour difference, and the brightness that it follows from place to place."""
        guide, own = (each / (each.std() + 0.3) for each in (self.scene(side, rng) for _ in "ab"))
        slope = rng.normal() + between(rng, 0.1, 2) * clouds(side, rng, between(rng, 30, 300), 3)
        own = between(rng, 0.03, 2) * ndimage.gaussian_filter(own, between(rng, 0.3, 3))
        tint = slope * (guide - rng.uniform(0, 1) * guide.mean()) + own
        return (tint - tint.min()) / (tint.std() + 0.3) + 20, guide

    def holes(self, side: int, rng: Generator) -> np.ndarray:
        plane = self._files[rng.integers(_FILES)][_SCENES + rng.integers(_MASKS)]
        plane = _cut(np.pad(plane, (0, max(side - SIDE, 0)), "reflect"), side, rng) > 0
        return plane if plane.mean() < 0.95 else ~plane


def _with_grain(plane: np.ndarray, rng: Generator) -> np.ndarray:
    """A specimen has structure at every scale, down to what the lens can show."""
    side, stretch = len(plane), between(rng, 1.5, 10) if rng.random() < 0.4 else 1
    mottle = shaped(clouds(side, rng, between(rng, 5, 80), rng.uniform(1, 2.2), stretch), rng)
    mottle = standard(ndimage.gaussian_filter(mottle, between(rng, 0.4, 1.3)))
    mottle *= np.exp(between(rng, 0.1, 0.5) * clouds(side, rng, between(rng, 30, 150), 3))
    if rng.random() < 0.7:  # in labelled things, but not on the ground between them
        return plane * np.exp(between(rng, 0.08, 0.45) * mottle.clip(-4, 4))
    plane = plane + between(rng, 0.12, 0.8) * max(plane.std(), 0.3) * mottle
    return plane - plane.min()


def _with_weave(plane: np.ndarray, rng: Generator) -> np.ndarray:
    """Patches of fringes, cloth or crystal, nearly as fine as pixels can show."""
    for _ in range(rng.integers(1, 4)):
        side = len(plane)
        phase = 2 * np.pi / between(rng, 2.2, 7) * warped_grid(side, rng, 30)
        weave = np.cos(phase.real) + (rng.random() < 0.3) * np.cos(rng.uniform(0.4, 1) * phase.imag)
        outline = clouds(side, rng, between(rng, 60, 400), 3.5) - rng.uniform(-2, 0.7)
        strength = between(rng, 0.15, 1.2) * np.exp(0.4 * clouds(side, rng, 60, 3))
        plane = plane + strength * weave * np.clip(between(rng, 1, 30) * outline, 0, 1)
    return plane - plane.min()


def _cut(plane: np.ndarray, side: int, rng: Generator) -> np.ndarray:
    plane = np.rot90(plane, rng.integers(4))[:: rng.choice([1, -1])]
    top, left = rng.integers(0, len(plane) - side + 1, 2)
    return np.ascontiguousarray(plane[top : top + side, left : left + side])
