import numpy as np
import tifffile

from napari_dg3pd._files.formats import list_images, main_series


def write_lsm(path, data, **facts):
    """`data` has tiles, positions, Z, channels, Y and X. Each plane is followed by a thumbnail."""
    info = np.zeros((), tifffile.TIFF.CZ_LSMINFO)
    sides = zip(["M", "P", "Z", "Channels", "Y", "X"], data.shape, strict=True)
    facts |= {f"Dimension{name}": size for name, size in sides}
    facts |= {"MagicNumber": 67127628, "StructureSize": info.nbytes, "DimensionTime": 1}
    for name, value in facts.items():
        info[name] = value
    tags = [(34412, "B", info.nbytes, info.tobytes(), True)]
    options = {"metadata": None, "planarconfig": "separate"}
    with tifffile.TiffWriter(path) as tiff:
        for plane in data.reshape(-1, *data.shape[-3:]):
            tiff.write(plane, photometric="minisblack", extratags=tags, **options)
            tiff.write(np.zeros((3, 4, 4), np.uint8), photometric="rgb", subfiletype=1, **options)
            tags = []
    return path


def test_tiles_and_positions_are_series(tmp_path, pixels, assert_read):
    data = pixels((3, 2, 4, 3, 12, 14), "uint16", top=4095)
    sizes = {f"VoxelSize{axis}": 2e-7 for axis in "XYZ"}
    path = write_lsm(tmp_path / "a.lsm", data, DataType=2, **sizes)
    images = list_images(path)
    assert len(main_series(images)) == 6
    assert images[4].name == "tile 2 position 0"
    own = data.reshape(6, *data.shape[2:])[4]
    for image in assert_read(path, own, "ZCYX", dict.fromkeys("XYZ", (2e-7, "meter")), series=4):
        assert image.maximum == 4095
