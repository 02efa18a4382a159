"""The Restore widget: from an image to a saved result, in four steps."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from magicgui.widgets import CheckBox
from napari.layers import Labels, Layer, Shapes
from napari.viewer import Viewer

from .._api.interactive import Measurement, measure_image
from .._arrays.layout import Layout
from .._files.image import parse_record
from .._progress import Callback
from .._settings import SPECS, Settings
from .layers import results
from .layers.axes import check_plane
from .layers.cutout import PREVIEW_SIDE, Cutout
from .layers.history import earlier_filled, provenance
from .layers.masks import checksum
from .layers.outputs import METADATA_KEY
from .layers.reading import mask_on
from .panel.batch_tools import BatchTools
from .panel.compare_tools import CompareTools
from .panel.controls import heading, labelled, row
from .panel.image_workbench import ImageWorkbench
from .panel.live import Trigger
from .panel.manual import help_link
from .panel.mask_tools import MaskTools
from .panel.report_tools import ReportTools
from .panel.restoration import JOINT_REMEDY, RESTORED, UNCERTAINTY, Pixels, Restorer
from .panel.runner import Runner, Task
from .panel.save_tools import save_button
from .panel.workbench import Outcome

NEIGHBOURS = 3  # on each side, that help a preview or a single plane
MOST_MEASURED = 2**28  # pixels; a preview of a larger stack has the noise model of its plane
GLIMPSE = 384  # pixels a side; a large live preview shows this much of its middle first
NEW_MODEL = 0.01  # of the pixels; once the mask has changed by so many, the noise is measured again
_HOLES_ONLY, _USUAL = {"sigma": "0", "stripes": "none"}, {"sigma": "", "stripes": "none"}
CHANNELS_REMEDY = 'if they show one scene, set "Channels" to "jointly"'
NOISE_SAMPLE_TOOLTIP = (
    "A Labels or Shapes layer that marks an area with nothing but noise, such as empty ground. "
    "It settles whether fine grain is noise or texture."
)


class Restore(ImageWorkbench):
    """Fill an image's holes and remove its noise."""

    takes_channel_layers = True

    def __init__(self, napari_viewer: Viewer) -> None:
        super().__init__(napari_viewer, SPECS)
        self.live_preview = CheckBox(
            name="live_preview",
            text="Live preview",
            tooltip="Refresh a quick preview of the visible part after each stroke or change.",
        )
        self.holes_only = CheckBox(
            name="holes_only",
            text="Fill holes only",
            tooltip="Leave every pixel outside the mask as it was scanned.",
        )
        self._before_holes_only = dict(_USUAL)
        self.noise_sample = self.layer_box("noise_sample", (Labels, Shapes), NOISE_SAMPLE_TOOLTIP)
        self.noise_sample.label = "Noise sample"
        self._mask_tools = MaskTools(self)
        self.previewer = Runner(self.native)
        self._trigger = Trigger(self.viewer, self.native, self._refresh)
        self._previewed: object = None
        self._glimpsing = False
        self._seen_changed: set[str] = set()
        self._models: dict[object, tuple[float, Measurement]] = {}
        self._effort: str | None = None  # in place of the form's, while a live preview is planned
        self._compare, self._batch = CompareTools(self, parts=True), BatchTools(self)
        self._report = ReportTools(self, RESTORED)
        self.operator = self._report.operator
        self._lay_out_steps()

        self.holes_only.changed.connect(self._on_holes_only)
        for name in _HOLES_ONLY:
            self.form.controls[name].changed.connect(self._show_holes_only)
        for name in ("stack", "channels"):
            self.form.controls[name].changed.connect(self.renew_hint)
        self.form.controls["method"].changed.connect(self._on_method)
        self._compare.changed.connect(self._show_settings)
        for name, control in self.form.controls.items():
            if not SPECS[name].acts_on("refined", parts=False):
                control.changed.connect(self._show_changed_setting)
        self.previewer.failed.connect(self.show_error)
        self.runner.started.connect(self.previewer.cancel)
        for control in (self.live_preview, self.mask, self.image):
            control.changed.connect(self._switch_live)
        self.noise_sample.changed.connect(self._on_noise_sample)
        self.all_channels.changed.connect(self.describe_input)
        self.all_channels.changed.connect(self.renew_hint)
        for setting in (*self.form.controls.values(), self.channel_axis, self.all_channels):
            setting.changed.connect(self._trigger.changed)

    def _lay_out_steps(self) -> None:
        controls = self.form.controls
        together, usual = ("stack", "channels"), ("sigma", "smoothing", "stripes")
        folded = [name for name in controls if name not in together + usual]
        of_image = [controls[name] for name in folded if SPECS[name].acts_on("refined", False)]
        more = [*of_image[:2], self.noise_sample, *of_image[2:], self.keep, *self._batch.options]
        first = heading("1  Image")
        first.native.layout().addWidget(help_link())
        inputs = [self.image, *self.input_options(), *(controls[name] for name in together)]
        self.lay_out(
            first,
            labelled(*inputs, self.all_channels),
            heading("2  Damage"),
            labelled(self.mask),
            self._mask_tools.widget,
            row(heading("3  Restore"), self.holes_only),
            labelled(*(controls[name] for name in usual)),
            self.more_settings(folded, more),
            pinned=[
                row(self.live_preview, self.preview),
                row(self.run, self.cancel),
                heading("4  Compare and save"),
                self._compare.widget,
                row(save_button(self, RESTORED), self._batch.widget),
                self._report.widget,
            ],
        )

    def describe_input(self) -> None:
        super().describe_input()
        self._show_settings()

    def _show_settings(self) -> None:
        """Only those that act. One for the parts shows with them, or if it is changed."""
        method, changed = self.form.controls["method"].value, self.form.changed()
        self._seen_changed = changed
        parts, image = self._compare.shows_part, self.image.value
        names = {n for n, spec in SPECS.items() if spec.acts_on(method, parts or n in changed)}
        if not self.input_is_stack():
            names.discard("stack")
        if image is None or not (image.rgb or self._channel_count() > 1):
            names.discard("channels")
        self.form.show_only(names)

    def _show_changed_setting(self) -> None:
        """A file or a program may change one that is hidden."""
        if not self.form.changed() <= self._seen_changed:
            self._show_settings()

    def _on_method(self, method: str) -> None:
        if not SPECS["stack"].acts_on(method, parts=True):  # it would refuse a hidden "joint"
            self.form.controls["stack"].value = SPECS["stack"].default
        self._show_settings()
        self.renew_hint()

    def hint_for_input(self) -> str:
        if self.image.value is None:
            return "Open an image with File > Open, or try File > Open Sample > DG3PD."
        cutout, lines = self.whole_input(), []
        if parse_record(self.image.value.metadata.get(METADATA_KEY)):
            lines.append("This is a result already. What was filled in then stays marked.")
        if (count := self._channel_count()) > 1:
            if self.form.controls["channels"].value in ("auto", "separate"):
                lines.append(f"Its {count} channels are restored each alone; {CHANNELS_REMEDY}.")
        elif "?" in cutout.letters[:-2] and self.input_is_stack():
            lines.append('If an axis holds channels, choose it under "Channels are on".')
        can_join = SPECS["stack"].acts_on(self.form.controls["method"].value, parts=False)
        if can_join and self.input_is_stack() and self.form.controls["stack"].value == "planes":
            lines.append(f"This is a stack: {JOINT_REMEDY} to let neighbouring planes help.")
        return "\n".join([*lines, "Mark any damage, and press Run."])

    def take_up_input(self) -> None:
        self.previewer.cancel()
        self._models.clear()
        self.noise_sample.value = None  # it was marked on another image
        super().take_up_input()

    def plan(self, cutout: Cutout) -> Task[Outcome]:
        check_plane(self.image.value)
        chosen = Settings.from_options(self.form.values())
        settings = replace(chosen, effort=self._effort or chosen.effort)
        read, own = cutout, tuple([slice(None)] * cutout.ndim)
        along = Layout(cutout.data.shape[: cutout.ndim], None).stack_axis(cutout.letters)
        if settings.stack == "joint" and along is not None and not cutout.is_whole:
            read, own = cutout.with_neighbours(along, NEIGHBOURS)
        mask = self.mask.value
        return Restorer(
            cutout,
            self._pixels(read),
            own,
            settings,
            earlier_filled(self.image.value, read),
            list(map(provenance, self.channel_layers())),
            None if mask is None else mask.name,
            self._noise_model(chosen) if self.previewing else None,
        ).run

    def finish(self, outcome: Outcome) -> None:
        super().finish(outcome)
        if outcome.record["settings"]["uncertainty"] and UNCERTAINTY in outcome.later:
            self._compare.add_hidden(UNCERTAINTY)
        if self._glimpsing:
            self._glimpsing = False
            self._trigger.go_on()

    def has_other_use(self, layer: Layer) -> bool:
        return layer is self.noise_sample.value

    def stop(self) -> None:
        self.live_preview.value = False
        super().stop()

    def _channel_count(self) -> int:
        """Of those that a run takes, along an axis or in layers of their own."""
        cutout = self.whole_input()
        axis = cutout.channel_axis
        return len(self.channel_layers()) if axis is None else cutout.shape[axis]

    def _pixels(self, cutout: Cutout) -> Pixels:
        layer = self.noise_sample.value
        if layer is not None and layer is self.mask.value:
            raise ValueError(
                f'"{layer.name}" cannot be both the mask and the noise sample; choose another.'
            )
        sample = None if layer is None else mask_on(self.viewer, layer, cutout)
        return Pixels(self.in_channel_layers(cutout), self.read_mask(cutout), sample)

    def _on_holes_only(self, on: bool) -> None:
        """It is a short way to two settings, so that files and records need no other."""
        controls = self.form.controls
        if on:
            self._before_holes_only = {name: controls[name].value for name in _HOLES_ONLY}
        for name, value in (_HOLES_ONLY if on else self._before_holes_only).items():
            controls[name].value = value

    def _show_holes_only(self) -> None:
        with self.holes_only.changed.blocked():
            controls = self.form.controls
            self.holes_only.value = all(controls[k].value == v for k, v in _HOLES_ONLY.items())

    def _on_noise_sample(self) -> None:
        """A new Labels layer is taken for the mask, but now the user has said otherwise."""
        if (layer := self.noise_sample.value) is not None:
            self.disown(layer)
            self.status.say(f'The noise will be measured where "{layer.name}" marks the image.')
        self._trigger.changed()

    def _noise_model(self, settings: Settings) -> Callable[[Callback], Measurement]:
        """Return what measures the whole image, unless that has been done."""
        whole, models = self.whole_input(), self._models
        if math.prod(whole.shape) > MOST_MEASURED:
            whole = whole.current_plane(self.viewer)
        pixels, settings = self._pixels(whole), replace(settings, smoothing=1)
        key = settings, whole.start, whole.letters, *(id(c.data) for c in pixels.cutouts)

        def model(progress: Callback) -> Measurement:
            mask = pixels.mask()
            share = np.count_nonzero(mask) / mask.size
            marked = pixels.noise_sample and checksum(pixels.noise_sample())
            if (known := models.get((key, marked))) is None or abs(known[0] - share) > NEW_MODEL:
                inputs = replace(pixels, mask=lambda: mask).inputs()
                known = models[key, marked] = share, measure_image(inputs, settings, progress)
            return known[1]

        return model

    def _switch_live(self) -> None:
        self._previewed = None
        self._trigger.switch(self.live_preview.value, self.mask.value)
        if not self.live_preview.value:
            self.previewer.cancel()

    def _refresh(self, only_view: bool) -> None:
        """Moving about in a full result brings no preview over it."""
        if self.image.value is None or self.runner.busy:
            return
        run = self.comparison.run
        shown = run.cutout if run and run.showing.endswith(results.PREVIEW) else None
        finished = run and shown is None and self._previewed
        try:
            whole = self.whole_input()
            cutout, middle = (whole.visible_part(self.viewer, n) for n in (PREVIEW_SIDE, GLIMPSE))
            if only_view and (finished or self._state(cutout) == self._previewed):
                return
            is_large = math.prod(cutout.shape) > 2 * math.prod(middle.shape)
            is_new = not (shown and shown.holds(middle)) and self._state(middle) != self._previewed
            self._glimpsing = is_large and is_new
            cutout = middle if self._glimpsing else cutout
            self._previewed, self._effort = self._state(cutout), "fast"
            self.launch(cutout, preview=True, quiet=self.previewer)
        except (ValueError, TypeError) as error:
            self.show_error(error)
        finally:
            self._effort = None

    def _state(self, cutout: Cutout) -> object:
        return cutout.box, checksum(self.read_mask(cutout)())
