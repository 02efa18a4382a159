"""ImageJ's selections as masks, and masks that JPEG has touched."""

import io
import warnings

import numpy as np
import pytest
import tifffile
from PIL import Image
from roifile import ROI_TYPE, ImagejRoi, roiwrite
from scipy import ndimage

from napari_dg3pd._files import read_image, read_mask

SHAPE = (40, 48)
Y, X = np.indices(SHAPE)
BOX = (Y >= 4) & (Y < 10) & (X >= 6) & (X < 30)


def box(kind=ROI_TYPE.RECT, **facts):
    return ImagejRoi(roitype=kind, **{"top": 4, "bottom": 10, "left": 6, "right": 30} | facts)


def through(kind, *points, **facts):
    roi = ImagejRoi.frompoints(np.array(points))
    roi.roitype = kind
    for name, value in facts.items():
        setattr(roi, name, value)
    return roi


def ring():
    corners = [[(2, 2), (20, 2), (20, 20), (2, 20)], [(6, 6), (12, 6), (12, 12), (6, 12)]]
    path = [n for own in corners for n in (0, *own[0], 1, *own[1], 1, *own[2], 1, *own[3], 4)]
    return box(shape_roi_size=len(path), multi_coordinates=np.array(path, "f4"))


def square(low, high):
    return (np.minimum(Y, X) >= low) & (np.maximum(Y, X) < high)


SELECTIONS = {
    "rectangle": (box(), BOX),
    "over the edge": (box(top=-3, right=99), (Y < 10) & (X >= 6)),
    "oval": (box(ROI_TYPE.OVAL), np.hypot((Y - 6.5) / 3, (X - 17.5) / 12) <= 1),
    "polygon": (through(ROI_TYPE.POLYGON, (6, 4), (30, 4), (30, 10), (6, 10)), BOX),
    "triangle": (through(ROI_TYPE.FREEHAND, (0, 0), (40, 0), (0, 20)), X + 2 * Y < 38.5),
    "ring": (ring(), square(2, 20) & ~square(6, 12)),
    "line": (box(ROI_TYPE.LINE, x1=6, y1=5, x2=29, y2=5), BOX & (Y == 5)),
    "wide line": (through(ROI_TYPE.POLYLINE, (-9, 7), (60, 7), stroke_width=3), abs(Y - 7) < 2),
    "points": (through(ROI_TYPE.POINT, (3, 3), (9, 9)), square(3, 4) | square(9, 10)),
}


@pytest.mark.parametrize("name", SELECTIONS)
def test_a_selection_marks_the_pixels_whose_centres_it_covers(tmp_path, name):
    roi, expected = SELECTIONS[name]
    roi.tofile(tmp_path / "a.roi")
    np.testing.assert_array_equal(read_mask(tmp_path / "a.roi", SHAPE), expected, strict=True)


@pytest.mark.parametrize(
    ("place", "planes"),
    [({"position": 4}, np.s_[1, 0]), ({"t_position": 2}, 1), ({"z_position": 3}, np.s_[:, 2])],
)
def test_a_set_of_selections_keeps_each_on_its_planes(tmp_path, pixels, convert, place, planes):
    data = pixels((2, 3, *SHAPE))
    tifffile.imwrite(tmp_path / "a.tif", data, imagej=True, metadata={"axes": "TZYX"})
    everywhere = box(top=30, bottom=33, left=30, right=33, name="all")
    roiwrite(tmp_path / "RoiSet.zip", [box(name="one", **place), everywhere])
    expected = np.broadcast_to(square(30, 33), data.shape).copy()
    expected[planes] |= BOX
    result = convert(tmp_path / "a.tif", "out.tif", tmp_path / "RoiSet.zip", parts=True)
    np.testing.assert_array_equal(read_mask(tmp_path / "out_filled.tif"), expected)
    np.testing.assert_array_equal(result.data[~expected], data[~expected])


def test_selections_beside_their_images_serve_a_batch(tmp_path, pixels, dg3pd):
    for name in "ab":
        Image.fromarray(pixels((*SHAPE, 3))).save(tmp_path / f"{name}.png")
    box().tofile(tmp_path / "a.roi")
    roiwrite(tmp_path / "b_RoiSet.zip", [box(bottom=5)])
    assert dg3pd(". --mask . -o out --effort fast")[0] == 0
    counts = [read_image(f"out/{name}.png").record["filled"]["pixels"] for name in "ab"]
    assert counts == [6 * 24, 24]


@pytest.mark.parametrize(
    ("roi", "message"),
    [
        (box(top=90, bottom=99), "outside the image"),
        (box(position=7), "plane that the image lacks"),
    ],
)
def test_a_selection_of_another_image_is_refused(tmp_path, roi, message):
    roi.tofile(tmp_path / "a.roi")
    with pytest.raises(ValueError, match=message):
        read_mask(tmp_path / "a.roi", (3, *SHAPE))


@pytest.mark.parametrize("quality", [30, 40, 70, 75, 95])
@pytest.mark.parametrize("mode", ["L", "RGB"])
def test_the_ringing_of_jpeg_is_no_part_of_a_mask(tmp_path, quality, mode):
    mask = np.abs(Y - 0.4 * X - 9) < 2.5
    Image.fromarray(mask).convert(mode).save(lossy := io.BytesIO(), "JPEG", quality=quality)
    Image.open(lossy).save(tmp_path / "a.png")
    with pytest.warns(UserWarning, match="faint pixels, as JPEG leaves them"):
        np.testing.assert_array_equal(read_mask(tmp_path / "a.png"), mask)


@pytest.mark.parametrize(
    "values",
    [
        255 * BOX + 1 * square(12, 18) + 2 * square(18, 24) + 3 * square(24, 28),
        255 * ndimage.gaussian_filter(1.0 * BOX, 0.7),
    ],
    ids=["labels", "soft brush"],
)
def test_faint_values_that_were_drawn_count(tmp_path, values):
    Image.fromarray(values := values.astype(np.uint8)).save(tmp_path / "a.png")
    with warnings.catch_warnings(action="error"):
        np.testing.assert_array_equal(read_mask(tmp_path / "a.png"), values > 0)
