"""The Analyse widget."""

from itertools import combinations

import numpy as np
import pytest

import napari_dg3pd as dg3pd
from napari_dg3pd import analysis


def test_plots_rivals_and_scores(viewer, scan, dock, press, sample, choose_file, tmp_path):
    restore = dock("Restore")
    restore.sigma.value = "25"
    press(restore)
    restored = viewer.layers["scan restored"]
    widget = dock("Analyse")
    assert (widget.image.value, widget.result.value, widget.sigma.value) == (scan, restored, "25")
    widget.reference.value = viewer.add_image(sample.clean)
    widget.line.value = viewer.add_shapes([[[0, 10], [31.5, 10]]], shape_type="line", scale=(2, 2))
    widget.baselines.value = widget.filters.value = True
    press(widget)

    parts = dg3pd.decompose(sample.damaged, sample.mask, sigma=25, details=True)
    profiles = [axes.lines[0].get_ydata() for axes in widget.figures["Line profile"].axes]
    planes = [sample.damaged, parts.cartoon, parts.texture, restored.data]
    assert np.allclose(profiles, [plane[:, 20] for plane in planes])
    primal = widget.figures["Convergence"].axes[0].lines[0].get_ydata()
    assert np.array_equal(primal, parts.history["primal"])

    rival = analysis.baseline(sample.damaged, sample.mask, sigma=25)
    assert np.array_equal(viewer.layers["scan TV-L2"].data, rival)
    filters = analysis.image_filters(parts.cartoon, parts.directional, parts.residual)
    assert np.allclose(viewer.layers["scan band-pass filters"].data, np.abs(filters["band_pass"]))
    psnr = widget.scores.to_dict()["PSNR"]
    for name, image in {"result": restored.data, "TV-L2": rival}.items():
        expected = analysis.score(image, sample.clean)["psnr"]
        assert float(psnr[name]) == pytest.approx(expected, abs=0.006)
    assert restored.visible

    assert "independent from pixel to pixel" in widget.status.value
    for index, plot in enumerate(widget.plot.choices):
        widget.plot.value = plot
        choose_file(tmp_path / f"{index}.svg")
        press(widget, "Save plot…")
    assert len({path.read_bytes() for path in tmp_path.glob("*.svg")}) == 6
    level = widget.figures["Noise"].axes[0].lines[0].get_ydata()
    assert level == pytest.approx(restored.metadata["dg3pd"]["sigma"], rel=0.01)
    spectrum = widget.figures["Noise"].axes[1]  # a map of white noise would be an empty square
    assert (list(spectrum.lines[0].get_ydata()), len(spectrum.images)) == ([1, 1], 0)
    for figure in widget.figures.values():
        assert max(figure.get_facecolor()[:3]) < 0.3  # the dark theme, also after saving
        figure.canvas.draw()
        for axes in (each for each in figure.axes if each.axison):
            for axis in (axes.xaxis, axes.yaxis):
                low, high = sorted(axis.get_view_interval())
                at = axis.get_ticklabels(which="both")
                at = [
                    t
                    for t in at
                    if t.get_text() and low <= t.get_position()[axis is axes.yaxis] <= high
                ]
                boxes = [text.get_window_extent() for text in at]
                assert not any(one.overlaps(other) for one, other in combinations(boxes, 2))

    viewer.add_image(np.eye(9))
    assert (widget.figures, widget.scores.visible, widget.reference.value) == ({}, False, None)


def test_a_colour_stack_is_analysed_at_the_current_plane(viewer, dock, press, sample):
    grey = sample.damaged.clip(0, 255)
    colour = np.dstack([grey, grey / 2, grey.T, np.full_like(grey, 255)]).astype(np.uint8)
    image = viewer.add_image(np.stack([colour[::-1], colour]), name="scan", rgb=True)
    viewer.dims.set_point(0, 1)
    widget = dock("Analyse")
    widget.baselines.value = widget.filters.value = True
    press(widget)
    profile = widget.figures["Line profile"].axes[0].lines[0].get_ydata()
    assert np.allclose(profile, colour[32, :, :3].mean(axis=-1))
    rival = viewer.layers["scan biharmonic"]
    assert rival.rgb
    assert np.allclose(rival.data_to_world((0, 1, 2)), image.data_to_world((1, 1, 2)))

    widget.line.value = viewer.add_shapes(name="empty")
    assert '"empty" has no line' in press(widget)
