"""Score the default on noise as instruments make it, beside the best blur and BM3D.

It gets nothing but the image. BM3D is told the noise's RMS, and the blur sees the original.
"""

import argparse
from pathlib import Path

import cases
import numpy as np
from peers import best_blur, fsr_bm3d
from skimage import data
from tables import heading, row

from napari_dg3pd import restore
from napari_dg3pd._files import read_image
from napari_dg3pd._samples import Sample, fingerprint, noises
from napari_dg3pd._samples.images import cells

KINDS = {
    "shot noise, 10 counts": (noises.shot, 10),
    "shot noise, 0.3 counts": (noises.shot, 0.3),
    "EMCCD, 2 counts": (noises.emccd, 2),
    "smear along the scan, sigma 25": (noises.smeared, 25),
    "resampled, sigma 25": (noises.resampled, 25),
    "registered, sigma 20": (noises.registered, 20),
    "camera mosaic, sigma 20": (noises.interpolated, 20),
    "JPEG, sigma 15": (noises.compressed, 15),
}
METHODS = {
    "input": lambda sample: sample.damaged,
    "refined": lambda sample: restore(sample.damaged).image,
    "best blur": best_blur,
    "BM3D": fsr_bm3d,
}


def pair(clean, noisy):
    clean, noisy = clean.astype(float), noisy.astype(float)
    return Sample(clean, noisy, np.zeros(clean.shape, bool), float(np.std(noisy - clean)))


def generated():
    """Yield each kind of noise with its samples."""
    images = [
        cells(cases.SIDE, seed=11),
        fingerprint(cases.SIDE, seed=11).clean,
        cases.crop(data.hubble_deep_field(), 560, 40),
        cases.crop(data.immunohistochemistry(), 256, 256),
    ]
    rng = np.random.default_rng(0)
    for name, (kind, strength) in KINDS.items():
        yield name, [pair(clean, kind(clean.astype(float), strength, rng)) for clean in images]


def from_folder(folder):
    """Yield each file of folder/noisy with its namesake in folder/clean, on a scale of 0 to 255."""
    for path in sorted((folder / "noisy").iterdir()):
        try:
            noisy, clean = (
                np.squeeze(read_image(folder / part / path.name).data)
                for part in ("noisy", "clean")
            )
        except (OSError, ValueError) as error:
            print(f"Skipping {path.name}: {error}")
            continue
        if noisy.ndim != 2 or noisy.shape != clean.shape or not np.ptp(clean.astype(float)) > 0:
            print(f"Skipping {path.name}: the two must be finite, varied grey planes of one shape.")
            continue
        low, high = (0, 255) if noisy.dtype == np.uint8 else map(float, (clean.min(), clean.max()))
        scaled = (255 * (image.astype(float) - low) / (high - low) for image in (clean, noisy))
        yield path.name, [pair(*scaled)]


def psnr(image, clean):
    return 10 * np.log10(255**2 / np.mean((np.clip(image, 0, 255) - clean) ** 2))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "folder", nargs="?", type=Path, help="holds noisy/ and clean/, with files of the same names"
    )
    folder = parser.parse_args().folder
    if folder and not all((folder / part).is_dir() for part in ("noisy", "clean")):
        parser.error(f"{folder} must hold the folders noisy and clean")

    def report(name, scores):
        scores = np.array(scores)
        worst = np.min(scores[:, 1] - scores[:, 2])
        row(name, *(f"{mean:.2f}" for mean in scores.mean(0)), f"{worst:+.2f}")

    heading("PSNR", *METHODS, "least lead over the blur")
    every = []
    for name, samples in from_folder(folder) if folder else generated():
        scores = [[psnr(run(each), each.clean) for run in METHODS.values()] for each in samples]
        report(name, scores)
        every += scores
    if not every:
        parser.error("the folder holds no usable pair")
    report("Mean", every)


if __name__ == "__main__":
    main()
