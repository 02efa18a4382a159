"""Export report in both widgets, read back by an HTML parser, and Restore's Fill holes only."""

import base64
import datetime
import hashlib
import io
from html.parser import HTMLParser

import numpy as np
import pytest
from PIL import Image

from napari_dg3pd import __version__

MARKUP = '<script>alert("x")</script> & <img src=x>'


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.pictures, self.text = set(), [], ""
        self.feed(path.read_text("utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        if tag == "img":
            coded = dict(attributes)["src"].removeprefix("data:image/png;base64,")
            self.pictures.append(np.array(Image.open(io.BytesIO(base64.b64decode(coded)))))

    def handle_data(self, data):
        self.text += data + "\n"


@pytest.fixture
def export(press, choose_file, tmp_path):
    def export(widget):
        choose_file(tmp_path / "report.html")
        assert "Exported report.html" in press(widget, "Export report…")
        return Page(tmp_path / "report.html")

    return export


@pytest.mark.parametrize("name", ["Restore", "Enhance ridges"])
def test_the_report_accounts_for_the_result(viewer, dock, press, export, whorl, tmp_path, name):
    image, path = whorl()[0], tmp_path / "exhibit 7.png"
    Image.fromarray(image).save(path)
    (layer,) = viewer.open(path, plugin="napari-dg3pd")
    layer.name, layer.contrast_limits = MARKUP, (0, 255)
    widget = dock(name)
    assert "no result to report on" in press(widget, "Export report…")
    press(widget, "New mask")
    mask = widget.mask.value.data
    mask[40:46, 70:100] = 1
    press(widget)
    result = viewer.layers.selection.active
    assert "Operator" not in export(widget).text
    widget.operator.value = "<b>Shift & 2</b>"
    page = export(widget)
    assert not page.tags & {"script", "b", "link", "a"}
    original, shown, marked = page.pictures
    assert np.array_equal(original, image)
    assert np.array_equal(shown, result.data)
    tinted = np.ptp(marked, axis=2) > 0
    assert tinted[mask > 0].all()
    assert tinted.mean() < 0.3
    amber = np.array([255, 176, 0]) * 130 / 255 + shown[mask > 0, None] * (125 / 255)
    assert np.allclose(marked[mask > 0], amber, atol=1.5)  # as in the key, and mixed with no other
    for text in (
        MARKUP,
        "<b>Shift & 2</b>",
        "exhibit 7.png",
        hashlib.sha256(path.read_bytes()).hexdigest(),
        hashlib.sha256(image.tobytes()).hexdigest(),
        f"napari-dg3pd {__version__}",
        "Version of the weights\n" + result.metadata["dg3pd"]["used"]["weights"],
        f"{datetime.date.today():%Y}-",
        "Filled: 180 pixels",
        "smoothing" if name == "Restore" else "ppi\nautomatic",
    ):
        assert text in page.text
    Image.fromarray(255 - image).save(path)
    layer.data = 255 - image
    page = export(widget)
    assert "The file's pixels differ" in page.text
    assert np.array_equal(page.pictures[0], image)


def test_of_a_stack_it_shows_the_chosen_plane_in_each_channel(viewer, dock, press, export, rng):
    stack = rng.integers(0, 256, (2, 3, 24, 24), np.uint8)
    viewer.add_image(stack, channel_axis=0, contrast_limits=[(0, 255)] * 2)
    widget = dock("Restore")
    widget.holes_only.value = True
    press(widget)
    viewer.dims.set_current_step(0, 2)
    page = export(widget)
    assert "2 of 3" in page.text
    assert np.array_equal(page.pictures[::3], stack[:, 2])
    assert np.array_equal(page.pictures[1::3], stack[:, 2])


def test_one_click_fills_holes_and_leaves_the_rest(viewer, dock, press, scan, sample):
    widget = dock("Restore")
    widget.sigma.value, widget.stripes.value = "7", "vertical"
    widget.holes_only.native.click()
    press(widget)
    changed = viewer.layers["scan restored"].data != sample.damaged
    assert changed[sample.mask].mean() > 0.9
    assert not changed[~sample.mask].any()
    widget.holes_only.native.click()
    assert (widget.sigma.value, widget.stripes.value) == ("7", "vertical")
    widget.holes_only.native.click()
    widget.sigma.value = "3"
    assert not widget.holes_only.value
