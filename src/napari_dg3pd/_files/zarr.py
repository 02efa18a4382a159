"""OME-Zarr and plain Zarr arrays. Pixels are read and written a few chunks at a time."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from functools import partial
from itertools import takewhile
from pathlib import Path
from typing import Any

import numpy as np
import zarr

from .._arrays.memory import require_memory
from .._arrays.transposed import transposed
from .._version import SOFTWARE
from . import ngff
from .axes import special
from .filled import filled_entry, spatial_shape, stored_filled
from .formats import ZARR
from .image import Entry, FileProblem, Image, guarded, parse_record, problem_from, unsupported
from .pyramids import level_shape, shrink
from .units import stage_at

LARGEST_IMAGE = 2**38  # values
_CHUNK = 512
_NOTES = f"{SOFTWARE} notes"
_STAGE = f"{SOFTWARE} stage"  # a translation can tell it only along axes that have a size
# zarr's own choice is zstd, which many readers in Java lack. This is bioformats2raw's.
_ZARR_2_CODEC = {"id": "blosc", "cname": "lz4", "clevel": 5, "shuffle": 1}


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
            raise problem_from(error) from error

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        size = math.prod(self.shape) * self.dtype.itemsize
        require_memory(size, f"An array of shape {self.shape}", "take a part of it")
        return np.asarray(self[...], dtype)


@contextmanager
def entries(path: Path) -> Iterator[list[Entry]]:
    """Each image in a group of groups, such as a plate, is one."""
    yield _entries(_open(path, "r"), "")


def _open(path: Path, mode: Any) -> Any:
    # As a store, or a name with "::" in it would be taken for a chain of URLs.
    return zarr.open(zarr.storage.LocalStore(path, read_only=mode == "r"), mode=mode)


def _entries(node: Any, name: str) -> list[Entry]:
    if isinstance(node, zarr.Array) or "multiscales" in ngff.take(dict(node.attrs)):
        image = _describe(node)
        flat = image.data.ndim < 2  # such as the coordinates that xarray stores beside an image
        return [Entry(partial(_checked, image), image.axes, image.data.shape, name, flat)]

    def inside(member: str, own: str) -> list[Entry]:
        return _entries(node[member], own) if member in node else []

    folders = (each.name for each in (node.store.root / node.path).iterdir() if each.is_dir())
    found = []
    for member in sorted(set(folders) - {"OME", "labels"}, key=lambda each: (len(each), each)):
        own = f"{name}/{member}".lstrip("/")
        found += guarded(partial(inside, member, own), own)
    return found


def array_shapes(path: Path) -> list[tuple[int, ...]]:
    """Of the arrays in a group without OME's metadata, or in the one group that it holds."""
    with suppress(Exception):  # reading it will say what is wrong
        node = _open(path, "r")
        if isinstance(node, zarr.Group) and len(inner := list(node.group_values())) == 1:
            node = node if list(node.array_keys()) else inner[0]
        if isinstance(node, zarr.Group) and not ngff.take(dict(node.attrs)):
            return [array.shape for _, array in sorted(node.arrays())]
    return []


def _levels(node: Any, ome: dict[str, Any]) -> list[Any]:
    """The finest, and as many of the others as are there."""
    first, *others = (each["path"] for each in ome["multiscales"][0]["datasets"])
    return [node[first], *(node[path] for path in takewhile(node.__contains__, others))]


def _describe(node: Any) -> Image:
    attributes = dict(node.attrs)
    record, notes = parse_record(attributes.pop(SOFTWARE, None)), attributes.pop(_NOTES, None)
    stage = {axis: (at, "µm") for axis, at in attributes.pop(_STAGE, {}).items()}
    ome = None if isinstance(node, zarr.Array) else ngff.take(attributes)
    array, *coarser = [node] if ome is None else _levels(node, ome)
    if math.prod(array.chunks) * array.dtype.itemsize > 2**30:
        raise unsupported(f"A chunk of shape {array.chunks}, over 1 GiB,", "rechunk the image")
    names = getattr(array.metadata, "dimension_names", None)
    if ome is None:
        image = ngff.plain_image(Chunked(array), names or attributes.get("_ARRAY_DIMENSIONS"))
    else:
        image = ngff.image([Chunked(each) for each in (array, *coarser)], ome)
    details = ZarrDetails(node.metadata.zarr_format, attributes, ome, names)
    notes = {key: str(value) for key, value in notes.items()} if isinstance(notes, dict) else {}
    image = replace(image, record=record, notes=notes, native=details)
    image = replace(image, stage=stage_at(**stage) or image.stage)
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
        image = replace(image, stored_axes={}).with_standard_axes("OME-Zarr", samples=False)
    return image, ngff.stored_order(image)


def _apart(path: Path, image: Image) -> list[str]:
    """The axes that become images of their own.

    Besides time and space, OME-Zarr has room for only one: the channels, if there are any.
    """
    named = _arrange(path, image)[0]
    if named.stored_axes or _details(path, image).ome is None:
        return []
    return special(named.axes)[: None if "C" in named.axes else -1]


def check(path: Path, image: Image) -> None:
    _arrange(path, image)[0].check_polarity("Zarr")


def as_read(path: Path, image: Image, flags: Any) -> Any:
    """Put flags for the pixels of an image in the order of axes that it will be read back in."""
    if _apart(path, image):
        return flags
    named, order = _arrange(path, image)
    axes = [axis for place, axis in enumerate(named.axes) if place != image.channel_axis]
    stack = sorted(range(len(axes) - 2), key=lambda place: order.find(axes[place]))
    return transposed(flags, [*stack, len(axes) - 2, len(axes) - 1])


def can_stream(path: Path, image: Image) -> bool:
    """Whether the stored values will be the image's own, so that `create` can stand in for it."""
    return not (image.inverted or _apart(path, image))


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
    if details.zarr_format == 2:
        options["compressors"] = _ZARR_2_CODEC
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
    if apart := _apart(path, image):
        _write_collection(path, image, apart)
        return
    details = _details(path, image)
    image, order = _arrange(path, image)
    if not path.exists():
        array = _create_level(path, image, order, 0, image.data.shape)
        array[...] = image.upright_values("Zarr")
        image = replace(image, data=array)
    labels = {
        label.word: str(label) for label in map(image.label, special(image.axes)) if label.values
    }
    attributes = details.attributes | {SOFTWARE: image.record}
    attributes |= {_NOTES: notes} if (notes := image.notes | labels) else {}
    attributes |= {_STAGE: image.stage} if image.stage else {}
    if details.ome is not None:
        finer = image.data
        for number, level in enumerate(image.levels, 1):
            shape = level_shape(image.axes, finer.shape, level)
            coarser = _create_level(path, image, order, number, shape)
            shrink(finer, coarser, image.axes, level)
            finer = coarser
        attributes |= ngff.attributes(image, details.ome, details.zarr_format)
    _open(path, "r+").attrs.update(attributes)


def _write_collection(path: Path, image: Image, apart: list[str]) -> None:
    """A group of images, as bioformats2raw writes it. Each has its own filled pixels."""
    details = replace(_details(path, image), attributes={})
    layout: dict[str, Any] = {"bioformats2raw.layout": 3}
    layout = layout if details.zarr_format == 2 else {"ome": {"version": "0.5", **layout}}
    options: dict[str, Any] = {"zarr_format": details.zarr_format, "attributes": layout}
    zarr.create_group(zarr.storage.LocalStore(path), **options)
    filled = stored_filled(None, image.record or {}, spatial_shape(image))
    rest = "".join(axis for axis in image.axes if axis not in apart)
    for number, index in enumerate(
        np.ndindex(*(image.data.shape[image.axes.index(a)] for a in apart))
    ):
        place, notes = dict(zip(apart, index, strict=True)), dict(image.notes)
        for axis, k in place.items():
            label = image.label(axis)
            notes[label.word] = str(label._replace(values=label.values[k : k + 1] or (k,)))
        key = [place.get(axis, slice(None)) for axis in image.axes]
        part = replace(image, data=image.data[*key], axes=rest, notes=notes, native=details)
        if filled is not None and image.record:
            flags = filled[*(each for k, each in enumerate(key) if k != image.channel_axis)]
            entry = filled_entry(as_read(path, part, flags), ZARR.room)
            part = replace(part, record=image.record | {"filled": entry})
        write(path / str(number), part)
