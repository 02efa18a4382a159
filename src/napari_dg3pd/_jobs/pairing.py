"""Pairs each input with its mask and its output."""

from __future__ import annotations

import os
from dataclasses import dataclass
from pathlib import Path

from .._files.formats import NAMES, is_zarr, split_name
from .restoring import Job


@dataclass(frozen=True)
class Refusal:
    """An input that cannot be given a mask or an output."""

    input: Path
    reason: str


def pair_files(
    given: list[Path],
    mask: Path | None,
    destination: str,
    *,
    parts: bool,
    overwrite: bool,
    floats: bool = False,
    uncertainty: bool = False,
    find: tuple[str, ...] = (),
) -> list[Job | Refusal]:
    """Return an entry for each input. Raises ValueError if the request makes no sense."""
    masks = _Masks(mask)
    inputs = _inputs(given, masks)
    output = Path(destination)
    to_folder = _is_output_folder(destination, batch=inputs != given[:1])
    # Without regard to case, as on the file systems of macOS and Windows.
    taken = {_key(path): f"the input {path}" for path in [*inputs, *masks.paths]}
    entries: list[Job | Refusal] = []
    for path in inputs:
        try:
            target = output / _output_name(path, floats) if to_folder else output
            job = Job(
                path, masks.find(path), target, parts, overwrite, to_folder, find, uncertainty
            )
            for each in job.targets.values():
                if owner := taken.get(_key(each)):
                    raise ValueError(
                        f"Writing {each} would replace {owner}; choose another output."
                    )
        except ValueError as error:
            entries.append(Refusal(path, str(error)))
        else:
            taken |= {_key(each): f"the result of {path}" for each in job.targets.values()}
            entries.append(job)
    return entries


def _key(path: Path) -> str:
    return os.path.realpath(path).casefold()


def _is_folder(path: Path) -> bool:
    return path.is_dir() and not is_zarr(path)


def _images_in(folder: Path) -> list[Path]:
    return sorted(
        path
        for path in folder.iterdir()
        if not path.name.startswith(".") and split_name(path)[2] and not _is_folder(path)
    )


def _inputs(given: list[Path], masks: _Masks) -> list[Path]:
    found: dict[str, Path] = {}
    for path in given:
        members = [path]
        if _is_folder(path):
            members = [each for each in _images_in(path) if not masks.includes(each)]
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


def _output_name(path: Path, floats: bool) -> str:
    """The input's name, with a suffix that loses nothing if its own does not."""
    stem, suffix, found = split_name(path.absolute())
    if found is None:
        return stem + (".zarr" if is_zarr(path) else ".tif")
    if floats and not found.holds_floats:
        return stem + ".tif"
    return stem + (".png" if found.lossy else suffix)


class _Masks:
    """No mask, one for all inputs, or a folder of them."""

    def __init__(self, path: Path | None) -> None:
        if path is not None and not path.exists():
            raise ValueError(f"The mask {path} does not exist; check its path.")
        self._path = path
        self._by_name = path is not None and _is_folder(path)
        self.paths = [] if path is None else _images_in(path) if self._by_name else [path]
        self._keys = set(map(_key, self.paths))
        self._by_stem: dict[str, list[Path]] = {}
        for each in self.paths:
            self._by_stem.setdefault(split_name(each)[0], []).append(each)

    def includes(self, path: Path) -> bool:
        """Whether a file in a folder of inputs is one of the masks."""
        named_so = not self._by_name or split_name(path)[0].endswith("_mask")
        return named_so and _key(path) in self._keys

    def find(self, image: Path) -> Path | None:
        if not self._by_name:
            return self._path
        stem = split_name(image)[0]
        candidates = self._by_stem.get(f"{stem}_mask") or self._by_stem.get(stem, [])
        matches = [each for each in candidates if _key(each) != _key(image)]
        matches = [each for each in matches if each.name == image.name] or matches
        if len(matches) != 1:
            raise ValueError(
                f"{self._path} holds {len(matches) or 'no'} masks named {stem} or {stem}_mask; "
                "it needs exactly one."
            )
        return matches[0]
