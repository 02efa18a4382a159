"""Paints shapes over each other ("dead leaves"), for the edges and corners of photographs."""

from __future__ import annotations

import numba
import numpy as np
from numpy.random import Generator
from textures import between, clouds

_LEAF = np.dtype(
    [(name, np.float32) for name in (
        "y", "x", "length", "width", "angle", "corners", "ring", "wobble", "softness",
        "shade", "slope_along", "slope_across", "rim", "rim_width", "texture", "grain", "zoom",
    )]
)  # fmt: skip
_MOST = 12_000


def leaves(side: int, bank: np.ndarray, rng: Generator) -> np.ndarray:
    """Shaded shapes of all sizes, some with a texture from `bank`. The shades spread by about 1."""
    sizes = _sizes(side, rng)
    count = len(sizes)

    def some(share: float) -> np.ndarray:
        return rng.random(count) < share

    def ratios(low: float, high: float) -> np.ndarray:
        return np.exp(rng.uniform(np.log(low), np.log(high), count))

    leaf = np.zeros(count, _LEAF)
    leaf["y"], leaf["x"] = rng.uniform(-sizes / 2, side + sizes / 2, (2, count))
    stretch = np.where(some(between(rng, 0.05, 0.6)), ratios(2, 7), ratios(1, 1.6))
    leaf["length"], leaf["width"] = sizes * stretch, np.maximum(sizes / stretch, 0.6)
    upright = rng.normal(0, between(rng, 0.005, 0.3)) + np.pi / 2 * rng.integers(0, 2, count)
    built = some(rng.uniform(0, 1) * (rng.random() < 0.5))  # buildings have straight, aligned edges
    leaf["angle"] = np.where(built, upright, rng.uniform(0, 2 * np.pi, count))
    leaf["corners"] = np.where(built, 4, rng.choice([0, 0, 0, 3, 4, 5], count))
    leaf["ring"] = some(0.07) * ratios(0.6, 4)
    leaf["wobble"] = ~built * some(0.75) * np.minimum(leaf["width"] + 3, 40) * ratios(0.05, 0.8)
    blurred = some(between(rng, 0.1, 0.7))  # out of focus, or a shadow
    leaf["softness"] = 0.7 + blurred * ratios(0.5, 12) * np.minimum(1, leaf["width"] / 8)
    contrast = between(rng, 0.4, 1) * ratios(0.1, 1.6)
    leaf["shade"] = contrast * rng.normal(0, 1, count)
    tilt = between(rng, 0.05, 0.6) * contrast
    leaf["slope_along"], leaf["slope_across"] = tilt * rng.laplace(0, 1, (2, count))
    leaf["rim"] = some(0.4) * contrast * rng.normal(0, 0.6, count)
    leaf["rim_width"] = ratios(1, 25)
    leaf["texture"] = rng.choice(rng.integers(0, len(bank), rng.integers(2, 9)), count)
    leaf["grain"] = some(rng.uniform(0.2, 1)) * between(rng, 0.1, 0.6) * ratios(0.08, 1.5)
    leaf["zoom"] = ratios(0.45, 1.1)
    # Neighbours have like shades, and small things gather, which leaves clear ground between them.
    places = tuple(np.clip([leaf["y"], leaf["x"]], 0, side - 1).astype(int) // 4)
    ground = clouds(side // 4, rng, side / 4, 3)
    leaf["shade"] += rng.uniform(0, 0.6) * ground[places]
    crowd = clouds(side // 4, rng, side / 4, 3)[places] > rng.uniform(-2, 1)
    leaf = _with_copies(leaf[crowd | (sizes > side / 10) | some(0.03)], rng)
    wobble = np.stack([clouds(side, rng, between(rng, 60, 300), rng.uniform(2, 4)) for _ in "yx"])
    canvas = np.zeros((side, side), np.float32)
    _paint(canvas, leaf, wobble, bank)
    return canvas


def _sizes(side: int, rng: Generator) -> np.ndarray:
    """By a power law, as in photographs, after a few that cover the ground."""
    least, power = between(rng, 1.5, 25), rng.uniform(1.2, 2.1)
    sizes = np.minimum(least * rng.random(_MOST) ** (-1 / power), side / 2)
    sizes = sizes[np.cumsum(np.pi * sizes**2) < between(rng, 0.6, 4) * side**2]
    if rng.random() < 0.6:  # details lie on larger things
        sizes = sizes[np.argsort(-sizes * rng.lognormal(0, 1, len(sizes)))]
    return np.r_[2 * side, side * rng.uniform(0.15, 0.5, 6), sizes]


def _with_copies(leaf: np.ndarray, rng: Generator) -> np.ndarray:
    """Repeat some shapes side by side, as windows, rails and letters are."""
    repeated = (rng.random(len(leaf)) < between(rng, 0.005, 0.1)) & (leaf["width"] < 15)
    counts = np.where(repeated, rng.integers(2, 12, len(leaf)), 1)
    step = leaf["width"] * rng.uniform(3, 7, len(leaf)) + 3
    number = np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)
    leaf, offset = np.repeat(leaf, counts), number * np.repeat(step, counts)
    leaf["y"] += offset * np.cos(leaf["angle"])
    leaf["x"] -= offset * np.sin(leaf["angle"])
    return leaf


@numba.njit(fastmath=True)
def _depth(along: float, across: float, leaf: np.void) -> float:
    """About how far a point lies inside the shape."""
    length, width = leaf.length, leaf.width
    if leaf.corners == 0:
        radius = np.hypot(along / length, across / width) + 1e-6
        return (1 - radius) * radius / (np.hypot(along / length**2, across / width**2) + 1e-9)
    depth = min(length - abs(along), width - abs(across))
    if leaf.corners != 4:  # a slanted side makes a triangle, or cuts off a corner
        cut = (leaf.corners - 3) / 2 - along / length - across / width
        depth = min(depth, cut / np.hypot(1 / length, 1 / width))
    return depth


@numba.njit(fastmath=True)
def _look_up(texture: np.ndarray, y: float, x: float) -> float:
    side, top, left = len(texture), int(np.floor(y)), int(np.floor(x))
    down, right = y - top, x - left
    upper, lower = texture[top % side], texture[(top + 1) % side]
    first, second = left % side, (left + 1) % side
    above = upper[first] + right * (upper[second] - upper[first])
    return above + down * (lower[first] + right * (lower[second] - lower[first]) - above)


@numba.njit(fastmath=True)
def _paint(canvas: np.ndarray, leaves: np.ndarray, wobble: np.ndarray, bank: np.ndarray) -> None:
    side = len(canvas)
    for leaf in leaves:
        cosine, sine = np.cos(leaf.angle), np.sin(leaf.angle)
        spare = 3 * leaf.wobble + 2 * leaf.softness + 2
        high = abs(sine) * leaf.length + abs(cosine) * leaf.width + spare
        wide = abs(cosine) * leaf.length + abs(sine) * leaf.width + spare
        for y in range(max(int(leaf.y - high), 0), min(int(leaf.y + high), side)):
            for x in range(max(int(leaf.x - wide), 0), min(int(leaf.x + wide), side)):
                dy, dx = y - leaf.y, x - leaf.x
                down, right = dy + leaf.wobble * wobble[0, y, x], dx + leaf.wobble * wobble[1, y, x]
                along, across = cosine * right + sine * down, cosine * down - sine * right
                depth = _depth(along, across, leaf)
                if leaf.ring:
                    depth = min(depth, 2 * leaf.ring - depth)
                cover = min(0.5 + depth / (4 * leaf.softness - 1), 1)
                if cover <= 0:
                    continue
                value = leaf.shade + leaf.rim * np.exp(-max(depth, 0) / leaf.rim_width)
                value += leaf.slope_along * along / leaf.length
                value += leaf.slope_across * across / leaf.width
                if leaf.grain:
                    u, v = cosine * dx + sine * dy, cosine * dy - sine * dx
                    texture, middle = bank[int(leaf.texture)], bank.shape[1] / 2
                    place = middle + leaf.zoom * v, middle + leaf.zoom * u
                    value += leaf.grain * _look_up(texture, *place)
                canvas[y, x] += cover * cover * (3 - 2 * cover) * (value - canvas[y, x])
