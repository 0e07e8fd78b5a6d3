"""The shot noise of counts, σ² = read noise² + gain × counts, as a residual shows it.

Both numbers are read from the second differences of the residual, in which a smooth misfit of the model hardly shows.
The counts are the model's. With the data's own, a point that is low by chance would weigh more, and pull the fit down.
"""

from typing import NamedTuple

import numpy as np

from trionspec.model.units import Array

_ROUNDS = 8  # of reweighting, which lead to the maximum of the likelihood
_SIGNIFICANT = 30  # a gain in 2 ln L over even noise. Neighbouring differences overlap, so this is four deviations.
_LEAST_READ_NOISE = 0.3  # counts: a stray count in the dark must not outweigh the lines
_FEWEST_POINTS = 20


class ShotNoise(NamedTuple):
    """Arrays are (row, energy), in the unit of the data."""

    sigma: Array
    one_count: Array


def shot_noise(residual: Array, model: Array, pixel_weights: Array | None) -> ShotNoise | None:
    """Estimates the noise of (row, energy) counts. Returns None if it does not clearly grow with the signal."""
    weights = np.broadcast_to(1.0 if pixel_weights is None else pixel_weights, model.shape)
    signal = model / weights
    signal = np.maximum(signal - signal[np.isfinite(residual)].min(), 0.0)  # dark counts join the read noise
    squares = np.diff(residual / weights, 2) ** 2 / 6
    levels = (signal[:, :-2] + 4 * signal[:, 1:-1] + signal[:, 2:]) / 6
    squares, levels = squares[np.isfinite(squares)], levels[np.isfinite(squares)]
    if squares.size < _FEWEST_POINTS or not (squares.any() and np.ptp(levels)):
        return None

    variances = np.full(squares.size, squares.mean())
    for _ in range(_ROUNDS):
        trust = variances**-2 / np.sum(variances**-2)
        centred = levels - trust @ levels
        gain = trust @ (centred * squares) / (trust @ centred**2)
        if gain <= 0:
            return None
        dark = max(trust @ (squares - gain * levels), (_LEAST_READ_NOISE * gain) ** 2)
        variances = dark + gain * levels
    if np.sum(np.log(squares.mean() / variances) + 1 - squares / variances) < _SIGNIFICANT:
        return None
    return ShotNoise(weights * np.sqrt(dark + gain * signal), weights * gain)
