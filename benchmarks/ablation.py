"""Remove each stage of the refined method in turn, and report the change in PSNR."""

import argparse
from pathlib import Path
from unittest.mock import patch

import cases
import numpy as np
from tables import heading, row

from napari_dg3pd import restore
from napari_dg3pd._method.refined import pipeline, recording
from napari_dg3pd._method.refined.similarity import stages
from napari_dg3pd.analysis import score


def without(stage, instead=lambda given, *_: given, module=stages):
    """By default, the stage hands back the first thing that it was given."""

    def run(sample):
        with patch.object(module, stage, instead):
            return restored(sample)

    return run


def restored(sample, **settings):
    return restore(sample.damaged, sample.mask, **settings).image


VARIANTS = {
    "the noise's curve and spectrum": lambda sample: restored(sample, noise_model="constant"),
    "all the slow stages": without("around_holes", lambda _: [], pipeline),
    "iterative thresholding": without("thresholded", lambda data, _: data.values),
    "the correcting network": without("corrected", lambda _, estimate, *__: estimate),
    "the patch model": without("from_patches", lambda _, estimate, __: estimate),
    "exemplars": without("from_exemplars", lambda data, same, _: (same, data.known & False, same)),
    "returning spots": without("with_spots"),
    "raising ridges": without("with_ridges"),
    "the range clamp": without("clamped"),
    "conserving flux": without("conserve_flux", module=recording),
    'what `effort="fast"` leaves out': lambda sample: restored(sample, effort="fast"),
}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, help="clean images of your own, to damage")
    folder = parser.parse_args().folder
    samples = dict(cases.from_folder(folder) if folder else cases.built_in())

    def psnrs(method):
        return np.array(
            [
                score(np.clip(method(sample), 0, 255), sample.clean, data_range=255)["psnr"]
                for sample in samples.values()
            ]
        )

    full, names = psnrs(restored), [name.split(",")[0] for name in samples]
    heading("Without", "Mean change, dB", "Largest loss", "Largest gain")
    for variant, method in VARIANTS.items():
        change = psnrs(method) - full
        extremes = [f"{change[k]:+.2f} ({names[k]})" for k in (change.argmin(), change.argmax())]
        row(variant, f"{change.mean():+.2f}", *extremes)


if __name__ == "__main__":
    main()
