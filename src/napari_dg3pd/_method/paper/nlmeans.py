"""Iterated top-k non-local means on the texture region (the paper's section 4)."""

from __future__ import annotations

from functools import partial

import numpy as np

from ..._progress import SILENT, Reporter
from ..._settings import Settings
from ..filters.matching import nearest_patches, padded_for_search
from ..kernels.threads import batches, each


def denoise(
    texture: np.ndarray,
    region: np.ndarray,
    settings: Settings,
    report: Reporter = SILENT,
    only: np.ndarray | None = None,
) -> np.ndarray:
    """Replace each pixel of the region by the mean centre of its k best matches there.

    `texture` is (channels, rows, columns). What lies outside the region is noise that slipped past
    the bound, and is cleared. If `only` marks some pixels, all others stay as they are.
    """
    texture, wanted = (
        (texture * region, region) if only is None else (texture.copy(), only & region)
    )
    region = np.ascontiguousarray(region)
    pixels = np.ascontiguousarray(np.argwhere(wanted), np.int32)
    if not len(pixels):
        return texture
    size, radius = settings.denoise_patch_size, settings.denoise_radius

    def average(guide: np.ndarray, batch: np.ndarray) -> np.ndarray:
        found = nearest_patches(guide, region[None], batch, size, radius, settings.neighbours)[0]
        valid = found[..., 0] >= 0
        return (texture[:, found[..., 0], found[..., 1]] * valid).sum(-1) / valid.sum(-1)

    passes = settings.denoise_passes
    for done in range(passes):
        # With half a patch of padding, a patch's corner has the coordinates of its centre.
        padding = [(0, 0), (size // 2, size // 2), (size // 2, size // 2)]
        guide = padded_for_search(np.pad(texture, padding, "reflect"))
        means = each(
            partial(average, guide),
            batches(pixels, (size * (2 * radius + 1)) ** 2),
            report.part(done / passes, (done + 1) / passes),
        )
        texture[:, wanted] = np.concatenate(means, axis=1)
    return texture
