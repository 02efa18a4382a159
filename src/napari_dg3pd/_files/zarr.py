"""OME-Zarr and plain Zarr arrays. Pixels are read and written a few chunks at a time."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import zarr

from .._arrays.dtypes import convert
from .._arrays.layout import blocks
from .._arrays.memory import require_memory
from .._arrays.transposed import transposed
from .._version import SOFTWARE
from . import ngff
from .image import Entry, FileProblem, Image, damaged, parse_record

LARGEST_IMAGE = 2**38  # values
_CHUNK = 512


@dataclass(frozen=True)
class ZarrDetails:
    zarr_format: Any
    attributes: dict[str, Any]  # those that are not OME's
    ome: dict[str, Any] | None  # None for a plain array
    dimension_names: Any = None


class Chunked:
    """A Zarr array that says so plainly when a chunk cannot be decoded."""

    def __init__(self, array: Any) -> None:
        self._array = array
        self.shape, self.dtype, self.ndim = array.shape, array.dtype, array.ndim

    def __getitem__(self, key: Any) -> np.ndarray:
        try:
            return np.asarray(self._array[key])
        except Exception as error:  # each codec has its own
            raise damaged(error) from error

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        size = math.prod(self.shape) * self.dtype.itemsize
        require_memory(size, f"An array of shape {self.shape}", "take a part of it")
        return np.asarray(self[...], dtype)


@contextmanager
def entries(path: Path) -> Iterator[list[Entry]]:
    """Each image in a group of groups, such as a plate, is one."""
    found = []
    for name, node in _images(_open(path, "r"), ""):
        image = _describe(node)
        found.append(Entry(partial(_checked, image), image.axes, image.data.shape, name))
    yield found


def _open(path: Path, mode: Any) -> Any:
    # As a store, or a name with "::" in it would be taken for a chain of URLs.
    return zarr.open(zarr.storage.LocalStore(path, read_only=mode == "r"), mode=mode)


def _images(node: Any, name: str) -> Iterator[tuple[str, Any]]:
    if isinstance(node, zarr.Array) or "multiscales" in ngff.take(dict(node.attrs)):
        yield name, node
        return
    folders = (each.name for each in (node.store.root / node.path).iterdir() if each.is_dir())
    for member in sorted(folders, key=lambda each: (len(each), each)):
        if member not in ("OME", "labels") and member in node:
            yield from _images(node[member], f"{name}/{member}".lstrip("/"))


def _describe(node: Any) -> Image:
    attributes = dict(node.attrs)
    record = parse_record(attributes.pop(SOFTWARE, None))
    ome = None if isinstance(node, zarr.Array) else ngff.take(attributes)
    array = node if ome is None else node[ome["multiscales"][0]["datasets"][0]["path"]]
    if math.prod(array.chunks) * array.dtype.itemsize > 2**30:
        raise FileProblem(f"Its chunks of shape {array.chunks} exceed 1 GiB; rechunk the image.")
    names = getattr(array.metadata, "dimension_names", None)
    if ome is None:
        image = ngff.plain_image(Chunked(array), names or attributes.get("_ARRAY_DIMENSIONS"))
    else:
        image = ngff.image(Chunked(array), ome)
    details = ZarrDetails(node.metadata.zarr_format, attributes, ome, names)
    image = replace(image, record=record, native=details)
    if re.sub("[CS]", "", image.axes).endswith("YX"):
        return image
    return image.transposed(re.sub("[YX]", "", image.axes) + "YX")


def _checked(image: Image) -> Image:
    if math.prod(image.data.shape) > LARGEST_IMAGE:
        raise FileProblem(
            f"The header claims a shape of {image.data.shape}, more than the limit of "
            f"{LARGEST_IMAGE:,} values; if the image is sound, split it."
        )
    return image


def _details(path: Path, image: Image) -> ZarrDetails:
    details = image.native if isinstance(image.native, ZarrDetails) else ZarrDetails(3, {}, {})
    if details.ome is None and path.name.lower().endswith(".ome.zarr"):
        return replace(details, ome={})
    return details


def _arrange(path: Path, image: Image) -> tuple[Image, str]:
    """Return the image with its axes named as they will be stored, and their stored order."""
    if _details(path, image).ome is None:
        return image, "".join(image.stored_axes) or image.axes
    as_read = replace(image, axes=image.axes.replace("S", "C"))
    typed = {a for a, entry in image.stored_axes.items() if a in ngff.ORDER or "type" in entry}
    if set(as_read.axes) <= typed and len(image.axes) <= len(ngff.ORDER):
        image = as_read
    else:
        image = replace(image, stored_axes={}).with_standard_axes(ngff.ORDER, "OME-Zarr")
    return image, ngff.stored_order(image)


def check(path: Path, image: Image) -> None:
    _arrange(path, image)[0].check_polarity("Zarr")


def as_read(path: Path, image: Image, flags: Any) -> Any:
    """Put flags for the pixels of an image in the order of axes that it will be read back in."""
    named, order = _arrange(path, image)
    axes = [axis for place, axis in enumerate(named.axes) if place != image.channel_axis]
    stack = sorted(range(len(axes) - 2), key=lambda place: order.find(axes[place]))
    return transposed(flags, [*stack, len(axes) - 2, len(axes) - 1])


def can_stream(image: Image) -> bool:
    """Whether the stored values will be the image's own, so that `create` can stand in for it."""
    return not image.inverted


def create(path: Path, image: Image) -> Any:
    """Create the image's array, all zero. Once it is filled, `write` completes the store."""
    return _create_level(path, *_arrange(path, image), 0, image.data.shape)


def _create_level(path: Path, image: Image, order: str, level: int, shape: tuple[int, ...]) -> Any:
    """Return it with the image's order of axes."""
    details, places = _details(path, image), list(range(len(shape)))
    plane = [axis for axis in places if axis != image.channel_axis][-2:]
    if order != image.axes:
        places = [image.axes.index(axis) for axis in order]
    options: dict[str, Any] = {"dimension_names": details.dimension_names}
    if details.ome is not None:
        names = [entry["name"] for entry in ngff.axis_entries(image)]
        options = {"name": str(level), "dimension_names": names}
        if details.zarr_format == 2:
            options.update(
                dimension_names=None, chunk_key_encoding={"name": "v2", "separator": "/"}
            )
    array = zarr.create_array(
        zarr.storage.LocalStore(path),
        shape=tuple(shape[axis] for axis in places),
        dtype=image.data.dtype.str,  # Zarr knows only one of the two C types that are int64
        chunks=tuple(min(shape[axis], _CHUNK) if axis in plane else 1 for axis in places),
        fill_value=0,
        zarr_format=details.zarr_format,
        **options,
    )
    return transposed(array, np.argsort(places))


def write(path: Path, image: Image) -> None:
    details = _details(path, image)
    image, order = _arrange(path, image)
    if not path.exists():
        array = _create_level(path, image, order, 0, image.data.shape)
        array[...] = image.upright_values("Zarr")
        image = replace(image, data=array)
    attributes = details.attributes | {SOFTWARE: image.record}
    if details.ome is not None:
        image = image.transposed(re.sub("[YX]", "", image.axes) + "YX")
        levels, finer = 1, image.data
        while levels < ngff.level_count(details.ome) and min(finer.shape[-2:]) > 1:
            shape = (*finer.shape[:-2], finer.shape[-2] // 2, finer.shape[-1] // 2)
            coarser = _create_level(path, image, order, levels, shape)
            _halve(finer, coarser)
            levels, finer = levels + 1, coarser
        attributes |= ngff.attributes(image, details.ome, levels, details.zarr_format)
    _open(path, "r+").attrs.update(attributes)


def _halve(finer: Any, coarser: Any) -> None:
    for plane in np.ndindex(coarser.shape[:-2]):
        for block in blocks(coarser.shape[-2:]):
            values = finer[*plane, *(slice(2 * each.start, 2 * each.stop) for each in block)]
            means = values.reshape(len(values) // 2, 2, -1, 2).mean(axis=(1, 3), dtype=np.float64)
            coarser[*plane, *block] = convert(means, coarser.dtype)
