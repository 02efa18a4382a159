"""TIFF, ImageJ TIFF and OME-TIFF, through tifffile."""

from .reading import entries
from .writing import check, write

__all__ = ["check", "entries", "write"]
