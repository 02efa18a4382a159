"""Nikon's ND2, through nd2. Each stage position is an image.

nd2 returns colours with blue first, and zeros for the frames that were never taken.
"""

from __future__ import annotations

import math
import os
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any

import nd2
import numpy as np

from ..axes import OTHER
from ..image import Entry, FileProblem, guarded, tint, unsupported
from ..stopped import stopped_early, taken_shape
from ..units import Step, even_step, stage_at, steps
from .common import entry, places

_LOOPS = {"TimeLoop": "T", "NETimeLoop": "T", "ZStackLoop": "Z", "XYPosLoop": "R"}
_MOST_FRAMES = 2**26


@contextmanager
def entries(path: Path) -> Iterator[list[Entry]]:
    with nd2.ND2File(path) as file:
        if file.attributes.compressionType == "lossy" and not file.is_legacy:
            raise unsupported("ND2's lossy compression", "export it from NIS-Elements as TIFF")
        loops = _loops(file)
        numbers = np.arange(math.prod(loops.values())).reshape(tuple(loops.values()))
        present = np.isin(numbers, _stored_frames(file))
        facts, found = _facts(file, loops, numbers), []
        points = next((e.parameters.points for e in file.experiment if e.type == "XYPosLoop"), ())
        for place in places({axis: loops[axis] for axis in loops if axis == "R"}):
            point = points[place["R"]] if place else None
            key = (*(place.get(axis, slice(None)) for axis in loops), ...)
            name = (point and point.name) or ""
            own = facts | {"stage": _stage(file, point)}
            axes = "".join(loops).replace("R", "")
            found += guarded(
                partial(_entry, file, axes, numbers[key], present[key], name, own), name
            )
        yield found


def _loops(file: Any) -> dict[str, int]:
    """The sizes of the axes along which frames were taken, the slowest first."""
    loops: dict[str, int] = {}
    for loop in file.experiment:
        loops[next(a for a in _LOOPS.get(loop.type, "") + OTHER if a not in loops)] = loop.count
    planned, taken = math.prod(loops.values()), file.attributes.sequenceCount
    if max(planned, taken) > _MOST_FRAMES:
        raise unsupported(f"An ND2 file of {max(planned, taken):,} frames")
    if taken > planned and not file.is_legacy:  # it ran for longer, or the plan is not stored
        if next(iter(loops), "") == "T":
            return loops | {"T": math.ceil(taken * loops["T"] / planned)}
        return {"I": math.ceil(taken / planned)} | loops
    return loops


def _stored_frames(file: Any) -> list[int]:
    about = file.attributes
    if file.is_legacy:
        return list(range(about.sequenceCount))
    size = 0 if about.compressionType else about.heightPx * about.widthBytes
    last = os.path.getsize(file.path) - size
    return [number for number, offset in file._rdr._frame_offsets.items() if offset <= last]


def _entry(
    file: Any, axes: str, numbers: np.ndarray, present: np.ndarray, name: str, facts: dict[str, Any]
) -> list[Entry]:
    if not present.any():
        raise FileProblem("This image was planned but never taken; choose another with --series.")
    shape, about = taken_shape(present, axes), file.attributes
    samples = file.components_per_channel if file.is_rgb else 1
    frame = {"C": about.componentCount // samples, "Y": about.heightPx, "X": about.widthPx}
    frame["S"] = samples

    def pixels() -> np.ndarray:
        data = np.stack([_frame(file, k) for k in numbers[tuple(map(slice, shape))].flat])
        blue_first = samples > 1 and not file.is_legacy
        return data.reshape(-1, samples)[:, [2, 1, 0, 3][:samples]] if blue_first else data

    sizes = dict(zip(axes, shape, strict=True)) | frame
    facts = facts | {"cautions": facts["cautions"] + stopped_early(present, shape)}
    return [entry(sizes, file.dtype, pixels, name, about.bitsPerComponentSignificant, **facts)]


def _frame(file: Any, number: int) -> np.ndarray:
    """As channels, rows, columns and samples. nd2 leaves out those axes that have one step."""
    about, samples = file.attributes, file.components_per_channel
    data = file.read_frame(number).reshape(-1, about.heightPx, about.widthPx, samples)
    return np.asarray(data if file.is_rgb else np.moveaxis(data, -1, 1))


def _facts(file: Any, loops: dict[str, int], numbers: np.ndarray) -> dict[str, Any]:
    channels = getattr(file.metadata, "channels", None) or []
    spacing, notes = _spacing(channels)
    cautions: tuple[str, ...] = ()
    phases = [
        (getattr(phase, "count", loop.count), phase.periodDiff.avg or phase.periodMs)
        for loop in file.experiment
        if _LOOPS.get(loop.type) == "T"
        for phase in getattr(loop.parameters, "periods", [loop.parameters])
    ]
    periods = [period for count, period in phases if count > 1] or [each for _, each in phases]
    if periods and min(periods) < 0.95 * max(periods):
        notes["Time"] = ", then ".join(f"{n} frames {ms / 1000:g} s apart" for n, ms in phases)
        cautions = (f"It has no single time step, but {notes['Time']}.",)
    elif periods and "T" in loops:
        firsts = np.moveaxis(numbers, list(loops).index("T"), 0).reshape(loops["T"], -1)[:, 0]
        spacing |= steps(T=(np.mean(periods) or _measured_period(file, firsts), "ms"))
    return {
        "spacing": spacing,
        "notes": notes,
        "cautions": cautions,
        "channel_names": tuple(each.channel.name for each in channels),
        "channel_colours": tuple(tint(each.channel.color) for each in channels),
    }


def _spacing(channels: list[Any]) -> tuple[dict[str, Step], dict[str, str]]:
    """With notes. An axis without calibration claims 1 µm, and one of time claims the other's."""
    found, notes = {}, {}
    for volume in [each.volume for each in channels[:1]]:
        facts = volume.axesCalibration, volume.axesCalibrated, volume.axesInterpretation
        for axis, size, calibrated, meaning in zip("XYZ", *facts, strict=True):
            if meaning == "time":
                notes["Rows" if axis == "Y" else "Columns"] = "time"
            elif calibrated:
                found[axis] = size, "µm"
    return steps(**found), notes


def _measured_period(file: Any, frames: np.ndarray) -> float | None:
    """For frames that were taken as fast as possible."""
    if file.is_legacy:
        return None
    with warnings.catch_warnings(action="ignore"):  # the file may lack them
        times = file._rdr._cached_frame_times()
    return even_step([times[k] for k in frames if k < len(times)])


def _stage(file: Any, point: Any) -> dict[str, float]:
    """Without a stage, all three are zero."""
    place = point.stagePositionUm if point else (0, 0, 0)
    if not point:
        with suppress(AttributeError):  # the legacy format
            place = file._rdr._cached_global_metadata()["position"]["stagePositionUm"]
    known = "XYZ" if place[2] else "XY" if point or any(place) else ""
    return stage_at(**{axis: (at, "µm") for axis, at in zip(known, place, strict=False)})
