"""Measured spectra with some lines in each, posed as an objective of the fit."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import cast

import numpy as np

from trionspec.fitting.dataset import DataSet
from trionspec.fitting.likelihood import FINEST
from trionspec.fitting.linear_terms import LinearTerms
from trionspec.fitting.objective import Objective
from trionspec.fitting.problem.problem import FreeKey
from trionspec.model.units import MEV_PER_EV, Array
from trionspec.tracking.oscillators import ENERGY, GAUSSIAN, HALF_WIDTH, STRENGTH, Line, Optics, Oscillators

_ONE_POINT = 0.1  # of an energy step: the half width of a line that only one point would see
_NARROWEST = 1e-2  # of an energy step: the least of any width
_EXPECTED_WITHIN = 0.3  # of its half width: the prior on the energy and the widths of a line that is only expected


@dataclass(frozen=True)
class Spectra:
    """The data with all that their fits share. Arrays are (spectrum, energy)."""

    optics: Optics
    values: Array
    errors: Array | None
    spikes: Array  # as the data alone show them
    terms: LinearTerms
    are_counts: bool
    misfit_meV: float | None

    @cached_property
    def step(self) -> float:
        """The usual distance of two energies, in meV."""
        return float(np.median(np.diff(self.optics.energy)))

    @cached_property
    def least_noise(self) -> float:
        """The least σ of a point. It holds for data without noise, and for counts of which most are 0."""
        finest = FINEST * np.ptp(self.values[np.isfinite(self.values)]) or FINEST
        steps = np.abs(np.diff(self.values / (1.0 if self.terms.pixel_weights is None else self.terms.pixel_weights)))
        is_sparse = self.are_counts and np.mean(steps < finest) > 0.5 and (steps > finest).any()
        return float(steps[steps > finest].min() if is_sparse else finest)

    def objective(
        self, lines: Mapping[int, Sequence[Line]], shared: Array, frees_shared: bool = False, reach: float = 4
    ) -> Objective:
        """Poses the fit of some spectra, each with its own lines. It starts where those are, and has no spikes.

        A line may move by `reach` half widths, and its width may change by the factor e to that power.
        """
        rows, count = list(lines), max(sum(line.numbers.size for line in own) for own in lines.values())
        table = np.zeros((5, count, len(rows)))
        table[0] = 1.0
        for column, own in enumerate(lines.values()):
            described = np.hstack([np.empty((5, 0)), *(self._described(line, reach) for line in own)])
            table[:, : described.shape[1], column] = described
        scales, (start, low, high, weight) = table[0], table[1:] / table[0]
        keys = [*map(_number, range(count)), *(self.optics.keys if frees_shared else ())]
        dataset = DataSet(
            energy_eV=self.optics.energy / MEV_PER_EV,
            values=self.values[rows],
            keys=tuple(keys),
            start=np.vstack([start, np.tile(shared[: len(keys) - count, None], len(rows))]),
            model=Oscillators(self.optics, list(lines.values()), scales, None if frees_shared else shared),
            terms=self.terms,
            errors=None if self.errors is None else self.errors[rows],
            misfit_meV=self.misfit_meV,
            holds_counts=self.are_counts,
        )
        # A key has one range for all spectra. But here each spectrum has other lines, so each value gets its own.
        objective = Objective.of([dataset])
        parameters, (part,) = objective.parameters, objective.parts
        own_values = {"low": low, "high": high, "prior_mean": start, "prior_weight": weight * scales**2}
        changes = {name: np.append(new, getattr(parameters, name)[new.size :]) for name, new in own_values.items()}
        return Objective(replace(parameters, **changes), (replace(part, used=part.used & ~self.spikes[rows]),))

    def _described(self, line: Line, reach: float) -> Array:
        """Gives for each number of a line its scale, start, two bounds, and 1/sd of a prior at that start."""
        (first, last), width = self.optics.energy[[0, -1]], max(self.optics.seen_half_width(line), self.step)
        scale, bounds = np.full(line.numbers.size, width), np.empty((line.numbers.size, 2))
        bounds[:] = _NARROWEST * self.step, min(np.exp(reach) * width, last - first)
        if line.numbers.size <= GAUSSIAN and not self.optics.observable.from_chi:  # it has no other width
            bounds[HALF_WIDTH, 0] = min(max(_ONE_POINT * self.step, np.exp(-reach) * line.half_width), width / 2)
        bounds[HALF_WIDTH] = np.clip(bounds[HALF_WIDTH], *line.width_bounds)
        allowed = np.clip([first, last], *line.energy_bounds)
        bounds[ENERGY] = np.clip(np.clip(line.energy, *allowed) + reach * np.array([-width, width]), *allowed)
        bounds[STRENGTH], scale[STRENGTH] = (0, np.inf), line.strength
        weight = np.zeros(scale.size)
        if line.expected_within:
            weight = 1 / (scale * np.where(np.arange(scale.size) == STRENGTH, line.expected_within, _EXPECTED_WITHIN))
        return np.array([scale, np.clip(line.numbers, *bounds.T), *bounds.T, weight])


def model_of(objective: Objective) -> Oscillators:
    """Gives the model of an objective that `Spectra` has posed."""
    return cast(Oscillators, objective.parts[0].dataset.model)


@cache
def _number(index: int) -> FreeKey:
    return FreeKey.plain(f"number {index}", -np.inf, np.inf, 1.0, per_spectrum=True)
