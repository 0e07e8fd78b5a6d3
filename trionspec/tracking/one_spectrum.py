"""Fits some lines to one spectrum, and tells which of them the data show."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from trionspec.fitting.dataset import DataSet
from trionspec.fitting.jacobian import Jacobian, Unknowns
from trionspec.fitting.likelihood import Likelihood
from trionspec.fitting.linear_terms import LinearTerms
from trionspec.fitting.objective import Objective
from trionspec.fitting.problem.problem import FreeKey
from trionspec.fitting.search.descent import descend
from trionspec.model.units import Array
from trionspec.tracking.oscillators import ENERGY, STRENGTH, Line, Optics, Oscillators

SHOWN = 25  # a fall of χ²: a line that brings less could be noise
_REACH = 4  # half widths by which a line may move in one fit
_NARROWEST = 1e-2  # of an energy step: the least of either width
_LEAST_SEEN = 0.5  # energy steps: a narrower line is one pixel
WIDEST = 1 / 6  # of the window: a wider line is a background
_WING = 3  # times a narrower line's flank: a wide line that is no higher than that is only a wing
_STEPS, _TOLERANCE = 20, 3e-3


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
    are_lines_named: bool

    @cached_property
    def step(self) -> float:
        """The usual distance of two energies, in meV."""
        return float(np.median(np.diff(self.optics.energy)))

    def are_wings(self, energies: Array, widths: Array, strengths: Array, lines: Sequence[Line]) -> Array:
        """Marks the oscillators that only mend the flank of a narrower line. One that the user names is no wing."""
        flanks = np.zeros(np.shape(energies))
        for line in () if self.are_lines_named else lines:
            width = self.optics.seen_half_width(line.numbers)
            flanks += (width < widths) * line.numbers[STRENGTH] * width / ((energies - line.energy) ** 2 + width**2)
        return strengths / widths < _WING * flanks

    def dataset(
        self, rows: Sequence[int], lines: Sequence[Sequence[Line]], shared: Array, frees_shared: bool
    ) -> DataSet:
        """Makes the data set of some spectra that hold the same lines. Each line starts where it is given."""
        keys = [key for own in zip(*lines, strict=True) for key in self._keys(own)]
        start = np.array([np.concatenate([[], *(line.numbers for line in own)]) for own in lines]).T
        if frees_shared:
            keys, start = [*keys, *self.optics.keys], np.vstack([start, np.tile(shared[:, None], len(rows))])
        return DataSet(
            energy_eV=self.optics.energy / 1e3,
            values=self.values[rows],
            keys=tuple(keys),
            start=start,
            model=Oscillators(self.optics, lines[0], keys, None if frees_shared else shared),
            terms=self.terms,
            errors=None if self.errors is None else self.errors[rows],
            misfit_meV=self.misfit_meV,
            holds_counts=self.are_counts,
        )

    def _keys(self, own: Sequence[Line]) -> list[FreeKey]:
        """Describes the numbers of one line in some spectra."""
        numbers, (first, last) = np.array([line.numbers for line in own]), self.optics.energy[[0, -1]]
        width = max(*map(self.optics.seen_half_width, numbers), self.step)
        lowest, highest = numbers[:, ENERGY].min() - _REACH * width, numbers[:, ENERGY].max() + _REACH * width
        of_width = _NARROWEST * self.step, WIDEST * (last - first), width
        ranges = (max(lowest, first), min(highest, last), width), of_width, (0, np.inf, numbers[:, STRENGTH].max())
        every = (*ranges, of_width)[: numbers.shape[1]]
        return [
            FreeKey.plain(f"{own[0].name} {i}", low, high, scale, per_spectrum=True)
            for i, (low, high, scale) in enumerate(every)
        ]


@dataclass(frozen=True)
class Fitted:
    """One spectrum with some lines, weighted by the noise that their residual shows."""

    spectra: Spectra
    row: int
    lines: tuple[Line, ...]
    shared: Array
    frees_shared: bool
    objective: Objective
    values: Array

    @classmethod
    def of(cls, spectra: Spectra, row: int, lines: Sequence[Line], shared: Array, frees_shared: bool = False) -> Fitted:
        """Moves the lines, and perhaps the shared keys, to the nearest minimum."""
        lines = [line for line in lines if line.numbers[STRENGTH] > 0]
        objective = Objective.of([spectra.dataset([row], [lines], shared, frees_shared)])
        (part,), values = objective.parts, objective.parameters.start
        objective = objective.with_parts([replace(part, used=part.used & ~spectra.spikes[row])])
        if lines:
            weighted = objective.reweighted(values, is_plain=True) if spectra.are_counts or frees_shared else objective
            values = descend(weighted, values, _STEPS, _TOLERANCE).values
        count = sum(line.numbers.size for line in lines)
        moved = (
            replace(line, numbers=own)
            for line, own in zip(lines, np.split(values[:count], len(lines) or 1), strict=False)
        )
        shared = values[count:] if frees_shared else shared
        return cls(
            spectra, row, tuple(moved), shared, frees_shared, objective.reweighted(values, is_plain=True), values
        )

    def with_lines(self, lines: Sequence[Line]) -> Fitted:
        """Fits other lines to the same spectrum."""
        return Fitted.of(self.spectra, self.row, lines, self.shared, self.frees_shared)

    @property
    def part(self) -> Likelihood:
        return self.objective.parts[0]

    @cached_property
    def residual(self) -> Array:
        """Model less data, whitened."""
        return self.part.residual(self.values[:, None])[0]

    @cached_property
    def jacobian(self) -> Array:
        """(key, energy) of that residual."""
        return Jacobian.at(Unknowns(self.objective, range(self.values.size), self.values), self.values).parts[0][:, 0]

    @property
    def plain_cost(self) -> float:
        """The sum of squares under equal weights."""
        model = self.part.linear_fit(self.values[:, None]).model
        return float(np.sum((model - self.part.dataset.values)[self.part.used] ** 2))

    def cost_beside(self, other: Fitted) -> float:
        """Computes χ² under the weights of another fit of the same spectrum, so that the two compare."""
        return float(np.sum(replace(self.part, noise=other.part.noise).residual(self.values[:, None]) ** 2))

    def pruned(self) -> Fitted:
        """Drops the lines that the data do not show, the least significant first."""
        fitted = self
        while fitted.lines and (gains := fitted._gains()).min() < SHOWN:
            without = fitted.with_lines([line for i, line in enumerate(fitted.lines) if i != gains.argmin()])
            if gains.min() and without.cost_beside(fitted) > fitted.cost_beside(fitted) + SHOWN:
                break  # the line is strong, so the estimate was too low
            fitted = without
        return fitted

    def _gains(self) -> Array:
        """Estimates by how much χ² would rise without each line, if all other lines could make up for it."""
        parameters, size, gains = self.objective.parameters, self.lines[0].numbers.size, []
        for i, line in enumerate(self.lines):
            own = np.arange(i * size, (i + 1) * size)
            others = np.delete(self.jacobian[: size * len(self.lines)], own, axis=0).T
            # The curve is not linear in a strong line, but for one that could be noise it is.
            feature = self.jacobian[own[STRENGTH]] * line.numbers[STRENGTH] / parameters.scale[own[STRENGTH]]
            left = feature - others @ np.linalg.lstsq(others, feature)[0]
            at_edge = not parameters.low[own[ENERGY]] < line.energy < parameters.high[own[ENERGY]]
            is_pixel = self.spectra.optics.seen_half_width(line.numbers) < _LEAST_SEEN * self.spectra.step
            gains.append(0.0 if at_edge or is_pixel else left @ left)
        numbers = np.array([line.numbers for line in self.lines])
        widths = np.array([self.spectra.optics.seen_half_width(own) for own in numbers])
        return np.where(self.spectra.are_wings(numbers[:, ENERGY], widths, numbers[:, STRENGTH], self.lines), 0, gains)
