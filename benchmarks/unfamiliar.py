"""Score the default on kinds of noise that its networks were neither trained nor tuned on.

It gets nothing but the image. A loss is silent if it is over 1 dB and the result names no doubt.
"""

import warnings

import cases
import imagecodecs
import numpy as np
from peers import best_blur
from scipy import ndimage
from skimage import data, restoration, transform
from tables import heading, row

from napari_dg3pd import restore
from napari_dg3pd._samples import Sample
from napari_dg3pd._samples.images import cells

LEVEL = 20


def at_level(noise):
    return LEVEL * (noise - noise.mean()) / noise.std()


def magnitude(clean, rng):
    return np.hypot(rng.normal(clean, LEVEL), rng.normal(0, LEVEL, clean.shape))


def deconvolved(clean, rng):
    """Ten rounds of Richardson and Lucy's method turn shot noise into mottle."""
    spread = np.outer(*[np.exp(-(np.arange(-4, 5) ** 2) / 3)] * 2)
    spread /= spread.sum()
    light = np.pad(clean + 10, 24, "reflect")
    counts = rng.poisson(ndimage.convolve(light, spread) / 8) * 8.0
    return restoration.richardson_lucy(counts, spread, 10, clip=False)[24:-24, 24:-24] - 10


def structured(clean, rng):
    """Structured illumination puts copies of the noise's band around six carrier frequencies."""
    noise, rows, columns = 0, *np.indices(clean.shape)
    for angle in rng.uniform(0, 1) + np.pi / 3 * np.arange(3):
        phase = 1.1 * (np.cos(angle) * rows + np.sin(angle) * columns)
        bands = ndimage.gaussian_filter(rng.normal(size=(3, *clean.shape)), 1.3, axes=(1, 2))
        noise += 0.4 * bands[0] + bands[1] * np.cos(phase) + bands[2] * np.sin(phase)
    return clean + at_level(noise)


def from_polar(clean, rng):
    """A fan or a spiral, resampled to a grid: the grain turns and grows with the distance."""
    place = np.add.outer(np.arange(len(clean)) + 60, 1j * (np.arange(len(clean)) - len(clean) / 2))
    where = [np.abs(place), 130 * np.angle(place) + 200]
    return clean + at_level(ndimage.map_coordinates(rng.normal(size=(400, 400)), where, order=1))


def back_projected(clean, rng):
    sinogram = rng.normal(size=(int(1.42 * len(clean)), 120))
    return clean + at_level(transform.iradon(sinogram, output_size=len(clean), circle=False))


def median_filtered(clean, rng):
    return clean + at_level(ndimage.median_filter(rng.normal(size=clean.shape), 3))


def wavelet_coded(clean, rng):
    grey = np.clip(rng.normal(clean, LEVEL), 0, 255).round().astype(np.uint8)
    return imagecodecs.jpeg2k_decode(imagecodecs.jpeg2k_encode(grey, level=30)).astype(float)


KINDS = {
    "magnitude images (Rician)": magnitude,
    "after deconvolution": deconvolved,
    "structured illumination": structured,
    "a scan in polar coordinates": from_polar,
    "filtered back-projection": back_projected,
    "after a median filter": median_filtered,
    "JPEG 2000": wavelet_coded,
}


def main():
    warnings.simplefilter("ignore")
    images = [
        cells(cases.SIDE, seed=12),
        cases.crop(data.cell(), 250, 290),
        cases.crop(data.immunohistochemistry(), 0, 256),
        cases.crop(data.retina(), 500, 150),
    ]
    rng = np.random.default_rng(0)
    heading("Lead over the best blur, dB", "Mean", "Least", "Doubted, of 4", "Silent losses")
    for name, kind in KINDS.items():
        leads, doubted = [], []
        for clean in (image.astype(float) for image in images):
            result = restore(noisy := kind(clean, rng))
            blur = best_blur(Sample(clean, noisy, np.zeros(clean.shape, bool), LEVEL))
            errors = [np.mean((each - clean) ** 2) for each in (blur, result.image)]
            leads.append(10 * np.log10(errors[0] / errors[1]))
            doubted.append(bool(result.used["doubts"]))
        silent = sum(lead < -1 and not doubt for lead, doubt in zip(leads, doubted, strict=True))
        row(name, f"{np.mean(leads):+.2f}", f"{min(leads):+.2f}", str(sum(doubted)), str(silent))


if __name__ == "__main__":
    main()
