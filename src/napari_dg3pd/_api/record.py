"""The account of a run that is stored with its results, in files and in layers."""

from __future__ import annotations

import json
from collections.abc import Mapping
from typing import Any

from .._version import SOFTWARE, __version__

FORMAT_VERSION = 1


def describe(settings: Mapping[str, Any], used: Mapping[str, Any], sigma: Any) -> dict[str, Any]:
    """Return the record of a run, made of nothing but what JSON can hold."""
    record = {
        "format_version": FORMAT_VERSION,
        "software": SOFTWARE,
        "version": __version__,
        "settings": dict(settings),
        "used": dict(used),
        "sigma": sigma,
    }
    text = json.dumps(record, default=lambda array: array.tolist())
    return dict(json.loads(text, parse_constant=lambda _not_finite: None))


def empty_planes_note(used: Mapping[str, Any]) -> str | None:
    """What to tell the user if a run met planes in which nothing is known."""
    if not (count := used.get("empty_planes")):
        return None
    planes = "1 plane, which was" if count == 1 else f"{count} planes, which were"
    return f"Nothing is known in {planes} filled with one value."


def could_be_joined(settings: Mapping[str, Any], used: Mapping[str, Any]) -> bool:
    """Whether a run was told to take the planes of a stack alone, and could have joined them."""
    return "joined" in used and settings["stack"] == "planes"


def joining_note(remedy: str) -> str:
    """What to tell the user of such a run."""
    return f"Each plane was restored alone; {remedy} to let neighbouring planes help."


def unlike_planes_note(settings: Mapping[str, Any], used: Mapping[str, Any]) -> str | None:
    """What to tell the user if a run was to join planes, and could not."""
    if settings["stack"] != "joint" or used.get("joined", True) is True:
        return None
    which = "In some parts of the stack, the" if used["joined"] else "The"
    return f"{which} planes have too little in common, so each was restored alone."


def stripes_note(settings: Mapping[str, Any], used: Mapping[str, Any]) -> str | None:
    """What to tell the user if a run looked for stripes."""
    if (level := used.get("stripe_level")) is None:
        return None
    if not level:
        return f"No {settings['stripes']} stripes were found."
    return f"Stripes with an RMS of {level:.3g} were moved to the residual."


def spoilt_by_rounding(settings: Mapping[str, Any], used: Mapping[str, Any]) -> bool:
    """Whether a run rounded its result to the input's type, and that spoilt it."""
    return bool(used.get("rounding_spoils")) and settings["dtype"] == "input"


def rounding_note(remedy: str) -> str:
    """What to tell the user of such a run."""
    return f"Rounding to the input's type loses light or detail of this result; {remedy}."
