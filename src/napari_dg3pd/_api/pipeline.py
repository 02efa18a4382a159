"""Takes a whole image through one stage: measures it, cuts it up, and joins the results."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from .._method import planes
from .._progress import Progress, Reporter
from .._settings import Settings
from . import schedule, survey
from .layout import Window
from .memory import require_memory
from .source import Group, Source
from .stages import Outcome, Piece, Stage
from .tiles import Arrays, Joiner, Tile, cut
from .tracking import Tracker
from .wide_holes import CoarseFill

_BYTES_PER_VALUE = 320  # the method's working memory


@dataclass(frozen=True)
class Plan:
    """What to do with each piece, and where its results go."""

    stage: Stage
    outputs: Mapping[str, Any]  # writable arrays of zeros; results without one are dropped
    on_texture: bool = False  # the source is a texture: it needs no calibration and no fill
    whole_planes: bool = False
    converges: bool = False  # the stage runs the solver until its residuals are small
    # Completes a window's joined arrays, given the source's values there and which are known.
    finish: Callable[[Arrays, np.ndarray, np.ndarray], None] | None = None


@dataclass
class Findings:
    """What a run measured and chose."""

    sigma: np.ndarray  # per channel
    used: dict[str, Any] = field(default_factory=dict)
    history: dict[str, np.ndarray] = field(default_factory=dict)

    def note(self, used: Mapping[str, Any]) -> None:
        """Add one piece's choices. Where pieces differ, the lowest and highest are kept."""
        for name, value in used.items():
            seen = self.used.setdefault(name, value)
            if seen != value and value is not None:
                values = [*seen, value] if isinstance(seen, list) else [seen, value]
                values = [each for each in values if each is not None]
                self.used[name] = [min(values), max(values)]


@dataclass(frozen=True)
class _Measured:
    group: Group
    settings: Settings
    calibration: planes.Calibration | None = None
    level: np.ndarray | float = 0.0  # what a plane with nothing known is filled with


def run(
    plan: Plan, source: Source, settings: Settings, progress: Callable[[Progress], object] | None
) -> Findings:
    """Fill the plan's outputs."""
    return _Run(plan, source, settings, progress).complete()


class _Run:
    def __init__(
        self,
        plan: Plan,
        source: Source,
        settings: Settings,
        progress: Callable[[Progress], object] | None,
    ) -> None:
        self.plan, self.source, self.settings = plan, source, settings
        self.layout = layout = source.layout
        self.tiles = cut(layout.plane_shape, None if plan.whole_planes else settings.tile_size)
        self.grid = (*layout.stack_shape, len(source.groups), len(self.tiles))
        self.tracker = Tracker(progress, source, math.prod(self.grid))
        self.findings = Findings(np.zeros(layout.channel_count))
        self.measured: list[_Measured] = []
        self.joiner = Joiner()
        self.coarse: CoarseFill | None = None
        self.empty_planes = 0

    def complete(self) -> Findings:
        try:
            self._complete()
        except BaseException as failure:
            self.tracker.stop(failure)
        else:
            return self.findings
        self.tracker.reraise()

    def _complete(self) -> None:
        size = self.source.groups[0].depth * max(
            math.prod(span.read.stop - span.read.start for span in tile) for tile in self.tiles
        )
        require_memory(
            size * _BYTES_PER_VALUE,
            "One tile",
            "lower tile_size, and leave single_region off, which keeps planes whole",
        )
        self.measured = [self._measure(group) for group in self.source.groups]
        if not self.plan.on_texture and all(each.calibration is None for each in self.measured):
            raise ValueError(
                "No pixel is known, because all are masked or not finite; the mask must be zero "
                "where the image is good."
            )
        work = schedule.Work(math.prod(self.grid), size, self._prepare, self._deliver)
        schedule.run(work, self.tracker)
        self._pass_alpha()
        if self.empty_planes:
            self.findings.used["empty_planes"] = self.empty_planes
        self.tracker.finish()

    def _measure(self, group: Group) -> _Measured:
        report = self.tracker.aside("Measuring the image")
        if group.depth > 1 and survey.is_grey(self.source, group, report):
            group = replace(group, grey=True)
        if self.plan.on_texture or not (samples := survey.samples(self.source, group, report)):
            return _Measured(group, self.settings)
        calibration = planes.calibrate(samples, self.settings, report)
        self.findings.sigma[group.channels] = calibration.sigma
        self.findings.note(
            {"texture_period": calibration.period, "signal_dependent": calibration.signal_dependent}
        )
        values = np.concatenate([plane[:, known] for plane, known in samples], axis=1)
        level = np.quantile(values, 0.5, axis=1, method="lower")
        settings = self.settings
        if self.plan.converges and len(self.tiles) > 1 and settings.tolerance:
            settings = planes.with_shared_stop(samples, calibration, settings, report)
        return _Measured(group, settings, calibration, level[:, np.newaxis, np.newaxis])

    def _locate(self, index: int) -> tuple[_Measured, Tile, Window]:
        """Return a piece's channels, its tile, and the window that it finishes."""
        *plane, group, number = map(int, np.unravel_index(index, self.grid))
        measured, tile = self.measured[group], self.tiles[number]
        rows, columns = (span.finished for span in tile)
        return measured, tile, Window(tuple(plane), measured.group.channels, rows, columns)

    def _prepare(self, index: int) -> tuple[schedule.Task, Reporter]:
        measured, tile, own = self._locate(index)
        window = replace(own, rows=tile[0].read, columns=tile[1].read)
        plane, known = self.source.plane(measured.group, window, self.plan.on_texture)
        if not self.plan.on_texture:
            first = tile == self.tiles[0]
            if first and len(self.tiles) > 1:
                report = self.tracker.aside("Looking for wide holes")
                self.coarse = CoarseFill(self.source, measured.group, window.plane, report)
            if self.coarse.empty if self.coarse else not known.any():
                self.empty_planes += first
                plane[:] = measured.level
            elif self.coarse:
                self.coarse.anchor(window, plane, known)
        region = self.source.region.read(window) if self.source.region else None
        piece = Piece(plane, known, region, measured.calibration, measured.settings)
        return partial(self.plan.stage, piece), self.tracker.piece(index, window, own)

    def _deliver(self, index: int, outcome: Outcome) -> None:
        _, tile, window = self._locate(index)
        arrays = self.joiner.add(tile, outcome.arrays)
        if self.plan.finish is not None:
            self.plan.finish(arrays, *self.source.read(window))
        for name in arrays.keys() & self.plan.outputs.keys():
            write = self.layout.mark if arrays[name].ndim == 2 else self.layout.put
            write(self.plan.outputs[name], window, arrays[name])
        self.findings.note(outcome.used)
        if len(outcome.history.get("primal", ())) > len(self.findings.history.get("primal", ())):
            self.findings.history = outcome.history
        drawn = self.tracker.draws and "texture" in arrays
        estimate = arrays["texture"] + arrays.get("cartoon", 0) if drawn else None
        self.tracker.finish_piece(index, window, estimate)

    def _pass_alpha(self) -> None:
        """Copy alpha into the image and the cartoon, or from one texture to the next."""
        names = {"texture"} if self.plan.on_texture else {"image", "cartoon"}
        if self.source.alpha is None:
            return
        for window in survey.windows(self.layout, self.source.alpha):
            self.tracker.aside("Copying alpha")(0)
            alpha = self.layout.get(self.source.image, window)
            for name in names & self.plan.outputs.keys():
                self.layout.put(self.plan.outputs[name], window, alpha)
