"""Sample images with their damage, random masks and noise. Nothing is downloaded."""

from .images import Sample, challenge, fingerprint, micrograph
from .masks import blobs, lines, scattered, scratches
from .stacks import volume

__all__ = [
    "Sample",
    "blobs",
    "challenge",
    "fingerprint",
    "lines",
    "micrograph",
    "scattered",
    "scratches",
    "volume",
]
