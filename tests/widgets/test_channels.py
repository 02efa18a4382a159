"""Channels along an axis of one layer, and in layers of their own."""

import numpy as np
import pytest
import tifffile

from napari_dg3pd import _samples, restore


@pytest.fixture(scope="module")
def channels():
    cells = _samples.images.cells(48)
    noisy = np.random.default_rng(0).normal([cells, cells.T, cells[::-1]], 12)
    return ((noisy + 60) * np.reshape([1, 40, 8], (3, 1, 1))).astype(np.uint16)


@pytest.fixture
def widget(dock):
    widget = dock("Restore")
    widget.effort.value = "fast"
    return widget


@pytest.mark.parametrize("known_by", ["file", "noise", "user"])
def test_each_channel_has_its_own_noise_and_all_share_the_mask(
    viewer, widget, press, channels, tmp_path, known_by
):
    data = np.stack([channels, channels[:, ::-1]])
    if known_by == "file":
        tifffile.imwrite(
            tmp_path / "c.tif", data // [[[[1]], [[40]], [[8]]]] * 1.0, metadata={"axes": "TCYX"}
        )
        data = viewer.open(tmp_path / "c.tif", plugin="napari")[0].data
    elif known_by == "noise":
        viewer.add_image(data, name="c")
    else:
        data = viewer.add_image(data[:, [0, 0, 0]], name="c").data
        assert "If an axis holds channels" in widget.status.value
        widget.channel_axis.value = 1
    assert "Its 3 channels" in widget.status.value
    press(widget, "New mask")
    mask = widget.mask.value
    mask.paint((1, 2, 20, 20), 1)
    press(widget, "Grow")
    assert mask.data[:, :, 20, 20].tolist() == [[0, 0, 0], [1, 1, 1]]
    press(widget)
    expected = restore(data, mask.data[:, 0], channel_axis=1, effort="fast")
    assert np.array_equal(viewer.layers["c restored"].data, expected.image)
    assert np.array_equal(viewer.layers["c filled pixels"].data, mask.data)


def test_layers_of_channels_are_restored_together_and_none_is_ever_lost(
    viewer, widget, press, canvas, channels
):
    def brightness():
        return canvas().mean((0, 1))

    layers = viewer.add_image(
        channels, channel_axis=0, name=list("abc"), colormap=["red", "green", "blue"]
    )
    viewer.reset_view()
    press(widget, "New mask")
    mask, before = widget.mask.value, brightness()
    mask.paint((20, 20), 1)
    widget.image.value = layers[0]
    assert widget.mask.value is mask
    press(widget)
    results = [viewer.layers[f"{name} restored"] for name in "abc"]
    expected = restore(channels, mask.data, channel_axis=0, effort="fast").image
    assert np.array_equal([each.data for each in results], expected)
    assert [each.blending for each in results] == [each.blending for each in layers]
    for text in "Flip", "Flip", "Swipe", "Swipe":
        assert brightness() == pytest.approx(before, rel=0.05)
        press(widget, text)

    widget.all_channels.value = False
    for text in "Flip", "Run", "Flip", "Flip":
        press(widget, text)
        assert brightness() == pytest.approx(before, rel=0.05)
    shown = [each.name for each in viewer.layers if each.visible]
    assert shown == ["a restored", "b", "c", "a filled pixels"]


@pytest.mark.parametrize("axis", [0, None])
def test_several_channels_can_be_restored_jointly(viewer, widget, press, channels, axis):
    viewer.add_image(channels[0], name="grey")
    assert not widget.channels.native.isVisibleTo(widget.native)
    viewer.layers.clear()
    viewer.add_image(channels, channel_axis=axis, name="c")
    assert widget.channels.native.isVisibleTo(widget.native)
    assert 'set "Channels" to "jointly"' in widget.status.value
    widget.channels.value = "joint"
    assert "each alone" not in widget.status.value
    press(widget)
    shown = np.squeeze([each.data for each in viewer.layers if each.name.endswith("restored")])
    expected = restore(channels, channel_axis=0, channels="joint", effort="fast")
    assert np.array_equal(shown, expected.image)


@pytest.mark.parametrize("part", ["residual", "uncertainty"])
def test_a_residual_and_an_uncertainty_are_those_of_the_chosen_channel(
    viewer, widget, press, show, canvas, channels, part
):
    def shown():
        return [name for name in "abc" if viewer.layers[f"{name} {part}"].visible]

    layers = viewer.add_image(channels, channel_axis=0, name=list("abc"))
    widget.image.value = layers[1]
    widget.uncertainty.value = part == "uncertainty"  # its layers then come with the result
    press(widget)
    assert not widget.shown_channel.native.isVisibleTo(widget.native)
    show(widget, part)
    assert widget.shown_channel.native.isVisibleTo(widget.native)
    assert shown() == [widget.shown_channel.current_choice] == ["b"]
    assert (np.ptp(canvas(), axis=-1).max() == 0) == (part == "residual")  # it is grey
    widget.shown_channel.value = 2
    assert shown() == ["c"]
    widget.image.value = layers[0]
    assert shown() == [widget.shown_channel.current_choice] == ["a"]


def test_the_results_of_channels_are_a_set_of_their_own(viewer, widget, press, wait, channels):
    layers = viewer.add_image(channels, channel_axis=0, name=list("abc"))
    press(widget)
    widget.image.value = viewer.layers["b restored"]
    assert [each.name[:4] for each in widget.channel_layers()] == ["a re", "b re", "c re"]
    widget.image.value = layers[0]
    viewer.layers.remove("b restored")
    wait(lambda: layers[1].visible)
    assert "result of a channel has been deleted" in press(widget, "Save result…")
    press(widget, finish=False)
    viewer.layers.remove("c")
    wait(lambda: widget.run.enabled)
    assert widget.status.value == 'Stopped, because "c" was deleted.'


def test_samples_on_the_last_axis_are_not_taken_for_columns(viewer, widget, press, tmp_path):
    options = {"photometric": "minisblack", "planarconfig": "contig", "metadata": None}
    tifffile.imwrite(tmp_path / "s.tif", np.ones((20, 20, 2), "u2"), **options)
    viewer.open(tmp_path / "s.tif", plugin="napari")
    assert "open its file with the reader DG3PD" in press(widget)
