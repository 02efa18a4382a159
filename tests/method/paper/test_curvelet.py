"""The curvelet frames."""

import sys

import numpy as np
import pylops
import pytest
from curvelets.numpy import UDCT
from scipy import fft

from napari_dg3pd import decompose
from napari_dg3pd._method.paper import decomposition
from napari_dg3pd._method.paper.curvelet import OperatorFrame, frame_for


def soft(values, bound):
    return values * np.maximum(1 - bound / np.maximum(np.abs(values), 1e-30), 0)


@pytest.mark.parametrize("shape", [(1, 1), (37, 90), (300, 300), (374, 388)])
@pytest.mark.parametrize("scales", [2, 5, 6])
def test_curvelets_reconstruct_at_any_size(rng, shape, scales):
    frame = frame_for(shape, scales, "curvelets")
    plane = rng.normal(size=frame.shape).astype(np.float32)
    np.testing.assert_allclose(frame.shrink(plane, 0), plane, atol=1e-4)


@pytest.mark.parametrize("scales", [2, 3, 4, 5])
def test_half_spectrum_shrinkage_equals_the_package(rng, scales):
    frame = frame_for((50, 83), scales, "curvelets")
    plane = rng.normal(size=frame.shape).astype(np.float32)
    udct = UDCT(frame.shape, num_scales=scales)
    coefficients = udct.vect(udct.forward(plane.astype(float)))
    expected = udct.backward(udct.struct(soft(coefficients, 0.6)))
    np.testing.assert_allclose(frame.shrink(plane, 0.6), expected, atol=1e-4)
    assert np.sqrt(np.mean(np.abs(coefficients) ** 2)) == pytest.approx(frame.noise_gain, rel=0.12)


def two_bases(shape):
    """A redundant, complex tight frame made of real PyLops operators."""
    fourier = pylops.signalprocessing.FFT2D(shape, norm="ortho")
    cosine = pylops.signalprocessing.DCT(shape, dtype="complex128")
    return pylops.VStack([fourier, cosine], dtype="complex128") * np.sqrt(0.5)


def test_adapter_shrinks_in_a_pylops_tight_frame(rng):
    plane = rng.normal(size=(24, 40)).astype(np.float32)
    frame = OperatorFrame(two_bases(plane.shape), plane.shape)
    np.testing.assert_allclose(frame.shrink(plane, 0), plane, atol=1e-5)
    half = np.sqrt(0.5)
    expected = half * fft.ifft2(soft(half * fft.fft2(plane, norm="ortho"), 0.5), norm="ortho").real
    expected += half * fft.idctn(soft(half * fft.dctn(plane, norm="ortho"), 0.5), norm="ortho")
    np.testing.assert_allclose(frame.shrink(plane, lambda moduli: 0.5), expected, atol=1e-5)
    assert frame.noise_gain == pytest.approx(half)


def assert_denoises(rng, **options):
    clean = 60 * np.sin(np.indices((64, 64)).sum(0) * np.pi / 4)
    parts = decompose(clean + rng.normal(0, 20, clean.shape), sigma=20, **options)
    assert np.std(parts.cartoon + parts.texture - clean) < 14


def test_the_solver_runs_on_a_pylops_frame(rng, monkeypatch):
    monkeypatch.setattr(
        decomposition, "frame_for", lambda shape, *_: OperatorFrame(two_bases(shape), shape)
    )
    assert_denoises(rng)


def test_the_solver_runs_on_curvelops(rng):
    pytest.importorskip("curvelops")
    assert_denoises(rng, curvelet_backend="curvelops")


def test_absent_curvelops_says_how_to_get_it(rng, monkeypatch):
    monkeypatch.setitem(sys.modules, "curvelops", None)
    with pytest.raises(ValueError, match=r"FFTW 2\.1\.5 and a CurveLab licence"):
        decompose(rng.normal(size=(21, 22)), curvelet_backend="curvelops")
