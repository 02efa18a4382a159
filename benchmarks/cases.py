"""Damaged images with a known original: generated, from scikit-image, or from a folder."""

from itertools import cycle

import numpy as np
from scipy import ndimage
from skimage import color, data

from napari_dg3pd._files import read_image
from napari_dg3pd._samples import Sample, blobs, challenge, fingerprint, lines, scattered, scratches

SIDE = 256


def damage(clean, holes, share, sigma, seed=0):
    """Add holes and Gaussian noise, or shot noise of the same RMS if `sigma` is negative."""
    rng = np.random.default_rng(seed)
    clean = clean.astype(float)
    mask = holes(clean.shape, share, rng)
    if sigma < 0:
        gain = sigma**2 / clean.mean()
        noisy = gain * rng.poisson(clean / gain)
    else:
        noisy = clean + rng.normal(0, sigma, clean.shape)
    return Sample(clean, np.where(mask, 255, noisy), mask, abs(sigma))


def lattice():
    """Two kinds of atom column on a slightly strained grid."""
    strain = ndimage.gaussian_filter(
        np.random.default_rng(0).normal(size=(2, SIDE, SIDE)), (0, 30, 30)
    )
    y, x = (np.indices((SIDE, SIDE)) + strain / strain.std()) * 2 * np.pi / 21
    waves = np.cos(x + 0.25 * y) + np.cos(y - 0.25 * x)
    return 20 + 220 * np.exp(1.5 * (waves - 2)) + 100 * np.exp(2 * (-waves - 2))


def crop(image, top, left):
    grey = 255 * color.rgb2gray(image) if image.ndim == 3 else image
    return grey[top : top + SIDE, left : left + SIDE]


def built_in():
    yield "challenge, scratches 18%, sigma 100", challenge(SIDE, seed=1)
    yield "fingerprint, creases 15%, sigma 25", fingerprint(SIDE, seed=1)
    for seed, (name, clean, holes, share, sigma) in enumerate(
        [
            ("lattice", lattice(), blobs, 0.2, 40),
            ("brick", crop(data.brick(), 250, 250), scratches, 0.25, 25),
            ("grass", crop(data.grass(), 0, 0), lines, 0.3, 15),
            ("gravel", crop(data.gravel(), 0, 0), scattered, 0.5, 20),
            ("camera", crop(data.camera(), 60, 130), scratches, 0.25, 25),
            ("coins", crop(data.coins(), 30, 60), scattered, 0.8, 10),
            ("moon", crop(data.moon(), 200, 100), blobs, 0.15, 15),
            ("glands", crop(data.immunohistochemistry(), 0, 0), lines, 0.3, 25),
            ("cell", crop(data.cell(), 250, 290), scratches, 0.25, -30),
            ("galaxies", crop(data.hubble_deep_field(), 300, 300), scattered, 0.4, -12),
        ]
    ):
        yield _named(name, clean, holes, share, sigma, seed)


def from_folder(folder):
    """Each image, in grey and stretched to 0..255, with one of four kinds of damage in turn."""
    kinds = cycle(
        [(scratches, 0.25, 25), (scattered, 0.6, 15), (blobs, 0.15, 35), (lines, 0.3, 20)]
    )
    for seed, path in enumerate(sorted(path for path in folder.iterdir() if path.is_file())):
        try:
            image = np.squeeze(read_image(path).data).astype(float)
        except (OSError, ValueError):
            print(f"Skipping {path.name}: it cannot be read as an image.")
            continue
        if image.ndim == 3 and image.shape[-1] in (3, 4):
            image = color.rgb2gray(image[..., :3])
        if image.ndim != 2 or not np.ptp(image) > 0 or min(image.shape) < 32:
            print(f"Skipping {path.name}: it is not one finite, varied plane of 32 pixels or more.")
            continue
        yield _named(path.name, 255 * (image - image.min()) / np.ptp(image), *next(kinds), seed)


def _named(name, clean, holes, share, sigma, seed):
    noise = f"sigma {sigma}" if sigma > 0 else f"shot noise {-sigma}"
    return f"{name}, {holes.__name__} {share:.0%}, {noise}", damage(
        clean, holes, share, sigma, seed
    )
