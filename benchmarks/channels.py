"""Score channels="joint" on generated spectral images, beside each channel alone and PCA."""

import warnings

import numpy as np
from tables import heading, row

from napari_dg3pd import restore
from napari_dg3pd._samples.images import cells

SIDE = 128


def spectral(count):
    """Two dyes, whose spectra overlap."""
    spectra = np.exp(-((np.linspace(0, 20, count) - np.array([[6], [13]])) ** 2) / 30)
    return np.einsum("kc,kyx->cyx", spectra, [cells(SIDE, seed) / 200 for seed in (5, 6)])


def cubes(rng):
    for count in (6, 20, 60):
        yield (
            f"{count} channels, white noise",
            (clean := 40 * spectral(count)),
            rng.normal(clean, 8),
        )
    for name, most in [("30 counts", 30), ("0.6 counts", 0.6)]:
        clean = most * (spectral(20) + 0.02)
        yield f"20 channels, up to {name}", clean, rng.poisson(clean).astype(float)
    clean = np.array([cells(SIDE, seed) / 5 for seed in range(5)])
    yield "5 unrelated channels", clean, rng.normal(clean, 8)


def by_principal_components(cube):
    """The first three are restored, and the rest dropped."""
    mean = cube.mean((1, 2), keepdims=True)
    basis = np.linalg.svd((cube - mean).reshape(len(cube), -1), full_matrices=False)[0][:, :3]
    parts = restore(np.einsum("ck,cyx->kyx", basis, cube - mean), channel_axis=0).image
    return mean + np.einsum("ck,kyx->cyx", basis, parts)


def main():
    warnings.simplefilter("ignore")
    heading("Gain over the input, dB", "joint", "separate", "three principal components")
    for name, clean, noisy in cubes(np.random.default_rng(0)):
        results = [restore(noisy, channel_axis=0, channels=c).image for c in ("joint", "separate")]
        results.append(by_principal_components(noisy))
        errors = np.array([np.mean((each - clean) ** 2) for each in (noisy, *results)])
        row(name, *(f"{gain:.1f}" for gain in 10 * np.log10(errors[0] / errors[1:])))


if __name__ == "__main__":
    main()
