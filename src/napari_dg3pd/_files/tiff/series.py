"""Which of a TIFF's pages make up an image, and which images are only previews."""

from __future__ import annotations

import math
import re
from collections import defaultdict
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import tifffile

from ..image import FileProblem, damaged
from ..pyramids import PyramidLevel, levels_of
from ..stopped import stopped_early, taken_shape
from . import lsm
from .spacing import own_widths

_PREVIEW_NAME = re.compile(r"(label|macro|overview|preview|thumbnail)( image)?", re.IGNORECASE)
JPEG = (6, 7)
_MOST_PLANNED = 2**24  # pages
_SAME_SCALE = 0.02  # refocusing changes a stack's pixel size by less


@dataclass(frozen=True)
class Sheaf:
    """One of tifffile's series, or several pages or series that are the planes of one stack."""

    series: Any  # the first
    members: list[Any]
    number: int = 0  # among tifffile's
    levels: tuple[PyramidLevel, ...] = ()
    place: dict[str, int] = field(default_factory=dict)  # its tile and position, in an LSM file
    taken: dict[str, float] = field(default_factory=dict)  # the share of axes that ended early
    cautions: tuple[str, ...] = ()

    @property
    def page(self) -> Any:
        return self.series.keyframe

    @property
    def axes(self) -> str:
        return "I" * (len(self.members) > 1) + str(self.members[0].axes)

    @property
    def shape(self) -> tuple[int, ...]:
        return (len(self.members),) * (len(self.members) > 1) + tuple(self.members[0].shape)

    @property
    def size(self) -> int:
        return math.prod(self.shape) * int(self.series.dtype.itemsize)

    @property
    def pages(self) -> list[Any]:
        """None stands for a missing one."""
        return [p for each in self.members for p in (each if hasattr(each, "levels") else [each])]

    @property
    def files(self) -> tuple[Path, ...]:
        """Those that its planes lie in."""
        pages = self.pages if self.series.kind == "ome" else [self.page]
        names = dict.fromkeys(page.parent.filehandle.path for page in pages if page is not None)
        return tuple(map(Path, names))

    def pixels(self) -> np.ndarray:
        pages = self.pages
        if missing := sum(page is None for page in pages):
            raise FileProblem(
                f"{missing} of its {len(pages)} planes are missing, and the rest make no whole "
                "stack; bring back any files that belong to it, or export those planes as TIFF."
            )
        for page in pages:
            ends = map(sum, zip(page.dataoffsets, page.databytecounts, strict=False))
            if max(ends, default=0) > page.parent.filehandle.size:
                raise damaged("it ends before its pixels do")
        planes = [each.asarray() for each in self.members]
        return np.stack(planes) if len(planes) > 1 else np.asarray(planes[0])


def sheaves(tiff: Any) -> list[Sheaf]:
    """tifffile parts pages that differ only in how they are stored, and planes saved one by one."""
    alike = defaultdict(list)
    for number, series in enumerate(_imagej_plan(tiff) or tiff.series):
        page = series.keyframe
        look = page.photometric, series.dtype, page.is_reduced
        shapes = {"generic": page.shape, "shaped": series.shape}
        alike[shapes.get(series.kind, number), look].append((number, series))
    found = []
    for group in alike.values():
        members = [series for _, series in group]
        number, first = group[0]
        whole = Sheaf(first, members, number, _levels(first))
        if first.kind == "lsm":
            found += _positions(whole)
        elif first.kind in ("ome", "imagej", "scanimage"):
            found.append(_as_taken(whole))
        elif first.kind != "generic":
            runs = _runs(members)
            found += [whole] if len(runs) == 1 else [Sheaf(run[0], run) for run in runs]
        else:
            runs = _runs(sorted((p for each in members for p in each), key=lambda p: p.treeindex))
            if len(runs) > 1:
                own = (tifffile.TiffPageSeries(run[:1], kind="generic") for run in runs)
                found += map(Sheaf, own, runs)
            else:
                found.append(replace(whole, members=runs[0]) if len(members) > 1 else whole)
    return found


def _levels(series: Any) -> tuple[PyramidLevel, ...]:
    """Among the pages under a page, tifffile finds only levels that shrink by one whole factor."""
    page = series.keyframe
    pages = [each.keyframe for each in series.levels]
    if page.subifds and not page.parent.filehandle.closed and len(page.subifds) >= len(pages):
        pages += [each for each in page.pages if each.is_reduced and each.dtype == page.dtype]
    planes = {(each.imagelength, each.imagewidth) for each in pages}
    return levels_of("YX", sorted(planes, reverse=True))


def _imagej_plan(tiff: Any) -> list[Any]:
    """tifffile gives up on a hyperstack that has fewer pages than it planned."""
    notes = tiff.imagej_metadata or {}
    if tiff.series[0].kind != "generic" or len(tiff.series) > 1 or "order" in notes:
        return []
    shape, first = [notes.get(n, 1) for n in ("frames", "slices", "channels")], tiff.series[0]
    if not 1 < len(first) < math.prod(shape) < _MOST_PLANNED or first.keyframe.axes != "YX":
        return []
    shape += first.keyframe.shape
    return [tifffile.TiffPageSeries(list(first), shape, None, "TZCYX", kind="imagej")]


def _part(series: Any, pages: list[Any], shape: tuple[int, ...], axes: str, name: str) -> Any:
    options = {"parent": series.parent, "kind": series.kind, "multifile": series.is_multifile}
    return tifffile.TiffPageSeries(pages, shape, series.dtype, axes, name=name, **options)


def _as_taken(sheaf: Sheaf) -> Sheaf:
    """Without the planes that were planned but never taken, if the rest make a stack."""
    series, depth = sheaf.series, sheaf.series.ndim - sheaf.page.ndim
    planned, axes = series.shape[:depth], series.axes[:depth]
    if series.is_truncated or (series.kind != "ome" and len(series) >= math.prod(planned)):
        return sheaf
    pages = [*series, *[None] * (math.prod(planned) - len(series))]
    present = np.array([page is not None for page in pages])
    if present.all() or present.size != math.prod(planned):
        return sheaf
    try:
        shape = taken_shape(present := present.reshape(planned), axes)
    except FileProblem:
        shape = planned
    taken = {axis: n / m for axis, n, m in zip(axes, shape, planned, strict=True) if n < m}
    if not taken.keys() <= {"T", "Z"}:
        shape, taken = planned, {}
    numbers = np.arange(present.size).reshape(planned)[tuple(map(slice, shape))]
    kept = [pages[k] for k in numbers.flat]
    part = _part(series, kept, shape + series.shape[depth:], series.axes, series.name)
    cautions = stopped_early(present, shape)
    return replace(sheaf, series=part, members=[part], taken=taken, cautions=cautions)


def _positions(sheaf: Sheaf) -> list[Sheaf]:
    """Each tile and position of an LSM file is an image."""
    series = sheaf.series
    depth = len(series.axes) - len(series.axes.lstrip("".join(lsm.APART)))
    if not depth or sheaf.page.is_reduced:
        return [sheaf]
    pages, found = list(series), []
    count = len(pages) // math.prod(series.shape[:depth])
    for k, index in enumerate(np.ndindex(series.shape[:depth])):
        place = dict(zip(series.axes, index, strict=False))
        name = " ".join(f"{lsm.APART[axis]} {at}" for axis, at in place.items())
        own = pages[k * count : (k + 1) * count]
        part = _part(series, own, series.shape[depth:], series.axes[depth:], name)
        found.append(Sheaf(part, [part], place=place))
    return found


def _runs(members: list[Any]) -> list[list[Any]]:
    """Part pages or series where the pixel size changes. One that states none joins the last."""
    runs, sizes = [members[:1]], own_widths(members[0].keyframe)
    for member in members[1:]:
        own = own_widths(member.keyframe)
        pairs = zip(sizes, own, strict=True)
        if any(a and b and not math.isclose(a, b, rel_tol=_SAME_SCALE) for a, b in pairs):
            runs, sizes = [*runs, []], own
        runs[-1].append(member)
    return runs


def is_preview(sheaf: Sheaf, among: list[Sheaf]) -> bool:
    def area(each: Sheaf) -> int:
        return int(each.page.imagelength * each.page.imagewidth)

    if sheaf.page.is_reduced or _PREVIEW_NAME.fullmatch(sheaf.series.name):
        return True
    if sheaf.series.kind in ("ome", "lsm"):
        return False
    others = [each for each in among if not each.page.is_reduced]
    exact = [each for each in others if each.page.compression not in JPEG]
    larger = [each for each in others if 4 * area(sheaf) <= area(each)]
    smaller = any(len(sheaf.pages) in (1, len(each.pages)) for each in larger)
    lossy = sheaf.page.compression in JPEG and len(sheaf.pages) == 1
    return smaller or (lossy and any(area(each) >= area(sheaf) for each in exact))
