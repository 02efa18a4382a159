"""What the command shows."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TextIO

from tqdm import tqdm

from .._progress import Progress


def printable(text: str) -> str:
    """Spell out control characters, so that a file's name cannot steer the terminal."""
    return "".join(each if each.isprintable() else ascii(each)[1:-1] for each in text)


def say(text: str, stream: TextIO | None = None) -> None:
    stream = stream or sys.stdout
    encoding = stream.encoding or "ascii"
    print(
        printable(text).encode(encoding, "backslashreplace").decode(encoding),
        file=stream,
        flush=True,
    )


def complain(text: str) -> None:
    say(f"dg3pd: {text}", sys.stderr)


@contextmanager
def progress_bar(title: str, quiet: bool) -> Iterator[Callable[[Progress], None]]:
    """Yield a progress callback. It draws a bar if standard error is a terminal."""
    layout = "{percentage:3.0f}%|{bar:20}| {elapsed}<{remaining} {desc}"
    with tqdm(total=1, bar_format=layout, leave=False, miniters=0, disable=quiet or None) as bar:

        def show(progress: Progress) -> None:
            if bar.disable:
                return
            description = printable(f"{title}: {progress.stage}")
            bar.set_description_str(description, refresh=description != bar.desc)
            bar.update(progress.fraction - bar.n)

        yield show
