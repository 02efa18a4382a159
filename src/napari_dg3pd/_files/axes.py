"""The letters of axes. They are tifffile's, so that its files need no translation."""

from __future__ import annotations

from typing import NamedTuple

UNNAMED = "QIUWBDFG"  # the file does not say what these are
OTHER = "ONJK"  # the file has a word for these that no letter stands for
_WORDS = {  # the first is ours
    "T": ("time", "t", "frame"),
    "C": ("channel", "c", "ch"),
    "Z": ("z", "depth", "plane", "slice", "section"),
    "Y": ("y", "row", "height"),
    "X": ("x", "col", "column", "width"),
    "E": ("wavelength", "lambda", "spectral", "spectrum", "energy"),
    "A": ("angle", "tilt", "rotation"),
    "H": ("lifetime",),
    "P": ("phase",),
    "R": ("position", "pos", "p", "tile", "scene", "well", "field", "fov", "site", "view"),
    "M": ("mosaic",),
    "L": ("exposure",),
    "V": ("event",),
    "O": ("other",),
}
_LETTERS = {word + end: key for key, each in _WORDS.items() for word in each for end in ("", "s")}


class AxisLabel(NamedTuple):
    """What a file says of an axis that is neither space, time nor channels."""

    word: str
    values: tuple[float, ...] = ()  # one for each step, if they are known
    unit: str = ""

    def __str__(self) -> str:
        return f"{', '.join(f'{each:g}' for each in self.values)} {self.unit}".strip()


def letter_for(word: object) -> str:
    """Empty for a word that is not known."""
    return _LETTERS.get(str(word).strip().lower(), "")


def word_for(letter: str) -> str:
    return _WORDS.get(letter, _WORDS["O"])[0]


def special(axes: str) -> list[str]:
    """The axes that the file names, but not as space, time or channels."""
    return [axis for axis in axes if axis not in "TCSZYX" + UNNAMED]
