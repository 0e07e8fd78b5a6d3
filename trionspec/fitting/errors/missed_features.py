"""Finds the keys that are read from a feature which the model misses.

Least squares lays a line of the model on whatever the data hold nearby. A narrow line is then located very sharply even
on a bump that is nothing like it, and the covariance cannot tell. So the residual is compared with the feature itself.
"""

from contextlib import suppress

import numpy as np

from trionspec.errors import TrionspecError
from trionspec.fitting.errors.uncertainty import Uncertainty
from trionspec.fitting.likelihood import Likelihood
from trionspec.fitting.search import lines
from trionspec.fitting.search.descent import Minimum
from trionspec.fitting.smoothing import point_noise, smoothed
from trionspec.model.units import Array
from trionspec.sample.sheet import half_width

_FAR = 4  # scales: a key that moves so far takes its feature away
_ABOVE_NOISE = 2  # a smaller residual is noise, which the errors do cover
_AS_LARGE = 0.5  # the residual over the feature
_WIDEST_2S = 0.25  # its half width over its distance from 1s: a wider line is a background


def lost_2s(minimum: Minimum) -> Array:
    """Marks the values that are read from a 2s line which is too broad to have an energy."""
    objective, marked = minimum.jacobian.unknowns.objective, np.zeros(minimum.values.size, bool)
    for key in lines.series_keys(objective):
        width = half_width(lines.sheet_of(objective, minimum.values, key), "excited_meV")
        marked[objective.parameters.entries[key]] = width > _WIDEST_2S * lines.spacing(objective, minimum.values, key)
    return marked


def missed_features(minimum: Minimum, uncertainty: Uncertainty) -> Array:
    """Marks the values whose feature is not much larger than the residual beside it, in the data set that tells most.

    Both are rms values over the points that a key is read from. The feature is how much the model changes there when
    the key is moved far off. Where the residual is noise, or the error is large anyway, nothing is marked.
    """
    objective, marked = uncertainty.objective, np.zeros(minimum.values.size, bool)
    parameters, residuals = objective.parameters, objective.split(minimum.residual)[0]
    sharp, parts = uncertainty.errors < parameters.scale, list(objective.at(minimum.values))
    # Where the noise is known, the whitened noise is 1.
    noises = [
        max(point_noise(np.where(part.used, residual, np.nan)), part.noise.is_absolute)
        for part, residual in zip(objective.parts, residuals, strict=True)
    ]
    for index, (key, entries) in enumerate(zip(parameters.keys, parameters.entries, strict=True)):
        influences = {number: uncertainty.influence(index, number) ** 2 for number in parameters.datasets_of(index)}
        number = max(influences, key=lambda number: influences[number].sum())
        (part, point), own = parts[number], parameters.columns[number].index(index)
        weights = _widened(influences[number]) * part.used
        residual = _weighted_rms(residuals[number], weights, key.per_spectrum)
        suspect, feature = sharp[entries] & (residual > _ABOVE_NOISE * noises[number]), np.zeros_like(residual)
        for sign in (1, -1):
            if np.any(suspect & (residual > _AS_LARGE * feature)):
                with suppress(TrionspecError):  # no config holds that point
                    change = _change_when_moved(part, point, own, sign * _FAR * key.scale)
                    feature = np.maximum(feature, _weighted_rms(change, weights, key.per_spectrum))
        marked[entries] = suspect & (feature > 0) & (residual > _AS_LARGE * feature)
    return marked


def _widened(weights: Array) -> Array:
    """Spreads (row, energy) weights by their own width.

    A line's position is read from its flanks, and there the fit makes the residual cross zero. The misfit shows at its
    centre and in its wings.
    """
    if not weights.any():
        return weights
    weights = weights / weights.max()
    widths = weights.sum(axis=1) ** 2 / np.maximum(np.sum(weights**2, axis=1), 1e-300)
    width = np.average(widths, weights=weights.sum(axis=1))
    return smoothed(weights, min(width, weights.shape[1] / 20), mode="constant")


def _change_when_moved(part: Likelihood, point: Array, index: int, step: float) -> Array:
    """Computes the change of the model with gain and heights held. The user's bounds do not shrink a feature."""
    allowed, moved = part.dataset.keys[index].parameter.range, point.copy()
    moved[index] = np.clip(point[index] + step, 0.0 if allowed.or_zero else allowed.low, allowed.high)
    here, there = (part.dataset.model.curves(at, part.rows, None) for at in (point, moved))
    return part.whitened(part.linear_fit(point).scaled(there - here))


def _weighted_rms(values: Array, weights: Array, each_row: bool) -> Array:
    """Averages over each row, or over all of them."""
    sums, totals = np.sum(weights * values**2, axis=1), np.sum(weights, axis=1)
    if not each_row:
        sums, totals = sums.sum(keepdims=True), totals.sum(keepdims=True)
    return np.sqrt(np.maximum(sums, 0) / np.where(totals > 0, totals, np.inf))
