"""What the user is told of a run, from its record. Only the remedies differ between the fronts."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

Entries = Mapping[str, Any]


@dataclass(frozen=True)
class Remedies:
    """How one front words each thing to do."""

    mask: str
    find: str
    less: str
    more: str
    floats: str
    sample: str
    stripes: str
    join: str = ""


def in_words(value: Any) -> str:
    """A number, or one for each channel, to three digits."""
    numbers = value if isinstance(value, list) else [value]
    return ", ".join(f"{number:.0f}" if number >= 100 else f"{number:.3g}" for number in numbers)


def doubts(settings: Entries, used: Entries, remedies: Remedies) -> list[str]:
    """A sentence with its remedy for each reason to doubt the result."""
    keeps = not settings["smoothing"] or settings["sigma"] == 0
    unless = f"unless the specimen looks like that, {remedies.stripes}"
    sentences = {
        "spikes": f"The image has hot pixels or other spikes, which may remain; {remedies.find}.",
        "stripes": f"The image has stripes; {unless}.",
        "ripple": f"The image has a regular ripple; {unless}.",
        "zigzag": f"Every second row is shifted by {used.get('zigzag_offset')} pixels, as in a "
        "two-way scan, which blurs the result; correct the scan's phase in the microscope's "
        "software, or shift those rows back first.",
        "unchanged": f"The image is as it was, because no pixel is masked and denoising is off; "
        f"{remedies.mask}."
        if keeps
        else "The image is nearly as it was, because no pixel is masked and hardly any noise was "
        f"found; {remedies.mask}, or {remedies.more} if you see noise.",
        "structure": f"Part of the picture was removed with the noise; look at the residual, and "
        f"{remedies.less}.",
        "noise": f"The noise is of an unusual kind, so some may remain; {remedies.find} if there "
        f"are spikes, or else {remedies.more}.",
        "ambiguous": f"Noise and fine texture are hard to tell apart here; {remedies.sample}.",
        "wide_hole": f"A hole of {used.get('widest_hole')} pixels or more across is too wide to "
        "bridge; mask less if you can, and measure nothing in its middle, which is a smooth guess.",
    }
    found = [sentences[name] for name in used.get("doubts", ()) if name in sentences]
    if count := used.get("empty_planes"):
        planes = "1 plane, which was" if count == 1 else f"{count} planes, which were"
        found.append(f"Nothing is known in {planes} filled with one value.")
    if spoilt_by_rounding(settings, used):
        found.append(
            f"Rounding to the input's type loses light or detail of this result; {remedies.floats}."
        )
    return found + _unmarked(used, "restore")


def _unmarked(used: Entries, verb: str) -> list[str]:
    sentence = (
        "The input is an earlier result that does not say which pixels were filled, so those "
        f"are not marked; {verb} the original instead."
    )
    return [sentence] * (used.get("earlier_filled", 0) is None)


def ridge_doubts(used: Entries, ppi: str) -> list[str]:
    """The same for an enhancement. `ppi` is what the front calls the resolution."""
    found, own = [], _span(used["ppi_of_ridges"] or 0)
    if used["no_print"]:
        where = "" if used["no_print"] is True else " in some planes"
        found.append(f"No print was found{where}, so the result is plain grey there.")
    if (told := used["misfit_ppi"]) and used["ppi_from"] == "argument":
        found.append(
            f"The ridges are spaced as at about {own} ppi, not {_span(told)}, so the result may be "
            f"wrong; correct {ppi}, or leave it out."
        )
    elif told:
        found.append(
            f"The image's pixel size means {_span(told)} ppi, but its ridges are spaced as at "
            f"about {own} ppi, which was used instead; check the pixel size, or set {ppi}."
        )
    return found + _unmarked(used, "enhance")


def ridge_remarks(used: Entries) -> list[str]:
    if used["no_print"] is True:
        return []
    sources = {"argument": "as given", "file": "by the image's pixel size"}
    source = sources.get(str(used["ppi_from"]), "judged from the ridges' period")
    shade = {"True": "light", "False": "dark"}.get(str(used["light_ridges"]), "dark or light")
    return [
        f"Enhanced at {_span(used['ppi'])} ppi, {source}."
        if used["ppi"]
        else "Enhanced at 500 ppi.",
        f"The input's ridges were taken to be {shade}.",
        f"Ridges were guessed in {used['guessed_share']:.0%} of the print; mark no minutiae there.",
    ]


def _span(value: Any) -> str:
    """A number, or the lowest and the highest."""
    return in_words(value).replace(", ", " to ")


def remarks(settings: Entries, used: Entries, remedies: Remedies) -> list[str]:
    """What else is worth knowing."""
    found = []
    if (count := used.get("found_pixels")) is not None:
        found.append(f"Damage found: {pixel_count(count)}." if count else "No damage was found.")
    if count := used.get("earlier_filled"):
        found.append(f"What an earlier run filled stays marked: {pixel_count(count)}.")
    if used.get("noise_sample"):
        found.append("The noise was measured on the noise sample.")
    if level := used.get("stripe_level"):
        found.append(f"Stripes of a typical height of {level:.3g} were removed.")
        if settings["stripes"] == "any":
            angles = " and ".join(f"{each:.0f}°" for each in used["stripe_angles"])
            found.append(f"They ran at {angles} to the horizontal.")
        if periods := used.get("ripple_periods"):
            found.append(f"A ripple repeated every {in_words(periods)} pixels.")
    elif level is not None:
        found.append(f"No {settings['stripes']} stripes were found.".replace("any ", ""))
    if "joined" in used and settings["stack"] == "planes":
        found.append(
            f"Each plane was restored alone; {remedies.join} to let neighbouring planes help."
        )
    elif "joined" not in used and settings["stack"] == "joint":
        found.append("Nothing was joined: this is one plane, or its planes count as channels.")
    elif used.get("joined", True) is not True:
        which = "In some parts of the stack, the" if used["joined"] else "The"
        found.append(f"{which} planes have too little in common, so each was restored alone.")
    return found


def spoilt_by_rounding(settings: Entries, used: Entries) -> bool:
    """Whether a run rounded its result to the input's type, and that spoilt it."""
    return bool(used.get("rounding_spoils")) and settings["dtype"] == "input"


def expected_errors(used: Entries) -> list[str]:
    """A sentence, if the uncertainty was mapped."""
    places = {"error_known": "on known pixels", "error_filled": "in the holes"}
    parts = [f"{_span(used[key])} {place}" for key, place in places.items() if key in used]
    return [f"Expect an error of {' and '.join(parts)}."] if parts else []


def pixel_count(count: int) -> str:
    return "1 pixel" if count == 1 else f"{count:,} pixels"
