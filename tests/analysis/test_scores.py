"""Scores, held against scikit-image's."""

import numpy as np
import pytest
from skimage.metrics import peak_signal_noise_ratio, structural_similarity

from napari_dg3pd.analysis import score


@pytest.mark.parametrize(("shape", "channel_axis"), [((20, 30), None), ((20, 30, 3), -1)])
def test_scores_are_scikit_images(shape, channel_axis):
    rng = np.random.default_rng(0)
    reference = rng.integers(50, 200, shape, np.uint8)
    image = reference + rng.integers(0, 30, shape, np.uint8)
    mask = rng.random((20, 30)) < 0.2
    image[mask] = 0
    scores = score(image, reference, mask)
    assert scores["psnr"] == pytest.approx(peak_signal_noise_ratio(reference, image))
    assert scores["ssim"] == pytest.approx(
        structural_similarity(reference, image, channel_axis=channel_axis)
    )
    assert scores["psnr_holes"] == pytest.approx(
        peak_signal_noise_ratio(reference[mask], image[mask])
    )
    assert scores["ssim_holes"] < scores["ssim"]


def test_scores_do_not_depend_on_the_unit():
    image, reference = np.random.default_rng(0).random((2, 12, 12))
    assert score(image * 1e-9, reference * 1e-9) == pytest.approx(score(image, reference))
    assert score(image, image) == {"psnr": np.inf, "ssim": pytest.approx(1)}


def test_bad_references_are_named():
    with pytest.raises(ValueError, match=r"\(9, 9\).*\(8, 8\)"):
        score(np.eye(9), np.eye(8))
    with pytest.raises(ValueError, match="range"):
        score(np.eye(9), np.ones((9, 9)))
    with pytest.raises(ValueError, match="NaN"):
        score(np.eye(9), np.full((9, 9), np.nan))
