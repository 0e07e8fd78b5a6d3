"""The power spectrum of the noise, as the residual shows it.

A cosine transform over energies and spectra makes correlated noise nearly independent from mode to mode. Each mode's
power P is read from the residual, and a weighted sum of the data, Σ a·noise, then has the variance Σ â² P. Drift,
fringes and an error of the reference that all spectra share each show in modes of their own.
"""

from collections.abc import Iterable

import numpy as np
from scipy.fft import dct, dctn, idctn
from scipy.ndimage import gaussian_filter1d, maximum_filter1d, uniform_filter1d
from scipy.special import ndtr, stdtrit

from trionspec.fitting.smoothing import bridged, smoothed
from trionspec.model.units import Array

# Modes along the energy whose power is averaged. A few follow a steep spectrum, and more are not low by chance.
_NEIGHBOURS = 5, 15


def student_factor(degrees_of_freedom: float) -> float:
    """Computes how much wider than an estimated standard deviation an interval must be to hold 68 % of the draws."""
    return float(stdtrit(max(degrees_of_freedom, 1.0), ndtr(1)))


def leverage(directions: Iterable[Array], linear_basis: Array) -> Array:
    """Finds the share of each mode's noise that a fit absorbs.

    It does so along orthonormal (row, energy) directions, and along each row's own (row, direction, energy) basis.
    """
    along_energy = np.sum(dct(linear_basis, norm="ortho") ** 2, axis=1)
    absorbed = np.zeros_like(along_energy) + along_energy.mean(axis=0)  # a mode spreads over all rows
    for direction in directions:
        absorbed += _modes(direction) ** 2
    return np.minimum(absorbed, 1.0)


class NoiseSpectrum:
    """Reads one residual as even noise, and as noise whose size follows the residual's own.

    The second is for a misfit or a shot noise that sits on the lines, where the keys are read. Arrays are
    (row, energy), and `absorbed` is the fit's `leverage`.
    """

    def __init__(self, residual: Array, used: Array, absorbed: Array) -> None:
        # Zeros in short gaps would break up the correlations. Long ones only dilute the power.
        near = maximum_filter1d(used, 5)
        whole = np.where(near, bridged(np.where(used, residual, np.nan)), 0.0)
        local = _nearby_mean(whole**2) / np.maximum(_nearby_mean(near.astype(float)), 1e-9)
        self._left = {count: np.maximum(_averaged(1 - absorbed, count), 0.02) * near.mean() for count in _NEIGHBOURS}
        self._readings = []
        for size in (np.ones(1), np.sqrt(local + 0.1 * np.mean(whole**2)) + 1e-150):
            squares = _modes(whole / size) ** 2
            self._readings.append((size, {n: _averaged(squares, n) / left for n, left in self._left.items()}))

    def variance(self, weights: Array) -> float:
        """Estimates the variance of Σ weights·noise by the reading that gives most, with Student's factor."""
        variances = [0.0]
        for size, powers in self._readings:
            squares = _modes(weights * size) ** 2
            for count, power in powers.items():
                if variance := np.sum(squares * power):
                    terms = _averaged(squares, count) * power / variance
                    freedom = np.sum(terms) ** 2 / np.sum(terms**2 / self._left[count])
                    variances.append(variance * student_factor(freedom) ** 2)
        return float(max(variances))

    def covariance_times(self, weights: Array) -> Array:
        """Multiplies the weights by the noise's covariance, which is the mean over the readings."""
        products = [
            size * idctn(_modes(weights * size) * sum(powers.values()) / len(powers), norm="ortho")
            for size, powers in self._readings
        ]
        return sum(products[1:], products[0]) / len(products)


def _nearby_mean(values: Array) -> Array:
    along_energy = smoothed(values, max(values.shape[1] / 40, 4))
    return np.maximum(gaussian_filter1d(along_energy, 1.5, axis=0) if len(values) > 1 else along_energy, 0.0)


def _modes(values: Array) -> Array:
    return dctn(values, norm="ortho")


def _averaged(power: Array, count: int) -> Array:
    return np.maximum(uniform_filter1d(power, count, mode="reflect"), 0.0)
