"""Time the live preview of a 2048 x 2048 frame against the full run, in a real viewer.

Each time runs from the click until the picture is a layer. It needs a display:

    xvfb-run -a -s "-screen 0 1600x1000x24" python benchmarks/preview.py
"""

import argparse
import os
import time

import numpy as np
from skimage import color, data
from tables import heading, row

SIDE = 2048


def frame(side):
    """A micrograph, mirrored to the size, with the shot noise of up to 40 photons."""
    clean = np.pad(color.rgb2gray(data.immunohistochemistry()), (0, SIDE), "symmetric")
    return np.random.default_rng(0).poisson(40 * clean[:side, :side]).astype(np.uint16)


def wait(condition):
    from qtpy.QtWidgets import QApplication

    while not condition():
        QApplication.processEvents()
        time.sleep(0.005)  # lets the worker have the interpreter


def times(viewer, widget, side):
    """The seconds to the first preview, to that of the visible part, and of a full run."""
    viewer.layers.clear()
    viewer.add_image(frame(side), name="frame")
    viewer.reset_view()
    viewer.screenshot(flash=False)
    start, name = time.perf_counter(), "frame restored preview"
    widget.live_preview.native.click()
    wait(lambda: name in viewer.layers)
    first = time.perf_counter() - start
    wait(lambda: len(viewer.layers[name].data) == min(side, 1024))
    visible = time.perf_counter() - start
    widget.live_preview.native.click()
    start = time.perf_counter()
    widget.run.native.click()
    wait(lambda: "frame restored" in viewer.layers)
    return first, visible, time.perf_counter() - start


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=3)
    rounds = parser.parse_args().rounds
    os.environ["NAPARI_CONFIG"] = ""  # the defaults, and not what the user changed last time
    import napari

    from napari_dg3pd._api.interactive import prepare

    prepare(lambda _: None)
    viewer = napari.Viewer()
    viewer.window.resize(1366, 768)
    widget = viewer.window.add_plugin_dock_widget("napari-dg3pd", "Restore")[1]
    times(viewer, widget, 128)  # loads the networks
    seconds = np.array([times(viewer, widget, SIDE) for _ in range(rounds)])
    heading("Picture", "Seconds", "Share of the full run")
    names = "First live preview", "Live preview of 1024 x 1024", "Full run"
    for name, own in zip(names, seconds.T, strict=True):
        row(name, f"{np.median(own):.2f}", f"{np.median(own / seconds[:, -1]):.3f}")
    viewer.close()


if __name__ == "__main__":
    main()
