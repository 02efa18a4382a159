"""Open napari on a sample with Restore docked. Given a path, write a picture there instead."""

import sys
from pathlib import Path

from napari_dg3pd import _samples, restore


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

    samples = {
        "Synthetic fingerprint": _samples.fingerprint(),
        "Stripes and shapes": _samples.challenge(),
    }
    figure = Figure(figsize=(12, 3.3), layout="constrained")
    for pair, (name, sample) in zip(
        figure.subplots(1, 4).reshape(2, 2), samples.items(), strict=True
    ):
        pictures = {
            f"{name}: noise, {sample.mask.mean():.0%} missing": sample.damaged,
            "Restored, with no settings": restore(sample.damaged, sample.mask).image,
        }
        for axes, (title, picture) in zip(pair, pictures.items(), strict=True):
            axes.imshow(picture, cmap="gray", vmin=0, vmax=255)
            axes.set_title(title, fontsize=10)
            axes.set_axis_off()
    figure.savefig(path, dpi=100)


if __name__ == "__main__":
    if len(sys.argv) > 1:
        print("Restoring two samples. The first run also compiles.", flush=True)
        write_before_and_after(Path(sys.argv[1]))
        print(f"Wrote {Path(sys.argv[1]).resolve()}")
    else:
        open_viewer()
