"""``dg3pd enhance``, with its files read back by other libraries."""

import hashlib
import json
from pathlib import Path

import numpy as np
import pytest
import tifffile
import zarr
from PIL import Image

from napari_dg3pd import enhance_ridges
from napari_dg3pd._cli import main


@pytest.fixture
def enhance(capsys):
    return lambda arguments: (main(["enhance", *arguments.split()]), *capsys.readouterr())


def record(path):
    with Image.open(path) as file:
        return json.loads(file.text["napari-dg3pd"])


def test_it_writes_what_the_function_gives_at_the_files_resolution(enhance, whorl):
    image = whorl(340, 18)[0]
    mask = np.zeros(image.shape, bool)
    mask[80:100, 140:200] = True
    Image.fromarray(image).save("print.png", dpi=(1000, 1000))
    Image.fromarray(mask).save("hole.png")
    status, told, errors = enhance("print.png -o out.png --mask hole.png --parts")
    assert (status, errors) == (0, "")
    assert "1000 ppi, by the image's pixel size" in told
    ridges = enhance_ridges(image, mask, ppi=1000)
    with Image.open("out.png") as written:
        assert np.array_equal(written, ridges.image)
        assert written.info["dpi"] == pytest.approx((1000, 1000), abs=0.1)
    for name in "orientation", "period", "quality":
        assert np.array_equal(tifffile.imread(f"out_{name}.tif"), getattr(ridges, name))
    assert np.array_equal(tifffile.imread("out_region.tif"), 255 * ridges.region)
    assert np.array_equal(tifffile.imread("out_filled.tif"), 255 * mask)
    stored = record("out.png")
    assert stored["enhancement"] == {"version": 1, "ppi": None, "ridges": "auto"}
    assert stored["input"]["sha256"] == hashlib.sha256(Path("print.png").read_bytes()).hexdigest()
    assert enhance("out.png -o again.png")[0] == 0
    assert record("again.png")["filled"]["pixels"] == mask.sum()


def test_a_resolution_that_the_ridges_belie_is_named_and_not_used(enhance, whorl):
    Image.fromarray(whorl()[0]).save("print.png", dpi=(2000, 2000))
    status, _, errors = enhance("print.png -o out.png")
    assert status == 0
    assert "means 2000 ppi" in errors
    assert record("out.png")["used"]["ppi"] == pytest.approx(500, rel=0.06)


@pytest.mark.parametrize("kind", ["colour", "deep", "white is zero"])
@pytest.mark.parametrize("output", ["out.tif", "out.zarr"])
def test_any_input_gives_dark_ridges_in_eight_bits(enhance, whorl, kind, output):
    image = whorl()[0]
    pixels, options = {
        "colour": (np.dstack([image] * 3), {}),
        "deep": (image * np.uint16(257), {}),
        "white is zero": (255 - image, {"photometric": "miniswhite"}),
    }[kind]
    tifffile.imwrite("print.tif", pixels, **options)
    status, told, _ = enhance(f"print.tif -o {output} --parts")
    assert (status, "taken to be dark" in told) == (0, True)
    if output == "out.tif":
        written = tifffile.imread(output)
        assert tifffile.TiffFile(output).pages[0].photometric == tifffile.PHOTOMETRIC.MINISBLACK
    else:
        stored = zarr.open(output)
        written = np.asarray(stored if isinstance(stored, zarr.Array) else stored["0"])
    assert (written.dtype, written.size) == (np.uint8, image.size)
    assert np.abs(written - enhance_ridges(image).image.astype(int)).max() <= 2


def test_a_batch_resumes_and_is_never_taken_for_another_run(enhance, dg3pd):
    status, told, errors = enhance("in -o out")
    assert (status, errors.count("No print was found")) == (0, 3)
    assert "3 enhanced, 0 already done, 0 failed." in told
    assert "0 enhanced, 3 already done" in enhance("in -o out")[1]
    for status, _, errors in enhance("in -o out --ppi 500"), dg3pd("in -o out"):
        assert (status, errors.count("made with another command or resolution")) == (1, 3)


def test_it_refuses_a_bad_resolution_other_channels_and_to_replace_its_input(enhance, contents):
    tifffile.imwrite("two.tif", np.ones((2, 9, 9), np.uint8), imagej=True, metadata={"axes": "CYX"})
    before = contents(".")
    assert "2 channels that are no colours" in enhance("two.tif -o out.tif")[2]
    assert enhance("in/a.png -o out.png --ppi 5")[::2] == (
        2,
        "dg3pd: ppi is 5.0, but must be a number from 100 to 20000.\n",
    )
    assert enhance("in/a.png -o in/a.png --overwrite")[0] == 1
    assert contents(".") == before
