"""What a fit minimises: the likelihoods of its data sets, which share parameters, and the priors.

Its residual is one vector. The whitened residual of each data set comes first, and then the distance of each value from
its prior.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from trionspec.errors import TrionspecError
from trionspec.fitting.dataset import DataSet
from trionspec.fitting.likelihood import Likelihood
from trionspec.fitting.parameters import Parameters
from trionspec.model.units import Array

Watch = Callable[[Array, float], None]  # told of all values that are tried, with their cost


@dataclass(frozen=True)
class Objective:
    parameters: Parameters
    parts: tuple[Likelihood, ...]  # one for each data set
    watch: Watch | None = None

    @classmethod
    def of(cls, datasets: Sequence[DataSet]) -> Self:
        """Joins some data sets. Each is weighted by its stated errors, and without them with σ = 1."""
        return cls(Parameters.of(datasets), tuple(map(Likelihood.of, datasets)))

    @cached_property
    def point_count(self) -> int:
        """How many measured points count."""
        return sum(int(part.used.sum()) for part in self.parts)

    def at(self, values: Array) -> Iterator[tuple[Likelihood, Array]]:
        """Yields each data set's likelihood with its own point."""
        return zip(self.parts, self.parameters.points(values), strict=True)

    def residual(self, values: Array) -> Array:
        """Computes the residual. Raises a `TrionspecError` at values that no model can take."""
        parts = [part.residual(point).ravel() for part, point in self.at(values)]
        residual = np.concatenate([*parts, self.parameters.prior_residual(values)])
        if self.watch:
            self.watch(values, float(residual @ residual))
        return residual

    def cost(self, values: Array) -> float:
        """Computes the sum of squares, which is χ². It is infinite at values that no model can take."""
        try:
            return float(np.sum(self.residual(values) ** 2))
        except TrionspecError:
            return np.inf

    def misfits(self, values: Array) -> Array:
        """Computes for each data set the rms of the residual beyond its noise from point to point."""
        return np.array([part.misfit_rms(point) for part, point in self.at(values)])

    def split(self, residual: Array) -> tuple[list[Array], Array]:
        """Cuts a residual into each data set's (row, energy) array, and the part of the priors."""
        parts, first = [], 0
        for part in self.parts:
            parts.append(residual[first : first + part.used.size].reshape(part.used.shape))
            first += part.used.size
        return parts, residual[first:]

    def with_parts(self, parts: Iterable[Likelihood]) -> Self:
        """Makes an objective with other likelihoods. It is not watched, since its costs are not comparable."""
        return replace(self, parts=tuple(parts), watch=None)

    def changed(self, **changes: Any) -> Self:
        """Changes some fields of every likelihood."""
        return self.with_parts(replace(part, **changes) for part in self.parts)

    def without_priors(self) -> Self:
        """Makes the objective of the data alone. It is not watched."""
        return replace(
            self, parameters=replace(self.parameters, prior_weight=0 * self.parameters.prior_weight), watch=None
        )

    def thinned(self, count: int) -> Self:
        """Keeps up to `count` spectra of each data set."""
        return self.with_parts(part.thinned(count) for part in self.parts)

    def with_sigma_at(self, values: Array) -> Self:
        """Makes the models rough but cheap, with a Σ that is computed only at these values."""
        return self.with_parts(replace(part, sigma_at=point) for part, point in self.at(values))

    def without_spikes(self, values: Array | None = None) -> Self:
        """Leaves out the cosmic spikes: those against the models at some values, or else those that the data show."""
        if values is None:
            return self.with_parts(part.without_spikes() for part in self.parts)
        return self.with_parts(part.without_spikes(point) for part, point in self.at(values))

    def with_misfit_capped(self, values: Array) -> Self:
        """Limits each data set's smooth misfit to its residual at these values."""
        return self.with_parts(part.with_misfit_capped(point) for part, point in self.at(values))

    def with_caps_of(self, other: Objective | None) -> Self:
        """Takes over the limits on the misfit from another objective of the same data sets."""
        pairs = zip(self.parts, (other or self).parts, strict=True)
        return self.with_parts(replace(part, most_misfit=theirs.most_misfit) for part, theirs in pairs)

    def reweighted(self, values: Array, misfit_meV: float | None = None, is_plain: bool = False) -> Self:
        """Takes each data set's noise from its residual.

        That has a misfit if the data set asks for one, or else if `misfit_meV` is given. With `is_plain` it has none.
        """
        return self.with_parts(
            part.reweighted(point, None if is_plain else part.dataset.misfit_meV or misfit_meV)
            for part, point in self.at(values)
        )

    def watched(self, keep: Callable[[Array], None]) -> Self:
        """Makes the objective hand over all values that it finds better than those before."""
        lowest = np.inf

        def watch(values: Array, cost: float) -> None:
            nonlocal lowest
            if cost < lowest:
                lowest = cost
                keep(values)

        return replace(self, watch=watch)
