"""How a user wants spectra shown: which of them, on which scale, normalised, or as their derivative."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import CenteredNorm, LogNorm, Normalize, SymLogNorm
from numpy.typing import ArrayLike

from trionspec.errors import InputError
from trionspec.figures.maps import set_log_scales
from trionspec.hints import Scale
from trionspec.model.observables import OBSERVABLES
from trionspec.model.units import Array

_DECADES = 3.5  # at most, of a logarithmic scale
_SIGNED_DECADES = 2  # the same on each side of zero, for values of both signs
_NO_VALUE = "0.6"  # the grey of a gap in a map
_OUTLIERS = 0.2  # per cent of a measured map at each end, such as cosmic rays, which do not set the scale


@dataclass(frozen=True)
class Look:
    """The options of `plot`. A figure passes its spectra, their label and their scale through it.

    `quantity` is the name of an observable, or any other word for values that may have both signs.
    """

    at: Mapping[str, Any] = field(default_factory=dict)
    scale: Scale = "linear"
    normalise: bool = False
    derivative: bool = False

    def __post_init__(self) -> None:
        if self.scale not in ("linear", "log"):
            raise InputError(f'scale: {self.scale!r} is unknown. Use "linear" or "log".')

    def spectra(self, energy: Array, values: Array, like: Array | None = None) -> Array:
        """Takes the derivative of (…, energy) values, and then divides each spectrum by its largest magnitude.

        With `like`, the divisor is that of those spectra, so that data, model and residual stay comparable.
        """
        shown = self._differentiated(energy, values)
        if not self.normalise:
            return shown
        reference = shown if like is None else self._differentiated(energy, like)
        largest = np.fmax.reduce(np.abs(reference), axis=-1, keepdims=True)
        return shown / np.where(largest > 0, largest, 1)

    def _differentiated(self, energy: Array, values: Array) -> Array:
        if self.derivative and energy.size < 2:
            raise InputError("derivative: this result has only one photon energy. Compute it over a window.")
        return np.gradient(values, energy, axis=-1) if self.derivative else values

    def label(self, text: str) -> str:
        """Names what `spectra` makes of the quantity that has this label."""
        if self.derivative:
            text = f"d/dE of {text}" if self.normalise else f"d/dE of {text}, per eV"
        return f"{text}, normalised" if self.normalise else text

    def colours(self, quantity: str, shown: ArrayLike, measured: bool = False) -> ScalarMappable:
        """Picks the colours of a map. Values of both signs are white at zero. Measured ones may have outliers."""
        low, high = _extent(shown, _OUTLIERS * measured)
        if self._is_signed(quantity, low, high):
            largest = max(-low, high) or 1.0
            linear = largest * 10**-_SIGNED_DECADES
            norm = SymLogNorm(linear, 0.5, -largest, largest) if self.scale == "log" else CenteredNorm(0, largest)
            return ScalarMappable(norm, mpl.colormaps["RdBu_r"].with_extremes(bad=_NO_VALUE))
        scale = LogNorm(_floor(low, high), high, clip=True) if self.scale == "log" else Normalize(low, high)
        return ScalarMappable(scale, mpl.colormaps["magma_r"].with_extremes(bad=_NO_VALUE))

    def set_scale(self, panel: Axes, quantity: str, shown: ArrayLike) -> None:
        """Sets the vertical scale of a panel of curves. For values of both signs, a log scale is linear around zero."""
        if self.scale == "linear":
            return
        low, high = _extent(shown)
        if self._is_signed(quantity, low, high):
            panel.set_yscale("symlog", linthresh=10 ** np.ceil(np.log10(max(-low, high) or 1) - _SIGNED_DECADES - 0.5))
            panel.yaxis.set_major_formatter("{x:g}")
        else:
            panel.set_ylim(_floor(low, high), high * (high / _floor(low, high)) ** 0.12)
            set_log_scales(panel, y=True)

    def for_stacking(self, quantity: str, shown: Array) -> Array:
        """Gives heights to which an offset can be added: on a log scale they count decades from its foot."""
        if self.scale == "linear":
            return shown
        low, high = _extent(shown)
        if self._is_signed(quantity, low, high):
            return np.sign(shown) * np.log10(1 + np.abs(shown) * 10**_SIGNED_DECADES / (max(-low, high) or 1))
        return np.log10(np.maximum(shown / _floor(low, high), 1))

    def stacked_label(self, text: str) -> str:
        """Names the heights of `for_stacking`, with their offsets."""
        return self.label(text) + (",\nin decades, offset" if self.scale == "log" else ", offset")

    def _is_signed(self, quantity: str, low: float, high: float) -> bool:
        """Whether zero belongs in the middle of the scale. Noise that takes counts under zero does not put it there."""
        if self.derivative or quantity not in OBSERVABLES or (self.scale == "log" and high <= 0):
            return True
        return OBSERVABLES[quantity].signed and low < 0 < high


PLAIN = Look()


def _extent(values: ArrayLike, outliers: float = 0) -> tuple[float, float]:
    """Finds the lowest and the highest value, without NaN and without some per cent at each end."""
    known = np.asarray(values)[np.isfinite(values)]
    low, high = np.percentile(known, [outliers, 100 - outliers]) if known.size else (0, 1)
    return float(low), float(high)


def _floor(low: float, high: float) -> float:
    """Finds the foot of a logarithmic scale."""
    return min(max(low, high * 10**-_DECADES), 0.9 * high)
