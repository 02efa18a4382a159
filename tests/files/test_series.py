"""Several images in a file, and one image in several files."""

import hashlib

import numpy as np
import pytest
import tifffile

from napari_dg3pd._cli import main
from napari_dg3pd._files import read_image
from napari_dg3pd._files import tiff as tiff_module
from napari_dg3pd._files.tiff import writing

OME = '<?xml version="1.0"?><OME xmlns="http://www.openmicroscopy.org/Schemas/OME/2016-06" {}</OME>'


def names(folder):
    return sorted(path.name for path in folder.iterdir())


def test_each_series_has_its_own_output_and_size(tmp_path, pixels, dg3pd):
    images = {"thumbnail": pixels((4, 4)), "A": pixels(), "<B>": pixels((2, 9, 7))}
    with tifffile.TiffWriter(tmp_path / "in.ome.tif") as tiff:
        for size, (name, data) in enumerate(images.items(), 1):
            tiff.write(data, metadata={"Name": name, "PhysicalSizeX": size})
    status, errors = dg3pd("in.ome.tif -o one.tif")
    assert status == 1
    assert '2 different images, 1: "A" (YX 12 x 14), 2: "<B>" (CYX 2 x 9 x 7)' in errors
    assert "has no series 3; choose one of 0:" in dg3pd("in.ome.tif -o one.tif --series 3")[1]
    assert [dg3pd("in.ome.tif -o all")[0] for _ in "ab"] == [0, 0]
    assert names(tmp_path / "all") == ["in_series1.ome.tif", "in_series2.ome.tif"]
    assert dg3pd("in.ome.tif -o one.tif --series 2")[0] == 0
    for path, series in [("all/in_series1.ome.tif", 1), ("one.tif", 2)]:
        result = read_image(path)
        np.testing.assert_array_equal(result.data, list(images.values())[series])
        assert (result.spacing["X"].size, result.record["series"]) == (series + 1, series)


def test_a_mask_with_several_images_has_one_for_each(tmp_path, pixels, dg3pd):
    for name, values in [("in", pixels()), ("mask", np.eye(12, 14, dtype="u1"))]:
        with tifffile.TiffWriter(tmp_path / f"{name}.ome.tif") as tiff:
            tiff.write(values)
            tiff.write(values[:5])
    dg3pd("in.ome.tif -o all --mask mask.ome.tif")
    counts = [read_image(f"all/in_series{k}.ome.tif").record["filled"]["pixels"] for k in (0, 1)]
    assert counts == [12, 5]


def test_a_thumbnail_may_come_first(tmp_path, pixels, convert):
    for plane in (pixels((4, 4, 3)), pixels()):
        tifffile.imwrite(tmp_path / "in.tif", plane, append=True, metadata=None)
    np.testing.assert_array_equal(convert(tmp_path / "in.tif", "out.tif").data, pixels())


@pytest.mark.parametrize("odd", [{3}, {1, 3, 4}, {0}])
def test_pages_that_differ_only_in_their_strips_are_one_stack(tmp_path, pixels, odd):
    stack = pixels((10, 12, 14))
    with tifffile.TiffWriter(tmp_path / "in.tif") as tiff:
        for z, plane in enumerate(stack):
            tiff.write(plane, rowsperstrip=5 if z in odd else 12, metadata=None)
    np.testing.assert_array_equal(read_image(tmp_path / "in.tif").data, stack)


@pytest.fixture(params=["set.companion.ome", "z0.ome.tif"])
def spread(request, tmp_path, pixels):
    """Two stacks of two planes in four files. The XML is in a companion or in the first."""
    (tmp_path / "in").mkdir()
    planes, images = pixels((4, 12, 14)), ""
    for first in (0, 2):
        images += f'<Image ID="Image:{first}"><Pixels DimensionOrder="XYZCT" Type="uint8" '
        images += 'SizeX="14" SizeY="12" SizeZ="2" SizeC="1" SizeT="1" PhysicalSizeX="4.05">'
        for z in range(2):
            images += f'<TiffData FirstZ="{z}" IFD="0"><UUID FileName="z{first + z}.ome.tif">'
            images += f"urn:uuid:{first + z}</UUID></TiffData>"
        images += "</Pixels></Image>"
    if request.param.endswith(".ome"):
        (tmp_path / "in" / request.param).write_text(OME.format(">" + images))
    for z, plane in enumerate(planes):
        name = f"z{z}.ome.tif"
        inside = (
            images if name == request.param else f'<BinaryOnly MetadataFile="{request.param}"/>'
        )
        options = {"ome": False, "metadata": None, "resolution": (72, 72)}
        description = OME.format(f'UUID="urn:uuid:{z}">{inside}')
        tifffile.imwrite(tmp_path / "in" / name, plane, description=description, **options)
    return planes


def test_a_member_of_a_set_stands_for_its_stack(tmp_path, spread, convert):
    result = convert(tmp_path / "in/z3.ome.tif", "out.ome.tif")
    np.testing.assert_array_equal(result.data, spread[2:])
    assert (result.axes, result.spacing["X"]) == ("ZYX", (4.05, "micrometer"))


def test_a_folder_gives_each_stack_of_a_set_once(tmp_path, spread, dg3pd):
    assert dg3pd("in -o out")[0] == 0
    results = [read_image(tmp_path / "out" / name).data for name in names(tmp_path / "out")]
    np.testing.assert_array_equal(np.concatenate(results), spread)
    with (tmp_path / "in/z3.ome.tif").open("ab") as member:
        member.write(b"\0")
    assert "made with another input" in dg3pd("in -o out")[1]


def test_a_member_of_a_broken_set_is_read_alone(tmp_path, spread):
    (tmp_path / "in/z2.ome.tif").unlink()
    image = read_image(tmp_path / "in/z3.ome.tif")
    np.testing.assert_array_equal(image.data, spread[3])
    assert image.spacing == {"X": (4.05, "micrometer")}


@pytest.mark.parametrize(("shape", "planar"), [((4, 12, 14), "separate"), ((12, 14, 4), "contig")])
def test_the_fourth_plane_is_alpha_only_if_it_looks_it(tmp_path, pixels, shape, planar):
    data = pixels(shape, "uint16")
    for colour in (False, True):
        tifffile.imwrite(tmp_path / "in.tif", data, photometric="rgb", planarconfig=planar)
        assert read_image(tmp_path / "in.tif").colour == colour
        np.moveaxis(data, shape.index(4), 0)[3, 2:] = 65535


def test_bigtiff_is_chosen_by_name_and_by_size_even_if_compressed(
    tmp_path, pixels, convert, monkeypatch
):
    tifffile.imwrite(tmp_path / "in.tif", pixels((200, 200)), compression="zlib")
    for name, limit, big in [("a.tif", 2**32, False), ("b.btf", 2**32, True), ("c.tif", 4e4, True)]:
        monkeypatch.setattr(writing, "_LARGEST_CLASSIC", limit)
        convert(tmp_path / "in.tif", name)
        with tifffile.TiffFile(tmp_path / name) as tiff:
            assert (tiff.is_bigtiff, tiff.pages.first.compression.name) == (big, "ADOBE_DEFLATE")


@pytest.mark.parametrize("metadata", [None, {}])
@pytest.mark.parametrize("stated", ["resolution", "FEI"])
def test_pages_at_another_magnification_are_another_series(pixels, dg3pd, metadata, stated):
    with tifffile.TiffWriter("in.tif") as tiff:
        for size in (1, 1.001, 50):  # in nm
            notes = f"[Scan]\r\nPixelWidth={size}e-9\r\n"
            ways = {
                "resolution": {"resolution": (1e7 / size,) * 2, "resolutionunit": 3},
                "FEI": {"extratags": [(34682, "s", 0, notes, True)]},
            }
            tiff.write(pixels(), metadata=metadata, **ways[stated])
    assert dg3pd("in.tif -o all")[0] == 0
    results = [read_image(f"all/in_series{k}.tif") for k in (0, 1)]
    assert [each.data.shape for each in results] == [(2, 12, 14), (12, 14)]
    assert [2.54e7 / each.dpi[0] for each in results] == pytest.approx([1, 50])


def test_a_small_stack_is_no_preview_and_previews_are_named(tmp_path, pixels, capsys):
    with tifffile.TiffWriter(tmp_path / "in.tif") as tiff:
        for shape in [(24, 24), (5, 12, 12), (6, 6)]:
            tiff.write(pixels(shape))
    main(["restore", str(tmp_path / "in.tif"), "-o", str(tmp_path / "all"), "--sigma", "0"])
    assert names(tmp_path / "all") == ["in_series0.tif", "in_series1.tif"]
    assert capsys.readouterr().out.count("unless --series names one: 2: (YX 6 x 6).") == 1


def test_a_file_is_opened_and_summed_as_often_for_any_number_of_series(pixels, dg3pd, monkeypatch):
    def counting(function):
        return lambda *given, **named: calls.append(function) or function(*given, **named)

    calls, counts = [], []
    monkeypatch.setattr(tiff_module, "entries", counting(tiff_module.entries))
    monkeypatch.setattr(hashlib, "file_digest", counting(hashlib.file_digest))
    for count in 2, 7:
        with tifffile.TiffWriter(f"{count}.ome.tif") as tiff:
            for _ in range(count):
                tiff.write(pixels())
        assert dg3pd(f"{count}.ome.tif -o out{count}/")[0] == 0
        counts.append(len(calls) - sum(counts))
    assert counts == [3, 3]
