"""Writes the account of one result as a page of HTML that needs no other file."""

from __future__ import annotations

import base64
import hashlib
import io
import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from html import escape
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image

from .._files.atomic import publish
from .._settings import SPECS
from .storing import drafting

REPORT_VERSION = 1
FILLED, DOUBTFUL, REGION = "#ffb000", "#ff30e0", "#20c0a0"
_LONGEST = 2400  # pixels; larger pictures are reduced
_WORDS = {name: spec.label for name, spec in SPECS.items()} | {
    "ppi": "Resolution",
    "ridges": "Shade of the ridges",
    "ppi_from": "Source of the resolution",
    "ppi_of_ridges": "Resolution that the ridges' spacing suggests",
    "light_ridges": "Ridges were taken to be light",
    "no_print": "No print was found",
    "guessed_share": "Share of the print that was guessed",
    "error_known": "Error to expect on known pixels",
    "error_filled": "Error to expect in the holes",
}
_STYLE = """
body { font: 15px/1.4 sans-serif; margin: 2em auto; max-width: 75em; padding: 0 1em }
.pictures { display: flex; gap: 1em; break-inside: avoid }
figure { flex: 1; margin: 0 0 1em } img { width: 100%; border: 1px solid #999 }
th { text-align: left; vertical-align: top; padding-right: 2em; font-weight: normal; color: #555 }
td, figcaption, h1, li { overflow-wrap: anywhere; unicode-bidi: plaintext }
.meaning { padding-left: 2em; color: #555 }
.key { border-left: 1.2em solid; padding-left: 0.4em; margin-right: 1.5em }
"""


@dataclass(frozen=True)
class Pair:
    """One plane of a layer and of its result, in grey or with colours last."""

    name: str
    original: np.ndarray
    result: np.ndarray
    limits: tuple[tuple[float, float], tuple[float, float]]  # for each, what is black and white


@dataclass(frozen=True)
class Account:
    """All of its text is escaped, so names may hold anything."""

    pairs: Sequence[Pair]
    filled: np.ndarray
    doubtful: np.ndarray
    region: np.ndarray | None
    facts: Mapping[str, str]  # of the input
    record: Mapping[str, Any]
    notes: Sequence[str]
    operator: str


def pixel_hash(pixels: np.ndarray) -> str:
    """The SHA-256 of the values in row order, as little-endian numbers of their own type."""
    plain = np.ascontiguousarray(pixels, pixels.dtype.newbyteorder("<"))
    return hashlib.sha256(plain.data).hexdigest()


def write_report(path: Path, account: Account) -> None:
    with drafting(path.parent) as drafts:
        (draft := drafts / path.name).write_text(_page(account), "utf-8", "backslashreplace")
        publish(draft, path)


def _page(account: Account) -> str:
    record = account.record
    word = "Enhanced" if "enhancement" in record else "Restored"
    title = escape(f"{word} image: {', '.join(pair.name for pair in account.pairs)}")
    about = {"Date of this report": datetime.now().astimezone().isoformat(" ", "seconds")}
    about |= {"Operator": account.operator} if account.operator else {}
    about |= {"Software": f"{record['software']} {record['version']}"}
    about |= {"Version of the weights": record["used"].get("weights", "none were used")}
    marks = {name: record[name] for name in ("mask", "region") if record.get(name)}
    facts = dict(account.facts)
    for name, entry in marks.items():
        facts |= {name.capitalize(): entry["name"], f"SHA-256 of the {name}": entry["sha256"]}
    settings = {
        k: v for k, v in record.get("enhancement", record["settings"]).items() if k != "version"
    }
    parts = [
        '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">',
        '<meta http-equiv="Content-Security-Policy" '
        "content=\"default-src 'none'; img-src data:; style-src 'unsafe-inline'\">",
        f'<meta name="dg3pd-report-version" content="{REPORT_VERSION}">',
        f"<title>{title}</title><style>{_STYLE}</style></head><body><h1>{title}</h1>",
        "<p>The result was computed from the original, and does not replace it. Filled and "
        "doubtful areas are estimates, not evidence.</p>",
        _table(about),
        *(_pictures(pair, account, word) for pair in account.pairs),
        _key(account),
        "<ul>" + "".join(f"<li>{escape(note)}</li>" for note in account.notes) + "</ul>",
        "<h2>Input and result</h2>" + _table(facts | _hashes(account.pairs)),
        "<h2>Settings</h2>" + _table(settings, "automatic"),
        "<h2>Found by the run</h2>" + _table(_found(record)),
        "</body></html>\n",
    ]
    return "\n".join(parts)


def _found(record: Mapping[str, Any]) -> dict[str, Any]:
    found = {"sigma": record["sigma"], **record["used"]}
    return {name: value for name, value in found.items() if value is not None and name != "weights"}


def _hashes(pairs: Sequence[Pair]) -> dict[str, str]:
    rows = {}
    for pair in pairs:
        of = f" ({pair.name})" * (len(pairs) > 1)
        for word, pixels in [("original", pair.original), ("result", pair.result)]:
            form = f"{' x '.join(map(str, pixels.shape))}, {pixels.dtype.name}"
            rows[f"SHA-256 of the {word}'s pixels{of}"] = f"{pixel_hash(pixels)} ({form})"
    return rows


def _table(rows: Mapping[str, Any], none: str = "") -> str:
    def meaning(name: str) -> str:
        return f'<td class="meaning">{escape(_WORDS[name])}</td>' if name in _WORDS else ""

    def text(value: Any) -> str:
        return escape(
            none if value is None else value if isinstance(value, str) else json.dumps(value)
        )

    cells = (
        f"<tr><th>{text(name)}</th><td>{text(value)}</td>{meaning(name)}</tr>"
        for name, value in rows.items()
    )
    return "<table>\n" + "\n".join(cells) + "\n</table>"


def _key(account: Account) -> str:
    marks = [("Doubtful", DOUBTFUL, account.doubtful), ("Filled", FILLED, account.filled)]
    keys = [
        (colour, f"{word}: {np.count_nonzero(flags):,} pixels") for word, colour, flags in marks
    ]
    keys += [(REGION, "Edge of the print's region")] * (account.region is not None)
    spans = (f'<span class="key" style="border-color: {c}">{words}</span>' for c, words in keys)
    reduced = f" The pictures are reduced to {_LONGEST} pixels." * (
        max(account.filled.shape) > _LONGEST
    )
    return f"<p>{''.join(spans)}{reduced}</p>"


def _pictures(pair: Pair, account: Account, word: str) -> str:
    original, result = map(_picture, (pair.original, pair.result), pair.limits)
    marked, filled = result.convert("RGB"), account.filled != 0
    if account.region is not None:
        from skimage.segmentation import find_boundaries

        marked.paste(REGION, mask=_stencil(find_boundaries(account.region), marked.size, 255))
    # A pixel has one tint, because a mixture would be in no key.
    for colour, flags in (DOUBTFUL, account.doubtful & ~filled), (FILLED, filled):
        marked.paste(colour, mask=_stencil(flags, marked.size, 130))
    shown = {f"Original: {pair.name}": original, word: result, f"{word}, with marks": marked}
    return f'<div class="pictures">{"".join(map(_figure, shown, shown.values()))}</div>'


def _picture(pixels: np.ndarray, limits: tuple[float, float]) -> Image.Image:
    colours = pixels[..., :3] if pixels.ndim == 3 else pixels
    shades = (colours.astype(float) - limits[0]) / (limits[1] - limits[0] or 1)
    picture = Image.fromarray(np.rint(255 * np.clip(np.nan_to_num(shades), 0, 1)).astype(np.uint8))
    picture.thumbnail((_LONGEST, _LONGEST))
    return picture


def _stencil(flags: np.ndarray, size: tuple[int, int], opacity: int) -> Image.Image:
    """A marked pixel stays marked when the picture is reduced."""
    shares = Image.fromarray(flags.astype(np.float32)).resize(size, Image.Resampling.BOX)
    return Image.fromarray(np.uint8(opacity) * (np.asarray(shares) > 0))


def _figure(caption: str, picture: Image.Image) -> str:
    picture.save(file := io.BytesIO(), "PNG")
    source, words = (
        "data:image/png;base64," + base64.b64encode(file.getvalue()).decode(),
        escape(caption),
    )
    return f'<figure><img src="{source}" alt="{words}"><figcaption>{words}</figcaption></figure>'
