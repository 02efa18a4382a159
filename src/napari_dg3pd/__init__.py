"""Restore images that are both noisy and partly missing."""

from importlib import import_module as _import_module

from ._api.enhancing import enhance_ridges
from ._api.finding import find_damage
from ._api.functions import decompose, denoise_texture, inpaint_texture, restore, segment_texture
from ._api.results import Decomposition, Restoration, Ridges
from ._files.settings_file import load_settings, save_settings
from ._progress import Progress
from ._version import __version__

__all__ = [
    "Decomposition",
    "Progress",
    "Restoration",
    "Ridges",
    "__version__",
    "decompose",
    "denoise_texture",
    "enhance_ridges",
    "find_damage",
    "inpaint_texture",
    "load_settings",
    "restore",
    "save_settings",
    "segment_texture",
]


def __getattr__(name: str) -> object:
    # Loaded on first use, to keep napari's start-up and the command's help quick.
    if name == "analysis":
        return _import_module(".analysis", __name__)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
