"""Restore images that are both noisy and partly missing."""

from ._version import __version__

__all__ = ["__version__"]
