"""Compare both methods with their peers, in PSNR and SSIM, whole and inside the holes.

The two methods get nothing but image and mask. The peers are told the noise level.
"""

import argparse
from pathlib import Path

import cases
import numpy as np
from matplotlib.figure import Figure
from peers import PEERS
from tables import heading, row

from napari_dg3pd import restore
from napari_dg3pd.analysis import score

METHODS = {
    "refined": lambda sample: restore(sample.damaged, sample.mask).image,
    "paper": lambda sample: restore(sample.damaged, sample.mask, method="paper").image,
    **PEERS,
}
MEASURES = {"psnr": ".2f", "psnr_holes": ".2f", "ssim": ".3f", "ssim_holes": ".3f"}
DRAWN = ("damaged", "FSR + BM3D", "paper", "refined", "original")


def draw(strips, path):
    figure = Figure((2 * len(DRAWN), 2 * len(strips) + 0.3), layout="constrained")
    grid = figure.subplots(len(strips), len(DRAWN), squeeze=False)
    for axes_row, images in zip(grid, strips, strict=True):
        for axes, name in zip(axes_row, DRAWN, strict=True):
            axes.imshow(images[name], "gray", vmin=0, vmax=255)
            axes.set_axis_off()
    for axes, name in zip(grid[0], DRAWN, strict=True):
        axes.set_title(name)
    figure.savefig(path, dpi=110)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, help="clean images of your own, to damage")
    parser.add_argument("--picture", type=Path, help="draw the first five cases into this file")
    arguments = parser.parse_args()
    if arguments.folder and not arguments.folder.is_dir():
        parser.error(f"{arguments.folder} is not a folder")

    scores, strips = {name: [] for name in METHODS}, []
    heading("PSNR, whole / holes", *METHODS)
    for case, sample in (
        cases.from_folder(arguments.folder) if arguments.folder else cases.built_in()
    ):
        images = {name: np.clip(method(sample), 0, 255) for name, method in METHODS.items()}
        for name, image in images.items():
            scores[name].append(score(image, sample.clean, sample.mask, data_range=255))
        row(case, *("{psnr:.1f} / {psnr_holes:.1f}".format(**own[-1]) for own in scores.values()))
        strips = [*strips, images | {"damaged": sample.damaged, "original": sample.clean}][:5]
    if not strips:
        parser.error("the folder holds no usable image")

    heading("Mean", "PSNR", "PSNR in holes", "SSIM", "SSIM in holes")
    for name, own in scores.items():
        row(name, *(f"{np.mean([s[key] for s in own]):{form}}" for key, form in MEASURES.items()))
    if arguments.picture:
        draw(strips, arguments.picture)


if __name__ == "__main__":
    main()
