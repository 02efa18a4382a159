"""Measure `enhance_ridges` with NIST's mindtct and bozorth3, and beside pyfing if it is installed.

    python benchmarks/ridges.py matching FOLDER...
    python benchmarks/ridges.py minutiae [FOLDER...]
    python benchmarks/ridges.py speed [FOLDER...]
    python benchmarks/ridges.py latents
    python benchmarks/ridges.py blanks

A FOLDER holds prints of 500 ppi, named as for `fingerprints.py`. Without one, prints are generated
as the sample is, which is not how the network's training examples are made.
"""

import argparse
import os
import time
import warnings
from importlib.util import find_spec
from itertools import combinations
from pathlib import Path

import numpy as np
from fingerprints import as_bytes, matched, minutiae, places
from PIL import Image, ImageDraw, ImageFont
from scipy import ndimage
from skimage import data
from tables import heading, row

from napari_dg3pd import _samples, decompose, enhance_ridges, segment_texture
from napari_dg3pd._files import read_image
from napari_dg3pd._files.formats import split_name

SIDE, EDGE = 320, 12  # pixels; minutiae this near to the region's edge are counted apart


def generated(count):
    return [as_bytes(_samples.fingerprint(SIDE, 100 + seed).clean) for seed in range(count)]


def prints_in(folder):
    """Each with the name of its finger."""
    for path in sorted(folder.iterdir()):
        if split_name(path)[2]:
            image = np.asarray(read_image(path).data)
            grey = as_bytes(image[..., :3].mean(-1) if image.ndim == 3 else image)
            yield path.stem.rpartition("_")[0] or path.stem, grey


def snfen(image):
    import pyfing

    region = pyfing.fingerprint_segmentation(image)
    orientation = pyfing.orientation_field_estimation(image, region)
    period = pyfing.frequency_estimation(image, orientation, region)
    return 255 - pyfing.fingerprint_enhancement(image, orientation, period, region)


def enhancers():
    found = {"`enhance_ridges`": lambda image: enhance_ridges(image).image}
    return found | ({"pyfing SNFEN": snfen} if find_spec("pyfing") else {})


def equal_error_rate(fingers, images):
    pairs = list(combinations(zip(fingers, map(minutiae, images), strict=True), 2))
    scores = np.array([one.compare(other) for (_, one), (_, other) in pairs])
    same = np.array([a == b for (a, _), (b, _) in pairs])
    accepted = scores >= np.arange(scores.max() + 2)[:, None]
    rejected_true, accepted_false = 1 - accepted[:, same].mean(1), accepted[:, ~same].mean(1)
    return 100 * np.interp(0, rejected_true - accepted_false, accepted_false)


def matching(folders):
    if not folders:
        raise SystemExit("Name a folder with several impressions of each finger.")
    sets = [list(zip(*prints_in(folder), strict=True)) for folder in folders]
    heading("Equal error rate, %", *(folder.name for folder in folders), "mean")
    for name, enhance in ({"as scanned": np.asarray} | enhancers()).items():
        rates = [equal_error_rate(fingers, map(enhance, images)) for fingers, images in sets]
        row(name, *(f"{rate:.1f}" for rate in (*rates, np.mean(rates))))


def kept(folders):
    """The minutiae that NIST finds in the input stand for the true ones."""
    sets = {folder.name: [image for _, image in prints_in(folder)] for folder in folders}
    heading("Good prints", "minutiae", "kept, %", "invented", "more at the region's edge")
    for name, images in (sets or {"generated": generated(12)}).items():
        counts = []
        for image in images:
            ridges = enhance_ridges(image)
            inner = ndimage.distance_transform_edt(ridges.region) > EDGE
            true, own = places(minutiae(image)), places(minutiae(ridges.image))
            wanted = true[inner[*true[:, :2].astype(int).T]]
            new = inner[*own[~matched(own, true), :2].astype(int).T]
            counts.append([len(wanted), matched(wanted, own).sum(), new.sum(), (~new).sum()])
        total, found, *invented = np.mean(counts, 0)
        row(
            f"{name} ({len(images)})",
            *(f"{x:.1f}" for x in (total, 100 * found / total, *invented)),
        )


def speed(folders):
    """On one core where the system allows that. Processor time is deaf to other work."""
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])
    images = [image for folder in folders for _, image in list(prints_in(folder))[:4]]
    images, seconds = images or generated(6), {}
    for name, enhance in enhancers().items():
        for image in {each.shape: each for each in images}.values():
            enhance(image)  # loads it, and lets Keras trace each shape
        start = time.process_time()
        for image in images:
            enhance(image)
        seconds[name] = (time.process_time() - start) / len(images)
    heading("One print", "seconds", "over the slowest")
    for name, each in seconds.items():
        row(name, f"{each:.2f}", f"{each / max(seconds.values()):.2f}")


def grounds(rng):
    """Surfaces without a print, from 0 for black to 1."""
    y, x = np.indices((SIDE, SIDE))
    typed = Image.new("L", (SIDE, SIDE), 255)
    words = "\n".join(" ".join(rng.permutation(__doc__.split())[:14]) for _ in range(20))
    ImageDraw.Draw(typed).multiline_text((4, 0), words, 40, ImageFont.load_default(22))
    return {
        "paper": ndimage.gaussian_filter(rng.normal(0.9, 0.05, y.shape), 1),
        "noise": rng.normal(0.7, 0.15, y.shape),
        "ruled lines": 1 - 0.6 * ((y + 0.1 * x + rng.integers(30)) % 30 < 3),
        "sensor stripes": 0.8 + 0.1 * np.sin(2 * np.pi * x / rng.uniform(7, 12)),
        "type": np.asarray(typed) / 255,
        "handwriting": np.pad(data.text(), ((0, SIDE), (0, 0)), "symmetric")[:SIDE, :SIDE] / 160,
        "bricks": 0.3 + data.brick()[:SIDE, :SIDE] / 255,
        "grass": 0.6 + data.grass()[:SIDE, :SIDE] / 600,
    }


def blanks(_):
    rng = np.random.default_rng(0)
    heading("No print", "region, %", "highest quality")
    for name, ground in grounds(rng).items():
        ridges = enhance_ridges(ground + rng.normal(0, 0.01, ground.shape))
        row(name, f"{100 * ridges.region.mean():.1f}", f"{ridges.quality.max():.2f}")


def latents(_):
    """Faint, patchy prints on each ground, with and without the paper's decomposition."""
    rng, results = np.random.default_rng(0), {}
    for clean in generated(2):
        ink, true = (225.0 - clean) / 185, minutiae(clean)
        inside = ndimage.grey_closing(ink, 15) > 0.5
        for name, ground in grounds(rng).items():
            patches = ndimage.gaussian_filter(rng.normal(size=ink.shape), 5)
            faint = 0.25 * ink * np.clip(0.7 + 0.4 * patches / patches.std(), 0, 1)
            image = ground * (1 - faint) + rng.normal(0, 0.02, ink.shape)
            texture = decompose(image).texture
            direct, split = enhance_ridges(image), enhance_ridges(texture)
            regions = direct.region, segment_texture(texture)
            pictures = as_bytes(200 * image), direct.image, split.image
            scores = [minutiae(each).compare(true) for each in pictures]
            overlaps = [100 * (each & inside).sum() / (each | inside).sum() for each in regions]
            results.setdefault(name, []).append(scores + overlaps)
    scores = "score as it is", "enhanced", "its texture enhanced"
    heading("Latent on", *scores, "overlap of the region, %", "of the texture region, %")
    means = {name: np.mean(each, 0) for name, each in results.items()}
    for name, figures in (means | {"mean": np.mean(list(means.values()), 0)}).items():
        row(name, *(f"{each:.0f}" for each in figures))


def main():
    parts = {each.__name__: each for each in (matching, speed, latents, blanks)} | {
        "minutiae": kept
    }
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("part", choices=parts)
    parser.add_argument("folders", nargs="*", type=Path)
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    parts[options.part](options.folders)


if __name__ == "__main__":
    main()
