"""Draws each kind of damage on a generated image, what is found of it, and the result."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from napari_dg3pd import find_damage, restore
from napari_dg3pd._samples import faults, fingerprint, images


def write_damage(path: Path) -> None:
    rng = np.random.default_rng(0)
    cells = images.cells(160) + rng.normal(30, 8, (160, 160))
    ridges = fingerprint(256).clean[40:200, 48:208] + rng.normal(0, 8, (160, 160))
    cases = {
        "spikes": (faults.cosmic_rays(faults.spikes(cells, rng, 0.01)[0], rng)[0], None, "none"),
        "lines": (faults.dead_lines(cells, rng)[0], None, "none"),
        "scars": (faults.scars(cells, rng)[0], None, "none"),
        "creases": (faults.creases(ridges, rng)[0], ["creases"], "none"),
        "row offsets": (cells + faults.row_offsets(cells.shape, rng), None, "any"),
        "curtains": (cells + faults.curtains(cells.shape, rng), None, "any"),
        "ripple": (cells + 18 * np.sin(np.indices(cells.shape).T @ [0.25, 0.6]), None, "any"),
    }
    figure = Figure((1.7 * len(cases), 5.3), dpi=100, layout="constrained")
    columns = figure.subplots(3, len(cases)).T
    for (name, (image, kinds, stripes)), column in zip(cases.items(), columns, strict=True):
        mask = find_damage(image, kinds)
        result = restore(image, mask, stripes=stripes)
        found = 255 * mask if stripes == "none" else 128 + 3 * result.residual
        for axes, shown in zip(column, (image, found, result.image), strict=True):
            axes.imshow(shown, cmap="gray", vmin=0, vmax=240)
            axes.set(xticks=[], yticks=[])
        column[0].set_title(name, fontsize=11)
    for axes, label in zip(columns[0], ("before", "mask or residual", "after"), strict=True):
        axes.set_ylabel(label)
    figure.savefig(path)
