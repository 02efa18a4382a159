"""Every setting, declared once for the functions, the command, the widgets and the file."""

from __future__ import annotations

import difflib
import math
import numbers
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from enum import Flag, auto
from typing import Any, Literal

import numpy as np

Group = Literal["general", "decomposition", "region", "inpainting", "denoising"]
_AUTOMATIC = ("", "auto", "automatic", "none", "null")
_TRUTHS = dict.fromkeys(("true", "yes", "on", "1"), True)
_TRUTHS |= dict.fromkeys(("false", "no", "off", "0"), False)


class Acts(Flag):
    """What a setting can change."""

    REFINED_IMAGE = auto()  # with its residual and uncertainty
    REFINED_PARTS = auto()  # its cartoon, texture and texture region
    PAPER = auto()  # any result of the method "paper"


REFINED, PAPER = Acts.REFINED_IMAGE | Acts.REFINED_PARTS, Acts.PAPER
SPLIT = Acts.REFINED_PARTS | PAPER


@dataclass(frozen=True)
class Spec:
    """How one setting is shown and checked. A default of None means "chosen from the image"."""

    default: Any
    kind: type
    group: Group
    label: str
    help: str
    limits: tuple[float, float] = (0, math.inf)
    choices: tuple[str, ...] = ()
    odd: bool = False
    advanced: bool = True
    per_channel: bool = False  # it may also be a tuple with a value for each channel
    names_type: bool = False  # a NumPy type stands for its name, and None for the default
    acts: Acts = REFINED | PAPER

    def acts_on(self, method: str, parts: bool) -> bool:
        """Whether it can change a method's image, or with `parts` any of its results."""
        return bool(
            self.acts & (PAPER if method == "paper" else REFINED if parts else Acts.REFINED_IMAGE)
        )

    def check(self, name: str, value: Any) -> Any:
        """Return `value` as a plain Python value, or raise an error that says what is allowed."""
        if value is None and (self.default is None or self.names_type):
            return self.default
        if self.names_type and isinstance(value, type | np.dtype):
            value = np.dtype(value).name
        several = isinstance(value, list | tuple) or len(getattr(value, "shape", ())) > 0
        if self.per_channel and several:
            if not len(value):
                raise ValueError(f"{name} is empty, but must be {self.allowed} for each channel.")
            return tuple(
                self._check_one(f"Value {number} of {name}", each)
                for number, each in enumerate(value, 1)
            )
        return self._check_one(name, value)

    def parse(self, text: str) -> Any:
        """Read a value as it is typed, with commas between channels. Raises ValueError."""
        word = text.strip().lower()
        if self.default is None and word in _AUTOMATIC:
            return None
        if self.per_channel and "," in word:
            return tuple(map(self.kind, word.split(",")))
        if self.kind is bool:
            if word not in _TRUTHS:
                raise ValueError(text)
            return _TRUTHS[word]
        if self.kind is int and float(word).is_integer():
            return int(float(word))
        return self.kind(word.replace("color", "colour"))

    def _check_one(self, name: str, value: Any) -> Any:
        if getattr(value, "shape", None) == ():
            value = value.item()
        wrong = f"{name} is {value!r}, but must be {self.allowed}."
        accepted = {int: numbers.Integral, float: numbers.Real}.get(self.kind, self.kind)
        if not isinstance(value, accepted) or isinstance(value, bool) != (self.kind is bool):
            raise TypeError(wrong)
        value = self.kind(value)
        if self.kind is str and value not in self.choices:
            raise ValueError(wrong)
        if self.kind in (int, float):
            inside = self.limits[0] <= value <= self.limits[1] and math.isfinite(value)
            if not inside or (self.odd and value % 2 == 0):
                raise ValueError(wrong)
        return value

    @property
    def allowed(self) -> str:
        """The allowed values, in words."""
        if self.kind is bool:
            return "true or false"
        if self.kind is str:
            return "one of " + ", ".join(map(repr, self.choices))
        noun = "an odd number" if self.odd else "a whole number" if self.kind is int else "a number"
        low, high = self.limits
        return f"{noun} from {low:g} " + (f"to {high:g}" if math.isfinite(high) else "up")


def _setting(default: Any, kind: type, group: Group, label: str, help: str, **more: Any) -> Any:
    return field(
        default=default, metadata={"spec": Spec(default, kind, group, label, help, **more)}
    )


# fmt: off
@dataclass(frozen=True)
class Settings:
    """A checked set of settings. Each stage reads those that concern it."""

    method: str = _setting(
        "refined", str, "general", "Method",
        "'refined' gives the best picture. 'paper' is the published pipeline alone.",
        choices=("refined", "paper"), advanced=False)
    sigma: float | tuple[float, ...] | None = _setting(
        None, float, "general", "Noise level",
        "Standard deviation of the noise, in the image's units: one value, or one for each "
        "channel with commas between. Estimated when not given. "
        "0 fills the holes and leaves known pixels as they are.", advanced=False, per_channel=True)
    smoothing: float = _setting(
        1.0, float, "general", "Smoothing",
        "Above 1 removes more than the noise level calls for; below 1 keeps more grain.",
        limits=(0, 4), advanced=False)
    effort: str = _setting(
        "normal", str, "general", "Effort",
        "'fast' takes half of the time or less and is a little less sharp, for previews and "
        "long series. The 'paper' method ignores it.", choices=("normal", "fast"), advanced=False,
        acts=REFINED)
    stack: str = _setting(
        "planes", str, "general", "Planes of a stack",
        "'planes' restores each plane of a stack alone. 'joint' lets neighbouring planes help each "
        "other, along Z or else along time, and takes several times as long.",
        choices=("planes", "joint"), advanced=False, acts=REFINED)
    stripes: str = _setting(
        "none", str, "general", "Remove stripes",
        "'any' finds stripes and ripple at any angle, if they are plain. 'horizontal' and "
        "'vertical' also take out faint ones. Thin real lines that cross the whole image go too.",
        choices=("none", "any", "horizontal", "vertical"), advanced=False)
    uncertainty: bool = _setting(
        False, bool, "general", "Map the uncertainty",
        "Also give the RMS error to expect at each pixel, in the image's units.")
    noise_model: str = _setting(
        "auto", str, "general", "Kind of noise",
        "'auto' finds how the noise varies with brightness, and how far neighbouring pixels share "
        "it. 'constant' takes it to be white and the same everywhere.",
        choices=("auto", "constant"))
    channels: str = _setting(
        "auto", str, "general", "Channels",
        "'colour' restores red, green and blue together and keeps alpha. 'separate' restores each "
        "channel alone. 'joint' lets any number of channels that show one scene help each other. "
        "'auto' takes three or four channels on the last axis for colour.",
        choices=("auto", "colour", "separate", "joint"))
    dtype: str = _setting(
        "input", str, "general", "Type of the result",
        "'input' rounds and clips the restored image to the input's type. 'float32' and 'float64' "
        "keep its fractions, which hold the light of dim images.",
        choices=("input", "float32", "float64"), names_type=True)
    tile_size: int = _setting(
        1024, int, "general", "Tile size",
        "Larger planes are restored in overlapping tiles of about this many pixels a side.",
        limits=(128, 16384))

    texture_period: float | None = _setting(
        None, float, "decomposition", "Largest texture period",
        "Patterns that repeat within this many pixels count as texture. Estimated when not given.",
        limits=(3, 256))
    cartoon_directions: int = _setting(
        4, int, "decomposition", "Cartoon directions (L)",
        "Directions in which the cartoon's variation is measured.", limits=(1, 256), acts=SPLIT)
    texture_directions: int = _setting(
        4, int, "decomposition", "Texture directions (S)",
        "Directions into which the texture is split.", limits=(1, 256), acts=SPLIT)
    iterations: int = _setting(
        100, int, "decomposition", "Most iterations (T)",
        "The solver stops here if it has not converged before.", limits=(1, 100_000), acts=SPLIT)
    tolerance: float = _setting(
        0.002, float, "decomposition", "Tolerance",
        "The solver stops when both residuals are below this share of the intensity range.",
        limits=(0, 1), acts=PAPER)
    weight_rule: str = _setting(
        "fixed", str, "decomposition", "Rule for the weights",
        "'fixed' keeps mu1 and mu2 constant. 'paper' resets them in every iteration to a share "
        "of the current maximum.", choices=("fixed", "paper"), acts=SPLIT)
    oscillation_weight: float | None = _setting(
        None, float, "decomposition", "Oscillation weight (mu1)",
        "Cost of slow waves in the texture. Set from the texture period when not given.",
        limits=(0, 1e4), acts=SPLIT)
    sparsity_weight: float | None = _setting(
        None, float, "decomposition", "Sparsity weight (mu2)",
        "Cost of any texture at all. Set from the texture period when not given.", limits=(0, 1e4),
        acts=SPLIT)
    oscillation_share: float = _setting(
        0.03, float, "decomposition", "Oscillation share (c_mu1)",
        "The share of the maximum that the 'paper' rule takes for mu1.", limits=(0, 1), acts=SPLIT)
    sparsity_share: float = _setting(
        0.03, float, "decomposition", "Sparsity share (c_mu2)",
        "The share of the maximum that the 'paper' rule takes for mu2.", limits=(0, 1), acts=SPLIT)
    bound_rule: str = _setting(
        "noise", str, "decomposition", "Rule for the noise bound",
        "How the bound nu on the residual's curvelet coefficients is set: from the 'noise' level, "
        "or in every iteration from their 'maximum' or a 'quantile'.",
        choices=("noise", "maximum", "quantile"), acts=SPLIT)
    bound_factor: float = _setting(
        1.1, float, "decomposition", "Noise bound factor",
        "For the 'noise' rule: nu in units of the noise's own coefficients.", limits=(0, 100),
        acts=SPLIT)
    bound_share: float = _setting(
        0.9, float, "decomposition", "Noise bound share (c_nu)",
        "For the other rules: the share of the maximum, or the quantile.", limits=(0, 1),
        acts=SPLIT)
    noise_bound: float | None = _setting(
        None, float, "decomposition", "Noise bound (nu)",
        "A fixed nu, with intensities scaled to 0..255. Replaces the rule when given.", acts=SPLIT)
    penalty: float = _setting(
        0.02, float, "decomposition", "Penalty (beta4)",
        "Weight of the constraint that the parts sum to the image.", limits=(1e-4, 100), acts=SPLIT)
    texture_balance: float = _setting(
        0.5, float, "decomposition", "Texture balance (theta)",
        "Sets beta3 = beta4 theta / (1 - theta).", limits=(0.01, 0.99), acts=SPLIT)
    cartoon_penalty_ratio: float = _setting(
        2.0, float, "decomposition", "Cartoon penalty ratio (c1)",
        "Sets beta1 = c1 beta4.", limits=(1e-3, 1e3), acts=SPLIT)
    texture_penalty_ratio: float = _setting(
        0.1, float, "decomposition", "Texture penalty ratio (c2)",
        "Sets beta2 = c2 beta3.", limits=(1e-3, 1e3), acts=SPLIT)
    noise_penalty_ratio: float = _setting(
        1.0, float, "decomposition", "Noise penalty ratio (c3)",
        "Sets beta5 = c3 beta4.", limits=(1e-3, 1e3), acts=SPLIT)
    multiplier_step: float = _setting(
        1.0, float, "decomposition", "Multiplier step (gamma)",
        "Step of the multiplier updates. 0 gives the quadratic penalty method.", limits=(0, 1.6),
        acts=SPLIT)
    curvelet_backend: str = _setting(
        "curvelets", str, "decomposition", "Curvelet transform",
        "The package that supplies the curvelets. curvelops must be installed separately.",
        choices=("curvelets", "curvelops"), acts=SPLIT)
    curvelet_scales: int = _setting(
        5, int, "decomposition", "Curvelet scales",
        "Scales of the curvelet transform, the low-pass band included.", limits=(2, 6), acts=SPLIT)

    single_region: bool = _setting(
        False, bool, "region", "One print, without gaps",
        "The texture region is the convex hull of the largest textured area, as suits a print.",
        advanced=False, acts=SPLIT)
    region_window: int = _setting(
        21, int, "region", "Window",
        "Side in pixels of the neighbourhood in which texture is measured.", limits=(3, 255),
        acts=SPLIT)
    region_density: float = _setting(
        0.3, float, "region", "Least density",
        "Share of the known pixels in the window that must hold texture.", limits=(0, 1),
        acts=SPLIT)
    region_contrast: float = _setting(
        0.25, float, "region", "Least contrast",
        "Texture weaker than this share of the image's strong texture is taken for noise.",
        limits=(0, 1), acts=SPLIT)

    patch_size: int = _setting(
        15, int, "inpainting", "Patch size (s)",
        "Side in pixels of the dictionary's patches.", limits=(3, 63), odd=True, acts=PAPER)
    dilation: int = _setting(
        5, int, "inpainting", "Margin",
        "Texture this many pixels from a hole is replaced too, because it is faded.",
        limits=(0, 50), acts=PAPER)
    min_known: float = _setting(
        0.7, float, "inpainting", "Known share (p1)",
        "Share of a dictionary patch that must be known.", limits=(0, 1), acts=PAPER)
    min_textured: float = _setting(
        0.6, float, "inpainting", "Textured share (p2)",
        "Share of a dictionary patch's known pixels that must be non-zero.", limits=(0, 1),
        acts=PAPER)
    min_overlap: float = _setting(
        0.3, float, "inpainting", "Overlap (p3)",
        "Share of a patch that must be known in both patches for a match.", limits=(0, 1),
        acts=PAPER)
    order_start: float = _setting(
        0.9, float, "inpainting", "First known share (t)",
        "Pixels whose patch is known to this share are filled first.", limits=(0, 1), acts=PAPER)
    order_step: float = _setting(
        0.05, float, "inpainting", "Step of the known share",
        "How far that share falls from one round to the next.", limits=(0.005, 1), acts=PAPER)
    search_radius: int = _setting(
        23, int, "inpainting", "Search radius",
        "How far in pixels the dictionary is searched around each pixel.", limits=(1, 512),
        acts=PAPER)
    adapt_to_mask: bool = _setting(
        True, bool, "inpainting", "Adapt to the mask",
        "Relax the margin, patch size and shares when the mask leaves too few patches.", acts=PAPER)

    neighbours: int = _setting(
        5, int, "denoising", "Patches averaged (k)",
        "Each pixel becomes the mean of the centres of this many best matches.", limits=(1, 64),
        acts=PAPER)
    denoise_passes: int = _setting(
        2, int, "denoising", "Passes (n)",
        "How often the averaging is repeated.", limits=(0, 100), acts=PAPER)
    denoise_patch_size: int = _setting(
        15, int, "denoising", "Patch size",
        "Side in pixels of the patches that are compared.", limits=(3, 63), odd=True, acts=PAPER)
    denoise_radius: int = _setting(
        15, int, "denoising", "Search radius",
        "How far in pixels matches are looked for.", limits=(1, 512), acts=PAPER)
    # fmt: on

    def __post_init__(self) -> None:
        for name, spec in SPECS.items():
            object.__setattr__(self, name, spec.check(name, getattr(self, name)))
        if self.stack == "joint" and self.method == "paper":
            raise ValueError(
                "The method 'paper' takes one plane at a time; choose the method 'refined', or "
                "set stack to 'planes'."
            )

    @property
    def keeps_known(self) -> bool:
        """Whether only the holes are filled, and known pixels stay as they are."""
        return self.smoothing == 0 or (self.sigma is not None and not np.any(self.sigma))

    def kept_channels(self, count: int) -> tuple[bool, ...]:
        """For each of an image's channels, whether its known pixels stay as they are."""
        self.check_channel_count(count)
        levels = self.sigma if isinstance(self.sigma, tuple) else (self.sigma,) * count
        return tuple(level == 0 or self.smoothing == 0 for level in levels)

    def check_channel_count(self, count: int) -> None:
        """Raise ValueError unless the settings suit an image with this many channels."""
        if not isinstance(self.sigma, tuple) or len(self.sigma) == count:
            return
        given = "1 value" if len(self.sigma) == 1 else f"{len(self.sigma)} values"
        if count == 1:
            raise ValueError(
                f"sigma has {given}, but the image has one channel; give one number, such as 2.5."
            )
        raise ValueError(
            f"sigma has {given}, but the image has {count} channels; give one number, "
            "or one for each channel with 0 for any alpha."
        )

    def result_dtype(self, given: np.dtype) -> np.dtype:
        """The type of the restored image, for an input of the type `given`."""
        if self.dtype == "input":
            return given
        return np.result_type(self.dtype, 1j if given.kind == "c" else 1.0)

    def matches(self, stored: Any) -> bool:
        """Whether a record's settings are these. One that it lacks counts as its default."""
        try:
            return isinstance(stored, Mapping) and self == self.from_options(stored)
        except (TypeError, ValueError):
            return False

    @classmethod
    def from_options(cls, options: Mapping[str, Any]) -> Settings:
        """Check options given by name, and suggest the right name for a misspelt one."""
        for name in options:
            if name not in SPECS:
                near = difflib.get_close_matches(str(name), SPECS, n=1)
                remedy = f"did you mean {near[0]!r}?" if near else "the manual lists them all."
                raise TypeError(f"There is no setting {name!r}; {remedy}")
        return cls(**options)


SPECS: dict[str, Spec] = {entry.name: entry.metadata["spec"] for entry in fields(Settings)}

PPI = Spec(
    None,
    float,
    "general",
    "Resolution",
    "Pixels per inch. When not given, it is taken from the file or from the ridges' period.",
    limits=(100, 20_000),
)


@dataclass(frozen=True)
class RidgeSettings:
    """What can be chosen of an enhancement. None of the other settings concern it."""

    ppi: float | None = None
    ridges: str = "auto"  # or "dark" or "light", as they are in the input

    def __post_init__(self) -> None:
        object.__setattr__(self, "ppi", PPI.check("ppi", self.ppi))
