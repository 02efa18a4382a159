"""Turns a result into layers, and remembers where each of those layers came from."""

from __future__ import annotations

import copy
import itertools
import weakref
import zlib
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
from napari.components import ViewerModel
from napari.layers import Image, Labels, Layer
from napari.utils.colormaps import DirectLabelColormap
from psygnal import SignalInstance

from .cutout import Cutout
from .quirks import set_visible

METADATA_KEY = "dg3pd"
COLOURS = {"mask": "#ff4040", "region": "#20c0a0", "filled": "#ffb000", "doubtful": "#ff30e0"}
OUTLINES = ("filled", "doubtful")
PREVIEW = " preview"

Kind = Literal["image", "signed", "region", "filled", "doubtful", "gain", "errors"]

published = SignalInstance((object,))  # with the viewer, whenever results have arrived in it

_origins: weakref.WeakKeyDictionary[Layer, Origin] = weakref.WeakKeyDictionary()
_serials = itertools.count()


@dataclass
class Output:
    """One layer to be. Made in the worker, so that measuring it does not hold up the viewer."""

    role: str  # the end of the layer's name
    data: np.ndarray
    kind: Kind = "image"
    visible: bool = False
    limits: tuple[float, float] | None = None  # of the contrast, if the source's do not suit
    reach: float = field(init=False, default=1.0)

    def __post_init__(self) -> None:
        if self.kind in COLOURS:
            self.data = np.array(self.data, np.uint8, order="C")
        elif self.kind in ("signed", "errors"):
            sample = np.abs(self.data.flat[:: self.data.size // 250_000 + 1])
            sample = sample[np.isfinite(sample) & (sample > 0)]
            self.reach = float(np.percentile(sample, 99.5)) if sample.size else 1.0


@dataclass(frozen=True)
class SourceLayer:
    """The image that a result is named after and looks like. It may have been deleted since."""

    layer: weakref.ref[Layer]
    name: str
    dtype: np.dtype
    look: dict[str, Any]

    @classmethod
    def of(cls, layer: Layer) -> SourceLayer:
        names = ("colormap", "contrast_limits", "gamma", "blending", "interpolation2d")
        look = {name: getattr(layer, name) for name in names}
        return cls(weakref.ref(layer), layer.name, np.dtype(layer.dtype), look)


@dataclass(frozen=True)
class Origin:
    """What is known about a result layer. A duplicate made by the user has none."""

    source: SourceLayer
    run: object  # shared by the layers of one run, and handed down a chain of stages
    role: str
    kind: Kind
    shown: bool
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


def settings_of(layer: Layer | None) -> dict[str, Any]:
    """The settings that a layer was made with, if it was made here."""
    return {} if layer is None else dict(layer.metadata.get(METADATA_KEY, {}).get("settings", {}))


def signed(role: str, part: np.ndarray, cutout: Cutout, visible: bool = False) -> Output:
    """A part that swings about zero. Its alpha would be zero too, so that is left out."""
    return Output(role, part[..., :3] if cutout.rgb else part, "signed", visible)


def dim_limits(image: np.ndarray, cutout: Cutout) -> tuple[float, float]:
    """Contrast limits that show a result which spans only a few of the source's steps."""
    colours = image[..., :3] if cutout.rgb else image
    step = colours.size // 250_000 + 1
    sample = colours.flat[:: step + (step % 3 == 0)]  # a step of three would see one colour
    for shares in ([0.1, 99.9], [0, 100]):
        low, high = map(float, np.percentile(sample, shares))
        if low < high:
            return low, high
    return low - 0.5, high + 0.5


def label_look(kind: str) -> dict[str, Any]:
    """Arguments for a Labels layer of one colour, whatever value is painted."""
    colours = {0: "transparent", 1: COLOURS[kind], None: COLOURS[kind]}
    opacity = 1 if kind in OUTLINES else 0.4
    return {"colormap": DirectLabelColormap(color_dict=colours), "opacity": opacity}


def raise_to_top(viewer: ViewerModel, layer: Layer) -> None:
    viewer.layers.move(viewer.layers.index(layer), len(viewer.layers))
    set_visible(layer, True)


def see_through(layer: Layer) -> bool:
    """Whether an image layer mixes with what lies under it."""
    return layer.blending not in ("translucent", "translucent_no_depth", "opaque")


def for_preview(outputs: Sequence[Output]) -> list[Output]:
    """Only what would be shown, under names that leave the full results alone."""
    return [
        Output(output.role + PREVIEW, output.data, output.kind, output.visible, output.limits)
        for output in outputs
        if output.visible or output.kind == "filled"
    ]


def publish(
    viewer: ViewerModel,
    outputs: Sequence[Output],
    cutout: Cutout,
    source: SourceLayer,
    record: dict[str, Any],
    *,
    run: object,
    keep: bool,
) -> None:
    """Put outputs on the cutout, the last on top, in place of their untouched forerunners."""
    earlier = results_in(viewer, source)
    roles = {output.role for output in outputs}
    spare: dict[str, Layer] = {}
    for layer, made in earlier.items():
        preview = made.role.endswith(PREVIEW)
        if (preview or (made.role in roles and not keep)) and _untouched(layer, made):
            if made.role in roles:
                spare.setdefault(made.role, layer)
            else:
                viewer.layers.remove(layer)
    if outputs[-1].visible and outputs[-1].kind not in COLOURS:
        for layer in earlier:
            set_visible(layer, False)

    for output in outputs:
        layer = _place(viewer, output, cutout, source, spare.get(output.role))
        layer.metadata = {**layer.metadata, METADATA_KEY: copy.deepcopy(record)}
        _origins[layer] = Origin(
            source=source,
            run=run,
            role=output.role,
            kind=output.kind,
            shown=output.visible,
            serial=next(_serials),
            name=layer.name,
            data=weakref.ref(layer.data),
            checksum=_checksum(layer),
        )
    if outputs[-1].visible:
        viewer.layers.selection.active = layer
        if isinstance(layer, Image) and (original := source.layer()) is not None:
            set_visible(original, not see_through(layer))
    published.emit(viewer)


def make_layer(output: Output, cutout: Cutout, source: SourceLayer) -> Layer:
    """A layer that lies exactly on the cutout and looks like the source."""
    name = f"{source.name} {output.role}"
    common = {"name": name, "visible": output.visible, "metadata": {METADATA_KEY: {}}}
    if output.kind in COLOURS:
        labels = Labels(output.data, **label_look(output.kind), **common, **_on(cutout, output))
        labels.contour = int(output.kind in OUTLINES)
        return labels
    look = source.look | {"blending": _blending(output, cutout, source)}
    if output.kind == "signed":
        look |= {"contrast_limits": (-output.reach, output.reach), "gamma": 1}
    elif output.kind == "gain":
        look |= {"contrast_limits": (0, 1), "gamma": 1, "colormap": "viridis"}
    elif output.kind == "errors":
        look |= {"contrast_limits": (0, output.reach), "gamma": 1, "colormap": "inferno"}
    elif output.limits:
        look |= {"contrast_limits": output.limits}
    image = Image(output.data, rgb=_is_rgb(cutout, output), **look, **common, **_on(cutout, output))
    if output.kind == "errors":
        image.colorbar.visible = True
    return image


def _place(
    viewer: ViewerModel, output: Output, cutout: Cutout, source: SourceLayer, spare: Layer | None
) -> Layer:
    """Update `spare`, keeping the look that the user gave it, or add a new layer."""
    if spare is not None and (spare.data.shape, spare.data.dtype) != (
        output.data.shape,
        output.data.dtype,
    ):
        viewer.layers.remove(spare)
        spare = None
    if spare is None:
        return viewer.add_layer(make_layer(output, cutout, source))
    spare.data = output.data
    for name, value in _on(cutout, output).items():
        if not np.array_equal(getattr(spare, name), value):
            setattr(spare, name, value)
    if output.kind == "signed":
        spare.contrast_limits = (-output.reach, output.reach)
    elif output.kind == "errors":
        spare.contrast_limits = (0, output.reach)
    elif output.kind == "image":
        spare.blending = _blending(output, cutout, source)
        if output.limits:
            spare.contrast_limits = output.limits
    viewer.layers.move(viewer.layers.index(spare), len(viewer.layers))
    set_visible(spare, output.visible)
    return spare


def _blending(output: Output, cutout: Cutout, source: SourceLayer) -> str:
    """Only a result that can stand in for the source mixes with other channels as that does."""
    stands_in = output.kind == "image" and output.visible and cutout.is_whole
    return str(source.look["blending"]) if stands_in else "translucent"


def _is_rgb(cutout: Cutout, output: Output) -> bool:
    return cutout.rgb and output.kind in ("image", "signed")


def _on(cutout: Cutout, output: Output) -> dict[str, Any]:
    return cutout.placement(output.data.ndim - _is_rgb(cutout, output))


def _checksum(layer: Layer) -> int | None:
    return zlib.crc32(layer.data) if isinstance(layer, Labels) else None


def _untouched(layer: Layer, made: Origin) -> bool:
    """A layer that was renamed, painted or given other data has become the user's own."""
    same = layer.name == made.name and layer.data is made.data()
    return same and _checksum(layer) == made.checksum
