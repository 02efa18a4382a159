"""Takes a whole image through an operation: measures it, cuts it up, and joins the results.

A piece is one tile of one group of channels in one plane.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import cycle
from typing import TYPE_CHECKING, Any

import numpy as np

from .._arrays.layout import Window
from .._arrays.memory import require_memory
from .._arrays.rounding import Rounding
from .._progress import Callback, Reporter
from . import survey
from .parallel import Compute, run_pieces
from .progress import Tracker
from .source import ChannelGroup, Source
from .tiles import Joiner, Tile, cut

if TYPE_CHECKING:  # they bring numba and SciPy, which wait until there is work
    from .._method.conventions import PlaneResult
    from .._method.planes import Operation
    from .wide_holes import CoarseFill

Outputs = Mapping[str, Any]  # arrays of zeros, in memory or on disk
_BYTES_PER_VALUE = 320  # the method's working memory


@dataclass
class Summary:
    """What a run measured and chose."""

    sigma: np.ndarray  # per channel
    used: dict[str, Any] = field(default_factory=dict)
    history: dict[str, np.ndarray] = field(default_factory=dict)
    measured: list[_Measured] = field(default_factory=list)

    def note(self, used: Mapping[str, Any]) -> None:
        """Add one piece's choices. Where pieces differ, the lowest and highest are kept."""
        for name, value in used.items():
            seen = self.used.setdefault(name, value)
            if seen != value and value is not None:
                values = [*seen, value] if isinstance(seen, list) else [seen, value]
                values = [each for each in values if each is not None]
                self.used[name] = [min(values), max(values)]

    def noise_level(
        self, given: float | tuple[float, ...] | None, source: Source
    ) -> float | np.ndarray:
        """The one level that was given, or else one for each channel if there are channels."""
        if isinstance(given, float):
            return given
        levels = self.sigma if given is None else np.array(given)
        if source.alpha is not None:
            levels[source.alpha] = 0
        return float(levels[0]) if source.layout.channel_axis is None else levels


@dataclass(frozen=True)
class _Measured:
    group: ChannelGroup
    operation: Operation
    level: np.ndarray | float = 0.0  # what a plane with nothing known is filled with


def process(
    operation: Operation,
    source: Source,
    outputs: Outputs,
    progress: Callback | None,
    earlier: Summary | None = None,
) -> Summary:
    """Fill `outputs`. Results that have none are dropped.

    What an `earlier` run measured on an image of the same layout is taken over.
    """
    run = _Run(operation, source, outputs, progress)
    try:
        return run.complete(earlier)
    except BaseException as failure:
        first = run.tracker.stop(failure)
    raise first


def _by_channel(sentences: dict[int, str]) -> str:
    """Say each sentence once, and name its channels unless it holds for all."""
    channels: dict[str, list[str]] = {}
    for channel, sentence in sentences.items():
        channels.setdefault(sentence, []).append(str(channel))
    if len(channels) == 1:
        return next(iter(channels))
    return " ".join(
        f"Channel{'s' * (len(names) > 1)} {', '.join(names)}: {sentence}"
        for sentence, names in channels.items()
    )


def _picture(arrays: Mapping[str, np.ndarray]) -> np.ndarray | None:
    if "estimate" in arrays or "texture" not in arrays:
        return arrays.get("estimate")
    return arrays["texture"] + arrays.get("cartoon", 0)


class _Run:
    def __init__(
        self, operation: Operation, source: Source, outputs: Outputs, progress: Callback | None
    ) -> None:
        self.operation, self.source, self.outputs = operation, source, outputs
        self.layout = layout = source.layout
        self.tiles = cut(layout.plane_shape, operation.tile_size)
        self.grid = (*layout.stack_shape, len(source.groups), len(self.tiles))
        self.tracker = Tracker(progress, source, math.prod(self.grid))
        self.summary = Summary(np.zeros(layout.channel_count))
        self.measured: list[_Measured] = []
        self.rounding: list[Rounding] = []  # for each channel but alpha
        self.kinds: dict[int, str] = {}  # of noise, by channel
        self.joiner = Joiner()
        self.coarse: CoarseFill | None = None
        self.empty_planes = 0

    def complete(self, earlier: Summary | None) -> Summary:
        size = self.source.groups[0].depth * max(
            math.prod(span.read.stop - span.read.start for span in tile) for tile in self.tiles
        )
        require_memory(
            size * _BYTES_PER_VALUE,
            "One tile",
            "lower tile_size, and leave single_region off, which keeps planes whole",
        )
        if earlier:
            self.measured = [self._take_over(each) for each in earlier.measured]
        else:
            self.measured = [self._measure(group) for group in self.source.groups]
        self.summary.measured = self.measured
        self.rounding = [Rounding(kept) for each in self.measured for kept in each.operation.kept]
        calibrated = any(each.operation.calibration for each in self.measured)
        if not (calibrated or self.operation.on_texture):
            raise ValueError(
                "No pixel is known, because all are masked or not finite; the mask must be zero "
                "where the image is good."
            )
        run_pieces(math.prod(self.grid), size, self._prepare, self._deliver, self.tracker)
        self._pass_alpha()
        if self.kinds:
            self.summary.used["noise"] = _by_channel(self.kinds)
        if self.empty_planes:
            self.summary.used["empty_planes"] = self.empty_planes
        if self.operation.rounds:
            self.summary.used["rounding_spoils"] = any(each.spoils for each in self.rounding)
        self.tracker.finish()
        return self.summary

    def _measure(self, group: ChannelGroup) -> _Measured:
        report = self.tracker.aside("Measuring the image")
        if group.depth > 1 and survey.is_grey(self.source, group, report):
            group = replace(group, grey=True)
        count = self.layout.channel_count
        operation = self.operation.for_channels(group.channels, count, group.grey)
        if operation.on_texture or not (samples := survey.samples(self.source, group, report)):
            return _Measured(group, operation)
        operation = operation.calibrated(samples, report)
        self.summary.sigma[group.channels], kinds, used = operation.measured
        self.kinds |= dict(zip(range(count)[group.channels], cycle(kinds)))
        self.summary.note(used)
        if len(self.tiles) > 1:
            operation = operation.for_tiles(samples, report)
        values = np.concatenate([plane[:, known] for plane, known in samples], axis=1)
        level = np.quantile(values, 0.5, axis=1, method="lower")
        return _Measured(group, operation, level[:, np.newaxis, np.newaxis])

    def _take_over(self, measured: _Measured) -> _Measured:
        calibration = measured.operation.calibration
        return replace(measured, operation=replace(self.operation, calibration=calibration))

    def _locate(self, index: int) -> tuple[_Measured, Tile, Window]:
        """Return a piece's channels, its tile, and the window that it finishes."""
        *plane, group, number = map(int, np.unravel_index(index, self.grid))
        measured, tile = self.measured[group], self.tiles[number]
        rows, columns = (span.finished for span in tile)
        return measured, tile, Window(tuple(plane), measured.group.channels, rows, columns)

    def _prepare(self, index: int) -> tuple[Compute, Reporter]:
        measured, tile, own = self._locate(index)
        window = replace(own, rows=tile[0].read, columns=tile[1].read)
        plane, known = self.source.plane(measured.group, window, self.operation.on_texture)
        if not self.operation.on_texture:
            first = tile == self.tiles[0]
            if first and len(self.tiles) > 1:
                from .wide_holes import CoarseFill

                report = self.tracker.aside("Looking for wide holes")
                self.coarse = CoarseFill(self.source, measured.group, window.plane, report)
            if self.coarse.empty if self.coarse else not known.any():
                self.empty_planes += first
                plane[:] = measured.level
            elif self.coarse:
                self.coarse.anchor(window, plane, known)
        region = self.source.region.read(window) if self.source.region else None
        compute = partial(measured.operation, plane, known, region)
        return compute, self.tracker.piece(index, window, own)

    def _deliver(self, index: int, result: PlaneResult) -> None:
        measured, tile, window = self._locate(index)
        arrays = self.joiner.add(tile, result.arrays)
        if not self.operation.on_texture:
            rounding = self.rounding[window.channels]
            measured.operation.finish(arrays, *self.source.read(window), rounding)
        for name in arrays.keys() & self.outputs.keys():
            write = self.layout.mark if arrays[name].ndim == 2 else self.layout.put
            write(self.outputs[name], window, arrays[name])
        self.summary.note(result.used)
        histories = self.summary.history, result.history
        self.summary.history = max(histories, key=lambda each: sum(map(len, each.values())))
        self.tracker.finish_piece(index, window, _picture(arrays) if self.tracker.draws else None)

    def _pass_alpha(self) -> None:
        """Copy alpha into the image and the cartoon, or from one texture to the next."""
        names = {"texture"} if self.operation.on_texture else {"image", "estimate", "cartoon"}
        if self.source.alpha is None:
            return
        for window in survey.windows(self.layout, self.source.alpha):
            self.tracker.aside("Copying alpha")(0)
            alpha = self.layout.get(self.source.image, window)
            for name in names & self.outputs.keys():
                self.layout.put(self.outputs[name], window, alpha)
