"""Generated clean images, which are all that the networks ever learn from."""

from __future__ import annotations

import numpy as np
import textures
from leaves import leaves
from numpy.random import Generator
from scipy import fft, ndimage, special
from textures import between, clouds, frequencies, standard

SIDE = 192


def texture_bank(rng: Generator) -> np.ndarray:
    return np.stack([textures.any_texture(256, rng) for _ in range(32)])


def photograph(bank: np.ndarray, rng: Generator) -> np.ndarray:
    """Things in uneven light, seen through a lens and perhaps sharpened."""
    step = 2 if rng.random() < 0.7 else 1  # from afar, or close up
    plane = leaves(step * SIDE, bank, rng)
    plane = ndimage.gaussian_filter(plane, between(rng, 0.5, 1.7))[::step, ::step]
    if rng.random() < 0.4:
        plane += between(rng, 0.2, 1) * (
            plane - ndimage.gaussian_filter(plane, between(rng, 0.6, 2))
        )
    plane += (
        between(rng, 0.008, 0.25) * _patchy(rng) * clouds(SIDE, rng, 200, rng.uniform(1.1, 2.2))
    )
    return np.logaddexp(0, between(rng, 0.1, 2) * plane)


def fluorescence(bank: np.ndarray, rng: Generator) -> np.ndarray:
    """Cells with filaments and spots, in haze from other depths. Shot noise calls for the root."""
    body = special.expit(between(rng, 1, 15) * _bodies(rng))
    mottle = clouds(SIDE, rng, between(rng, 8, 150), rng.uniform(1, 2.5))
    plane = between(rng, 0.1, 2) * body * np.exp(between(rng, 0.08, 0.6) * mottle)
    for _ in range(rng.integers(1, 4)):
        kind = (textures.fibres, textures.spots, textures.speckle)[
            rng.choice(3, p=(0.5, 0.42, 0.08))
        ]
        part = kind(SIDE, rng)
        where = (body + between(rng, 0.003, 1)) * _patchy(rng)
        plane += between(rng, 0.05, 1) * (part - part.min()) * where
    plane += between(rng, 0.1, 2) * ndimage.gaussian_filter(plane, between(rng, 3, 12))
    plane = ndimage.gaussian_filter(plane, between(rng, 0.4, 2.5))
    return (plane + between(rng, 0.02, 1) * plane.mean()) ** rng.uniform(0.5, 1)


def section(bank: np.ndarray, rng: Generator) -> np.ndarray:
    """Tissue or metal under the electron microscope: walls, bodies and grain everywhere."""
    plane = textures.membranes(SIDE, rng) + between(rng, 0.2, 2) * leaves(SIDE, bank, rng)
    for size in (between(rng, 4, 15), between(rng, 15, 200)):
        mottle = textures.shaped(clouds(SIDE, rng, size, rng.uniform(1.2, 3)), rng)
        plane += between(rng, 0.2, 0.9) * _patchy(rng) * mottle
    return ndimage.gaussian_filter(plane, between(rng, 0.3, 1.3))


def fingerprint(bank: np.ndarray, rng: Generator) -> np.ndarray:
    """Ridges where the finger touches. Those of a dry one break into dots on even ground."""
    plane = textures.ridges(SIDE, rng)
    contact = special.expit(between(rng, 2, 30) * (clouds(SIDE, rng, 400, 3) + rng.uniform(0.5, 3)))
    plane = (plane - plane.min()) * contact * np.exp(0.2 * clouds(SIDE, rng, 150, 2))
    if rng.random() < 0.3:
        dots = ndimage.gaussian_filter(clouds(SIDE, rng, 10, 1), between(rng, 1, 2))
        plane = plane * np.maximum(1 + between(rng, 0.3, 0.9) * standard(dots), 0)
        return np.maximum(ndimage.gaussian_filter(plane, 0.7) - 0.5 * plane.mean(), 0)
    return plane + between(rng, 0.03, 0.4) * clouds(SIDE, rng, between(rng, 3, 100), 1.2)


def surface(bank: np.ndarray, rng: Generator) -> np.ndarray:
    """One texture from border to border, with a second over it."""
    kind = textures.lattice if rng.random() < 0.25 else textures.any_texture
    plane = kind(SIDE, rng) * _patchy(rng) + between(rng, 0.03, 0.8) * _crop(bank, rng)
    return plane + between(rng, 0.05, 1) * clouds(SIDE, rng, 200, rng.uniform(1.2, 3))


def patchwork(bank: np.ndarray, rng: Generator) -> np.ndarray:
    """Wide areas of fine, regular texture, such as cloth, fringes or grains of a crystal."""
    plane = standard(photograph(bank, rng))
    for _ in range(rng.integers(1, 5)):
        kind = textures.stripes if rng.random() < 0.75 else textures.lattice
        texture = ndimage.gaussian_filter(kind(2 * SIDE, rng), between(rng, 0.4, 1))[::2, ::2]
        shade = rng.normal(0, 0.7) + between(rng, 0.1, 0.6) * clouds(SIDE, rng, 150, 3)
        outline = clouds(SIDE, rng, between(rng, 150, 400), 3.5) - rng.uniform(-0.5, 0.7)
        piece = shade + between(rng, 0.2, 1) * _patchy(rng) * texture
        plane += special.expit(between(rng, 10, 150) * outline) * (piece - plane)
    return plane


def labelled(bank: np.ndarray, rng: Generator) -> np.ndarray:
    """Marked things on dark ground: nuclei, tubules, beads, and cells with a bright membrane."""
    inside = _bodies(rng) - rng.uniform(0, 0.7)
    body = special.expit(between(rng, 2, 30) * inside)
    plane = np.zeros((SIDE, SIDE))
    for kind in rng.choice(5, rng.integers(1, 4), p=(0.3, 0.12, 0.25, 0.18, 0.15)):
        if kind == 0:
            mottle = clouds(SIDE, rng, between(rng, 5, 80), rng.uniform(1, 2.5))
            part = body * np.exp(between(rng, 0.05, 0.5) * mottle)
        elif kind == 1:
            part = np.exp(-((between(rng, 2, 15) * inside) ** 2))
        else:
            part = (textures.spots if kind == 3 else textures.fibres)(SIDE, rng)
            part = (part - part.min()) * (body + between(rng, 0.01, 3))
            if kind == 4:  # thick, and as bright wherever they are
                part = ndimage.gaussian_filter(part, between(rng, 0.5, 2.5))
                part = special.expit(
                    8 * (part / (np.quantile(part, rng.uniform(0.6, 0.95)) + 1e-6) - 1)
                )
                part *= np.exp(between(rng, 0.1, 0.4) * clouds(SIDE, rng, 20, 2))
        plane += between(rng, 0.2, 1) * _patchy(rng) * part / (part.std() + 1e-6)
    plane += between(rng, 0.02, 3) * ndimage.gaussian_filter(plane, between(rng, 3, 15))
    return ndimage.gaussian_filter(plane, between(rng, 0.4, 2))


def diffraction(bank: np.ndarray, rng: Generator) -> np.ndarray:
    """Peaks or stars of any height above a faint ground."""
    places = rng.uniform(0, SIDE, (int(between(rng, 4, 150)), 2)) @ [1, 1j]
    if rng.random() < 0.5:
        step = between(rng, 12, 45) * np.exp(1j * rng.uniform(0, np.pi) * rng.integers(2))
        grid = np.mgrid[-20:20, -20:20].reshape(2, -1).T @ [step, step * (1j + rng.normal(0, 0.2))]
        places = (grid := grid + places[0])[np.abs(grid - SIDE * (1 + 1j) / 2) < SIDE / 1.4]
    rows, columns = np.mgrid[:SIDE, :SIDE].astype(np.float32)
    width, plane = (
        between(rng, 0.6, 2.5),
        np.exp(
            between(rng, 0.05, 0.7)
            * standard(ndimage.gaussian_filter(_crop(bank, rng), between(rng, 1, 10)))
        ),
    )
    heights = between(rng, 3, 3e4) * rng.lognormal(0, rng.uniform(0.3, 2), len(places))
    for place, height in zip(places, heights, strict=True):
        down, across = (rows[:, :1] - place.imag) / width, (columns[:1] - place.real) / width
        plane = plane + min(height, 1e6) * np.exp(-(down**2) / 2) * np.exp(-(across**2) / 2)
    return plane


def haze(bank: np.ndarray, rng: Generator) -> np.ndarray:
    """Nothing in focus: soft mottle, or hardly more than uneven light."""
    plane = rng.normal(size=(SIDE, SIDE))
    plane = standard(ndimage.gaussian_filter(plane, between(rng, 1.5, 25), mode="wrap"))
    plane += between(rng, 0.05, 3) * clouds(SIDE, rng, between(rng, 30, 400), rng.uniform(2, 4))
    return textures.shaped(standard(plane), rng)


def drawing(bank: np.ndarray, rng: Generator) -> np.ndarray:
    """A few flat shades with sharp edges: charts, phantoms, masks and letters."""
    plane = np.zeros((SIDE, SIDE))
    for _ in range(rng.integers(1, 4)):
        shape = _bodies(rng) if rng.random() < 0.6 else textures.any_texture(SIDE, rng) - 0.5
        if rng.random() < 0.25:
            shape = standard(leaves(SIDE, 0 * bank, rng))
        shape = ndimage.gaussian_filter(shape, 1) > 0
        plane = np.where(
            shape, rng.normal() + (rng.random() < 0.2) * textures.stripes(SIDE, rng), plane
        )
    return ndimage.gaussian_filter(plane, rng.choice([0, 0.5, 1]))


# For the corrector, which must learn when the patches know better, and so sees much that repeats.
KINDS = {
    photograph: 0.42,
    fluorescence: 0.16,
    section: 0.08,
    fingerprint: 0.12,
    surface: 0.09,
    patchwork: 0.13,
}


def recorded(plane: np.ndarray, rng: Generator) -> np.ndarray:
    """A scene as a camera leaves it, with mean 0 and spread 1."""
    plane = standard(plane)
    # No real image is smooth to the last digit.
    plane += between(rng, 0.005, 0.09) * clouds(SIDE, rng, between(rng, 0.5, 5), 1.5)
    if rng.random() < 0.12:  # as whitening leaves an image whose noise was correlated
        along, across = frequencies(SIDE, rng.choice([0, np.pi / 2]))
        slow = 1 / (1 + between(rng, 4, 20) ** 2 * (along**2 + rng.choice([0, 1, 1]) * across**2))
        plane = fft.irfft2(fft.rfft2(plane) / np.sqrt(1 + between(rng, 2, 40) * slow))
    return standard(plane)


def _patchy(rng: Generator) -> np.ndarray:
    """A strength that varies from place to place."""
    return np.exp(between(rng, 0.1, 0.8) * clouds(SIDE, rng, between(rng, 40, 300), 3))


def _bodies(rng: Generator) -> np.ndarray:
    """Positive inside round nuclei, or inside cells of any shape."""
    if rng.random() < 0.5:
        return clouds(SIDE, rng, between(rng, 60, 300), rng.uniform(2.5, 4)) + rng.normal(0, 0.6)
    radius = between(rng, 5, 45)
    centres = rng.random((SIDE, SIDE)) < between(rng, 0.03, 0.2) / radius**2
    centres[tuple(rng.integers(0, SIDE, 2))] = True
    distance = ndimage.distance_transform_edt(~centres, rng.uniform(0.8, 1.25, 2))
    return 3 * (1 - distance / radius) + 0.4 * clouds(SIDE, rng, 5 * radius, 3.5)


def _crop(bank: np.ndarray, rng: Generator) -> np.ndarray:
    return np.rot90(bank[rng.integers(len(bank))], rng.integers(4))[:SIDE, :SIDE]
