"""Time the command on acquisitions of 10 and 100 positions, and count the bytes that it reads.

Denoising is off, so that opening, reading and writing are all that is timed. Fails if a position
takes more than twice as long among the most as among the fewest.
"""

import argparse
import contextlib
import io
import sys
import tempfile
import time
import uuid
from pathlib import Path

import numpy as np
import psutil
import tifffile
import zarr
from pylibCZIrw import czi
from tables import heading, row

from napari_dg3pd._cli import main as command

SHAPE = (4, 256, 256)  # of a position


def one_tiff(folder, stacks):
    with tifffile.TiffWriter(folder / "a.ome.tif") as tiff:
        for stack in stacks:
            tiff.write(stack, photometric="minisblack", metadata={"axes": "ZYX"})


def tiff_set(folder, stacks):
    """A file for each position, and each describes them all, as Micro-Manager's do."""
    keys = [uuid.uuid4().urn for _ in stacks]
    sizes = 'SizeZ="{}" SizeY="{}" SizeX="{}" SizeC="1" SizeT="1"'.format(*SHAPE)
    images = "".join(
        f'<Image ID="Image:{k}"><Pixels ID="Pixels:{k}" DimensionOrder="XYZCT" Type="uint16" '
        f'{sizes}><TiffData IFD="0" PlaneCount="{SHAPE[0]}"><UUID FileName="a{k}.ome.tif">{key}'
        "</UUID></TiffData></Pixels></Image>"
        for k, key in enumerate(keys)
    )
    schema = "http://www.openmicroscopy.org/Schemas/OME/2016-06"
    for k, (key, stack) in enumerate(zip(keys, stacks, strict=True)):
        xml = f'<?xml version="1.0"?><OME xmlns="{schema}" UUID="{key}">{images}</OME>'
        options = {"photometric": "minisblack", "description": xml, "metadata": None}
        tifffile.imwrite(folder / f"a{k}.ome.tif", stack, **options)


def scenes(folder, stacks):
    with czi.create_czi(str(folder / "a.czi")) as file:
        for scene, stack in enumerate(stacks):
            for z, plane in enumerate(stack):
                file.write(plane, (scene * SHAPE[2], 0), {"Z": z}, scene=scene)


def zarr_group(folder, stacks):
    group = zarr.open_group(folder / "a.zarr", mode="w")
    for k, stack in enumerate(stacks):
        group.create_array(str(k), data=stack, dimension_names=list("zyx"))


WRITERS = {
    "One OME-TIFF": one_tiff,
    "An OME-TIFF for each position": tiff_set,
    "CZI": scenes,
    "Zarr group": zarr_group,
}


def bytes_read():
    """NaN where the system does not count them."""
    process = psutil.Process()
    counters = process.io_counters() if hasattr(process, "io_counters") else None
    return getattr(counters, "read_chars", np.nan)


def measure(write, count):
    """Return the processor's seconds for a position, and how often the input's size was read."""
    stacks = np.random.default_rng(0).poisson(100, (count, *SHAPE)).astype(np.uint16)
    with tempfile.TemporaryDirectory() as source, tempfile.TemporaryDirectory() as output:
        write(Path(source), stacks)
        size = sum(each.stat().st_size for each in Path(source).rglob("*") if each.is_file())
        start, before = time.process_time(), bytes_read()
        with contextlib.redirect_stderr(io.StringIO()) as said:
            status = command(["restore", source, "-o", output, "--sigma", "0", "--quiet"])
        seconds, read = time.process_time() - start, bytes_read() - before
        if status or len(list(Path(output).iterdir())) != count:
            raise RuntimeError(f"Not every position was restored: {said.getvalue()}")
    return seconds / count, read / size


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("counts", type=int, nargs="*", default=[10, 100], help="of positions")
    counts, ratios = sorted(parser.parse_args().counts), []
    titles = [f"{what}, of {n}" for what in ("ms a position", "Times read") for n in counts]
    heading("Input", *titles)
    for name, write in WRITERS.items():
        measure(write, 2)  # imports and compiles
        seconds, times = zip(*(measure(write, count) for count in counts), strict=True)
        row(name, *(f"{1000 * each:.0f}" for each in seconds), *(f"{each:.1f}" for each in times))
        ratios.append(seconds[-1] / seconds[0])
    return int(max(ratios) > 2)


if __name__ == "__main__":
    sys.exit(main())
