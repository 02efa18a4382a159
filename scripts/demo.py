"""Open napari on a sample with Restore docked. Given a path, write a picture there instead."""

import sys
from pathlib import Path

import numpy as np
from skimage import data

from napari_dg3pd import _samples, restore
from napari_dg3pd._samples import noises

PHOTONS = 5


def open_viewer() -> None:
    import napari
    from qtpy.QtCore import QTimer

    viewer = napari.Viewer()
    viewer.window.add_plugin_dock_widget("napari-dg3pd", "Restore")
    viewer.open_sample("napari-dg3pd", "fingerprint")
    QTimer.singleShot(200, viewer.reset_view)  # once the dock has taken its share of the window
    print("Press Run in the Restore widget.")
    napari.run()


def write_before_and_after(path: Path) -> None:
    from matplotlib.figure import Figure

    glands = 255 - _samples.micrograph().clean  # bright on dark, as in fluorescence
    counted = noises.shot(glands, PHOTONS, np.random.default_rng(0))
    sky = 255 / 60 * data.hubble_deep_field()[300:556, 320:576].mean(2)  # stretched to its ground
    damaged = {
        "Hubble's deep field: real noise": (sky, None),
        f"Micrograph: generated noise, {PHOTONS} photons": (counted, None),
    }
    sample = _samples.fingerprint()
    damaged[f"Generated print: noise, {sample.mask.mean():.0%} missing"] = (
        sample.damaged,
        sample.mask,
    )
    figure = Figure(figsize=(10.5, 7.4), layout="constrained")
    for column, (name, (image, mask)) in zip(figure.subplots(2, 3).T, damaged.items(), strict=True):
        pictures = {name: image, "Restored, with no settings": restore(image, mask).image}
        for axes, (title, picture) in zip(column, pictures.items(), strict=True):
            axes.imshow(picture, cmap="gray", vmin=0, vmax=255)
            axes.set_title(title, fontsize=10)
            axes.set_axis_off()
    figure.savefig(path, dpi=100)


if __name__ == "__main__":
    if len(sys.argv) > 1:
        print("Restoring three samples. The first run also compiles.", flush=True)
        write_before_and_after(Path(sys.argv[1]))
        print(f"Wrote {Path(sys.argv[1]).resolve()}")
    else:
        open_viewer()
