"""Takes a whole image through an operation: measures it, cuts it up, and joins the results."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import cycle
from typing import TYPE_CHECKING, Any

import numpy as np

from .._arrays.layout import Window
from .._arrays.memory import require_memory
from .._arrays.rounding import Moments
from .._method.conventions import Given, PlaneResult
from .._progress import Callback, Reporter
from . import survey
from .cutting import MANY_CHANNELS, Cutting, Piece
from .parallel import Compute, run_pieces
from .progress import Tracker
from .reading import PieceReader
from .source import ChannelGroup, Source
from .striping import Striping
from .tiles import Arrays, Joiner

if TYPE_CHECKING:  # it brings numba and SciPy, which wait until there is work
    from .._method.operations.base import Operation, Tally

Outputs = Mapping[str, Any]  # arrays of zeros, in memory or on disk
# The method's working memory for each value: in a block, and in channels that it reduces to few.
_BYTES_IN_BLOCK, _BYTES_OF_MANY = 200, 80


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

    What an `earlier` run measured on an image with the same channels is taken over.
    """
    run = _Processing(operation, source, outputs, progress)
    try:
        return run.complete(earlier)
    except BaseException as failure:
        first = run.tracker.stop(failure)
    raise first


def measure(operation: Operation, source: Source, progress: Callback | None) -> Summary:
    """Only what `process` measures first, for runs on parts of the image to take over."""
    run = _Processing(operation, source, {}, progress)
    run.measure(None)
    return run.summary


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


class _Processing:
    def __init__(
        self, operation: Operation, source: Source, outputs: Outputs, progress: Callback | None
    ) -> None:
        self.operation, self.source, self.outputs = operation, source, outputs
        self.layout = layout = source.layout
        self.pieces = Cutting(source, operation.tile_size, operation.joins)
        self.tiled, self.joins = len(self.pieces.tiles) > 1, self.pieces.axis is not None
        self.tracker = Tracker(progress, source, len(self.pieces))
        self.summary = Summary(np.zeros(layout.channel_count))
        self.stripes = Moments()  # what was removed as such
        self.striping: Striping | None = None
        if operation.removes_stripes:
            self.striping = Striping(source, operation, self.tracker.aside("Finding stripes"))
            self.source = source.less(self.striping)
        self.measured: list[_Measured] = []
        self.tallies: list[Tally] = []  # for each group
        self.kinds: dict[int, str] = {}  # of noise, by channel
        self.earlier_filled = 0
        self.joiner = Joiner()
        self.readers: list[PieceReader] = []  # for each group
        self.unfilled: set[tuple[int, tuple[int, ...]]] = set()  # empty planes, with their group

    def complete(self, earlier: Summary | None) -> Summary:
        many = self.operation.can_join and self.source.groups[0].depth > MANY_CHANNELS
        each = _BYTES_IN_BLOCK if self.joins else self.operation.working_bytes
        require_memory(
            self.pieces.size * (_BYTES_OF_MANY if many else each),
            "One tile",
            "lower tile_size, and leave single_region off, which keeps planes whole",
        )
        self.measure(earlier)
        self.tallies = [each.operation.tally() for each in self.measured]
        calibrated = any(each.operation.calibration for each in self.measured)
        if not (calibrated or self.operation.on_texture):
            raise ValueError(
                "No pixel is known, because all are masked or not finite; the mask must be zero "
                "where the image is good."
            )
        report = self.tracker.aside("Looking for wide holes")
        self.readers = [
            PieceReader(self.source, each.group, each.level, self.tiled, report)
            for each in self.measured
        ]
        run_pieces(len(self.pieces), self.pieces.size, self._prepare, self._deliver, self.tracker)
        self._pass_alpha()
        if self.kinds:
            self.summary.used["noise"] = _by_channel(self.kinds)
        if self.source.noise_sample:
            self.summary.used["noise_sample"] = True
        if self.striping:
            self.summary.used |= {"stripe_level": self.stripes.rms, **self.striping.used}
        if self.unfilled:
            self.summary.used["empty_planes"] = len(self.unfilled)
        if self.operation.can_join and self.source.stack_axis is not None:
            self.summary.used.setdefault("joined", False)
        if self.source.earlier:
            self.summary.used["earlier_filled"] = self.earlier_filled
        self.summary.used |= self.operation.concluded(self.tallies)
        self.tracker.finish()
        return self.summary

    def measure(self, earlier: Summary | None) -> None:
        if earlier:
            self.measured = [self._take_over(each) for each in earlier.measured]
        else:
            self.measured = [self._measure(group) for group in self.source.groups]
        self.summary.measured = self.measured
        for each in self.measured:
            if each.operation.calibration:
                channels = each.group.channels
                sigma, kinds, used = each.operation.measured
                parts = np.reshape(sigma, (-1, each.group.parts))
                self.summary.sigma[channels] = np.hypot.reduce(parts, 1)
                kinds = kinds[:: each.group.parts]
                self.kinds |= dict(zip(range(self.layout.channel_count)[channels], cycle(kinds)))
                self.summary.note(used)

    def _measure(self, group: ChannelGroup) -> _Measured:
        report = self.tracker.aside("Measuring the image")
        if group.depth > 1 and group.parts == 1 and survey.is_grey(self.source, group, report):
            group = replace(group, grey=True)
        count = self.layout.channel_count
        operation = self.operation.for_channels(group.channels, count, group.grey, group.parts)
        if operation.on_texture or not (samples := survey.samples(self.source, group, report)):
            return _Measured(group, operation)
        series = survey.series(self.source, group, report) if self.joins else []
        areas = survey.noise_areas(self.source, group, report)
        operation = operation.calibrated(samples, series, areas, report)
        if self.tiled:
            operation = operation.for_tiles(samples, report)
        values = np.concatenate([plane[:, known] for plane, known in samples], axis=1)
        level = np.quantile(values, 0.5, axis=1, method="lower")
        return _Measured(group, operation, level[:, np.newaxis, np.newaxis])

    def _take_over(self, measured: _Measured) -> _Measured:
        group, calibration = measured.group, measured.operation.calibration
        count = self.layout.channel_count
        own = self.operation.for_channels(group.channels, count, group.grey, group.parts)
        return replace(measured, operation=replace(own, calibration=calibration))

    def _prepare(self, index: int) -> tuple[Compute, Reporter]:
        piece = self.pieces[index]
        compute, places = self._on_block(piece) if self.joins else (self._on_plane(piece), [0])
        own = {places.index(place): piece.finished(place) for place in piece.places}
        return compute, self.tracker.piece(index, piece.read(0), own)

    def _on_plane(self, piece: Piece) -> Compute:
        measured, window = self.measured[piece.group], piece.read(0)
        if self.operation.on_texture:
            plane, known = self.source.plane(measured.group, window, keep_masked=True)
            marks = self.source.region.read(window) if self.source.region else None
            return partial(measured.operation, plane, known, marks)
        return partial(measured.operation, *self.readers[piece.group].plane(window))

    def _on_block(self, piece: Piece) -> tuple[Compute, list[int]]:
        block, places = self.readers[piece.group].block(piece)
        kept = [places.index(place) for place in piece.read_places[piece.block.kept]]
        operation = self.measured[piece.group].operation
        return partial(operation.on_block, block, places, kept), places

    def _deliver(self, index: int, done: PlaneResult | list[PlaneResult]) -> None:
        piece, results = self.pieces[index], done if isinstance(done, list) else [done]
        planes = self.joiner.add_block(piece.block, piece.tile, [each.arrays for each in results])
        pictures = []
        for place, arrays, result in zip(piece.places, planes, results, strict=False):
            window, arrays = piece.finished(place), self.joiner.add(piece.tile, arrays, place)
            self._write(piece, window, arrays)
            if window.plane in self.readers[piece.group].empty and not result.used.get("joined"):
                self.unfilled.add((piece.group, window.plane))
            self.summary.note(result.used)
            if result.flaws:
                self.tallies[piece.group].flaws += result.flaws
            histories = self.summary.history, result.history
            self.summary.history = max(histories, key=lambda each: sum(map(len, each.values())))
            if self.tracker.draws and (picture := _picture(arrays)) is not None:
                pictures.append((window, picture))
        self.tracker.finish_piece(index, pictures)

    def _write(self, piece: Piece, window: Window, arrays: Arrays) -> None:
        if not self.operation.on_texture:
            measured, (values, known) = self.measured[piece.group], self.source.read(window)
            stripes = None
            if self.source.stripes:
                stripes = self.source.stripes(window, values[: measured.group.depth])
                stripes = np.where(known, stripes, 0)
                self.stripes.add(stripes[:, known])
            earlier = self.source.earlier.read(window) if self.source.earlier else None
            if earlier is not None and not piece.group:
                self.earlier_filled += int(np.count_nonzero(earlier))
            given = Given(values, known, stripes, earlier)
            measured.operation.finish(arrays, given, self.tallies[piece.group])
        for name in arrays.keys() & self.outputs.keys():
            if arrays[name].ndim == 2:
                self.layout.mark(self.outputs[name], window, arrays[name])
            else:
                whole = self.source.of_parts(arrays[name])
                whole = np.abs(whole) if name == "uncertainty" else whole
                self.layout.put(self.outputs[name], window, whole)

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
