"""Match damaged and restored prints with NIST's mindtct and bozorth3, and count their minutiae.

    python benchmarks/fingerprints.py [FOLDER]

FOLDER holds 8-bit prints of 500 dpi. Those whose names differ only after the last underscore, such
as 101_1.tif and 101_2.tif, are impressions of one finger. A print without others is matched against
a turned copy of itself, as the generated ones are.
"""

import argparse
import io
import warnings
from collections import defaultdict
from pathlib import Path

import numpy as np
from peers import fsr
from PIL import Image
from scipy import ndimage, signal
from skimage.filters import gabor_kernel
from tables import heading, row

from napari_dg3pd import _samples, restore
from napari_dg3pd._files import read_image
from napari_dg3pd._files.formats import split_name
from napari_dg3pd._method.trust.doubtful import doubtful
from napari_dg3pd._samples import masks

try:
    import nbis
except ImportError:
    raise SystemExit("The matcher is missing: pip install --group benchmark") from None

MASKED, NOISE, PERIOD = 0.36, 10, 9
SAME_PLACE, SAME_ANGLE = 10, 35  # pixels and degrees, within which a minutia counts as kept
EXTRACTOR = nbis.new_nbis_extractor(
    nbis.NbisExtractorSettings(
        min_quality=0.2, get_center=False, check_fingerprint=False, compute_nfiq2=False, ppi=None
    )
)


def as_bytes(image):
    return np.clip(image, 0, 255).round().astype(np.uint8)


def minutiae(image):
    Image.fromarray(as_bytes(image)).save(file := io.BytesIO(), "PNG")
    return EXTRACTOR.extract_minutiae(file.getvalue())


def places(found):
    return np.array([(each.y(), each.x(), each.angle()) for each in found.get()]).reshape(-1, 3)


def matched(own, others):
    """Which of some minutiae have a counterpart among the others."""
    apart = own[:, None] - others
    near = np.hypot(apart[..., 0], apart[..., 1]) <= SAME_PLACE
    return (near & (np.abs((apart[..., 2] + 180) % 360 - 180) <= SAME_ANGLE)).any(1)


def gabor(image, mask):
    """The classic enhancement: filter along the ridges, whose direction is carried across holes."""
    known, blur = ~mask, ndimage.gaussian_filter
    ridges = known * (image - blur(image * known, 6) / np.maximum(blur(1.0 * known, 6), 1e-6))
    down, across = np.gradient(blur(ridges, 1))
    doubled = (across + 1j * down) ** 2 * ndimage.binary_erosion(known, iterations=2)
    turn = np.round(np.angle(blur(doubled, 10)) / (2 * np.pi) * 16).astype(int) % 16
    kernels = (gabor_kernel(1 / PERIOD, np.pi * k / 16, sigma_x=4, sigma_y=4) for k in range(16))
    filtered = np.choose(turn, [signal.fftconvolve(ridges, each.real, "same") for each in kernels])
    strength = np.sqrt(blur(filtered**2, 6))
    inside = ndimage.grey_closing(strength, 31) > 0.2 * np.quantile(strength, 0.9)
    return np.where(inside, 128 + 70 * filtered / (strength + 1e-6), 255)


def turned(image):
    return ndimage.rotate(image, 8, reshape=False, order=3, mode="nearest")


def prints(folder):
    """Yield each print with the other impressions of its finger."""
    fingers = defaultdict(list)
    for seed in range(0 if folder else 12):
        fingers[seed].append(_samples.fingerprint(seed=100 + seed).clean)
    for path in sorted(folder.iterdir()) if folder else ():
        if split_name(path)[2]:
            image = np.asarray(read_image(path).data, float)
            fingers[path.stem.rpartition("_")[0] or path.stem].append(
                image[..., :3].mean(-1) if image.ndim == 3 else image
            )
    for impressions in fingers.values():
        for image in impressions:
            yield image, [each for each in impressions if each is not image] or [turned(image)]


def figures(clean, others, rng):
    """For each method: score, share kept, invented, and those of them in doubtful places."""
    mask = masks.scratches(clean.shape, MASKED, rng, (6, 22))
    damaged = np.where(mask, np.quantile(clean, 0.95), clean + rng.normal(0, NOISE, clean.shape))
    with warnings.catch_warnings(action="ignore"):
        result = restore(damaged, mask, uncertainty=True)
    guesses = doubtful(result.uncertainty, result.image)
    near_guesses = ndimage.maximum_filter(guesses, PERIOD)  # a minutia is about a period wide
    images = {"undamaged": clean, "damaged": damaged, "FSR": fsr(damaged, mask)}
    images |= {"Gabor": gabor(damaged, mask), "restore": result.image}
    true, gallery = places(minutiae(clean)), list(map(minutiae, others))
    table = {}
    for name, image in images.items():
        own = places(found := minutiae(image))
        invented = tuple(own[~matched(own, true), :2].astype(int).T)
        in_holes = mask[invented]
        score = np.mean([found.compare(each) for each in gallery])
        counts = len(in_holes), in_holes.sum(), (near_guesses[invented] & in_holes).sum()
        table[name] = score, 100 * matched(true, own).mean(), *counts
    return table, near_guesses[mask].mean()


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", nargs="?", type=Path)
    rng = np.random.default_rng(0)
    done = [figures(*each, rng) for each in prints(parser.parse_args().folder)]
    if not done:
        raise SystemExit("The folder holds no image.")
    tables, shares = zip(*done, strict=True)
    columns = "match score", "minutiae kept, %", "invented", "of those in holes", "in doubtful ones"
    heading(f"Mean of {len(tables)} prints", *columns)
    for name in tables[0]:
        *cells, flagged = (f"{x:.1f}" for x in np.mean([table[name] for table in tables], 0))
        row(name, *cells, flagged if name == "restore" else "")
    print(f"\nDoubtful places and their rims cover {np.mean(shares):.0%} of the holes.")


if __name__ == "__main__":
    main()
