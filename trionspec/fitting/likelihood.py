"""One data set against its model: the residual with the best linear terms, whitened by the data set's noise."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from trionspec.fitting.dataset import DataSet
from trionspec.fitting.linear_terms import LinearFit, LinearSolver
from trionspec.fitting.noise.misfit import with_misfit
from trionspec.fitting.noise.spikes import spikes
from trionspec.fitting.noise.weights import Noise, noise_of, points_alike
from trionspec.fitting.smoothing import point_noise, smoothed
from trionspec.model.units import MEV_PER_EV, Array
from trionspec.sample.memory import Memory

FINEST = 1e-5  # of the data's range: no model is known better, so data without noise ask for no more
_AT_ONCE = 500_000  # numbers of a Jacobian
_SURELY_ABOVE = 1.1  # times the noise, which a few hundred points tell to 5 %
_WIDEST_BLUR = 0.05  # of the window


@dataclass(frozen=True)
class Likelihood:
    """The sum of squares of `residual` is −2 ln L, up to a constant. Arrays are (row, energy)."""

    dataset: DataSet
    rows: Array  # the spectra that count
    used: Array  # the points of those that count
    noise: Noise
    sigma_at: Array | None = None  # as `SpectrumModel` takes it
    blur_meV: float = 0.0  # a blurred line pulls on its partner in the data from further away
    most_misfit: float = np.inf  # the largest smooth misfit, which is the rms of a plain fit

    @classmethod
    def of(cls, dataset: DataSet) -> Self:
        """Weights all of a data set by its stated errors, and without them evenly, with σ = 1."""
        used, noise = np.isfinite(dataset.values), Noise()
        if dataset.errors is not None:
            used &= dataset.errors > 0
            errors = np.where(used, dataset.errors, 1.0)
            noise = Noise(errors, errors, is_absolute=True)
        return cls(dataset, np.arange(len(used)), used, noise)

    @cached_property
    def data(self) -> Array:
        """The measured values, with NaN where a point does not count."""
        return np.where(self.used, self.dataset.values[self.rows], np.nan)

    @cached_property
    def span(self) -> float:
        """The range of the data, in units of a typical σ."""
        return float(np.ptp(self.data[self.used]) * np.mean(self.noise.weights(self.used)[self.used] ** 2) ** 0.5)

    @cached_property
    def whitened(self) -> Callable[[Array], Array]:
        """Turns (…, row, energy) curves into what least squares compares.

        The solver holds it. So it must not hold the likelihood, whose arrays would then wait for the garbage collector.
        """
        whiten, energy = self.noise.whitening(self.used), self.dataset.energy_eV
        if not self.blur_meV:
            return whiten
        points = float(min(self.blur_meV / MEV_PER_EV / np.median(np.diff(energy)), _WIDEST_BLUR * energy.size))
        return lambda curves: smoothed(whiten(curves), points) if curves.size else whiten(curves)

    def linear_fit(self, point: Array) -> LinearFit:
        """Computes the model at a point, and solves its baseline, gain and line heights."""
        model = self.dataset.model
        return self._last_fit.get(
            point.tobytes(), lambda: self._solver.solve(model.curves(point, self.rows, self.sigma_at))
        )

    def residual(self, point: Array) -> Array:
        """Computes model less data, whitened."""
        return self.linear_fit(point).residual

    def misfit_rms(self, point: Array) -> float:
        """Computes the rms of the residual beyond its noise from point to point, in units of σ. It may be 0."""
        residual = (self.data - self.linear_fit(point).model) / self.noise.sigma
        return float(max(np.nanmean(residual**2) - (_SURELY_ABOVE * point_noise(residual)) ** 2, 0.0) ** 0.5)

    def derivatives(self, point: Array, keys: Sequence[int], terms_held: bool = False) -> Iterator[Array]:
        """Yields the derivative of the residual by each key, as (row, energy), times the scale of that key.

        With `terms_held`, no baseline, gain or height follows the key. A large map is worked a few keys at a time.
        """
        linear = self.linear_fit(point)
        changes = self.dataset.model.jacobian(point, self.rows, self.sigma_at, list(keys))
        for some in np.array_split(changes, min(1 + changes.size // _AT_ONCE, len(changes))):
            white = self.whitened(linear.scaled(some))
            yield from white if terms_held else linear.span.removed_from(white)

    def thinned(self, count: int) -> Self:
        """Keeps up to `count` of the spectra that hold data, spread evenly over the axes."""
        filled = np.flatnonzero(self.used.any(axis=1))
        kept = filled[spread_over([axis[self.rows[filled]] for axis in self.dataset.axes.values()] or [filled], count)]
        return replace(self, rows=self.rows[kept], used=self.used[kept], noise=self.noise.of_rows(kept))

    def without_spikes(self, point: Array | None = None) -> Self:
        """Leaves out the cosmic spikes: those against the model at a point, or else those that the data alone show."""
        measured = Likelihood.of(self.dataset).used[self.rows]
        model = None if point is None else self.linear_fit(point).model
        found = spikes(np.where(measured, self.dataset.values[self.rows], np.nan), model, self.noise)
        return replace(self, used=measured & ~found)

    def with_misfit_capped(self, point: Array) -> Self:
        """Limits the smooth misfit to the residual's rms at a point, unless it is limited to less already."""
        rms = float(np.sqrt(np.nanmean((self.data - self.linear_fit(point).model) ** 2)))
        return replace(self, most_misfit=min(rms, self.most_misfit))

    def reweighted(self, point: Array, misfit_meV: float | None = None) -> Self:
        """Takes the noise from the residual at a point. With `misfit_meV` it has a misfit of that length ℓ."""
        dataset, linear = self.dataset, self.linear_fit(point)
        residual, least = self.data - linear.model, FINEST * np.ptp(self.data[self.used]) or FINEST
        errors = None if dataset.errors is None else dataset.errors[self.rows]
        counts = linear.model if dataset.holds_counts else None
        noise = noise_of(residual, least, errors, counts, dataset.terms.pixel_weights)
        if misfit_meV:
            most = min(self.most_misfit, float(np.sqrt(np.nanmean(residual**2))))
            light = linear.model - linear.baseline
            noise = with_misfit(noise, residual, light, dataset.energy_eV, misfit_meV, most, least)
        elif not noise.is_absolute:
            noise = replace(noise, points_alike=points_alike(residual / noise.sigma))
        return replace(self, noise=noise)

    @cached_property
    def _solver(self) -> LinearSolver:
        return LinearSolver(self.dataset.terms, self.dataset.energy_eV, np.nan_to_num(self.data), self.whitened)

    @cached_property
    def _last_fit(self) -> Memory[LinearFit]:
        return Memory(1)


def spread_over(axes: Sequence[Array], count: int) -> Array:
    """Picks up to `count` spectra that cover the axes evenly, and returns their numbers in rising order.

    The first axis is crossed in even steps. Each other is stepped by an irrational share of its length, so that the
    picks of a grid do not lie on one diagonal, along which two gates may give one density.
    """
    ranks = np.transpose([np.argsort(np.argsort(axis, kind="stable")) for axis in axes])
    shares = np.outer(np.arange(count), np.sqrt(3) ** (1 / np.arange(1, len(axes)))) % 1
    targets = np.column_stack([np.linspace(0, len(ranks) - 1, count), shares * (len(ranks) - 1)]).round()
    return np.unique([np.sum((ranks - target) ** 2, axis=1).argmin() for target in targets])
