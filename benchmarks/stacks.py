"""Score and time stack="joint" on generated stacks, beside single planes and BM4D."""

import time
import warnings

import numpy as np
from scipy.ndimage import gaussian_filter
from tables import heading, row

from napari_dg3pd import restore
from napari_dg3pd._samples import Sample, scattered
from napari_dg3pd._samples.images import cells
from napari_dg3pd._samples.stacks import movie, nuclei, volume

PLANES, SIDE = 20, 96


def damage(clean, sigma, missing=0.0):
    rng = np.random.default_rng(0)
    mask = np.stack([scattered(plane.shape, missing, rng) for plane in clean])
    return Sample(clean, np.where(mask, 255, rng.normal(clean, sigma)), mask, sigma)


def stacks():
    yield "volume, sigma 35", damage(nuclei(PLANES, SIDE, 1), 35)
    yield "volume, scratches and a lost plane, sigma 25", volume(PLANES, SIDE, 2)
    yield "thick sections, sigma 25", damage(nuclei(4 * PLANES, SIDE, 3)[::4], 25)
    yield "drift and bleaching, sigma 25", damage(movie(PLANES, SIDE, 0, 4), 25)
    yield "moving cells, scattered 80%, sigma 15", damage(movie(PLANES, SIDE, 2, 5), 15, 0.8)
    yield (
        "unrelated planes, sigma 25",
        damage(np.stack([cells(SIDE, z) for z in range(PLANES)]), 25),
    )


def psnr(image, clean):
    return 10 * np.log10(255**2 / np.mean((np.clip(image, 0, 255) - clean) ** 2))


def best_blur(sample):
    """Of the known voxels, with the widths along and across the planes that come nearest."""
    known = ~sample.mask
    blurs = (
        gaussian_filter(sample.damaged * known, (along, across, across))
        / np.maximum(gaussian_filter(1.0 * known, (along, across, across)), 1e-12)
        for along in (0, *np.geomspace(0.3, 3, 7))
        for across in np.geomspace(0.5, 4, 10)
    )
    return max(blurs, key=lambda blur: psnr(blur, sample.clean))


def timed(sample, stack):
    start = time.perf_counter()
    image = restore(sample.damaged, sample.mask, stack=stack).image
    return image, time.perf_counter() - start


def main():
    try:
        from bm4d import bm4d
    except ImportError:
        raise SystemExit("The peers are missing: pip install --group benchmark") from None
    warnings.simplefilter("ignore")  # of the lost plane, which single planes cannot fill
    timed(volume(4, 32), "joint")
    heading("PSNR", "joint", "planes", "blur + BM4D", "best blur", "Time of joint over planes")
    for name, sample in stacks():
        (joint, ours), (planes, theirs) = timed(sample, "joint"), timed(sample, "planes")
        blur = best_blur(sample)
        peer = bm4d(np.where(sample.mask, blur, sample.damaged), sample.sigma)
        scores = [f"{psnr(image, sample.clean):.2f}" for image in (joint, planes, peer, blur)]
        row(name, *scores, f"{ours / theirs:.2f}")


if __name__ == "__main__":
    main()
