"""The names of the kinds of damage."""

from __future__ import annotations

from collections.abc import Iterable

SURE = ("spikes", "lines", "scars", "frames", "flags", "nan")  # looked for if none is named
KINDS = (*SURE, "creases", "saturated", "zeros")


def checked_kinds(kinds: Iterable[str] | str | None) -> tuple[str, ...]:
    """The named kinds, once each and in the order of `KINDS`."""
    if kinds is not None and not isinstance(kinds, Iterable):
        raise TypeError(f"kinds is {kinds!r}, but must be a list of names, or None.")
    names = [kinds] if isinstance(kinds, str) else [] if kinds is None else list(kinds)
    for name in names:
        if str(name).strip().lower() not in KINDS:
            raise ValueError(
                f"There is no kind of damage {name!r}; choose from {', '.join(KINDS)}."
            )
    named = {name.strip().lower() for name in names}
    return tuple(kind for kind in KINDS if kind in named) or SURE
