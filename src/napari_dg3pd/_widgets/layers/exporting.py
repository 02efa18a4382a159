"""What Save result… and napari's own save commands share: the scale, and what the user is told."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from napari.layers import Layer
from napari.utils.notifications import show_warning
from napari.viewer import Viewer

from .channels import channel_layers
from .history import SOURCE_KEY
from .masks import differs_from, mask_of
from .opening import LayerData
from .outputs import METADATA_KEY
from .results import PREVIEW, Run, origin
from .saving import marks_doubt, record_of, save_layers

STALE = "It was not made with the mask as it is now; press Run again to use that."
_NAPARIS_WRITER = "napari.write_image"
_SHARED_SUFFIXES = ("", ".tif", ".tiff", ".png")  # that both it and ours write


def as_saved(layers: Sequence[Layer]) -> list[LayerData]:
    """With the input's scale and units, if the user has corrected them since the run."""
    scale = _new_scale(made.run) if (made := origin(layers[0])) else {}
    tuples = (layer.as_layer_data_tuple() for layer in layers)
    return [(data, meta | scale, kind) for data, meta, kind in tuples]


def caveats(viewer: Viewer, layers: Sequence[Layer], mask: Layer | None) -> Callable[[], list[str]]:
    """Return what tells a worker how these layers of a run fall short of a present, whole one."""
    made, found = origin(layers[0]), []
    assert made is not None
    if made.role.endswith(PREVIEW):
        found.append("It is only a preview; press Run for the result.")
    elif part := layers[0].metadata[METADATA_KEY].get("part"):
        planes = math.prod(part["of"][:-2]) // math.prod(part["shape"][:-2])
        found.append(f'It holds only 1 of {planes} planes; for all, run on "All planes".')
    image = made.source.layer()
    if image is not None and (count := len(channel_layers(viewer, image))) > len(layers):
        found.append(f"It holds only {len(layers)} of the image's {count} channels.")
    differs = differs_from(viewer, made.run, mask)
    return lambda: found + [STALE] * differs()


def guard_saving(viewer: Viewer) -> None:
    """Have File > Save Selected Layers keep a result's scale and record, and tell the caveats.

    Its dialog starts on napari's own writer, which then keeps only the pixels whatever name is
    typed. A plugin cannot come first there, and the dialog drops a writer's warnings.
    """
    layers, naparis = viewer.layers, viewer.layers.save
    if "save" in vars(layers):
        return

    def save(path: str, *, selected: bool = False, **options: Any) -> list[str]:
        chosen = [each for each in layers if each in layers.selection or not selected]
        if not chosen or not all(map(_is_result, chosen)):
            return list(naparis(path, selected=selected, **options))
        suffix, writer = Path(path).suffix.lower(), options.get("_writer")
        if writer and writer.command == _NAPARIS_WRITER and suffix in _SHARED_SUFFIXES:
            target = Path(path if suffix else f"{path}.tif")
            written = list(map(str, save_layers(target, as_saved(chosen))))
        else:
            written = list(naparis(path, selected=selected, **options))
        if written:
            made = origin(chosen[0])
            told = caveats(viewer, chosen, mask_of(viewer, made.run))() if made else []
            if told := list(filter(None, [marks_doubt(Path(written[-1])), *told])):
                show_warning(" ".join(["The result is saved.", *told]))
        return written

    layers.save = save


def _is_result(layer: Layer) -> bool:
    return SOURCE_KEY in layer.metadata and bool(
        record_of((None, {"metadata": layer.metadata}, ""))
    )


def _new_scale(run: Run) -> dict[str, Any]:
    if (layer := run.sources[0].layer()) is None or run.cutout is None:
        return {}
    now, then = {"scale": layer.scale, "units": layer.units}, run.cutout.layer_placement
    return now if any(list(now[name]) != list(then[name]) for name in now) else {}
