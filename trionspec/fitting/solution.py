"""What a finished fit has found: for all data sets together, and for each one."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from trionspec.fitting.errors.uncertainty import Uncertainty
from trionspec.fitting.likelihood import FINEST, Likelihood
from trionspec.fitting.linear_terms import LinearFit
from trionspec.fitting.objective import Objective
from trionspec.fitting.search.descent import Minimum
from trionspec.fitting.smoothing import point_noise
from trionspec.model.units import Array


@dataclass(frozen=True)
class DataSetFit:
    """One data set at the best values. Arrays are (key, spectrum) or (spectrum, energy)."""

    part: Likelihood
    point: Array
    linear: LinearFit  # the model, with its baseline, gain and line heights
    entries: Array  # where each of the point's numbers stands among the values
    uncertainty: Uncertainty | None  # None with nothing free

    @cached_property
    def residual(self) -> Array:
        """Data less model, with NaN in gaps and at spikes."""
        return self.part.data - self.linear.model

    @property
    def residual_rms(self) -> float:
        return float(np.sqrt(np.nanmean(self.residual**2)))

    @property
    def relative_residual(self) -> float:
        """The rms over the range of the data. Spikes count in neither."""
        return self.residual_rms / float(np.ptp(self.part.data[self.part.used]))

    @property
    def spikes(self) -> Array:
        return Likelihood.of(self.part.dataset).used & ~self.part.used

    @property
    def misfit(self) -> Array | None:
        """The part of the residual that the likelihood takes for a misfit, if it allows for one."""
        return self.part.noise.misfit_in(self.residual)

    @property
    def sigma(self) -> Array:
        """The noise by which each point was weighted."""
        return np.broadcast_to(self.part.noise.sigma, self.residual.shape)

    @property
    def white_noise(self) -> Array:
        """The part of each point's σ that is surely noise: that which is known, or else the residual's roughness."""
        known, least = self.part.noise.known, FINEST * np.ptp(self.part.data[self.part.used])
        return np.broadcast_to(known if np.any(known) else max(point_noise(self.residual), least), self.residual.shape)

    @property
    def errors(self) -> Array:
        return self.uncertainty.errors[self.entries] if self.uncertainty else np.zeros_like(self.point)

    @property
    def at_bound(self) -> Array:
        return self.uncertainty.at_bound[self.entries] if self.uncertainty else np.zeros(self.point.shape, bool)

    def propagated(self, derivatives: Array, rows: Array) -> Array:
        """Computes the error of a quantity in these spectra, from its (key, row) derivatives by the keys."""
        if not self.uncertainty:
            return np.zeros(rows.size)
        return np.array([*map(self.uncertainty.propagated, derivatives.T, self.entries.T[rows], strict=True)])


@dataclass(frozen=True)
class Solution:
    """The best values, with their errors and the reasons to doubt them."""

    objective: Objective  # with the noise and the spikes that the values and errors come from
    values: Array
    evaluations: int
    minimum: Minimum | None = None  # None with nothing free, like the next
    uncertainty: Uncertainty | None = None
    rival: Minimum | None = None  # the best other minimum that the data do not rule out
    with_misfit: Array | None = None  # the values, with those changed that a fit with a smooth misfit contradicts
    has_added_misfit: bool = False  # it allows for a misfit that the config did not ask for

    @property
    def converged(self) -> bool:
        return self.minimum.converged if self.minimum else True

    @property
    def stop_reason(self) -> str:
        return str(self.minimum.stop) if self.minimum else "nothing is free"

    @cached_property
    def fits(self) -> tuple[DataSetFit, ...]:
        pairs = zip(self.objective.at(self.values), self.objective.parameters.slots, strict=True)
        return tuple(
            DataSetFit(part, part.dataset.problem.settled(point), part.linear_fit(point), entries, self.uncertainty)
            for (part, point), entries in pairs
        )

    @cached_property
    def settled(self) -> Array:
        """The values as a config holds them."""
        return self.objective.parameters.joined([fit.point for fit in self.fits])
