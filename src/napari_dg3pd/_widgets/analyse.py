"""The Analyse widget: the paper's sections 5 to 7 for the current plane."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from magicgui.widgets import CheckBox, ComboBox, Container, Table
from matplotlib.backends.backend_qtagg import FigureCanvasQTAgg
from matplotlib.text import Text
from napari.layers import Image, Layer, Shapes
from napari.utils.theme import get_theme
from napari.viewer import Viewer
from qtpy.QtWidgets import QFileDialog, QHeaderView, QStackedWidget, QStyledItemDelegate

from .layers import results
from .layers.cutout import Cutout, apply, to_world, with_axes
from .layers.reading import image_on
from .panel import dock
from .panel.controls import row, stack
from .panel.image_workbench import ImageWorkbench
from .panel.runner import Task
from .panel.study import PLOTS, Findings, Study
from .panel.workbench import SOLVER_SETTINGS, THIS_PLANE, Outcome

HINT = "Decomposes the current plane and plots what it finds. Only the image is needed."
COLUMNS = {"psnr": "PSNR", "ssim": "SSIM", "psnr_holes": "PSNR\nholes", "ssim_holes": "SSIM\nholes"}
PLOT_HEIGHT = 360


class Analyse(ImageWorkbench):
    """Plots of a decomposition, rival methods as layers, and scores against a reference."""

    takes_stacks = False

    def __init__(self, napari_viewer: Viewer) -> None:
        super().__init__(napari_viewer, SOLVER_SETTINGS, HINT)
        self.result = self.layer_box("result", (Image,), "A restored image, to plot and to score.")
        self.reference = self.layer_box("reference", (Image,), "A clean image to score against.")
        self.line = self.layer_box(
            "line", (Shapes,), "The profile follows this layer's last line, or else the middle row."
        )
        self.baselines = CheckBox(
            name="baselines",
            text="Add rival methods as layers",
            tooltip="TV-L2 and biharmonic inpainting; with OpenCV also Telea and Navier-Stokes.",
        )
        self.filters = CheckBox(
            name="filters",
            text="Add spectra and filters as layers",
            tooltip="Their gains over the frequency plane, with frequency zero in the middle.",
        )
        self.plot = ComboBox(name="plot", choices=PLOTS, tooltip="Which plot to show.")
        self.scores = _score_table()
        self.figures: dict[str, Any] = {}
        self._canvases = QStackedWidget()
        self._canvases.setFixedHeight(PLOT_HEIGHT)
        save = self.action("Save plot…", "Write this plot as PNG, SVG or PDF.", self._save_plot)
        self._plots: Container = stack(row(self.plot, save))
        self._plots.native.layout().addWidget(self._canvases)

        self.planes.value = THIS_PLANE
        self.arrange(options=[self.baselines, self.filters], findings=[self.scores, self._plots])
        self.plot.changed.connect(self._show_plot)
        self.image.changed.connect(self._choose_result)
        self.result.changed.connect(self._adopt_settings)
        results.published.connect(self._on_results)
        self.viewer.events.theme.connect(self._show_plot)
        self._choose_result()

    def plan(self, cutout: Cutout) -> Task[Outcome]:
        def reader(layer: Image | None) -> Callable[[], np.ndarray] | None:
            return None if layer is None else image_on(self.viewer, layer, cutout)

        return Study(
            cutout=cutout,
            settings=self.form.values(),
            mask=self.read_mask(cutout),
            result=reader(self.result.value),
            reference=reader(self.reference.value),
            line=self._line(cutout),
            with_baselines=self.baselines.value,
            with_filters=self.filters.value,
        ).run

    def finish(self, outcome: Outcome) -> None:
        super().finish(outcome)
        findings: Findings = outcome.extra
        self._forget_findings()
        self.figures = findings.figures
        for name in PLOTS:
            self._canvases.addWidget(FigureCanvasQTAgg(self.figures[name]))
        self._show_plot()
        self._plots.visible = True
        self.scores.visible = bool(findings.scores)
        if findings.scores:
            self._show_scores(findings.scores)
        dock.scroll_to(self, self.scores if findings.scores else self._plots)

    def take_up_input(self) -> None:
        super().take_up_input()
        self._forget_findings()
        image, reference = self.image.value, self.reference.value
        if image and reference and reference.data.shape[-2:] != image.data.shape[-2:]:
            self.reference.value = None

    def follows(self, layer: Layer) -> bool:
        """An image of the input's size may be the reference."""
        return bool(layer.data.shape != self.image.value.data.shape)

    def _forget_findings(self) -> None:
        while (canvas := self._canvases.currentWidget()) is not None:
            self._canvases.removeWidget(canvas)
            canvas.deleteLater()
        self.figures = {}
        self.scores.visible = self._plots.visible = False

    def _show_scores(self, scores: dict[str, dict[str, float]]) -> None:
        table: dict[str, dict[str, str]] = {}
        for method, values in scores.items():
            for key, value in values.items():
                table.setdefault(COLUMNS[key], {})[method] = f"{value:.{2 + ('ssim' in key)}f}"
        self.scores.value = table
        view = self.scores.native
        height = view.horizontalHeader().sizeHint().height() + view.verticalHeader().length()
        view.setFixedHeight(height + 4)

    def _show_plot(self) -> None:
        """Only the plot in view is drawn, since drawing holds the viewer up."""
        if self.figures:
            theme = get_theme(self.viewer.theme)
            _recolour(self.figures[self.plot.value], theme.background.as_hex(), theme.text.as_hex())
            self._canvases.setCurrentIndex(PLOTS.index(self.plot.value))

    def _save_plot(self) -> None:
        path, _ = QFileDialog.getSaveFileName(
            self.native, "Save the plot", "dg3pd-plot.png", "Pictures (*.png *.svg *.pdf)"
        )
        if path:
            _recolour(figure := self.figures[self.plot.value], "white", "black")
            try:
                figure.savefig(path, dpi=200)
            finally:
                self._show_plot()
            self.status.say(f"Saved {Path(path).name}.")

    def _line(self, cutout: Cutout) -> np.ndarray:
        """The profile's two ends, as rows and columns of the cutout."""
        if (layer := self.line.value) is None:
            rows, columns = cutout.shape[-2:]
            return np.array([[rows // 2, 0], [rows // 2, columns - 1]])
        shapes = zip(layer.shape_type, layer.data, strict=True)
        lines = [points for kind, points in shapes if kind in ("line", "path")]
        if not lines:
            raise ValueError(f'"{layer.name}" has no line; draw one with its line tool.')
        world = apply(with_axes(to_world(self.viewer, layer), 2), lines[-1][[0, -1], -2:])
        return apply(np.linalg.inv(with_axes(cutout.to_world, 2)), world)

    def _on_results(self, viewer: Viewer) -> None:
        if viewer is self.viewer and self.result.value is None:
            self._choose_result()

    def _choose_result(self) -> None:
        restored = [
            layer
            for layer, made in results.results_in(self.viewer).items()
            if made.source.layer() is self.image.value
            and made.role in ("restored", "restored in stages")
        ]
        self.result.value = restored[0] if restored else None

    def _adopt_settings(self) -> None:
        if settings := results.settings_of(self.result.value):
            self.form.set(settings)


def _recolour(figure: Any, ground: str, ink: str) -> None:
    figure.set_facecolor(ground)
    for axes in figure.axes:
        axes.set_facecolor(ground)
        axes.tick_params(which="both", colors=ink)
        for spine in axes.spines.values():
            spine.set_edgecolor(ink)
        if legend := axes.get_legend():
            legend.get_frame().set_facecolor(ground)
    for text in figure.findobj(Text):
        text.set_color(ink)
    figure.canvas.draw_idle()


def _score_table() -> Table:
    table = Table(name="scores", tooltip="PSNR in dB and SSIM; higher is better.")
    table.read_only = True
    view = table.native
    view.setItemDelegate(QStyledItemDelegate(view))  # magicgui's own pads numbers to four decimals
    view.setStyleSheet("* { font-size: 8pt } ::item, ::section { padding: 1px }")
    view.horizontalHeader().setSectionResizeMode(QHeaderView.ResizeMode.Stretch)
    view.verticalHeader().setDefaultSectionSize(20)
    return table
