"""Remove each stage of the refined method in turn, and report the change in PSNR."""

import argparse
from pathlib import Path
from unittest.mock import patch

import cases
import numpy as np
from tables import heading, row

from napari_dg3pd import restore
from napari_dg3pd._method.refined import patches, patterns, pipeline, workpiece
from napari_dg3pd._method.refined.patches import Pass
from napari_dg3pd.analysis import score


def without(*stages):
    def run(sample):
        with patch.multiple(pipeline, **{stage: lambda *_: None for stage in stages}):
            return restored(sample)

    return run


def unchanged_by(stage):
    def run(sample):
        with patch.object(workpiece, stage, lambda estimate, *_: estimate):
            return restored(sample)

    return run


def restored(sample, **settings):
    return restore(sample.damaged, sample.mask, **settings).image


def without_continuation(sample):
    with patch.object(pipeline, "continue_patterns", lambda twins, *_: twins.part()):
        return restored(sample)


def without_network(sample):
    """The best design found without it: a lower last threshold, and twice the patch passes."""
    passes = (Pass(8, 5, 39), Pass(7, 5, 39), Pass(7, 5, 39), Pass(10, 6, 39, noise=0.9))
    with patch.object(patterns, "_LAST_LEVEL", 1.5), patch.object(patches, "PASSES", passes):
        return without("correct")(sample)


VARIANTS = {
    "the noise's curve and spectrum": lambda sample: restored(sample, noise_model="constant"),
    "spectral continuation": without_continuation,
    "the network, with more patch passes instead": without_network,
    "the patch model": without("compare_patches"),
    "dictionary fills": without("fill_repeats"),
    "weighing": without("weigh"),
    "returning detail": unchanged_by("return_detail"),
    "raising ridges": unchanged_by("with_ridges"),
    "removing ghosts": unchanged_by("without_ghosts"),
    "conserving light": unchanged_by("conserve_light"),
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
