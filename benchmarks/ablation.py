"""Remove each stage of the refined method in turn, and report the change in PSNR."""

import argparse
from pathlib import Path
from unittest.mock import patch

import cases
import numpy as np
from tables import heading, row

from napari_dg3pd import restore
from napari_dg3pd._method.refined import pipeline
from napari_dg3pd._method.refined.draft import Draft
from napari_dg3pd.analysis import score


def without(*stages):
    def run(sample):
        with patch.multiple(pipeline, **{stage: lambda *_: None for stage in stages}):
            return restored(sample)

    return run


def unchanged_by(stage):
    def run(sample):
        with patch.object(pipeline, stage, lambda estimate, *_: estimate):
            return restored(sample)

    return run


def restored(sample, **settings):
    return restore(sample.damaged, sample.mask, **settings).image


def without_patch_model(sample):
    def only_the_cartoon(twins, turn, report, meanwhile=None):
        if meanwhile:
            meanwhile()

    with patch.object(pipeline, "compare_patches", only_the_cartoon):
        return restored(sample)


def without_continuation(sample):
    with patch.object(pipeline, "continue_patterns", lambda twins, *_: twins.part()):
        return restored(sample)


def without_region(sample):
    """The cartoon may then replace the estimate anywhere."""
    with patch.object(Draft, "inside", lambda self: np.zeros(self.known.shape, np.float32)):
        return restored(sample)


VARIANTS = {
    "the noise's curve and spectrum": lambda sample: restored(sample, noise_model="constant"),
    "spectral continuation": without_continuation,
    "the cartoon": without("smooth_flat_areas"),
    "the patch model": without_patch_model,
    "dictionary fills": without("fill_repeats"),
    "weighing": without("weigh"),
    "returning detail": without("return_detail"),
    "removing ghosts": unchanged_by("without_ghosts"),
    "conserving light": unchanged_by("conserve_light"),
    "the texture region": without_region,
    "the texture scale (fixed at 12)": lambda sample: restored(sample, texture_period=12),
    "decomposition and dictionary": without("decompose", "smooth_flat_areas", "fill_repeats"),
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
