"""What each of the paper's stages has under Run."""

from __future__ import annotations

from functools import partial

from . import dock
from .compare_tools import CompareTools
from .controls import stack
from .workbench import Workbench


class StageTools:
    def __init__(self, bench: Workbench, following: str = "") -> None:
        """`following` is the name of the next stage."""
        self._compare = CompareTools(bench, parts=False)
        buttons = []
        if following:
            opens = partial(dock.open_widget, bench.viewer, following)
            buttons.append(
                bench.action(f"Next: {following}", "Open the next stage.", opens, "next")
            )
        self.widget = stack(self._compare.widget, *buttons)
