"""The errors of χ: from the noise, from what the data leave to the prior, and from the stack."""

from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy.linalg import solve_triangular

from trionspec.fitting.jacobian import Jacobian, Unknowns
from trionspec.inversion.one_spectrum import NO_PRIOR, Inverted
from trionspec.model.units import Array


class Posterior:
    """What one spectrum leaves open, with the model linearised at its χ."""

    def __init__(self, found: Inverted) -> None:
        part, values, count = found.part, found.minimum.values, len(found.model.factor)
        # Points whose residuals are still correlated count as one.
        noise = replace(part.noise, points_alike=part.reweighted(values[:, None]).noise.points_alike)
        dataset = replace(part.dataset, model=replace(found.model, ignores_cut=True))
        objective = found.minimum.jacobian.unknowns.objective.changed(dataset=dataset, noise=noise)
        self._found, self._jacobian = found, Jacobian.at(Unknowns(objective, range(values.size), values), values)
        gram = self._jacobian.gram.corner
        self._gram = gram + np.diag(1e-12 * gram.diagonal() + (np.arange(values.size) >= count) / NO_PRIOR**2)
        self._count, self._scale = count, objective.parameters.scale[count:]

    @cached_property
    def covariance(self) -> Array:
        """The covariance of the optics' keys, from this spectrum and their priors."""
        return np.linalg.inv(self._gram)[self._count :, self._count :] * np.outer(self._scale, self._scale)

    def errors(self, covariance: Array, of_background: Array) -> tuple[Array, Array]:
        """Computes the errors of Re χ and Im χ for a covariance of the optics' keys, and χ_b's derivatives by them."""
        model, count = self._found.model, self._count
        lower = np.linalg.cholesky(self._gram[:count, :count])
        # Each row is a change of χ by one standard deviation: with those keys held, or as it follows them.
        scatter = solve_triangular(lower, model.factor.T, lower=True) @ model.polygon.hats
        following = -solve_triangular(lower, self._gram[:count, count:] / self._scale, lower=True).T @ scatter
        changes = np.vstack([scatter, np.linalg.cholesky(covariance).T @ (following + of_background[:, None])])
        return np.linalg.norm(changes.real, axis=0), np.linalg.norm(changes.imag, axis=0)

    def effect(self, change: Array) -> float:
        """Computes how far Im χ would move, over its peak, if the model's curve were changed and all keys followed."""
        found, (part,) = self._found, self._jacobian.unknowns.objective.parts
        gradient = self._jacobian.gradient_in(0, part.whitened(found.linear.scaled(change[None])))
        moved = found.model.factor @ np.linalg.solve(self._gram, gradient)[: self._count] @ found.model.polygon.hats
        return float(np.abs(moved.imag).max() / found.chi.imag.max())
