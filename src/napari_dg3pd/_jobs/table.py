"""What happened to each file of a batch, as rows of text and as a CSV file."""

from __future__ import annotations

import csv
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from .._api.notes import Remedies, doubts, in_words
from .._files.atomic import publish
from .._files.formats import read_record
from .batch import Ending
from .job import Refusal
from .storing import drafting

HEADINGS = ("File", "Outcome", "Result", "Mask", "Filled pixels", "Noise level", "Doubts or cause")
_FORMULA = ("=", "+", "-", "@")  # a spreadsheet computes a cell that begins so


class Row(NamedTuple):
    file: str
    outcome: str
    result: str = ""
    mask: str = ""
    filled: str = ""
    noise: str = ""
    trouble: str = ""


def row_of(ending: Ending, remedies: Remedies) -> Row:
    """A result that was there already is described by its own record."""
    job = ending.job
    if ending.failure or isinstance(job, Refusal):
        return Row(job.input.name, ending.word, trouble=ending.failure)
    word, mask = "restored" if ending.record else ending.word, job.mask.name if job.mask else "none"
    row = Row(job.input.name, word, job.output.name, mask)
    if (record := ending.record or read_record(job.output)) is None:
        return row
    return row._replace(
        filled=str(record.get("filled", {}).get("pixels", "")),
        noise=in_words(record["sigma"]),
        trouble=" ".join(doubts(record["settings"], record["used"], remedies)),
    )


def write_csv(path: Path, rows: Iterable[Row]) -> None:
    """In UTF-8 with the mark by which Excel knows that."""
    with drafting(path.parent) as drafts:
        draft = drafts / path.name
        with draft.open("w", encoding="utf-8-sig", errors="backslashreplace", newline="") as file:
            writer = csv.writer(file, quoting=csv.QUOTE_ALL)
            writer.writerows([HEADINGS, *(map(_as_text, row) for row in rows)])
        publish(draft, path)


def _as_text(cell: str) -> str:
    return "'" + cell if cell.lstrip().startswith(_FORMULA) else cell
