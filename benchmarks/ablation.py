"""Remove each stage of the refined method in turn, and report the change in PSNR."""

import argparse
from pathlib import Path
from unittest.mock import patch

import cases
import numpy as np
from tables import heading, row

from napari_dg3pd import restore
from napari_dg3pd._method.refined import pipeline, recording, similarity
from napari_dg3pd.analysis import score


def without(stage, module=similarity):
    """The stage hands back what it was given."""

    def run(sample):
        with patch.object(module, stage, lambda given, *_: given):
            return restored(sample)

    return run


def restored(sample, **settings):
    return restore(sample.damaged, sample.mask, **settings).image


def network_alone(sample):
    with patch.object(pipeline, "around_holes", lambda _: []):
        return restored(sample)


VARIANTS = {
    "the noise's curve and spectrum": lambda sample: restored(sample, noise_model="constant"),
    "all the slow stages": network_alone,
    "iterative thresholding": without("continue_patterns"),
    "the correcting network": without("correct"),
    "the patch model": without("compare_patches"),
    "exemplars": without("fill_repeats"),
    "returning detail": without("return_detail"),
    "raising ridges": without("with_ridges"),
    "the range clamp": without("without_ghosts"),
    "conserving light": without("conserve_light", recording),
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
