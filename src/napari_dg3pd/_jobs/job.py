"""One input with its mask, and where its result goes."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

from .._engine.outputs import FLAGS, PARTS
from .._files.formats import beside
from .._settings import RidgeSettings

RIDGE_MAPS = ("region", "orientation", "period", "quality")
SIDE_FILES = (*PARTS, *FLAGS, "uncertainty", *RIDGE_MAPS)
# The entries of a record that tell what it was made from, with the words for a difference.
ORIGIN = {
    "enhancement": "another command or resolution",
    "input": "another input",
    "series": "another series",
    "part": "only a part of the image",
    "mask": "another mask",
    "region": "another region",
    "noise_sample": "another noise sample",
    "find": "other kinds to find",
}


@dataclass(frozen=True)
class Job:
    input: Path
    mask: Path | None
    output: Path
    parts: bool = False
    overwrite: bool = False
    resume: bool = False  # results of the same input, mask and settings count as done
    find: tuple[str, ...] = ()  # the kinds of damage that are added to the mask
    uncertainty: bool = False
    series: int | None = None  # which image, if the file holds several
    previews: tuple[str, ...] = ()  # the file's images that no job takes, in words
    noise_sample: Path | None = None  # it marks an area that holds only noise
    ridges: RidgeSettings | None = None  # if the image is to be enhanced, and not restored

    @property
    def targets(self) -> dict[str, Path]:
        """The paths to write, by output. The image is last, so that it is written last."""
        parts = (*RIDGE_MAPS, "filled") if self.ridges else PARTS + FLAGS
        names = parts * self.parts + ("uncertainty",) * self.uncertainty
        return {name: beside(self.output, name) for name in names} | {"image": self.output}


@dataclass(frozen=True)
class Refusal:
    """An input that cannot be given a mask or an output."""

    input: Path
    reason: str
