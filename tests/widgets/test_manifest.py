"""What napari finds: the manifest, the samples and the reader."""

import subprocess
import sys

import numpy as np
import pytest
from npe2 import PluginManifest
from PIL import Image


def test_the_manifest_is_valid_and_every_widget_is_in_the_layers_menu():
    manifest = PluginManifest.from_distribution("napari-dg3pd")
    manifest.validate_imports()
    offered = manifest.contributions
    in_menus = {item.command for menu in offered.menus.values() for item in menu}
    assert {widget.command for widget in offered.widgets} == in_menus


def test_discovery_and_opening_the_widgets_modules_import_no_numba():
    script = """
import sys, npe2
npe2.PluginManager.instance().discover()
assert "napari-dg3pd" in npe2.PluginManager.instance()
import napari_dg3pd._widgets.reader
assert not {"numba", "scipy", "matplotlib"} & sys.modules.keys()
sys.modules["numba"] = None  # napari does without it, and anything of ours would fail
npe2.PluginManifest.from_distribution("napari-dg3pd").validate_imports()
"""
    subprocess.run([sys.executable, "-c", script], check=True)


def test_each_sample_opens_with_its_mask_and_is_preselected(viewer, dock):
    widget = dock("Restore")
    for key in "challenge", "fingerprint", "micrograph":
        truth, image, mask = viewer.open_sample("napari-dg3pd", key)
        assert (widget.image.value, widget.mask.value) == (image, mask)
        assert truth.data.shape == image.data.shape == mask.data.shape
        assert not truth.visible
        assert ("synthetic" in image.name) == (key == "fingerprint")


def test_napari_opens_wsq(viewer, tmp_path):
    pytest.importorskip("wsq")
    from napari_dg3pd import _samples

    path = tmp_path / "thumb.wsq"
    Image.fromarray(_samples.fingerprint(256).clean.astype(np.uint8)).save(path, "WSQ")
    (layer,) = viewer.open(path, plugin="napari-dg3pd")
    assert (layer.name, layer.scale[0], str(layer.units[0])) == ("thumb", 50.8, "micrometer")
    with Image.open(path) as decoded:
        assert np.array_equal(layer.data, decoded)
