"""What each of the paper's stages has under Run."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

from . import dock
from .compare_tools import CompareTools
from .controls import row, stack
from .save_tools import save_button
from .workbench import Workbench


class StageTools:
    def __init__(
        self, bench: Workbench, *roles: str, beside: Sequence[str] = (), following: str = ""
    ) -> None:
        """`roles` and `beside` are those to save, and `following` names the next stage."""
        self._compare = CompareTools(bench, parts=False)
        buttons = [save_button(bench, *roles, beside=beside)]
        if following:
            opens = partial(dock.open_widget, bench.viewer, following)
            tooltip = "Open the next stage."
            buttons.append(bench.action(f"Next: {following}", tooltip, opens, "next"))
        self.widget = stack(self._compare.widget, row(*buttons))
