"""Ways to hold the newest result against its input."""

from __future__ import annotations

import weakref
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

import numpy as np
from napari.layers import Labels, Layer
from napari.viewer import Viewer
from psygnal import Signal
from qtpy.QtCore import QTimer

from . import looks
from .captions import Captions
from .cutout import Cutout
from .outputs import COLOURS, METADATA_KEY, OUTLINES, UNMIXED, SourceLayer
from .quirks import add_quietly, camera_of, canvas_widget, grid_of, set_visible
from .results import PREVIEW, Run, is_input, layers_of, origin, raise_to_top, results_in
from .swipe import Swipe

FLIP_KEY = "Shift+F"
SWIPE, SIDE_BY_SIDE = "swipe", "side by side"
GAP = 6  # screen pixels

_comparisons: weakref.WeakKeyDictionary[Viewer, Comparison] = weakref.WeakKeyDictionary()


def comparison(viewer: Viewer) -> Comparison:
    """The one that all widgets of a viewer share."""
    if viewer not in _comparisons:
        _comparisons[viewer] = Comparison(viewer)
    return _comparisons[viewer]


class Comparison:
    changed = Signal()

    def __init__(self, viewer: Viewer) -> None:
        self._viewer = weakref.ref(viewer)
        self.mode = ""
        self.swipe: Swipe | None = None
        self._share = 0.5
        self._undo = ExitStack()
        self._compared: weakref.WeakSet[Layer] = weakref.WeakSet()
        # For each kind of outline, the images for which the user has turned it off.
        self._unmarked = {kind: weakref.WeakSet[Layer]() for kind in OUTLINES}
        with suppress(ValueError):  # the user has bound it
            viewer.bind_key(FLIP_KEY, self._flip_if_possible)
        viewer.layers.events.connect(self._on_layers)
        grid_of(viewer).events.enabled.connect(self._on_grid)
        for event in (viewer.dims.events.ndisplay, viewer.dims.events.order):
            event.connect(self._on_axes)

    @property
    def viewer(self) -> Any:
        return self._viewer()

    @property
    def run(self) -> Run | None:
        """The newest whose picture is still there, with its input."""
        for made in results_in(self.viewer).values():
            is_picture = made.shown and made.kind not in COLOURS
            if is_picture and made.source.layer() in self.viewer.layers:
                if not layers_of(self.viewer, made.run, made.run.showing):
                    made.run.showing = made.role
                return made.run
        return None

    @property
    def flipped(self) -> bool:
        run = self.run
        return bool(run and not any(result.visible for _, result in self._pairs(run)))

    def required_run(self) -> Run:
        if (run := self.run) is None:
            raise ValueError("There is no result to compare with its input; press Run first.")
        return run

    def marks(self, kind: str) -> Layer | None:
        """The newest result's layer of filled pixels, or of doubtful places."""
        run, made = self.run, results_in(self.viewer)
        return next(
            (each for each in made if (made[each].run, made[each].kind) == (run, kind)), None
        )

    def reveal(self, run: Run, role: str | None) -> None:
        """Show the layers of one role, or the input. A region is laid over the picture."""
        chosen = self._showing(run, role) if role else []
        if not chosen or (made := origin(chosen[0])) is None or made.kind in COLOURS:
            chosen = layers_of(self.viewer, run, run.showing) * bool(role) + chosen
        else:
            run.showing = made.role
        for source in run.sources:
            own = results_in(self.viewer, source)
            for layer, made in own.items():
                if made.kind not in OUTLINES:
                    set_visible(layer, layer in chosen)
            if (original := source.layer()) in self.viewer.layers:
                set_visible(
                    original, not any(own[each].stands_in for each in own if each in chosen)
                )
        outlines = self._outlines()
        for layer in chosen:
            if not ((made := origin(layer)) and made.stands_in and run.among_channels):
                raise_to_top(self.viewer, layer)
        for layer in outlines:
            raise_to_top(self.viewer, layer)
        self.changed.emit()

    def flip(self) -> None:
        """Show the input instead of the result, or the other way round."""
        self.leave()
        run = self.required_run()
        self._match_looks(run)
        self.reveal(run, run.showing if self.flipped else None)
        if (mask := run.mask()) is not None:
            set_visible(mask, False)

    def toggle(self, mode: str) -> None:
        """Enter a swipe or the view side by side, or go back from it."""
        if self.leave() != mode:
            self._enter(mode)

    def toggle_outline(self, layer: Layer) -> None:
        with self.kept(outlines=False):
            if layer.visible and layer.contour:
                set_visible(layer, False)
            else:
                layer.contour, layer.opacity = 1, 1.0
                raise_to_top(self.viewer, layer)
        made = origin(layer)
        if made and (image := made.source.layer()) is not None:
            unmarked = self._unmarked[made.kind]
            (unmarked.discard if layer.visible else unmarked.add)(image)
        self.changed.emit()

    def outline_inventions(self, run: Run) -> None:
        """Show what a run filled or guessed, unless the user has turned that off for its image."""
        own = [(e, made) for e, made in results_in(self.viewer).items() if made.run is run]
        for kind in OUTLINES[::-1]:
            for layer, made in [each for each in own if each[1].kind == kind][:1]:
                if made.source.layer() not in self._unmarked[kind] and layer.data.any():
                    raise_to_top(self.viewer, layer)

    @contextmanager
    def kept(self, outlines: bool = True) -> Iterator[None]:
        """Carry the view, and the outline of filled pixels, over to what arrives meanwhile."""
        mode, marks = self.leave(), self.marks("filled")
        outlined = outlines and marks is not None and marks.visible
        yield
        if outlined and (marks := self.marks("filled")) is not None and not marks.visible:
            raise_to_top(self.viewer, marks)
        if mode:
            with suppress(ValueError):  # nothing is left to compare
                self._enter(mode)

    def leave(self) -> str:
        """Put the viewer back as it was, and return the mode that it was in."""
        mode, self.mode = self.mode, ""
        self._compared.clear()
        if self.swipe:
            self._share, self.swipe = self.swipe.share, None
        self._undo.close()
        self.changed.emit()
        return mode

    def _showing(self, run: Run, role: str) -> list[Layer]:
        layers = layers_of(self.viewer, run, role)
        made = origin(layers[0]) if layers else None
        if made and made.kind in UNMIXED:
            own = results_in(self.viewer, run.sources[run.channel])
            return [each for each in layers if each in own] or layers[:1]
        return layers

    def _pairs(self, run: Run) -> list[tuple[Layer, Layer]]:
        """Each source with its picture."""
        shown = self._showing(run, run.showing)
        pairs = [(made.source.layer(), each) for each in shown if (made := origin(each))]
        return [
            (source, result) for source, result in pairs if source and source in self.viewer.layers
        ]

    def _outlines(self) -> list[Layer]:
        return [each for each in map(self.marks, OUTLINES) if each is not None and each.visible]

    def _match_looks(self, run: Run) -> None:
        """A dim result has contrast limits of its own, until it is compared."""
        for _, result in self._pairs(run):
            if (made := origin(result)) and made.kind == "image":
                looks.spread(result)

    def _enter(self, mode: str) -> None:
        viewer, run = self.viewer, self.required_run()
        sources, results = map(list, zip(*self._pairs(run), strict=True))
        caption = run.showing.replace("restored", "result").replace(PREVIEW, " (preview)")
        self._match_looks(run)
        with ExitStack() as undo:
            region = self.marks("region")
            regions = [region] if region is not None and region.visible else []
            right = results + regions + self._outlines()
            undo.callback(_arrangement(viewer))
            for layer in viewer.layers:
                set_visible(layer, layer in sources or layer in right)
            for layer in sources + right:
                raise_to_top(viewer, layer)
            if mode == SWIPE:
                for source in sources:  # or it would pass for the result where there is none
                    set_visible(source, False)
                self.swipe = Swipe(viewer, sources, caption, self._share)
                undo.callback(self.swipe.end)
            else:
                undo.enter_context(_split_view(viewer, results[0]))
                captions = Captions(canvas_widget(viewer))
                captions.show("input", caption)
                undo.callback(captions.remove)
            self.mode, self._undo = mode, undo.pop_all()
        # Side by side, the place of any layer decides what lies in which cell.
        self._compared.update(
            [*sources, *results, *self.swipe.covers] if self.swipe else viewer.layers
        )
        self.changed.emit()

    def _on_layers(self, event: Any) -> None:
        upset = event.type in ("removed", "moved") and event.value in self._compared
        if upset or (self.mode and event.type == "inserted" and is_input(event.value)):
            self._leave_soon()
        if event.type == "removed" and (made := origin(event.value)) and made.stands_in:
            QTimer.singleShot(0, lambda: self._uncover(made.source))
        if event.type in ("visible", "removed"):
            self.changed.emit()

    def _leave_soon(self) -> None:
        """Once napari has made its change, unless the view has been built anew by then."""
        undo = self._undo
        QTimer.singleShot(0, lambda: self.leave() if undo is self._undo else None)

    def _uncover(self, source: SourceLayer) -> None:
        """Show a channel again whose result is gone."""
        if self.viewer is not None and not self.mode and source.layer() in self.viewer.layers:
            own = results_in(self.viewer, source).items()
            if not any(made.stands_in and layer.visible for layer, made in own):
                set_visible(source.layer(), True)

    def _on_axes(self) -> None:
        if self.mode == SWIPE:
            self._leave_soon()

    def _on_grid(self) -> None:
        if self.mode == SIDE_BY_SIDE and not grid_of(self.viewer).enabled:
            self.leave()

    def _flip_if_possible(self, _viewer: Viewer) -> None:
        with suppress(ValueError):
            self.flip()


def _arrangement(viewer: Viewer) -> Callable[[], None]:
    """Return what puts the layers back in their present order, and shows those that are shown."""
    before = [(weakref.ref(layer), layer.visible) for layer in viewer.layers]

    def restore() -> None:
        remaining = [(own(), visible) for own, visible in before if own() in viewer.layers]
        for place, (layer, visible) in enumerate(remaining):
            viewer.layers.move(viewer.layers.index(layer), place)
            set_visible(layer, visible)

    return restore


@contextmanager
def _split_view(viewer: Viewer, first: Layer) -> Iterator[None]:
    """Give a layer and those over it a cell of their own."""
    grid, camera, layers = grid_of(viewer), camera_of(viewer), viewer.layers
    settings = {name: getattr(grid, name) for name in ("shape", "stride", "spacing")}
    # No cell takes more layers than the first one, so that may need hidden ones to fill it up.
    look = {"name": "(side by side)", "visible": False, "metadata": {METADATA_KEY: {}}}
    look |= Cutout.whole(viewer, first).placement(2)
    lacking = range(len(layers) - 2 * layers.index(first))
    fillers = [add_quietly(viewer, Labels(np.zeros((1, 1), np.uint8), **look)) for _ in lacking]
    for filler in fillers:
        layers.move(layers.index(filler), 0)
    grid.update({"shape": (1, -1), "stride": layers.index(first), "spacing": GAP, "enabled": True})
    camera.zoom /= 2
    yield
    grid.update({"enabled": False, **settings})
    camera.zoom *= 2
    for filler in fillers:
        if filler in layers:
            layers.remove(filler)
