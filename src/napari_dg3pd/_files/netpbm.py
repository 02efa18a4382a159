"""PGM, PPM and PBM, through netpbmfile. Pillow would rescale a 12-bit file to 16 bits."""

from __future__ import annotations

import math
from pathlib import Path

import netpbmfile
import numpy as np

from .flat import Holds, check_flat, flat_values
from .image import Image, check_claimed_size, damaged

_HOLDS: dict[str, Holds] = {
    ".pbm": {"bool": (1,)},
    ".pgm": {"uint8": (1,), "uint16": (1,)},
    ".ppm": {"uint8": (3,), "uint16": (3,)},
    ".pnm": {"bool": (1,), "uint8": (1, 3), "uint16": (1, 3)},
}


def read(path: Path) -> Image:
    try:
        file = netpbmfile.NetpbmFile(path)
    except ValueError:
        raise damaged("its header is not valid") from None
    with file:
        check_claimed_size((file.height, file.width), math.prod(file.shape) * file.dtype.itemsize)
        data = file.asarray()
    if data.dtype == bool:
        return Image(~data, file.axes)  # PBM stores ink, not light
    data = data.astype(data.dtype.newbyteorder("="))
    maximum = file.maxval if file.maxval < np.iinfo(data.dtype).max else None
    return Image(data, file.axes, colour=file.depth > 1, maximum=maximum)


def check(path: Path, image: Image) -> None:
    check_flat(image, path.suffix[1:].upper(), _HOLDS[path.suffix.lower()])


def write(path: Path, image: Image) -> None:
    values = flat_values(image, "PGM")
    if values.dtype == bool:
        netpbmfile.imwrite(path, ~values, magicnumber="P4", maxval=1)
    else:
        maximum = image.maximum or np.iinfo(values.dtype).max
        netpbmfile.imwrite(
            path, values, magicnumber="P5" if values.ndim == 2 else "P6", maxval=maximum
        )
