"""Pairs each input with its mask and its output."""

from __future__ import annotations

import os
from dataclasses import replace
from pathlib import Path

from .._files.formats import (
    NAMES,
    beside,
    chosen_series,
    is_image,
    is_zarr,
    list_images,
    main_series,
    read_record,
    split_name,
)
from .._files.image import Entry
from .._files.rois import is_roi_file
from .._settings import RidgeSettings, Settings
from .batch import explain
from .job import SIDE_FILES, Job, Refusal

_ROI_SUFFIXES = (".roi", ".zip")


def pair_files(
    given: list[Path],
    mask: Path | None,
    destination: str,
    settings: Settings,
    *,
    parts: bool = False,
    overwrite: bool = False,
    find: tuple[str, ...] = (),
    series: int | None = None,
    noise_sample: Path | None = None,
    ridges: RidgeSettings | None = None,
    masks_optional: bool = False,
) -> list[Job | Refusal]:
    """Return an entry for each image. Raises ValueError if the request makes no sense.

    With `masks_optional`, only names with _mask count as masks, and an image may lack one.
    """
    masks, samples = _Masks(mask, masks_optional), [noise_sample] if noise_sample else []
    if noise_sample and (not noise_sample.exists() or _is_folder(noise_sample)):
        raise ValueError(f"The noise sample {noise_sample} is no file; check its path.")
    inputs = _inputs(given, masks, set(map(_key, samples)))
    output = Path(destination)
    to_folder = _is_output_folder(destination, batch=inputs != given[:1])
    common = Job(output, None, output, parts, overwrite, to_folder, find, settings.uncertainty)
    common = replace(common, noise_sample=noise_sample, ridges=ridges)
    # Without regard to case, as on the file systems of macOS and Windows.
    taken = {_key(path): f"the input {path}" for path in [*inputs, *masks.paths, *samples]}
    entries: list[Job | Refusal] = []
    covered: set[str] = set()
    for path in inputs:
        try:
            images = [] if os.path.realpath(path) in covered else list_images(path)
            previews = _previews(images) if series is None else ()
            for number, tag in _series_to_do(images, series, to_folder, covered).items():
                name = output_name(path, tag, floats=settings.dtype != "input")
                job = replace(common, input=path, mask=masks.find(path), series=number)
                job = replace(job, output=output / name) if to_folder else job
                _claim(job, taken)
                entries.append(replace(job, previews=previews))
                previews = ()
        except (OSError, ValueError) as error:
            entries.append(Refusal(path, explain(error, path)))
    return entries


def _previews(images: list[Entry]) -> tuple[str, ...]:
    """Those of the file itself; other images of a set lie in other files."""
    main = main_series(images)
    files = {images[k].files for k in main}
    return tuple(
        f"{k}: {each}" for k, each in enumerate(images) if k not in main and each.files in files
    )


def _series_to_do(
    images: list[Entry], asked: int | None, to_folder: bool, covered: set[str]
) -> dict[int | None, str]:
    """Each with the tag for its output's name. A set's files are `covered` by its first one."""
    if not images:
        return {}
    if asked is None and all(each.reduced for each in images):
        raise ValueError(
            "This file holds only a preview of an image; export the image itself as TIFF, or pass "
            "--series 0 to restore the preview."
        )
    numbers = main_series(images) if to_folder and asked is None else [chosen_series(images, asked)]
    tagged = to_folder and len(main_series(images)) > 1
    files = [set(map(os.path.realpath, each.files)) for each in images]
    numbers = [k for k in numbers if not (files[k] and files[k] <= covered)]
    covered.update(*(files if asked is not None else [files[k] for k in numbers]))
    if len(images) == 1:
        return {None: ""} if numbers else {}
    return {k: f"_series{k}" * (tagged or images[k].aside) for k in numbers}


def _claim(job: Job, taken: dict[str, str]) -> None:
    for each in job.targets.values():
        if owner := taken.get(_key(each)):
            raise ValueError(f"Writing {each} would replace {owner}; choose another output.")
    taken |= {_key(each): f"the result of {job.input}" for each in job.targets.values()}


def _masks_in(folder: Path) -> list[Path]:
    named = (path for path in folder.iterdir() if path.suffix.lower() in _ROI_SUFFIXES)
    rois = (path for path in named if not path.name.startswith(".") and is_roi_file(path))
    return [*_images_in(folder), *sorted(rois)]


def _mask_stem(path: Path) -> str:
    """Selections are always masks, so a.roi and a_RoiSet.zip count as a_mask."""
    if path.suffix.lower() in _ROI_SUFFIXES:
        return path.stem.removesuffix("_RoiSet").removesuffix("_mask") + "_mask"
    return split_name(path)[0]


def _key(path: Path) -> str:
    return os.path.realpath(path).casefold()


def _is_folder(path: Path) -> bool:
    return path.is_dir() and not is_zarr(path)


def _images_in(folder: Path) -> list[Path]:
    """A companion file, or a.czi before a(1).czi, comes first and names the result of its set."""
    found = (path for path in folder.iterdir() if not path.name.startswith(".") and is_image(path))
    return sorted(found, key=lambda p: (p.suffix.lower() != ".ome", split_name(p)[0], p))


def _without_side_files(paths: list[Path]) -> list[Path]:
    """The parts that were written beside a result are no images to restore."""
    parts = {beside(path, name) for path in paths for name in SIDE_FILES}
    return [path for path in paths if path not in parts or read_record(path) is None]


def _inputs(given: list[Path], masks: _Masks, others: set[str]) -> list[Path]:
    """In a folder, the masks are no inputs, and nor are the files with the keys in `others`."""
    found: dict[str, Path] = {}
    for path in given:
        members = [path]
        if _is_folder(path):
            members = [p for p in _images_in(path) if not (masks.includes(p) or _key(p) in others)]
            members = _without_side_files(members)
            if not members:
                raise ValueError(f"The folder {path} holds no {NAMES} image to restore.")
        for member in members:
            found.setdefault(os.path.realpath(member), member)
    return list(found.values())


def _is_output_folder(output: str, batch: bool) -> bool:
    path = Path(output)
    is_image_name = split_name(path)[2] is not None
    if is_image_name and not batch and not (output.endswith(("/", os.sep)) and not is_zarr(path)):
        return False
    if _is_folder(path):
        return True
    if is_image_name or path.exists():
        raise ValueError(f"The output {path} is not a folder; give a folder for these results.")
    return batch or not path.suffix or output.endswith(("/", os.sep))


def output_name(path: Path, tag: str, floats: bool) -> str:
    """The input's name, with a suffix that loses nothing if its own does not."""
    stem, suffix, found = split_name(path.absolute())
    if found is None:
        return stem + tag + (".zarr" if is_zarr(path) else ".tif")
    name = stem + tag + (found.becomes or suffix)
    becomes = split_name(Path(name))[2]
    return stem + tag + ".tif" if floats and not (becomes and becomes.holds_floats) else name


class _Masks:
    """No mask, one for all inputs, or a folder of them."""

    def __init__(self, path: Path | None, optional: bool) -> None:
        if path is not None and not path.exists():
            raise ValueError(f"The mask {path} does not exist; check its path.")
        self._path, self._optional = path, optional
        self._by_name = path is not None and _is_folder(path)
        self.paths = [] if path is None else _masks_in(path) if self._by_name else [path]
        self._keys = set(map(_key, self.paths))
        self._by_stem: dict[str, list[Path]] = {}
        for each in self.paths:
            self._by_stem.setdefault(_mask_stem(each), []).append(each)

    def includes(self, path: Path) -> bool:
        """Whether a file in a folder of inputs is one of the masks."""
        named_so = not self._by_name or split_name(path)[0].endswith("_mask")
        return named_so and _key(path) in self._keys

    def find(self, image: Path) -> Path | None:
        if not self._by_name:
            return self._path
        stem = split_name(image)[0]
        if self._optional and f"{stem}_mask" not in self._by_stem:
            return None
        candidates = self._by_stem.get(f"{stem}_mask") or self._by_stem.get(stem, [])
        matches = [each for each in candidates if _key(each) != _key(image)]
        matches = [each for each in matches if each.name == image.name] or matches
        if len(matches) != 1:
            raise ValueError(
                f"{self._path} holds {len(matches) or 'no'} masks named {stem} or {stem}_mask; "
                "it needs exactly one."
            )
        return matches[0]
