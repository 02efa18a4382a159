"""Make the pictures in docs/images from the shipped samples, by pressing the widgets' buttons.

It needs a display:

    xvfb-run -a -s "-screen 0 1600x1000x24" .venv/bin/python scripts/make_pictures.py
"""

import tempfile
import time
from pathlib import Path

import napari
from damage_picture import write_damage
from demo import write_before_and_after
from magicgui.widgets import PushButton
from napari.settings import get_settings
from PIL import Image
from qtpy.QtTest import QTest

FOLDER = Path(__file__).resolve().parent.parent / "docs" / "images"
PLUGIN = "napari-dg3pd"


class Tour:
    """A viewer with one sample open."""

    def __init__(self, sample: str) -> None:
        self.viewer = napari.Viewer()
        self.viewer.window.resize(1280, 720)
        self.truth, self.image, self.mask = self.viewer.open_sample(PLUGIN, sample)

    def dock(self, name: str) -> None:
        self.widget = self.viewer.window.add_plugin_dock_widget(PLUGIN, name)[1]
        QTest.qWait(300)
        self.viewer.reset_view()

    def press(self, button: PushButton) -> None:
        button.native.click()
        while self.widget.runner.busy:
            QTest.qWait(1)
            time.sleep(0.05)  # lets the worker have the interpreter
        print(f"{button.text}: {self.widget.status.value}")

    def shoot(self, name: str) -> None:
        for _ in range(4):  # drawing a plot may use up one wait, and the layout comes after it
            QTest.qWait(300)
        save(Image.fromarray(self.viewer.screenshot(canvas_only=False, flash=False)), name)


def save(picture: Image.Image, name: str) -> None:
    """A palette makes the file a third of the size."""
    small = picture.convert("RGB").quantize(256, Image.Quantize.MAXCOVERAGE, kmeans=1)
    small.save(FOLDER / f"{name}.png", optimize=True)


def fingerprint() -> None:
    tour = Tour("fingerprint")
    tour.dock("Restore")
    tour.press(tour.widget.edit_mask)
    tour.shoot("fingerprint-mask")
    tour.press(tour.widget.run)
    tour.press(tour.widget.swipe)
    tour.shoot("fingerprint-restored")
    tour.press(tour.widget.swipe)
    tour.press(tour.widget.outline_filled)
    for stage in "Decompose", "Segment texture":
        tour.dock(stage)
        tour.press(tour.widget.run)
    tour.shoot("fingerprint-region")
    tour.viewer.close()


def enhancement() -> None:
    tour = Tour("fingerprint")
    tour.viewer.layers.remove(tour.mask)
    tour.dock("Enhance ridges")
    for button in tour.widget.run, tour.widget.swipe:
        tour.press(button)
    tour.shoot("fingerprint-enhanced")
    tour.viewer.close()


def micrograph() -> None:
    tour = Tour("micrograph")
    tour.viewer.layers.remove(tour.mask)
    tour.dock("Restore")
    tour.widget.find_damage.toggle()
    tour.widget.damage.value = "Zero pixels"
    tour.press(tour.widget.add_to_mask)
    tour.shoot("micrograph-mask")
    tour.widget.find_damage.toggle()
    tour.press(tour.widget.run)
    tour.press(tour.widget.side_by_side)
    tour.viewer.scene.camera.zoom *= 3
    tour.shoot("micrograph-compared")
    tour.press(tour.widget.side_by_side)
    tour.dock("Analyse")
    tour.widget.reference.value, tour.widget.baselines.value = tour.truth, True
    tour.press(tour.widget.run)
    tour.shoot("micrograph-analysed")
    tour.viewer.close()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        get_settings(Path(folder, "settings.yaml"))  # napari's defaults, not the user's own
        write_before_and_after(Path(folder, "pair.png"))
        with Image.open(Path(folder, "pair.png")) as pair:
            pair.convert("L").save(FOLDER / "before-after.png", optimize=True)
        write_damage(Path(folder, "damage.png"))
        with Image.open(Path(folder, "damage.png")) as kinds:
            kinds.convert("L").save(FOLDER / "damage.png", optimize=True)
        fingerprint()
        enhancement()
        micrograph()
