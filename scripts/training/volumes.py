"""Generated clean stacks: volumes at any step, and movies of things that move and change."""

from __future__ import annotations

import numpy as np
import scenes
from numpy.random import Generator
from scipy import fft, ndimage, spatial, special
from textures import between, clouds, standard

SIDE = 64


def any_stack(planes: int, bank: np.ndarray, rng: Generator) -> np.ndarray:
    """With mean 0 and spread 1."""
    kind = rng.choice([fluorescent_volume, tissue_volume, movie, crowd], p=(0.4, 0.15, 0.25, 0.2))
    stack = standard(kind(planes, bank, rng))
    # No real plane is smooth to the last digit, or quite like the next.
    grain = np.stack([clouds(SIDE, rng, 3, 1.5) for _ in stack])
    return stack[:: rng.choice([1, -1])] + between(rng, 0.005, 0.09) * grain


def fluorescent_volume(planes: int, _: np.ndarray, rng: Generator) -> np.ndarray:
    """Mottled bodies with envelopes, filaments and spots, blurred most along Z."""
    step = between(rng, 0.6, 4)  # between planes, in pixels
    depth = _bodies(planes, step, rng)
    body = special.expit(between(rng, 0.4, 3) * depth)
    mottle = _fog(planes, step, rng, between(rng, 4, 60), rng.uniform(1.5, 3.5))
    stack = between(rng, 0.2, 2) * body * np.exp(between(rng, 0.08, 0.6) * mottle)
    if rng.random() < 0.5:
        stack += between(rng, 0.2, 3) * np.exp(0.3 * mottle - (depth / between(rng, 0.7, 2.5)) ** 2)
    for _ in range(rng.integers(0, 3)):
        stack += between(rng, 0.03, 0.6) * _threads(planes, step, rng) * (body + rng.random() ** 3)
    stack += between(rng, 0.05, 2) * ndimage.gaussian_filter(stack, (6 / step, 5, 5))
    blur = between(rng, 0.4, 1.8)
    stack = ndimage.gaussian_filter(stack, (between(rng, 1, 4) * blur / step, blur, blur))
    return (stack + between(rng, 0.02, 1) * stack.mean() + 1e-6) ** rng.uniform(0.5, 1)


def tissue_volume(planes: int, _: np.ndarray, rng: Generator) -> np.ndarray:
    """Packed cells or grains with walls, as in serial sections and tomograms."""
    step, size = between(rng, 0.7, 6), between(rng, 10, 40)
    extent = np.array([planes * step, SIDE, SIDE])
    seeds = rng.uniform(-size / 2, extent + size / 2, (int(np.prod(extent / size + 1)) + 2, 3))
    bends = [between(rng, 0.5, 3) * _fog(planes, step, rng, 60, 4) for _ in range(3)]
    distances, nearest = spatial.KDTree(seeds).query(np.stack(_grid(planes, step) + bends, -1), 2)
    walls = np.exp(-((np.diff(distances)[..., 0] / between(rng, 1, 5)) ** 2))
    stack = 3 * walls + rng.normal(0, between(rng, 0.1, 1), len(seeds))[nearest[..., 0]]
    for size in (between(rng, 4, 15), between(rng, 15, 100)):
        mottle = _fog(planes, step, rng, size, rng.uniform(1.7, 3.5))
        stack += between(rng, 0.1, 0.8) * (
            mottle if rng.random() < 0.5 else np.tanh(3 * mottle - 3)
        )
    blur = between(rng, 0.4, 1.3)
    return ndimage.gaussian_filter(stack, (blur / step, blur, blur))


def movie(frames: int, bank: np.ndarray, rng: Generator) -> np.ndarray:
    """A scene that may drift, flow, turn into another, bleach, and hold blinking spots."""

    def scene() -> np.ndarray:
        kinds = scenes.KINDS | {scenes.fluorescence: 0.8}
        odds = np.array(list(kinds.values()))
        return standard(list(kinds)[rng.choice(len(kinds), p=odds / odds.sum())](bank, rng))

    def sometimes(low: float, high: float, chance: float = 0.5) -> float:
        return between(rng, low, high) * (rng.random() < chance)

    first, second = (ndimage.spline_filter(scene()) for _ in range(2))
    drift, flow, change = sometimes(0.05, 1.5), sometimes(0.1, 2), sometimes(0.02, 0.4, 0.3)
    places = np.indices((SIDE, SIDE)) + rng.uniform(30, scenes.SIDE - SIDE - 30, (2, 1, 1))
    fading, flashes, series = sometimes(0.003, 0.04), sometimes(1e-4, 2e-3, 0.15), []
    for frame in range(frames):
        shown = first * np.cos(change * frame) + second * np.sin(change * frame)
        plane = ndimage.map_coordinates(shown, places, mode="reflect", prefilter=False)
        spots = rng.exponential(20, plane.shape) * (rng.random(plane.shape) < flashes)
        series.append((plane + 1) * (1 - fading) ** frame + ndimage.gaussian_filter(spots, 1.4))
        wander = np.stack([clouds(SIDE, rng, 150, 5) for _ in range(2)])
        places = places + drift * rng.normal(0.3, 1, (2, 1, 1)) + flow * wander
    return np.array(series)


def crowd(frames: int, _: np.ndarray, rng: Generator) -> np.ndarray:
    """Textured nuclei or particles, each on its own way."""
    radius, speed, edge = between(rng, 2, 16), between(rng, 0.15, 3), between(rng, 0.4, 2)
    y, x = np.indices((SIDE, SIDE))
    stack = np.zeros((frames, SIDE, SIDE)) + between(rng, 0.01, 0.1) * clouds(SIDE, rng, 60, 2)
    for _ in range(int(np.clip(between(rng, 100, 700) / radius**2, 2, 30))):
        steps = rng.normal(0, speed, (frames, 2)) + rng.normal(0, speed / 2, 2)
        path = rng.uniform(0, SIDE, 2) + np.cumsum(steps, 0) - steps.sum(0) / 2
        turns = rng.uniform(0, np.pi) + np.cumsum(rng.normal(0, 0.05 * speed, frames))
        sides = radius * np.exp(rng.normal(0, 0.2, 2) + rng.normal(0, 0.03, (frames, 2)).cumsum(0))
        inside = _fog(frames, between(rng, 0.1, 3), rng, between(rng, 5, 30), 3)
        light, contrast = rng.lognormal(0, 0.4), between(rng, 0.05, 0.4)
        for plane, texture, centre, turn, side in zip(
            stack, inside, path, turns, sides, strict=True
        ):
            place = (x - centre[1] + 1j * (y - centre[0])) * np.exp(1j * turn)
            depth = radius * (1 - np.hypot(place.real / side[0], place.imag / side[1]))
            mottle = ndimage.map_coordinates(
                texture, [place.imag, place.real], None, 1, "grid-wrap"
            )
            plane += light * special.expit(depth / edge) * np.exp(contrast * mottle)
    return ndimage.gaussian_filter(stack, (0, *[between(rng, 0.4, 1.2)] * 2))


def _grid(planes: int, step: float) -> np.ndarray:
    return np.indices((planes, SIDE, SIDE)) * np.reshape([step, 1, 1], (3, 1, 1, 1))


def _fog(planes: int, step: float, rng: Generator, size: float, slope: float) -> np.ndarray:
    """What `clouds` is in a plane."""
    shape = 2 * planes, SIDE, SIDE
    axes = np.ix_(fft.fftfreq(shape[0], step), fft.fftfreq(SIDE), fft.rfftfreq(SIDE))
    gain = (1 + size**2 * sum(axis**2 for axis in axes)) ** (-slope / 2)
    return standard(fft.irfftn(fft.rfftn(rng.standard_normal(shape, np.float32)) * gain)[:planes])


def _bodies(planes: int, step: float, rng: Generator) -> np.ndarray:
    """About the depth in pixels inside round nuclei, or inside cells of any shape."""
    radius = between(rng, 6, 40)
    if rng.random() < 0.4:
        return radius / 2 * (_fog(planes, step, rng, 6 * radius, 4) + rng.normal(0, 0.5))
    extent, grid = np.array([planes * step, SIDE, SIDE]), _grid(planes, step)
    count = np.clip(between(rng, 0.04, 0.2) * np.prod(extent / radius + 1), 2, 60)
    depths = [
        radius - np.linalg.norm((grid.T - centre) * rng.uniform(0.75, 1.3, 3), axis=-1).T
        for centre in rng.uniform(-radius / 2, extent + radius / 2, (int(count), 3))
    ]
    return np.max(depths, axis=0) + 0.08 * radius * _fog(planes, step, rng, 3 * radius, 4)


def _threads(planes: int, step: float, rng: Generator) -> np.ndarray:
    """Filaments, or spots, which are filaments of no length. Their RMS is 1."""
    length = 1 if rng.random() < 0.5 else int(between(rng, 40, 200))
    count, shape = int(between(rng, 20, 1500) / length**0.5) + 1, np.array([planes, SIDE, SIDE])
    bends = rng.normal(0, between(rng, 0.01, 0.15), (count, length, 3)).cumsum(1)
    headings = (rng.normal(size=(count, 1, 3)) + bends) * [between(rng, 0.2, 1), 1, 1]
    moves = 0.5 * headings / np.linalg.norm(headings, axis=2, keepdims=True) / [step, 1, 1]
    places = (rng.uniform(0, shape, (count, 1, 3)) + moves.cumsum(1)).reshape(-1, 3) % shape
    light = rng.lognormal(0, between(rng, 0.2, 0.8), count).repeat(length)
    fine = np.histogramdd(places, 2 * shape, [(0, side) for side in shape], weights=light)[0]
    stack = ndimage.gaussian_filter(fine, (max(1.6 / step, 1), 1.4, 1.4))[::2, ::2, ::2]
    return stack / np.sqrt(np.mean(stack**2))
