"""The noise that is left in one data set's whitened residual: its power spectrum, and its scatter between spectra."""

from itertools import chain

import numpy as np

from trionspec.fitting.errors.power_spectrum import NoiseSpectrum, leverage
from trionspec.fitting.errors.scatter import Scatter, ScatterKind
from trionspec.fitting.likelihood import Likelihood
from trionspec.fitting.search.descent import Minimum
from trionspec.fitting.smoothing import point_noise
from trionspec.model.units import Array


class ResidualNoise:
    """Of the data set `number` at a minimum. `root` is (unknown, direction), and times its transpose gives (JᵀJ)⁻¹.

    Weights are (row, energy).
    """

    def __init__(self, minimum: Minimum, number: int, root: Array) -> None:
        jacobian, objective = minimum.jacobian, minimum.jacobian.unknowns.objective
        part, point = list(objective.at(minimum.values))[number]
        residual, own = objective.split(minimum.residual)[0][number], root[jacobian.unknowns.slots[number].T]
        self._floor = float(part.noise.is_absolute)

        def unabsorbed(change: Array) -> Array:
            return change - jacobian.change_in(number, root @ (jacobian.gradient_in(number, change) @ root))

        white = point_noise(np.where(part.used, residual, np.nan)) ** 2
        shapes = _fluctuating_shapes(part, point) if len(residual) > 1 else {}
        self.scatter = Scatter(residual, jacobian.parts[number], own @ own.transpose(0, 2, 1), shapes, white)
        directions = (jacobian.change_in(number, column) for column in root.T)
        absorbed = leverage(chain(directions, jacobian.baselines[number]), part.linear_fit(point).span.basis)
        self._spectrum = NoiseSpectrum(self.scatter.without_dominant(residual, unabsorbed), part.used, absorbed)

    def variance(self, weights: Array) -> float:
        """Estimates the variance of Σ weights·noise. Stated errors and a misfit set the least that it can be."""
        found = self.scatter.variance(weights, self._spectrum.variance(weights))
        return max(found, self._floor * float(np.sum(weights**2)))

    def covariance_times(self, weights: Array) -> Array:
        """Multiplies the weights by the covariance of the noise."""
        return self._spectrum.covariance_times(weights) + self.scatter.pooled_times(weights)


def _fluctuating_shapes(part: Likelihood, point: Array) -> dict[ScatterKind, Array]:
    """Computes what a change of the brightness and one of the photon energy would leave in the residual."""
    linear, terms = part.linear_fit(point), part.dataset.terms
    light = linear.model - linear.baseline - terms.dark_value
    shapes = {ScatterKind.JITTER: np.gradient(light, part.dataset.energy_eV, axis=1)}
    if terms.gain is None:
        shapes[ScatterKind.FLICKER] = light
    return {kind: linear.span.removed_from(part.whitened(shape)) for kind, shape in shapes.items()}
