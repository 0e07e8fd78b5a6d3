"""Without carriers both masses act through the reduced mass μ alone, with ∂μ/∂m = μ²/m².

Two finite differences would differ by their rounding, and so would seem to tell the masses apart.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from trionspec.fitting.model.protocol import SpectrumModel
from trionspec.fitting.problem.problem import Problem
from trionspec.model.units import Array


@dataclass(frozen=True)
class ThroughReducedMass:
    """A `SpectrumModel` whose derivative by the second free mass follows from that by the first."""

    model: SpectrumModel
    problem: Problem

    def curves(self, point: Array, rows: Array, sigma_at: Array | None) -> Array:
        return self.model.curves(point, rows, sigma_at)

    def jacobian(self, point: Array, rows: Array, sigma_at: Array | None, keys: Sequence[int]) -> Array:
        masses, keys = self.problem.free_masses, list(keys)
        if not (masses and set(masses) <= set(keys)):
            return self.model.jacobian(point, rows, sigma_at, keys)
        first, second = masses
        others = [index for index in keys if index != second]
        jacobian, scales = self.model.jacobian(point, rows, sigma_at, others), self.problem.scales
        ratio = (point[first] / point[second]) ** 2 * scales[second] / scales[first]
        return np.insert(jacobian, keys.index(second), jacobian[others.index(first)] * ratio[rows, None], axis=0)


def through_reduced_mass(model: SpectrumModel, problem: Problem) -> SpectrumModel:
    """Wraps the model of a problem in which both masses are free."""
    return ThroughReducedMass(model, problem) if problem.free_masses else model
