"""Cosmic spikes. Arrays run over (spectrum, energy), with NaN in gaps."""

import numpy as np
from scipy.ndimage import label, maximum_filter, maximum_filter1d, median_filter

from trionspec.fitting.noise.weights import Noise
from trionspec.fitting.smoothing import bridged, point_noise
from trionspec.model.units import Array

_WIDTH = 9  # points of the running median: it passes over a spike of up to four
_THRESHOLD = 6  # standard deviations
_PER_MEDIAN_STEP = 1.048  # the standard deviation of white noise over the median step between its points
_LEAST_SHARE = 2e-3  # of the data's range: a smaller spike does no harm
_FEWEST_LEVELS = 10  # distinct values, from which the least step between them is taken for the last digit
_RECURS = 3  # spectra: what stands out at nearly one energy in so many that follow each other is no cosmic ray
_NEAR = 2, 3  # spectra and points, within which it must come back


def _excess(values: Array) -> Array:
    """Computes how far each point lies from the running median."""
    return np.abs(values - median_filter(values, (1, _WIDTH), mode="mirror"))


def spikes(data: Array, model: Array | None = None, noise: Noise | None = None) -> Array:
    """Marks where a few points stand far out of their neighbours.

    Without a model, the tip of a very narrow line may be taken for one. With it, only what the model cannot explain
    counts, and neither what a slightly misplaced line would leave nor a spike of the model's own. With the `noise`,
    neither do a few stray counts, nor a point within its stated error. A narrow line of a map is told by coming back.
    """
    residual = data if model is None else data - model
    whole = bridged(residual)
    steps = np.abs(np.diff(whole, prepend=whole[:, 1:2]))
    local = _PER_MEDIAN_STEP * median_filter(steps, (1, 2 * _WIDTH + 3), mode="mirror")
    floor = max(_THRESHOLD * point_noise(residual), _LEAST_SHARE * np.ptp(np.nanpercentile(data, [1, 99])))
    levels = np.diff(np.unique(data[np.isfinite(data)]))
    if levels.size > _FEWEST_LEVELS:  # a last digit that flickers is no spike
        floor = max(floor, 1.5 * levels.min())
    limit = np.maximum(_THRESHOLD * local, floor)
    if noise is not None:
        # Poisson's tail is as rare as a Gaussian's at n deviations only n²/6 counts further out.
        limit = np.maximum(limit, _THRESHOLD * noise.known + _THRESHOLD**2 / 6 * noise.one_count)
    if model is not None:
        smooth = bridged(model)
        own = np.maximum(np.abs(np.diff(smooth, prepend=smooth[:, :1])) / 2, 2 * _excess(smooth))
        limit += maximum_filter1d(own, 3)
    marked = np.isfinite(residual) & (_excess(whole) > limit)
    return marked & ~_narrow_lines(marked)


def _narrow_lines(marked: Array) -> Array:
    """Picks the marks that come back in spectrum after spectrum. Those of a hot pixel never leave it, and stay."""
    if len(marked) < _RECURS or not marked.any():
        return np.zeros_like(marked)
    groups = label(maximum_filter(marked, _NEAR), np.ones((3, 3)))[0] * marked
    rows, points = (np.bincount(np.unique([groups[marked], index], axis=1)[0]) for index in np.nonzero(marked))
    return ((rows >= _RECURS) & (points > 1))[groups]
