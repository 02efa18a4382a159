import numpy as np
import pytest

from napari_dg3pd._method.kernels.compiler import compile_kernels
from napari_dg3pd._progress import SILENT


@pytest.fixture(autouse=True)
def _kernels():
    compile_kernels(SILENT)


@pytest.fixture
def psnr():
    def score(image, clean, where=...):
        return 10 * np.log10(255**2 / np.mean((np.clip(image, 0, 255) - clean)[where] ** 2))

    return score
