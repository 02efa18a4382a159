"""Turns a result into layers, and remembers where each of those layers came from."""

from __future__ import annotations

import copy
import itertools
import re
import weakref
import zlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from napari.components import ViewerModel
from napari.layers import Image, Labels, Layer
from psygnal import SignalInstance

from ..._progress import Callback
from . import looks
from .cutout import Cutout
from .outputs import (
    COLOURS,
    METADATA_KEY,
    UNMIXED,
    Kind,
    Output,
    SourceLayer,
    make_layer,
    update_layer,
)
from .quirks import add_quietly, set_visible

PREVIEW = " preview"
RESULTS = ("restored", "enhanced")  # the roles of the pictures that can be saved

published = SignalInstance((object,))  # with the viewer, whenever results have arrived in it

_origins: weakref.WeakKeyDictionary[Layer, Origin] = weakref.WeakKeyDictionary()
_serials = itertools.count()


@dataclass(eq=False)
class Run:
    """What the layers of one run share. It is handed down a chain of stages."""

    sources: list[SourceLayer]  # one for each channel that has a layer of its own
    mask: Callable[[], Layer | None] = lambda: None
    among_channels: bool = False  # the sources have other channels over or under them
    channel: int = 0  # the source whose residual or uncertainty is shown
    masked: tuple[Cutout, int] | None = None  # where its mask was read, and the checksum of that
    showing: str = ""  # the role of the picture that is compared with the input
    # Those that become layers when they are asked for, by role, and where they then lie.
    later: dict[str, Callable[[Callback], list[Output]]] = field(default_factory=dict)
    cutout: Cutout | None = None
    uncertainty: np.ndarray | None = None  # as it is saved
    summary: tuple[str, bool, str] = ("", False, "")  # what the status line said of it
    record: dict[str, Any] = field(default_factory=dict)
    # For the report: each source's data as the run took it, a print's region, doubts and notes.
    inputs: list[Any] = field(default_factory=list)
    region: np.ndarray | None = None
    account: str = ""


@dataclass(frozen=True)
class Origin:
    """What is known about a result layer. A duplicate made by the user has none."""

    source: SourceLayer
    run: Run
    role: str
    kind: Kind
    shown: bool
    stands_in: bool  # it mixes with other channels as its source does, which is then hidden
    serial: int
    name: str
    data: weakref.ref[np.ndarray]
    checksum: int | None


def origin(layer: Layer | None) -> Origin | None:
    return None if layer is None else _origins.get(layer)


def results_in(viewer: ViewerModel, source: SourceLayer | None = None) -> dict[Layer, Origin]:
    """The viewer's result layers, or those made from `source`, the newest first."""
    found = [(layer, made) for layer in viewer.layers if (made := origin(layer))]
    found.sort(key=lambda pair: -pair[1].serial)
    return {layer: made for layer, made in found if not source or made.source.layer is source.layer}


def layers_of(viewer: ViewerModel, run: Run, role: str) -> list[Layer]:
    """The newest with this role for each of the run's sources that has one."""
    found = []
    for source in run.sources:
        own = results_in(viewer, source).items()
        found += [layer for layer, made in own if made.run is run and made.role == role][:1]
    return found


def settings_of(layer: Layer | None) -> dict[str, Any]:
    """The settings that a layer was made with, if it was made here."""
    return {} if layer is None else dict(layer.metadata.get(METADATA_KEY, {}).get("settings", {}))


def is_input(layer: Layer | None) -> bool:
    """Whether it is an image that the user has opened or made, and no mask."""
    if not isinstance(layer, Image) or "mask" in words_of(layer.name):
        return False
    own = layer.metadata.get(METADATA_KEY)
    return own is None or "sample" in own or bool(layer.source.path)


def words_of(name: str) -> list[str]:
    """The words of a name, without the [1] by which napari tells equal names apart."""
    return re.findall(r"[^\W_]+", re.sub(r" \[\d+\]", "", name).lower())


def raise_to_top(viewer: ViewerModel, layer: Layer) -> None:
    viewer.layers.move(viewer.layers.index(layer), len(viewer.layers))
    set_visible(layer, True)


def see_through(layer: Layer) -> bool:
    """Whether an image layer mixes with what lies under it."""
    return layer.blending not in ("translucent", "translucent_no_depth", "opaque")


def for_preview(outputs: Sequence[Output]) -> list[Output]:
    """Only what would be shown, under names that leave the full results alone."""
    return [
        replace(output, role=output.role + PREVIEW)
        for output in outputs
        if output.visible or output.kind == "filled"
    ]


def publish(
    viewer: ViewerModel,
    outputs: Sequence[Output],
    cutout: Cutout,
    record: dict[str, Any],
    run: Run,
    *,
    keep: bool = False,
    select: bool = True,
) -> None:
    """Put outputs on the cutout, the last on top, in place of their untouched forerunners."""
    last, roles = outputs[-1], {output.role for output in outputs}
    is_picture = last.visible and last.kind not in COLOURS
    spares = [_make_room(viewer, source, roles, keep) for source in run.sources]
    if is_picture:
        for source in run.sources:
            for layer in results_in(viewer, source):
                if layer not in (spare.get(last.role) for spare in spares):
                    set_visible(layer, False)
    for output in outputs:
        layer = _place(viewer, output, cutout, run, spares[output.channel].get(output.role))
        layer.metadata = {**layer.metadata, **output.metadata, METADATA_KEY: copy.deepcopy(record)}
        if output.visible and output.kind not in COLOURS:
            _cover_source(viewer, layer)
    if is_picture:
        run.showing = last.role
    if last.visible and select:
        viewer.layers.selection.active = layer
    published.emit(viewer)


def _make_room(
    viewer: ViewerModel, source: SourceLayer, roles: set[str], keep: bool
) -> dict[str, Layer]:
    """Return the layers to update, and remove the previews and parts that are outdated."""
    spare: dict[str, Layer] = {}
    own = results_in(viewer, source).items()
    taken = [m.run for layer, m in own if m.role in RESULTS and not _untouched(layer, m)]
    for layer, made in own:
        if not _untouched(layer, made) or (made.kind == "filled" and made.run in taken):
            continue
        is_preview = made.role.endswith(PREVIEW)
        if made.role in roles and (is_preview or not keep):
            spare.setdefault(made.role, layer)
        elif is_preview or (made.role in made.run.later and "restored" in roles and not keep):
            viewer.layers.remove(layer)
    return spare


def _place(
    viewer: ViewerModel, output: Output, cutout: Cutout, run: Run, spare: Layer | None
) -> Layer:
    source = run.sources[output.channel]
    stands_in = output.kind == "image" and output.visible and cutout.is_whole
    # Whatever else is shown covers all that lies under it, but for its own channels.
    mixes = stands_in or (output.channel and output.kind not in UNMIXED)
    blending = source.look["blending"] if mixes else "translucent"
    fitting = output.data.ndim, output.data.dtype
    if spare is not None and (spare.data.ndim, spare.data.dtype) != fitting:
        viewer.layers.remove(spare)
        spare = None
    if (layer := spare) is None:
        layer = add_quietly(viewer, make_layer(output, cutout, source, blending))
    else:
        with looks.paused():
            update_layer(layer, output, cutout, blending)
        viewer.layers.move(viewer.layers.index(layer), len(viewer.layers))
    _origins[layer] = Origin(
        source=source,
        run=run,
        role=output.role,
        kind=output.kind,
        shown=output.visible,
        stands_in=stands_in and (run.among_channels or see_through(layer)),
        serial=next(_serials),
        name=layer.name,
        data=weakref.ref(layer.data),
        checksum=_checksum(layer),
    )
    if output.kind == "image" and (original := source.layer()) is not None:
        looks.link(layer, original)
    return layer


def _cover_source(viewer: ViewerModel, layer: Layer) -> None:
    """A channel's result takes that channel's place among the others."""
    made = _origins[layer]
    if (source := made.source.layer()) in viewer.layers:
        set_visible(source, not made.stands_in)
        if made.stands_in and made.run.among_channels:
            viewer.layers.move(viewer.layers.index(layer), viewer.layers.index(source) + 1)


def _checksum(layer: Layer) -> int | None:
    return zlib.crc32(layer.data) if isinstance(layer, Labels) else None


def is_as_made(layer: Layer) -> bool:
    """Whether a result's layer still has the data that the run gave it."""
    return layer.data is _origins[layer].data()


def _untouched(layer: Layer, made: Origin) -> bool:
    """A layer that was renamed, painted or given other data has become the user's own."""
    same = layer.name == made.name and is_as_made(layer)
    return same and _checksum(layer) == made.checksum
