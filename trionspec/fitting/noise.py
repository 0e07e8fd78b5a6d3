"""What the residual says about the noise, correlations and all.

A cosine transform over energies and spectra makes correlated noise nearly independent from mode to mode. Each mode's
power P is read from the residual, and a weighted sum of the data, Σ a·noise, then has the variance Σ â² P. Drift,
fringes and an error of the reference that all spectra share each show in modes of their own.
"""

from collections.abc import Iterable

import numpy as np
from scipy.fft import dctn
from scipy.ndimage import gaussian_filter, maximum_filter1d, uniform_filter1d
from scipy.special import ndtr, stdtrit

from trionspec.fitting.spikes import bridged
from trionspec.model.units import Array

_NEIGHBOURS = 5  # modes along the energy whose power is averaged


def _modes(values: Array) -> Array:
    return dctn(values, norm="ortho")


def _averaged(power: Array) -> Array:
    return np.maximum(uniform_filter1d(power, _NEIGHBOURS, mode="reflect"), 0.0)


def leverage(directions: Iterable[Array], polynomials: Array, shape: tuple[int, ...]) -> Array:
    """The share of each mode's noise that a fit absorbs, along these orthonormal directions and the baseline's."""
    absorbed = np.zeros(shape)
    for term in np.linalg.qr(polynomials)[0].T if polynomials.size else ():
        absorbed += _modes(term) ** 2
    for direction in directions:
        absorbed += _modes(direction) ** 2
    return np.minimum(absorbed, 1.0)


class Noise:
    """Two readings of one residual: as even noise, and as noise whose size follows the residual's own.

    The second is for a misfit or a shot noise that sits on the lines, where the keys are read. The larger one counts.
    """

    def __init__(self, residual: Array, used: Array, absorbed: Array) -> None:
        # Zeros in short gaps would break up the correlations. Long ones only dilute the power.
        near = maximum_filter1d(used, 5)
        whole = np.where(near, bridged(np.where(used, residual, np.nan)), 0.0)
        self._free = np.maximum(_averaged(1 - absorbed), 0.02) * near.mean()
        widths = (1.5, max(whole.shape[1] / 40, 4))
        local = gaussian_filter(whole**2, widths) / np.maximum(gaussian_filter(near.astype(float), widths), 1e-9)
        sizes = np.ones(1), np.sqrt(local + 0.1 * np.mean(whole**2)) + 1e-150
        self._readings = [(size, _averaged(_modes(whole / size) ** 2) / self._free) for size in sizes]

    def deviation(self, weights: Array) -> float:
        """Of Σ weights·noise. Student's factor widens it where only a few modes tell the power."""
        deviations = [0.0]
        for size, power in self._readings:
            squares = _modes(weights * size) ** 2
            if variance := np.sum(squares * power):
                terms = _averaged(squares) * power / variance
                freedom = np.sum(terms) ** 2 / np.sum(terms**2 / np.minimum(self._free, 1.0))
                deviations.append(np.sqrt(variance) * stdtrit(max(freedom, 1.0), ndtr(1)))
        return float(max(deviations))
