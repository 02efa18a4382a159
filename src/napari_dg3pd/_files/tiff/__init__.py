"""TIFF, ImageJ TIFF and OME-TIFF, through tifffile."""

from .reading import read
from .writing import check, write

__all__ = ["check", "read", "write"]
