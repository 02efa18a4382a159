"""The Enhance ridges widget: from a poor fingerprint to a readable one, with its account."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from magicgui.widgets import ComboBox, LineEdit, Widget
from napari.layers import Labels, Layer
from napari.viewer import Viewer

from .._api.notes import in_words
from .._files.units import steps
from .._jobs.enhancing import stated_ppi
from .._settings import PPI, RidgeSettings
from .layers import results
from .layers.axes import check_plane, stack_letters
from .layers.cutout import Cutout
from .layers.history import earlier_filled, provenance
from .layers.reading import mask_on
from .panel.compare_tools import CompareTools
from .panel.controls import heading, labelled, row
from .panel.enhancement import ENHANCED, REGION, Enhancer
from .panel.form import AUTOMATIC, read_control
from .panel.image_workbench import ImageWorkbench
from .panel.manual import help_link
from .panel.mask_tools import MaskTools
from .panel.report_tools import ReportTools
from .panel.runner import Task
from .panel.save_tools import save_button
from .panel.workbench import Outcome

REGION_TOOLTIP = "A Labels layer that marks the print. With none, the region is found."
REGION_BRUSH = 30


class EnhanceRidges(ImageWorkbench):
    """Redraw the ridges of a dry, smudged, faint or creased fingerprint."""

    def __init__(self, napari_viewer: Viewer) -> None:
        super().__init__(napari_viewer, ())
        self.ppi = LineEdit(name="ppi", label=f"{PPI.label} (ppi)", tooltip=PPI.help)
        self.ridges = ComboBox(
            name="ridges",
            label="Ridges are",
            choices=[(AUTOMATIC, "auto"), ("dark", "dark"), ("light", "light")],
            tooltip="As they are in the input. The wrong choice swaps endings and forks.",
        )
        self.region = self.layer_box("region", (Labels,), REGION_TOOLTIP)
        self._mask_tools = MaskTools(self, masks_creases=False)
        self._compare = CompareTools(self, parts=False, doubts=True)
        self._report = ReportTools(self, ENHANCED)
        self.operator = self._report.operator
        correct = "Correct the region with the brush and the eraser, and then run again."
        first = heading("1  Print")
        first.native.layout().addWidget(help_link("fingerprint.md"))
        self.lay_out(
            first,
            labelled(self.image, *self.input_options(), self.ppi, self.ridges),
            heading("2  Damage, if any"),
            labelled(self.mask),
            self._mask_tools.widget,
            heading("3  Enhance"),
            labelled(self.region),
            row(self.action("Edit region", correct, self._edit_region), self.keep),
            pinned=[
                row(self.run, self.cancel),
                heading("4  Compare and save"),
                self._compare.widget,
                save_button(self, ENHANCED),
                self._report.widget,
            ],
        )
        self.viewer.layers.events.connect(self._on_stroke)
        self.region.changed.connect(self._on_region)

    def input_options(self) -> list[Widget]:
        return [self.planes]

    def describe_input(self) -> None:
        self.planes.visible = self.shared_mask.visible = self.input_is_stack()

    def whole_input(self) -> Cutout:
        """Channels other than colours are prints of their own."""
        layer = self.image.required()
        letters = stack_letters(layer).replace("C", "?")
        return replace(Cutout.whole(self.viewer, layer), stack_letters=letters)

    def hint_for_input(self) -> str:
        if self.image.value is None:
            return "Open a print with File > Open, or try File > Open Sample > DG3PD."
        return "Press Run. Creases and dry ridges need no mask."

    def take_up_input(self) -> None:
        self.region.value, self.ppi.value, self.ridges.value = None, "", "auto"  # of another print
        self._show_ppi(self.image.value and _ppi_of(self.image.value))
        super().take_up_input()

    def has_other_use(self, layer: Layer) -> bool:
        return layer is self.region.value

    def plan(self, cutout: Cutout) -> Task[Outcome]:
        image, mask, region = self.image.value, self.mask.value, self.region.value
        check_plane(image)
        if region is not None and region is mask:
            raise ValueError(
                f'"{mask.name}" cannot be both the mask and the region; choose another.'
            )
        return Enhancer(
            cutout,
            None if mask is None else (mask.name, self.read_mask(cutout)),
            None if region is None else (region.name, mask_on(self.viewer, region, cutout)),
            RidgeSettings(read_control(self.ppi, PPI), self.ridges.value),
            _ppi_of(image),
            image.colormap.name == "gray_r",
            earlier_filled(image, cutout),
            provenance(image),
        ).run

    def finish(self, outcome: Outcome) -> None:
        super().finish(outcome)
        used = outcome.record["used"]
        if used["ppi_from"] != "argument":
            self._show_ppi(used["ppi"])

    def _show_ppi(self, ppi: Any) -> None:
        self.ppi.native.setPlaceholderText(f"{AUTOMATIC} ({in_words(ppi)})" if ppi else AUTOMATIC)

    def _found_regions(self) -> list[Layer]:
        """Those of this image, the newest first."""
        made = results.results_in(self.viewer).items()
        image = self.image.value
        return [layer for layer, m in made if m.role == REGION and m.source.layer() is image]

    def _edit_region(self) -> None:
        layers = self._found_regions() if self.region.value is None else [self.region.value]
        if not layers:
            raise ValueError("There is no region to correct yet; press Run first.")
        self.comparison.leave()
        results.raise_to_top(self.viewer, layer := layers[0])
        self.viewer.layers.selection.active = layer
        layer.mode, layer.brush_size = "paint", REGION_BRUSH
        self.status.say("Paint where the print is, press E to erase, and then press Run.")

    def _on_region(self) -> None:
        """A new Labels layer is taken for the mask, but now the user has said otherwise."""
        if self.region.value is not None:
            self.disown(self.region.value)

    def _on_stroke(self, event: Any) -> None:
        """A region that has been corrected is the one to use."""
        layer = self.viewer.layers.selection.active
        if event.type == "paint" and layer in self._found_regions():
            self.region.value = layer


def _ppi_of(layer: Layer) -> float | None:
    sizes = zip(layer.scale[-2:], layer.units[-2:], strict=True)
    spacing = steps(**dict(zip("YX", sizes, strict=True)))
    return stated_ppi(spacing.get("Y"), spacing.get("X"))
