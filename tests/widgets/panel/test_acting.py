"""Restore shows the settings that act, as they declare, and the declarations are true."""

import numpy as np
import pytest

from napari_dg3pd import restore
from napari_dg3pd._settings import SPECS
from napari_dg3pd._widgets.panel.controls import Fold

IMAGE = ["image", "residual", "uncertainty", "filled"]
PARTS = ["cartoon", "texture", "texture_region"]


def other_value(spec):
    if spec.kind is bool:
        return not spec.default
    if spec.kind is str:
        return next(each for each in spec.choices if each != spec.default)
    return 3 if spec.kind is int else min(2.5 * (spec.default or 3), spec.limits[1])


@pytest.mark.parametrize(
    ("method", "parts"), [("refined", False), ("refined", True), ("paper", True)]
)
def test_a_setting_that_is_hidden_changes_no_output(scene, method, parts):
    _, noisy, mask = scene()
    hidden = {name: other_value(s) for name, s in SPECS.items() if not s.acts_on(method, parts)}
    hidden.pop("stack", None)  # the paper's method refuses its other value
    assert hidden
    usual = restore(noisy, mask, method=method, uncertainty=True)
    other = restore(noisy, mask, method=method, uncertainty=True, **hidden)
    for name in IMAGE + PARTS * parts:
        np.testing.assert_array_equal(getattr(other, name), getattr(usual, name), name)


def test_only_the_settings_that_act_are_shown(viewer, dock, press, show, rng):
    def shown():
        return {name for name in SPECS if getattr(widget, name).native.isVisibleTo(widget.native)}

    def acting(method, parts):
        return {name for name, s in SPECS.items() if s.acts_on(method, parts)} - {"channels"}

    viewer.add_image(rng.normal(100, 5, (2, 24, 24)), name="scan")
    widget = dock("Restore")
    folds = [fold for fold, _ in widget.form._folds]
    for fold in folds:
        Fold.toggle(fold)
    assert shown() == acting("refined", False)
    assert not shown() & {"single_region", "penalty", "patch_size"}
    assert [fold.native.isVisibleTo(widget.native) for fold in folds] == [False] * 4 + [True]
    widget.stack.value, widget.method.value = "joint", "paper"
    assert (shown(), widget.stack.value) == (acting("paper", True), "planes")
    widget.method.value, widget.effort.value = "refined", "fast"
    press(widget)
    show(widget, "cartoon")
    assert shown() == acting("refined", True) > {"single_region", "penalty"}
    show(widget, "result")
    widget.form.set({"single_region": True, "patch_size": 9})
    assert shown() == acting("refined", False) | {"single_region"}
