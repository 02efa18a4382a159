"""Restores one image from file to file."""

from __future__ import annotations

import hashlib
import json
import os
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from .._api.record import describe
from .._engine.outputs import FLAGS, PARTS, allocate, output_shapes
from .._engine.pieces import process
from .._engine.source import Source
from .._files.atomic import publish, remove_abandoned, staging, unwritable
from .._files.filled import filled_entry, spatial_shape, stored_filled
from .._files.formats import ZARR, Format, beside, is_zarr, marks, read_image, sidecar, split_name
from .._files.image import FileProblem, Image, parse_record
from .._progress import Callback
from .._settings import Settings
from .finding import mask_damage


@dataclass(frozen=True)
class Job:
    """One input, and where its result goes."""

    input: Path
    mask: Path | None
    output: Path
    parts: bool = False
    overwrite: bool = False
    resume: bool = False  # results of the same input, mask and settings count as done
    find: tuple[str, ...] = ()  # the kinds of damage that are added to the mask
    uncertainty: bool = False

    @property
    def targets(self) -> dict[str, Path]:
        """The paths to write, by output. The image is last, so that it is written last."""
        names = (PARTS + FLAGS) * self.parts + ("uncertainty",) * self.uncertainty
        return {name: beside(self.output, name) for name in names} | {"image": self.output}


def restore_file(job: Job, settings: Settings, progress: Callback | None) -> dict[str, Any] | None:
    """Do a job and return its record, or None if it had been done before.

    Whatever would stop the results from being written is found before the work starts.
    """
    for target in job.targets.values():
        _check_target(job, target)
    image = read_image(job.input)
    effective = settings
    if settings.channels == "auto":
        effective = replace(settings, channels="colour" if image.colour else "separate")
    mask = _read_marks(job.mask)
    source = Source(image.data, mask, image.channel_axis, effective.channels, axes=image.axes)
    settings.check_channel_count(source.layout.channel_count)
    dtype = settings.result_dtype(source.image.dtype)
    image.check_retyping(dtype)
    templates = {name: _template(image, source, name, dtype) for name in [*job.targets, "filled"]}
    for name, target in job.targets.items():
        _format(target).codec.check(target, templates[name])
    origin: dict[str, Any] = {
        "input": _identify(job.input),
        "mask": job.mask and _identify(job.mask),
    }
    origin["find"] = list(job.find) or None
    targets = {
        name: target
        for name, target in job.targets.items()
        if not _is_done(job, target, settings, origin)
    }
    if not targets:
        return None
    from .._method.planes import Restoring

    with staging(_prepare_folder(job.output.parent)) as folder:
        drafts = {name: folder / target.name for name, target in targets.items()}
        spare = beside(job.output, "filled")
        outputs = _outputs(source, {"filled": folder / spare.name} | drafts, templates)
        found = _carry_filled(job.input, image, source)
        if job.find:
            found["found_pixels"], progress = mask_damage(source, job.find, folder, progress)
        operation = Restoring(effective, maximum=image.maximum, splits=job.parts)
        summary = process(operation, source, outputs, progress)
        sigma = summary.noise_level(settings.sigma, source)
        record = describe(asdict(settings), summary.used | found, sigma) | origin
        record["filled"] = filled_entry(outputs["filled"], _format(job.output).room)
        if record["filled"].keys() == {"pixels"} and record["filled"]["pixels"] and not job.parts:
            targets = {"filled": spare} | targets
            drafts = {"filled": folder / spare.name} | drafts
        for name, draft in drafts.items():
            result = replace(templates[name], data=outputs[name], record=_own(record, name))
            _format(draft).codec.write(draft, result)
        for name, target in targets.items():
            _publish(drafts[name], target, _own(record, name), job.overwrite)
    return record


def _carry_filled(path: Path, image: Image, source: Source) -> dict[str, Any]:
    """Mark what the input says was filled. Return what the record tells if that is not known."""
    if image.record is None:
        return {}
    if (filled := stored_filled(path, image.record, spatial_shape(image))) is None:
        return {"earlier_filled": None}
    source.carry(filled)
    return {}


def _own(record: dict[str, Any], name: str) -> dict[str, Any]:
    """Only the image holds the filled pixels themselves."""
    return (
        record if name == "image" else record | {"filled": {"pixels": record["filled"]["pixels"]}}
    )


def _format(target: Path) -> Format:
    found = split_name(target)[2]
    if found is None:
        raise FileProblem(f"{target} has no known image suffix; end it in .tif, .png or .zarr.")
    return found


def _exists(target: Path) -> FileProblem:
    return FileProblem(f"{target} exists; choose another output, or pass --overwrite.")


def _check_target(job: Job, target: Path) -> None:
    found = _format(target)
    for kept in filter(None, (job.input, job.mask)):
        here, there = target.resolve(), kept.resolve()
        if here.is_relative_to(there) or there.is_relative_to(here):
            raise FileProblem(
                f"Writing {target} would change the input {kept}; choose another output."
            )
    if target.is_dir() and not (found is ZARR and is_zarr(target)):
        raise FileProblem(f"{target} is a folder that holds no image; choose another output.")
    if job.overwrite:
        return
    if os.path.lexists(target) and not job.resume:
        raise _exists(target)
    if not found.holds_record and sidecar(target).exists() and not _is_record(sidecar(target)):
        raise _exists(sidecar(target))


def _is_record(path: Path) -> bool:
    return parse_record(path.read_bytes()) is not None


def _read_marks(path: Path | None) -> Any:
    try:
        return None if path is None else marks(read_image(path))
    except FileProblem as problem:
        raise FileProblem(f"mask {path}: {problem}") from None


def _template(image: Image, source: Source, name: str, image_dtype: np.dtype) -> Image:
    """Describe one output, with a stand-in for its pixels that takes no memory."""
    shape, dtype = output_shapes(source, name, image_dtype=image_dtype)[name]
    if dtype.kind == "f":
        image = replace(image, maximum=None)
    if name != "image":
        image = replace(image, maximum=None, inverted=False, icc_profile=None, native=None)
    if name in FLAGS:
        axes = "".join(axis for i, axis in enumerate(image.axes) if i != image.channel_axis)
        image, dtype = replace(image, axes=axes, colour=False, channel_names=()), np.dtype(np.uint8)
    return replace(image, data=np.broadcast_to(np.zeros((), dtype), shape))


def _identify(path: Path) -> dict[str, str]:
    """The name of a file or Zarr folder, and a checksum of its content."""
    if not path.is_dir():
        with path.open("rb") as file:
            return {"name": path.name, "sha256": hashlib.file_digest(file, "sha256").hexdigest()}
    digest = hashlib.sha256()
    for member in sorted(path.iterdir()):
        digest.update(json.dumps(_identify(member)).encode())
    return {"name": path.name, "sha256": digest.hexdigest()}


def _is_done(job: Job, target: Path, settings: Settings, origin: dict[str, Any]) -> bool:
    if job.overwrite or not os.path.lexists(target):
        return False
    try:
        record = read_image(target).record
    except (OSError, ValueError):
        record = None
    if record is None:
        raise _exists(target)
    agrees = {"other settings": settings.matches(record.get("settings"))}
    words = {"input": "another input", "mask": "another mask", "find": "other kinds to find"}
    agrees |= {words[name]: record.get(name) == value for name, value in origin.items()}
    for difference, same in agrees.items():
        if not same:
            raise FileProblem(
                f"{target} exists, made with {difference}; choose another output, or pass "
                "--overwrite."
            )
    return True


def _prepare_folder(folder: Path) -> Path:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise unwritable(folder, error) from None
    remove_abandoned(folder)
    return folder


def _outputs(
    source: Source, drafts: dict[str, Path], templates: dict[str, Image]
) -> dict[str, Any]:
    """Return the arrays to restore into: on disk where the format allows it, else in memory."""
    outputs = {}
    for name, draft in drafts.items():
        if _format(draft) is ZARR:
            from .._files import zarr

            if zarr.can_stream(draft, templates[name]):
                outputs[name] = zarr.create(draft, templates[name])
    rest = {name: templates[name].data for name in drafts.keys() - outputs.keys()}
    if rest:
        outputs |= allocate(source, {name: (a.shape, a.dtype) for name, a in rest.items()})
    return outputs


def _publish(draft: Path, target: Path, record: dict[str, Any], overwrite: bool) -> None:
    if os.path.lexists(target) and not overwrite:  # it appeared during the work
        raise _exists(target)
    if not _format(target).holds_record:
        sidecar(draft).write_text(json.dumps(record, indent=2) + "\n", encoding="utf-8")
        publish(sidecar(draft), sidecar(target))
    publish(draft, target)
