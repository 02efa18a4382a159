"""Reading and writing images and settings. A format's library is imported on first use."""

from .formats import read_image
from .masks import read_mask

__all__ = ["read_image", "read_mask"]
