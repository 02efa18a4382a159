"""The plots show the numbers that they were given."""

import io

import numpy as np
import pytest

from napari_dg3pd import analysis


def test_convergence_draws_every_iteration():
    history = {"primal": [1, 0.1, 0.01], "dual": [2, 0.3, 0.1], "objective": [9, 7, 6]}
    figure = analysis.plot_convergence(history)
    lines = [line for axes in figure.axes for line in axes.lines]
    assert {line.get_label(): list(line.get_ydata()) for line in lines} == history


def test_profile_follows_the_line_shades_holes_and_keeps_titles_as_text():
    image = np.arange(100.0).reshape(10, 10)
    mask = (image > 32) & (image < 36)
    figure = analysis.plot_profile({r"$\nonsense$": image}, (3, 0), (3, 9), mask)
    figure.savefig(io.BytesIO())
    (axes,) = figure.axes
    assert np.array_equal(axes.lines[0].get_ydata(), image[3])
    assert [(shade.get_x(), shade.get_width()) for shade in axes.patches] == [(2.5, 3)]


def test_gaussian_noise_lies_on_the_qq_line_and_holes_are_left_out():
    cartoon, texture, residual = np.random.default_rng(0).normal(0, 4, (3, 100, 100))
    residual[:40] = 0
    figure = analysis.plot_distributions(cartoon, texture, residual, residual == 0)
    points, line = (line.get_ydata()[20:-20] for line in figure.axes[3].lines)
    assert points == pytest.approx(line, abs=0.3)


def test_many_directions_are_thinned_to_four():
    figure = analysis.plot_spectra(analysis.frame_spectra((8, 8), cartoon_directions=100))
    titles = [axes.get_title() for axes in figure.axes if axes.get_title().startswith("u: frame")]
    assert titles == [f"u: frame {angle}°" for angle in (0, 45, 90, 135)]


def test_filters_are_shown_by_their_gain():
    filters = analysis.image_filters(*np.random.default_rng(0).normal(size=(3, 8, 8)))
    shown = [axes.images[0].get_array() for axes in analysis.plot_filters(filters).axes[:3]]
    assert np.allclose(shown, np.abs(list(filters.values())))
