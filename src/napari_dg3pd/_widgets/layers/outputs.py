"""What a worker hands back for each layer, and how that layer looks."""

from __future__ import annotations

import weakref
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
from napari.layers import Image, Labels, Layer, Vectors
from napari.utils.colormaps import DirectLabelColormap

from .cutout import Cutout
from .quirks import set_visible

METADATA_KEY = "dg3pd"
COLOURS = {"mask": "#ff4040", "region": "#20c0a0", "filled": "#ffb000", "doubtful": "#ff30e0"}
OUTLINES = ("filled", "doubtful")
UNMIXED = ("signed", "errors")  # shown a channel at a time, because a sum of them says nothing

Kind = Literal[
    "image", "signed", "region", "filled", "doubtful", "gain", "errors", "print", "map", "vectors"
]


@dataclass
class Output:
    """One layer to be. Made in the worker, so that measuring it does not hold up the viewer."""

    role: str  # the end of the layer's name
    data: np.ndarray
    kind: Kind = "image"
    visible: bool = False
    limits: tuple[float, float] | None = None  # of the contrast, if the source's do not suit
    channel: int = 0  # which of the run's source layers it belongs to
    metadata: dict[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if self.kind in COLOURS:
            self.data = np.array(self.data, np.uint8, order="C")
        elif self.kind in ("signed", "errors"):
            sample = np.abs(self.data.flat[:: self.data.size // 250_000 + 1])
            sample = sample[np.isfinite(sample) & (sample > 0)]
            reach = float(np.percentile(sample, 99.5)) if sample.size else 1.0
            self.limits = (-reach if self.kind == "signed" else 0, reach)
        elif self.kind == "gain":
            self.limits = (0, 1)


@dataclass(frozen=True)
class SourceLayer:
    """The image that a result is named after and looks like. It may have been deleted since."""

    layer: weakref.ref[Layer]
    name: str
    dtype: np.dtype
    first_look: dict[str, Any]

    @classmethod
    def of(cls, layer: Layer) -> SourceLayer:
        return cls(weakref.ref(layer), layer.name, np.dtype(layer.dtype), look_of(layer))

    @property
    def look(self) -> dict[str, Any]:
        return self.first_look if (layer := self.layer()) is None else look_of(layer)


def look_of(layer: Layer) -> dict[str, Any]:
    names = ("colormap", "contrast_limits", "gamma", "blending", "interpolation2d")
    return {name: getattr(layer, name) for name in names}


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


def make_layer(output: Output, cutout: Cutout, source: SourceLayer, blending: str) -> Layer:
    """A layer that lies exactly on the cutout and looks like the source."""
    name = f"{source.name} {output.role}"
    common = {"name": name, "visible": output.visible, "metadata": {METADATA_KEY: {}}}
    if output.kind in COLOURS:
        labels = Labels(output.data, **label_look(output.kind), **common, **_on(cutout, output))
        labels.contour = int(output.kind in OUTLINES)
        return labels
    if output.kind == "vectors":
        width = float(np.linalg.norm(output.data[:1, 1])) / 8 or 1
        lines = {"vector_style": "line", "edge_color": COLOURS["mask"], "edge_width": width}
        return Vectors(output.data, ndim=cutout.ndim, **lines, **common, **_on(cutout, output))
    look = source.look | {"blending": blending}
    if output.limits:
        look |= {"contrast_limits": output.limits}
    if output.kind != "image":
        maps = {"gain": "viridis", "errors": "inferno", "map": "viridis", "print": "gray"}
        grey = "gray_r" if source.look["colormap"].name == "gray_r" else "gray"
        look |= {"gamma": 1, "colormap": maps.get(output.kind, grey)}
    image = Image(output.data, rgb=_is_rgb(cutout, output), **look, **common, **_on(cutout, output))
    if output.kind in ("errors", "map"):
        image.colorbar.visible = True
    return image


def update_layer(layer: Layer, output: Output, cutout: Cutout, blending: str) -> None:
    """Give a layer new data, and keep the look that the user gave it."""
    layer.data = output.data
    for name, value in _on(cutout, output).items():
        if not np.array_equal(getattr(layer, name), value):
            setattr(layer, name, value)
    if output.kind == "image":
        layer.blending = blending
    if output.limits:
        layer.contrast_limits = output.limits
    set_visible(layer, output.visible)


def _is_rgb(cutout: Cutout, output: Output) -> bool:
    return cutout.rgb and output.kind in ("image", "signed")


def _on(cutout: Cutout, output: Output) -> dict[str, Any]:
    if output.kind == "vectors":
        return cutout.placement(cutout.ndim)
    return cutout.placement(output.data.ndim - _is_rgb(cutout, output))
