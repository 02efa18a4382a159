"""Which of a TIFF's pages make up an image, and which images are only previews."""

from __future__ import annotations

import math
import re
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import tifffile

from ..image import damaged
from .spacing import own_widths

_PREVIEW_NAME = re.compile(r"(label|macro|overview|preview|thumbnail)( image)?", re.IGNORECASE)
_JPEG = (6, 7)
_SAME_SCALE = 0.02  # refocusing changes a stack's pixel size by less


@dataclass(frozen=True)
class Sheaf:
    """One of tifffile's series, or several pages or series that are the planes of one stack."""

    series: Any  # the first
    members: list[Any]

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
        for page in self.pages:
            if page is None:
                raise damaged("planes are missing, or the other files that hold them")
            ends = map(sum, zip(page.dataoffsets, page.databytecounts, strict=False))
            if max(ends, default=0) > page.parent.filehandle.size:
                raise damaged("it ends before its pixels do")
        planes = [each.asarray() for each in self.members]
        return np.stack(planes) if len(planes) > 1 else np.asarray(planes[0])


def sheaves(tiff: Any) -> list[Sheaf]:
    """tifffile parts pages that differ only in how they are stored, and planes saved one by one."""
    alike = defaultdict(list)
    for number, series in enumerate(tiff.series):
        page = series.keyframe
        look = page.photometric, series.dtype, page.is_reduced
        shapes = {"generic": page.shape, "shaped": series.shape}
        alike[shapes.get(series.kind, number), look].append(series)
    found = []
    for first, *others in alike.values():
        members = [first, *others]
        if first.kind != "generic":
            found += [Sheaf(run[0], run) for run in _runs(members)]
            continue
        runs = _runs(sorted((p for each in members for p in each), key=lambda p: p.treeindex))
        if len(runs) > 1:
            own = (tifffile.TiffPageSeries(run[:1], kind="generic") for run in runs)
            found += map(Sheaf, own, runs)
        else:
            found.append(Sheaf(first, runs[0] if others else members))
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
    if sheaf.series.kind == "ome":
        return False
    others = [each for each in among if not each.page.is_reduced]
    exact = [each for each in others if each.page.compression not in _JPEG]
    larger = [each for each in others if 4 * area(sheaf) <= area(each)]
    smaller = any(len(sheaf.pages) in (1, len(each.pages)) for each in larger)
    lossy = sheaf.page.compression in _JPEG and len(sheaf.pages) == 1
    return smaller or (lossy and any(area(each) >= area(sheaf) for each in exact))
