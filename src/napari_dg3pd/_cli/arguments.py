"""The command line."""

from __future__ import annotations

import argparse
from functools import partial
from pathlib import Path
from typing import Any, NoReturn

from .._files.formats import NAMES
from .._method.damage.kinds import KINDS, SURE
from .._settings import PPI, SPECS, Spec
from .._version import __version__

SETTING_FLAGS = {  # those that the help lists
    "sigma": "S",
    "smoothing": "FACTOR",
    "method": "M",
    "effort": "E",
    "stack": "HOW",
    "channels": "HOW",
    "stripes": "WAY",
    "dtype": "TYPE",
    "uncertainty": None,
}
_STATUS = (
    "The exit status is 0 if all images are done, 1 if any failed, 2 if nothing could "
    "be started, and 130 if interrupted. Run a batch again to resume it."
)


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        if message.endswith("required: INPUT") and self.prog.endswith("restore"):
            message += " (put it before --find, which takes the words that follow)"
        self.exit(2, f"dg3pd: {message}; see '{self.prog} --help'.\n")


def _parse(spec: Spec, text: str) -> Any:
    try:
        return spec.parse(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"invalid {spec.kind.__name__} value: {text!r}") from None


def parser() -> argparse.ArgumentParser:
    # No abbreviations: each would have to keep working when a flag is added.
    main = _Parser(
        prog="dg3pd",
        description="Restore images that are noisy and partly missing, and enhance fingerprints.",
        allow_abbrev=False,
    )
    main.add_argument("--version", action="version", version=f"%(prog)s {__version__}")
    commands = main.add_subparsers(required=True, metavar="COMMAND", dest="command")
    _add_restore(commands)
    _add_enhance(commands)
    return main


def _add_restore(commands: Any) -> None:
    restore = commands.add_parser(
        "restore",
        help="fill the holes in image files and remove their noise",
        description="Fill the holes in image files and remove their noise.",
        epilog="Every other setting is a flag too, such as --tile-size 512. " + _STATUS,
        allow_abbrev=False,
    )
    _add_files(restore)
    add = restore.add_argument
    add(
        "--noise-sample",
        type=Path,
        metavar="FILE",
        help="a file like a mask, which marks an area that holds only noise; the noise is then "
        "measured there",
    )
    add(
        "--find",
        nargs="*",
        metavar="KIND",
        help=f"find damage, and add it to any mask. With no KIND: {', '.join(SURE)}. On request: "
        + ", ".join(kind for kind in KINDS if kind not in SURE),
    )
    for name, spec in SPECS.items():
        words = spec.help.replace("%", "%%") if name in SETTING_FLAGS else argparse.SUPPRESS
        flag = "--" + name.replace("_", "-")
        how: dict[str, Any] = {"type": partial(_parse, spec), "metavar": SETTING_FLAGS.get(name)}
        how = {"action": argparse.BooleanOptionalAction} if spec.kind is bool else how
        add(flag, default=argparse.SUPPRESS, help=words, **how)
    add(
        "--settings", type=Path, metavar="FILE", help="a settings file; the flags above override it"
    )
    add(
        "--parts",
        action="store_true",
        help="also write the cartoon, texture, residual, texture region and filled pixels",
    )


def _add_enhance(commands: Any) -> None:
    enhance = commands.add_parser(
        "enhance",
        help="redraw the ridges of poor fingerprints",
        description="Redraw the ridges of dry, smudged, faint or creased fingerprints.",
        epilog=_STATUS,
        allow_abbrev=False,
    )
    _add_files(enhance)
    enhance.add_argument("--ppi", type=partial(_parse, PPI), metavar="N", help=PPI.help)
    enhance.add_argument(
        "--parts",
        action="store_true",
        help="also write the region, orientation, period, quality and filled pixels",
    )


def _add_files(command: argparse.ArgumentParser) -> None:
    """What both commands take."""
    add = command.add_argument
    add(
        "inputs",
        nargs="+",
        type=Path,
        metavar="INPUT",
        help=f"a {NAMES} image, or a folder of them",
    )
    add(
        "-o",
        "--output",
        required=True,
        help="a file, whose suffix chooses the format, or a folder for any number of images",
    )
    add(
        "--mask",
        type=Path,
        metavar="FILE",
        help="an image that is non-zero where pixels are missing, ImageJ's .roi or RoiSet.zip, or "
        "a folder of masks that are named as the inputs are, with or without _mask",
    )
    add(
        "--series",
        type=int,
        metavar="N",
        help="which image of a file that holds several, counted from 0. Without it, each goes to "
        "an output of its own, and previews are skipped",
    )
    add("--overwrite", action="store_true", help="replace outputs that exist")
    add(
        "--scheduler", metavar="ADDRESS", help="run on the dask.distributed cluster at this address"
    )
    add("--quiet", action="store_true", help="print only warnings and errors")
