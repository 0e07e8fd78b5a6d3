"""The rows of a fit's tables, which are the fitted values, the derived ones and the spectra, and their columns."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from math import isclose
from typing import Any

import numpy as np

from trionspec.config.rules import carriers, displacement
from trionspec.config.sections.fit import Fit
from trionspec.files.cache import Cache
from trionspec.fitting import derived
from trionspec.fitting.errors.uncertainty import Uncertainty
from trionspec.fitting.solution import DataSetFit, Solution
from trionspec.model.units import Array
from trionspec.workflows.fit.parameter import FitParameter
from trionspec.workflows.fit.posed import Posed, PosedFit
from trionspec.workflows.fit.result import FitSpectrum
from trionspec.workflows.results.tables import ResultTable

PARAMETER_COLUMNS = ("key", "value", "error", "at_bound", "start", "unit", "spectrum", "axis_value")
_SPECTRUM_COLUMNS = ("carrier", "density_cm2", "density_error_cm2", "fermi_energy_meV", "residual_rms")
_DISPLACEMENT_COLUMNS = ("displacement_V_per_nm", "displacement_error_V_per_nm")


def parameters(posed: PosedFit, solution: Solution) -> tuple[tuple[FitParameter, ...], Array, Array]:
    """Lists the fitted values in the order of [fit], and gives their covariance and their correlation in that order."""
    if not (known := solution.uncertainty):
        return (), np.empty((0, 0)), np.empty((0, 0))
    rows, names = list(_fitted_values(posed, solution, known)), (posed.config.fit or Fit()).names
    order = sorted(range(len(rows)), key=lambda index: names.index(rows[index].key))
    matrix = np.ix_(order, order)
    return tuple(rows[index] for index in order), known.covariance[matrix], known.correlation[matrix]


def _fitted_values(posed: PosedFit, solution: Solution, known: Uncertainty) -> Iterator[FitParameter]:
    """Yields a row for each value. Its start is that of the config, also where the fit went on from a stopped run."""
    free, errors = solution.objective.parameters, known.errors
    start = free.joined([one.start for one in posed.datasets])
    for key, owner, entries in zip(free.keys, free.owners, free.entries, strict=True):
        dataset = posed.datasets[owner or 0]
        for row, entry in enumerate(entries):
            yield FitParameter(
                key=key.name,
                value=float(solution.settled[entry]),
                error=_finite(errors[entry]),
                at_bound=bool(known.at_bound[entry]),
                start=float(start[entry]),
                unit=key.parameter.unit,
                dataset=dataset.name if posed.sources.is_joint and owner is not None else None,
                spectrum=row if key.per_spectrum else None,
                **_on_axes(dataset, row if key.per_spectrum else None),
            )


def derived_values(posed: PosedFit, solution: Solution, cache: Cache) -> Iterator[FitParameter]:
    """Yields the exciton's quantities. One that differs between data sets or between spectra has a row for each."""
    excitons = derived.Excitons(cache, any(key.moves_basis for one in posed.datasets for key in one.problem.keys))
    by_name: dict[str, list[FitParameter]] = {}
    for one, fit in zip(posed.datasets, solution.fits, strict=True):
        for name, found in derived.of_exciton(one.problem, one.start, fit, excitons).items():
            by_name.setdefault(name, []).extend(_derived_rows(name, found, one))
    for rows in by_name.values():
        alike = all(row.spectrum is None and isclose(row.value, rows[0].value, rel_tol=1e-12) for row in rows)
        if alike and len(rows) >= sum(one.problem.observable.from_chi for one in posed.datasets):
            rows = [replace(rows[0], dataset=None)]
        yield from (row if posed.sources.is_joint else replace(row, dataset=None) for row in rows)


def _derived_rows(name: str, found: derived.Derived, posed: Posed) -> Iterator[FitParameter]:
    per_spectrum = found.value.size > 1
    for row in range(found.value.size):
        yield FitParameter(
            key=name,
            value=float(found.value[row]),
            error=_finite(found.error[row]),
            at_bound=bool(found.at_bound[row]),
            start=float(found.start[row]),
            unit=found.unit,
            dataset=posed.name,
            rests_on=found.rests_on,
            precision=found.precision,
            spectrum=row if per_spectrum else None,
            **_on_axes(posed, row if per_spectrum else None),
        )


def spectra(posed: Posed, fit: DataSetFit, is_joint: bool) -> Iterator[FitSpectrum]:
    """Yields a row for each spectrum of a data set, in the order measured."""
    problem = posed.problem
    (density, field), known = derived.doping(problem, posed.start, fit), not problem.has_free_heights
    for row, config in enumerate(problem.configs(fit.point)):
        has_two_gates = displacement(config) is not None
        yield FitSpectrum(
            carrier=carriers(config)[0],
            density_cm2=float(density.value[row]) if known else None,
            density_error_cm2=_finite(density.error[row]) if known else None,
            fermi_energy_meV=float(derived.fermi_energy(config)) if known else None,
            residual_rms=float(np.sqrt(np.nanmean(fit.residual[row] ** 2))),
            dataset=posed.name if is_joint else None,
            displacement_V_per_nm=float(field.value[row]) if has_two_gates else None,
            displacement_error_V_per_nm=_finite(field.error[row]) if has_two_gates else None,
            **_on_axes(posed, row),
        )


def parameter_table(rows: Sequence[FitParameter], *more: str) -> ResultTable:
    """Makes the columns of fit_parameters.csv, then `more` fields, and last the axes of per-spectrum values."""
    return _axes_last(FitParameter, rows, (*PARAMETER_COLUMNS, *more))


def spectrum_table(rows: Sequence[FitSpectrum], *more: str) -> ResultTable:
    """Makes the table of some spectra: `axis_value`, what the fit found, `more` fields, and the axes."""
    return _axes_last(FitSpectrum, rows, ("axis_value", *spectrum_columns(rows), *more))


def spectrum_columns(rows: Iterable[FitSpectrum]) -> tuple[str, ...]:
    """Names what a fit finds for each spectrum. The displacement field is among that only with two gates."""
    has_two_gates = any(row.displacement_V_per_nm is not None for row in rows)
    return _SPECTRUM_COLUMNS + _DISPLACEMENT_COLUMNS * has_two_gates


def _axes_last(kind: type, rows: Sequence[Any], names: Sequence[str]) -> ResultTable:
    table = ResultTable.of(kind, rows, (*names, "axes"))
    return table.only(dict.fromkeys((*names, *(column.name for column in table.columns))))


def _on_axes(posed: Posed, spectrum: int | None) -> dict[str, Any]:
    """Gives the fields `axes` and `axis_value` of a row that belongs to one spectrum, or with None to all."""
    axes = {} if spectrum is None else {name: axis[spectrum].item() for name, axis in posed.measurement.axes.items()}
    first = next(iter(axes.values()), None)
    return {"axes": axes, "axis_value": None if isinstance(first, str) else first}


def _finite(error: float) -> float | None:
    return float(error) if np.isfinite(error) else None
