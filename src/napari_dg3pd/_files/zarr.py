"""OME-Zarr and plain Zarr arrays. Pixels are read and written a few chunks at a time."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import zarr

from .._arrays.dtypes import convert
from .._arrays.layout import blocks
from .._arrays.memory import require_memory
from .._version import SOFTWARE
from . import ngff
from .image import FileProblem, Image, damaged, parse_record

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


def read(path: Path) -> Image:
    node: Any = _open(path, "r")
    attributes = dict(node.attrs)
    record = parse_record(attributes.pop(SOFTWARE, None))
    if isinstance(node, zarr.Array):
        array, ome = node, None
    else:
        ome = ngff.take(attributes)
        if "multiscales" not in ome:
            return read(path / _only_member(node))
        array = node[ome["multiscales"][0]["datasets"][0]["path"]]
    if math.prod(array.shape) > LARGEST_IMAGE:
        raise FileProblem(
            f"The header claims a shape of {array.shape}, more than the limit of "
            f"{LARGEST_IMAGE:,} values; if the image is sound, split it."
        )
    if math.prod(array.chunks) * array.dtype.itemsize > 2**30:
        raise FileProblem(f"Its chunks of shape {array.chunks} exceed 1 GiB; rechunk the image.")
    names = getattr(array.metadata, "dimension_names", None)
    if ome is None:
        image = ngff.plain_image(Chunked(array), names or attributes.get("_ARRAY_DIMENSIONS"))
    else:
        image = ngff.image(Chunked(array), ome)
    details = ZarrDetails(node.metadata.zarr_format, attributes, ome, names)
    return replace(image, record=record, native=details)


def _open(path: Path, mode: Any) -> Any:
    # As a store, or a name with "::" in it would be taken for a chain of URLs.
    return zarr.open(zarr.storage.LocalStore(path, read_only=mode == "r"), mode=mode)


def _only_member(group: Any) -> str:
    names = sorted(name for name in group if name != "OME")
    if len(names) != 1:
        raise FileProblem(
            f"This Zarr group holds {len(names)} members and no image of its own; "
            "give the path of one image inside it."
        )
    return str(names[0])


def _details(path: Path, image: Image) -> ZarrDetails:
    details = image.native if isinstance(image.native, ZarrDetails) else ZarrDetails(3, {}, {})
    if details.ome is None and path.name.lower().endswith(".ome.zarr"):
        return replace(details, ome={})
    return details


def _arrange(path: Path, image: Image) -> Image:
    """Return the image with its axes named as they will be stored, but not yet in that order."""
    if _details(path, image).ome is None:
        return image
    return image.with_standard_axes(ngff.ORDER, "OME-Zarr")


def check(path: Path, image: Image) -> None:
    _arrange(path, image).check_polarity("Zarr")


def can_stream(path: Path, image: Image) -> bool:
    """Whether the stored array will be the image's own, so that `create` can stand in for it."""
    axes = _arrange(path, image).axes
    in_order = _details(path, image).ome is None or list(axes) == sorted(axes, key=ngff.ORDER.index)
    return in_order and not image.inverted


def create(path: Path, image: Image) -> Any:
    """Create the image's array, all zero. Once it is filled, `write` completes the store."""
    return _create_level(path, _arrange(path, image), _details(path, image), 0, image.data.shape)


def _create_level(
    path: Path, image: Image, details: ZarrDetails, level: int, shape: tuple[int, ...]
) -> Any:
    plane = [axis for axis in range(len(shape)) if axis != image.channel_axis][-2:]
    options: dict[str, Any] = {"dimension_names": details.dimension_names}
    if details.ome is not None:
        options = {"name": str(level), "dimension_names": list(image.axes.lower())}
        if details.zarr_format == 2:
            options.update(
                dimension_names=None, chunk_key_encoding={"name": "v2", "separator": "/"}
            )
    return zarr.create_array(
        zarr.storage.LocalStore(path),
        shape=shape,
        dtype=image.data.dtype.str,  # Zarr knows only one of the two C types that are int64
        chunks=tuple(min(n, _CHUNK) if axis in plane else 1 for axis, n in enumerate(shape)),
        fill_value=0,
        zarr_format=details.zarr_format,
        **options,
    )


def write(path: Path, image: Image) -> None:
    details = _details(path, image)
    image = _arrange(path, image)
    if not path.exists():
        if details.ome is not None:
            image = image.transposed(ngff.ORDER)
        array = _create_level(path, image, details, 0, image.data.shape)
        array[...] = image.upright_values("Zarr")
        image = replace(image, data=array)
    attributes = details.attributes | {SOFTWARE: image.record}
    if details.ome is not None:
        levels, finer = 1, image.data
        while levels < ngff.level_count(details.ome) and min(finer.shape[-2:]) > 1:
            shape = (*finer.shape[:-2], finer.shape[-2] // 2, finer.shape[-1] // 2)
            coarser = _create_level(path, image, details, levels, shape)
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
