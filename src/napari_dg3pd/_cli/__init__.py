"""The ``dg3pd`` command."""

from __future__ import annotations

from collections.abc import Sequence

from .arguments import parser


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command and return its exit status."""
    options = parser().parse_args(argv)
    from .command import run

    return run(options)
