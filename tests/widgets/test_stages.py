"""The four stage widgets as a chain."""

import numpy as np
import pytest
import tifffile

import napari_dg3pd as dg3pd
from napari_dg3pd._files import read_image

STAGES = ["Decompose", "Segment texture", "Inpaint texture", "Denoise texture"]


@pytest.mark.parametrize("case", ["float", "uint8 inpainting only", "NaN", "rgba", "one plane"])
def test_the_unedited_chain_is_the_papers_method(viewer, dock, press, sample, case):
    image, mask, options = sample.damaged, sample.mask, {}
    if case == "uint8 inpainting only":
        image, options = image.clip(0, 255).astype(np.uint8), {"sigma": 0}
    elif case == "NaN":
        image, mask = np.where(mask, np.nan, image), np.zeros_like(mask)
    elif case == "rgba":
        image = np.dstack([image, image / 2, 255 - image, image.T]).clip(0, 255).astype(np.uint8)
        options = {"channel_axis": -1}
    viewer.add_image(np.stack([image.T, image]) if case == "one plane" else image, name="scan")
    viewer.add_labels(mask.astype(np.uint8), name="scan mask")

    # Widgets that are open beforehand follow along, and so do those opened on the way.
    early = {name: dock(name) for name in STAGES[::3]}
    early["Decompose"].sigma.value = options.get("sigma", "")
    if case == "one plane":
        viewer.dims.set_point(0, 1)
        early["Decompose"].planes.value = "This plane"
    for name in STAGES:
        press(early[name] if name in early else dock(name))

    expected = dg3pd.restore(image, mask, method="paper", **options).image
    restored, outline = viewer.layers[-2:]
    assert (outline.name, outline.visible) == ("scan missing pixels", True)
    assert (restored.name, restored.data.dtype) == ("scan restored in stages", image.dtype)
    assert np.allclose(restored.data.squeeze(), expected, rtol=0, atol=1e-3)
    assert restored.metadata["dg3pd"]["settings"]["sigma"] == options.get("sigma")
    assert restored.metadata["dg3pd"]["filled"]["pixels"] == sample.mask.sum()


def test_a_corrected_region_is_used_and_never_overwritten(viewer, scan, dock, press, sample):
    press(first := dock("Decompose"))
    press(first, "Next: Segment texture")
    segment = viewer.window.dock_widgets["Segment texture (napari-dg3pd)"]
    inpaint = dock("Inpaint texture")
    press(segment)
    region = viewer.layers.selection.active
    found = region.data.copy()
    region.brush_size = 30
    region.paint((32, 32), 0)
    corrected = region.data.copy()
    assert not np.array_equal(corrected, found)

    press(inpaint)
    expected = dg3pd.inpaint_texture(inpaint.texture.value.data, sample.mask, corrected)
    assert np.array_equal(viewer.layers["scan inpainted texture"].data, expected)

    press(segment)
    assert np.array_equal(region.data, corrected)
    assert inpaint.region.value is viewer.layers.selection.active is not region


def test_decompose_adds_directions_and_the_texture_before_cancellation(viewer, dock, press, sample):
    placed = {"scale": (2, 3), "rotate": 10, "shear": [0.2], "units": ("nm", "nm")}
    image = viewer.add_image(sample.damaged, name="scan", **placed)
    viewer.add_labels(sample.mask.astype(np.uint8), name="scan mask", **placed)
    widget = dock("Decompose")
    widget.directional.value = widget.uncancelled.value = True
    widget.texture_directions.value = 3
    press(widget)
    parts = dg3pd.decompose(sample.damaged, sample.mask, details=True, texture_directions=3)
    directions = viewer.layers["scan directional textures"]
    assert np.array_equal(directions.data, parts.directional)
    assert np.allclose(directions.data_to_world((2, 5, 9)), (2, *image.data_to_world((5, 9))))
    assert viewer.layers.units[-2:] == image.units
    region = dg3pd.segment_texture(parts.texture, sample.mask)
    assert np.array_equal(
        viewer.layers["scan uncancelled texture"].data, parts.uncancelled * region
    )


def test_each_stage_saves_its_result(viewer, dock, press, choose_file, sample, tmp_path):
    image, holes = sample.damaged[:32, :32], sample.mask[:32, :32]
    sizes = {"axes": "CYX", "PhysicalSizeX": 0.5, "PhysicalSizeY": 0.5}
    data = np.where(holes, np.nan, [image, image.T])
    tifffile.imwrite(tmp_path / "scan.ome.tif", data, metadata=sizes)
    viewer.open(tmp_path / "scan.ome.tif", plugin="napari")
    roles = ["split texture", "segmented region", "inpainted texture", "restored in stages"]
    for name, role in zip(STAGES, roles, strict=True):
        widget = dock(name)
        assert "press Run first" in press(widget, "Save result…")
        press(widget)
        choose_file(path := tmp_path / f"{role}.ome.tif")
        assert press(widget, "Save result…").endswith("Its pixels are 0.5 µm wide.")
        saved = read_image(path)
        np.testing.assert_array_equal(saved.data, viewer.layers[f"scan.ome {role}"].data)
        assert (saved.axes, saved.record["filled"]["pixels"]) == ("CYX", holes.sum())
    for part in "cartoon", "residual":
        saved = read_image(tmp_path / f"split texture_{part}.tif")
        np.testing.assert_array_equal(saved.data, viewer.layers[f"scan.ome split {part}"].data)
