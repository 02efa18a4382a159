"""Generated clean stacks: volumes at any step, and movies of things that move and change."""

from __future__ import annotations

import numpy as np
from numpy.random import Generator
from scipy import fft, ndimage, spatial, special
from stock import Stock
from textures import between, clouds, shaped, standard

SIDE = 96


def any_stack(planes: int, stock: Stock, rng: Generator) -> np.ndarray:
    """Its darkest place is 0, and its contrast about 1."""
    kind = rng.choice([fluorescent_volume, tissue_volume, movie, crowd], p=(0.4, 0.1, 0.25, 0.25))
    stack = standard(kind(planes, stock, rng))
    if kind is not movie and rng.random() < 0.5:  # no real plane is quite like the next
        grain = np.stack([clouds(SIDE, rng, 3, 1.5) for _ in stack])
        stack += between(rng, 0.005, 0.1) * grain
    return _with_events(stack - stack.min(), rng)[:: rng.choice([1, -1])]


def _with_events(stack: np.ndarray, rng: Generator) -> np.ndarray:
    """Spots flash or blink, the lamp flickers, and light steps up in a part or in the whole."""
    if rng.random() < 0.35:
        width, height = between(rng, 0.9, 3), between(rng, 0.4, 6)
        born = rng.random(stack.shape) < between(rng, 1e-4, 4e-3) / width**2
        spots = born * rng.lognormal(0, 0.6, stack.shape) * height * 2 * np.pi * width**2
        if rng.random() < 0.3:
            spots += np.roll(spots, 1, 0) * (rng.random(stack.shape) < 0.5)
        stack = stack + ndimage.gaussian_filter(spots, (0, width, width))
    if rng.random() < 0.15:
        stack = stack * rng.lognormal(0, between(rng, 0.01, 0.15), (len(stack), 1, 1))
    for _ in range(rng.integers(1, 4) * (rng.random() < 0.3)):
        outline = clouds(SIDE, rng, between(rng, 20, 200), 4) - rng.uniform(-2, 2)
        step = np.s_[rng.integers(len(stack)) :] if rng.random() < 0.5 else np.s_[: len(stack) // 2]
        stack[step] += between(rng, 0.2, 2) * special.expit(30 * outline)
    return stack


def fluorescent_volume(planes: int, _: Stock, rng: Generator) -> np.ndarray:
    """Mottled bodies with envelopes, filaments and spots, blurred most along Z."""
    step = between(rng, 0.6, 10 if rng.random() < 0.3 else 3)  # between planes, in pixels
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


def tissue_volume(planes: int, _: Stock, rng: Generator) -> np.ndarray:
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


def movie(frames: int, stock: Stock, rng: Generator) -> np.ndarray:
    """A scene that may stand still, drift, flow, turn into another, and bleach."""

    def sometimes(low: float, high: float, chance: float) -> float:
        return between(rng, low, high) * (rng.random() < chance)

    first, second = (ndimage.spline_filter(stock.scene(2 * SIDE, rng)) for _ in range(2))
    drift, flow = sometimes(0.05, 5, 0.5), sometimes(0.05, 2, 0.35)
    change, fading = sometimes(0.02, 0.6, 0.25), sometimes(0.003, 0.04, 0.4)
    places, heading, series = np.indices((SIDE, SIDE)) + SIDE // 2, rng.normal(0, 0.5, 2), []
    for frame in range(frames):
        shown = first * abs(np.cos(change * frame)) + second * abs(np.sin(change * frame))
        plane = ndimage.map_coordinates(shown, places, mode="reflect", prefilter=False)
        series.append((plane + 0.3) * (1 - fading) ** frame)
        wander = np.stack([clouds(SIDE, rng, 150, 5) for _ in range(2)])
        places = places + drift * rng.normal(heading)[:, None, None] + flow * wander
    return np.array(series) + 1e-3 * clouds(SIDE, rng, 100, 4)


def crowd(frames: int, stock: Stock, rng: Generator) -> np.ndarray:
    """Textured nuclei or particles, each on its own way, perhaps over a still scene."""
    radius, speed, edge = between(rng, 2, 20), between(rng, 0.15, 4), between(rng, 0.3, 2)
    y, x = np.indices((SIDE, SIDE), np.float32)
    stack = np.zeros((frames, SIDE, SIDE)) + between(rng, 0.01, 0.1) * clouds(SIDE, rng, 60, 2)
    if rng.random() < 0.25:
        stack += between(rng, 0.05, 0.5) * stock.scene(SIDE, rng)
    size, renewal = between(rng, 5, 30), between(rng, 0.1, 3)
    insides = [_fog(frames, renewal * times, rng, size, rng.uniform(2, 3.5)) for times in (1, 3)]
    for _ in range(int(np.clip(between(rng, 200, 1800) / radius**2, 2, 30))):
        own = speed * rng.lognormal(0, 0.4)
        steps = rng.normal(0, own, (frames, 2)) + rng.normal(0, own / 2, 2)
        path = rng.uniform(0, SIDE, 2) + np.cumsum(steps, 0) - steps.sum(0) / 2
        turns = rng.uniform(0, np.pi) + np.cumsum(rng.normal(0, 0.05 * own, frames))
        sides = radius * np.exp(rng.normal(0, 0.2, 2) + rng.normal(0, 0.03, (frames, 2)).cumsum(0))
        inside = np.roll(insides[int(rng.random() < 0.2)], rng.integers(SIDE, size=2), (1, 2))
        inside = np.exp(between(rng, 0.05, 0.5) * shaped(inside, rng).clip(-4, 4))
        lights = rng.lognormal(0, 0.5) * np.exp(rng.normal(0, 0.03, frames).cumsum())
        for z, (centre, turn, side) in enumerate(zip(path, turns, sides, strict=True)):
            near = tuple(
                slice(*np.clip([at - 2 * radius - 8, at + 2 * radius + 8], 0, SIDE).astype(int))
                for at in centre
            )
            place = (x[near] - centre[1] + 1j * (y[near] - centre[0])) * np.exp(1j * turn)
            depth = radius * (1 - np.hypot(place.real / side[0], place.imag / side[1]))
            mottle = ndimage.map_coordinates(
                inside[z], [place.imag, place.real], None, 1, "grid-wrap"
            )
            stack[z][near] += lights[z] * special.expit(depth / edge) * mottle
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
    axes = np.ix_(
        *(np.float32(each) for each in (grid[0, :, 0, 0], grid[1, 0, :, 0], grid[2, 0, 0]))
    )
    nearest = np.full(grid.shape[1:], np.inf, np.float32)
    for centre in rng.uniform(-radius / 2, extent + radius / 2, (int(count), 3)).tolist():
        squares = (
            rng.uniform(0.55, 1.7) * (a - at) ** 2 for a, at in zip(axes, centre, strict=True)
        )
        nearest = np.minimum(nearest, sum(squares))
    return radius - np.sqrt(nearest) + 0.08 * radius * _fog(planes, step, rng, 3 * radius, 4)


def _threads(planes: int, step: float, rng: Generator) -> np.ndarray:
    """Filaments, or spots, which are filaments of no length. Their RMS is 1."""
    length = 1 if rng.random() < 0.5 else int(between(rng, 40, 200))
    count, shape = int(between(rng, 20, 1500) / length**0.5) + 1, np.array([planes, SIDE, SIDE])
    bends = rng.normal(0, between(rng, 0.01, 0.15), (count, length, 3)).cumsum(1)
    headings = (rng.normal(size=(count, 1, 3)) + bends) * [between(rng, 0.2, 1), 1, 1]
    moves = 0.5 * headings / np.linalg.norm(headings, axis=2, keepdims=True) / [step, 1, 1]
    places = (rng.uniform(0, shape, (count, 1, 3)) + moves.cumsum(1)).reshape(-1, 3) % shape
    light = rng.lognormal(0, between(rng, 0.2, 0.8), count).repeat(length)
    flat = np.ravel_multi_index((2 * places).astype(int).T, 2 * shape, "clip")
    stack = np.bincount(flat, light, 8 * shape.prod()).astype(np.float32).reshape(2 * shape)
    for axis, blur in enumerate((max(1.6 / step, 1), 1.4, 1.4)):
        stack = ndimage.gaussian_filter1d(stack, blur, axis, truncate=3).take(
            range(0, 2 * shape[axis], 2), axis
        )
    return stack / np.sqrt(np.mean(stack**2))
