"""Writes a result and its parts, each either whole or not at all."""

from __future__ import annotations

import json
import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from .._engine.outputs import FLAGS
from .._files.atomic import publish, remove_abandoned, staging, unwritable
from .._files.filled import filled_entry
from .._files.formats import ZARR, Format, beside, is_zarr, read_record, sidecar, split_name
from .._files.image import FileProblem, Image, parse_record
from .._settings import Settings
from .job import ORIGIN, SIDE_FILES


def template(image: Image, name: str, shape: tuple[int, ...], dtype: np.dtype) -> Image:
    """Describe one output of an image, with a stand-in for its pixels that takes no memory."""
    if dtype.kind == "f":
        image = replace(image, maximum=None)
    if name != "image":
        image = replace(
            image, maximum=None, inverted=False, icc_profile=None, native=None, levels=()
        )
    if name in (*FLAGS, "region"):
        axes = "".join(axis for i, axis in enumerate(image.axes) if i != image.channel_axis)
        image = replace(image, axes=axes, colour=False, channel_names=(), channel_colours=())
        dtype = np.dtype(np.uint8)
    return replace(image, data=np.broadcast_to(np.zeros((), dtype), shape), coarser=())


def format_of(target: Path) -> Format:
    found = split_name(target)[2]
    if found is None:
        raise FileProblem(f"{target} has no known image suffix; end it in .tif, .png or .zarr.")
    if not found.written:
        raise FileProblem(f"{found.name} is read but not written; write a {found.becomes} file.")
    return found


OVERWRITE_REMEDY = "choose another output, or pass --overwrite"  # a widget has its own


def exists(target: Path) -> FileProblem:
    return FileProblem(f"{target} exists; {OVERWRITE_REMEDY}.")


def check_target(target: Path, inputs: Iterable[Path], overwrite: bool, resume: bool) -> None:
    found = format_of(target)
    for kept in inputs:
        here, there = target.resolve(), kept.resolve()
        if here.is_relative_to(there) or there.is_relative_to(here):
            raise FileProblem(
                f"Writing {target} would change the input {kept}; choose another output."
            )
    if target.is_dir() and not (found is ZARR and is_zarr(target)):
        raise FileProblem(f"{target} is a folder that holds no image; choose another output.")
    if overwrite:
        return
    if os.path.lexists(target) and not resume:
        raise exists(target)
    notes = sidecar(target)
    if not found.holds_record and notes.exists() and not parse_record(notes.read_bytes()):
        raise exists(notes)


@contextmanager
def drafting(folder: Path) -> Iterator[Path]:
    """Yield a hidden folder for the drafts of the files that go into `folder`."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise unwritable(folder, error) from None
    remove_abandoned(folder)
    with staging(folder) as drafts:
        yield drafts


@dataclass(frozen=True)
class OutputFiles:
    """The files of one result. The templates include one for the filled pixels."""

    output: Path
    targets: Mapping[str, Path]  # by name; the image is last
    templates: Mapping[str, Image]
    overwrite: bool

    def check(self) -> None:
        for name, target in self.targets.items():
            format_of(target).codec.check(target, self.templates[name])

    def on_disk(self, drafts: Path) -> dict[str, Any]:
        """The arrays to restore into, for those outputs whose format allows it."""
        arrays = {}
        for name, target in self._with_filled.items():
            if format_of(target) is ZARR:
                from .._files import zarr

                if zarr.can_stream(target, self.templates[name]):
                    arrays[name] = zarr.create(drafts / target.name, self.templates[name])
        return arrays

    def store(self, drafts: Path, arrays: Mapping[str, Any], record: dict[str, Any]) -> None:
        """Filled pixels go into the record, or beside the result if that has no room for them."""
        targets, brief = self.targets, record
        if (flags := arrays["filled"]) is not None:
            if format_of(self.output) is ZARR:
                from .._files import zarr

                flags = zarr.as_read(self.output, self.templates["image"], flags)
            filled = record["filled"] = filled_entry(flags, format_of(self.output).room)
            if filled["pixels"] and "bits" not in filled and "image" in self.targets:
                targets = self._with_filled
            brief = record | {"filled": {"pixels": filled["pixels"]}}
        records = dict.fromkeys(targets, brief) | {"image": record}
        for name, target in targets.items():
            result = replace(self.templates[name], data=arrays[name], record=records[name])
            format_of(target).codec.write(drafts / target.name, result)
        for name, target in targets.items():
            self._publish(drafts / target.name, target, records[name])

    @property
    def _with_filled(self) -> dict[str, Path]:
        return {"filled": beside(self.output, "filled"), **self.targets}

    def _publish(self, draft: Path, target: Path, record: dict[str, Any]) -> None:
        spare = target not in self.targets.values()
        if os.path.lexists(target) and not self.overwrite:  # it appeared during the work
            if spare and _same_origin(read_record(target) or {}, record):
                return
            raise exists(target)
        if not format_of(target).holds_record:
            sidecar(draft).write_text(json.dumps(record, indent=2) + "\n", encoding="utf-8")
            publish(sidecar(draft), sidecar(target))
        publish(draft, target)


def store_result(
    path: Path, image: Image, arrays: dict[str, Any], record: dict[str, Any], inputs: list[Path]
) -> list[Path]:
    """Write arrays that are in memory as results of `image`. "filled" is None if it is unknown."""
    image.check_retyping(arrays["image"].dtype)
    if image.maximum is not None and arrays["image"].max() > image.maximum:
        image = replace(image, maximum=None)
    targets = {name: beside(path, name) for name in arrays if name != "filled"} | {"image": path}
    for target in targets.values():
        check_target(target, inputs, overwrite=True, resume=False)
    if (filled := arrays["filled"]) is None:
        record = {key: value for key, value in record.items() if key != "filled"}
    else:
        arrays = arrays | {"filled": np.uint8(255) * (filled != 0)}
    known = {name: array for name, array in arrays.items() if array is not None}
    templates = {name: template(image, name, a.shape, a.dtype) for name, a in known.items()}
    files = OutputFiles(path, targets, templates, overwrite=True)
    files.check()
    with drafting(path.parent) as drafts:
        files.store(drafts, arrays, dict(record))
    return list(targets.values())


def leftovers(output: Path, record: dict[str, Any]) -> list[str]:
    """A sentence if parts of another run lie beside a result."""
    settings = Settings.from_options(record["settings"])
    alike = [replace(settings, uncertainty=on) for on in (False, True)]  # it changes no pixel

    def is_stale(path: Path) -> bool:
        if (stored := read_record(path)) is None:
            return False
        same_settings = any(each.matches(stored.get("settings")) for each in alike)
        return not (same_settings and _same_origin(stored, record))

    old = [path.name for name in SIDE_FILES if is_stale(path := beside(output, name))]
    words = "Files of another run lie beside the result; move or delete"
    return [f"{words} {', '.join(old)}."] if old else []


def _same_origin(one: dict[str, Any], other: dict[str, Any]) -> bool:
    return all(one.get(key) == other.get(key) for key in ORIGIN)
