"""The colours of a measured map. Every command that draws one takes them here, so that one map always looks alike."""

import matplotlib as mpl
import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.colors import CenteredNorm, Normalize

from trionspec.model.observables import OBSERVABLES
from trionspec.model.units import Array

_GAP = "0.6"  # the grey of a point without a value
_EXTREME = 0.2  # per cent of the points at each end, such as cosmic rays, which do not set the scale


def map_colours(quantity: str, values: Array) -> ScalarMappable:
    """Picks the scale for a map of this quantity. One that may have both signs, and does, is white at zero."""
    low, high = np.nanpercentile(values, [_EXTREME, 100 - _EXTREME])
    if quantity in OBSERVABLES and OBSERVABLES[quantity].signed and low < 0 < high:
        return residual_colours(values)
    return ScalarMappable(Normalize(low, high), mpl.colormaps["magma_r"].with_extremes(bad=_GAP))


def residual_colours(values: Array) -> ScalarMappable:
    """Picks a scale that is white at zero, red above it and blue under it."""
    largest = np.abs(np.nanpercentile(values, [_EXTREME, 100 - _EXTREME])).max()
    return ScalarMappable(CenteredNorm(0, largest or 1.0), mpl.colormaps["RdBu_r"].with_extremes(bad=_GAP))
