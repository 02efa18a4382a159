"""Keeps account of a restoration over its tiles and planes, and concludes from it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from ..._arrays.rounding import Moments, Rounding
from .checks import Flaws

_NOTABLE = 0.1  # of the cells
_UNSEEN_CHANGE = 0.25  # in normalised units: a thousandth of the range


class Tally:
    """Of channels that are restored together."""

    def __init__(
        self,
        kept: Sequence[bool],
        unit: float,
        ambiguous: bool = False,
        artefacts: Mapping[str, float] | None = None,
    ) -> None:
        self.artefacts = artefacts or {}
        self.ambiguous = ambiguous  # the noise could not be told from the picture
        self.rounding = [Rounding(each) for each in kept]
        self.flaws = Flaws()
        self.errors = {"known": Moments(), "filled": Moments()}
        self.change = Moments()  # of the known pixels
        self.filled = 0
        self._unit = unit

    @property
    def unchanged(self) -> bool:
        return not self.filled and self.change.rms < _UNSEEN_CHANGE * self._unit

    def notable(self, flaw: str) -> bool:
        return bool(getattr(self.flaws, flaw) > _NOTABLE * self.flaws.cells)


def conclusions(tallies: Sequence[Tally], smoothing: float) -> dict[str, Any]:
    """The entries for the record. Grain is no flaw if it was asked for."""

    def notable(flaw: str) -> bool:
        return any(each.notable(flaw) for each in tallies)

    width = max(each.flaws.width for each in tallies)
    unchanged = all(each.unchanged for each in tallies)
    artefacts = {name: size for each in tallies for name, size in each.artefacts.items()}
    doubts = dict.fromkeys(sorted(artefacts), True) | {
        "unchanged": unchanged,
        "structure": notable("structured"),
        "noise": notable("misfit") or (notable("grainy") and smoothing >= 1 and not unchanged),
        "ambiguous": any(each.ambiguous for each in tallies) and not unchanged,
        "wide_hole": width > 0,
    }
    used: dict[str, Any] = {
        "rounding_spoils": any(own.spoils for each in tallies for own in each.rounding),
        "doubts": [name for name, holds in doubts.items() if holds],
    }
    if "zigzag" in artefacts:
        used["zigzag_offset"] = abs(artefacts["zigzag"])
    for part in ("known", "filled"):
        if errors := sorted(each.errors[part].rms for each in tallies if each.errors[part].count):
            used[f"error_{part}"] = errors[0] if len(errors) == 1 else [errors[0], errors[-1]]
    return used | ({"widest_hole": width} if width else {})
