"""One data set of a fit: measured spectra on one grid, and the model that is to reproduce them."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Self

from trionspec.fitting.linear_terms import LinearTerms
from trionspec.fitting.model.large_maps import for_large_map
from trionspec.fitting.model.protocol import SpectrumModel
from trionspec.fitting.model.reduced_mass import through_reduced_mass
from trionspec.fitting.problem.problem import FreeKey, Problem
from trionspec.model.units import Array
from trionspec.readers.measured.measurement import Measurement


@dataclass(frozen=True)
class DataSet:
    """All that least squares needs of one measurement."""

    energy_eV: Array  # rising
    values: Array  # (spectrum, energy), NaN where a point does not count
    keys: tuple[FreeKey, ...]
    start: Array  # (key, spectrum)
    model: SpectrumModel
    terms: LinearTerms = LinearTerms()  # noqa: RUF009 (it is frozen)
    errors: Array | None = None  # (spectrum, energy): one standard deviation of each value
    axes: Mapping[str, Array] = field(default_factory=dict)  # as `Measurement.axes`
    name: str = ""
    misfit_meV: float | None = None  # the correlation length of the model's misfit, if the fit is to allow for one
    holds_counts: bool = False  # the values may be counts of light, which have shot noise
    posed: Problem | None = None  # None for a model that no config describes

    @classmethod
    def of(cls, problem: Problem, model: SpectrumModel, measurement: Measurement, start: Array, name: str = "") -> Self:
        """Makes the data set of a posed problem, with the linear terms and the misfit that its [fit] asks for."""
        terms = LinearTerms(
            baseline=problem.settings.baseline_degree,
            gain=problem.gain_degree,
            dark_value=problem.observable.dark_value or 0.0,
            free_heights=problem.has_free_heights,
            pixel_weights=problem.pixel_weights,
            shared_baseline=problem.settings.shared_baseline,
        )
        return cls(
            energy_eV=problem.energy_eV,
            values=measurement.values,
            keys=problem.keys,
            start=start,
            model=for_large_map(through_reduced_mass(model, problem), problem),
            terms=terms,
            errors=measurement.errors,
            axes=measurement.axes,
            name=name,
            misfit_meV=problem.settings.misfit_meV,
            holds_counts=terms.gain is not None and terms.dark_value == 0,
            posed=problem,
        )

    @property
    def problem(self) -> Problem:
        """The config and the spectra behind the model. Only the search and the warnings need them."""
        if self.posed is None:
            raise TypeError("this data set has no config")
        return self.posed
