"""What a user could chain together instead. Every peer is told the true noise level."""

from functools import partial

import numpy as np
from skimage.restoration import denoise_nl_means

from napari_dg3pd.analysis import baseline

try:
    import bm3d
    import cv2
except ImportError:
    raise SystemExit("The peers are missing: pip install --group benchmark") from None


def classic(method, sample):
    return baseline(sample.damaged, sample.mask, method=method, sigma=sample.sigma)


def biharmonic_nl_means(sample):
    sigma = sample.sigma
    return denoise_nl_means(classic("biharmonic", sample), 7, 11, h=0.6 * sigma, sigma=sigma)


def fsr_bm3d(sample):
    """OpenCV's FSR_FAST takes 8 bits only, so it fills the holes and BM3D sees the true values."""
    clipped = np.clip(sample.damaged, 0, 255).round().astype(np.uint8)
    filled, known = clipped.copy(), np.uint8(255) * ~sample.mask
    cv2.xphoto.inpaint(clipped, known, filled, cv2.xphoto.INPAINT_FSR_FAST)
    return bm3d.bm3d(np.where(sample.mask, filled, sample.damaged), sample.sigma)


PEERS = {
    "FSR + BM3D": fsr_bm3d,
    "biharmonic + NL-means": biharmonic_nl_means,
    "TV-L2": partial(classic, "tv"),
    "Telea": partial(classic, "telea"),
    "Navier-Stokes": partial(classic, "navier-stokes"),
}
