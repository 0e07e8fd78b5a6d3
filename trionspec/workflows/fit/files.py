"""Writes the files of a finished fit."""

from collections.abc import Mapping, Sequence
from dataclasses import astuple, fields
from pathlib import Path

import numpy as np

from trionspec.config.fit_rules import RESULT_HEADING
from trionspec.config.identity import fit_digest
from trionspec.config.loading import fitted_keys, to_toml
from trionspec.config.schema import Config
from trionspec.files.atomic import write_bytes
from trionspec.files.results import Variable, new_result, write_csv
from trionspec.fitting.model.emission import line_labels
from trionspec.fitting.problem.problem import Problem
from trionspec.fitting.solving import Solution
from trionspec.model.observables import EMISSION
from trionspec.readers.measured.measurement import Measurement
from trionspec.sample.readings.quantities import units
from trionspec.workflows import outputs
from trionspec.workflows.fit.result import FitParameter, FitResult, FitSpectrum
from trionspec.workflows.fit.toml_file import as_toml

MAIN, PARAMETERS, FITTED, SPECTRA, STOPPED = outputs.FILES["fit"]
_SPECTRUM_COLUMNS = [column.name for column in fields(FitSpectrum)][1:]  # those after the axis


def write_main(
    folder: Path, start: Config, result: FitResult, problem: Problem, measurement: Measurement, solution: Solution
) -> Path:
    """Writes fit.h5. `start` is the config that the fit began with."""
    marks = "".join(f"# {key.name} is fitted to the data\n" for key in problem.keys)
    with new_result(folder / MAIN, "fit", marks + to_toml(result.config)) as writer:
        writer.annotate(
            quantity=problem.observable.name,
            axis=measurement.axis_name or "",
            converged=int(result.converged),
            stop_reason=result.stop_reason,
            evaluations=result.evaluations,
            residual_rms=result.residual_rms,
            relative_residual=result.relative_residual,
            start_digest=fit_digest(start),
            notes="\n".join(result.notes).encode("utf-8", "replace").decode(),
            warnings="\n".join(result.warnings).encode("utf-8", "replace").decode(),
        )
        writer.add(_maps(problem, measurement, solution) | _spectra(result.spectra))
        writer.add(_values("derived", "derived_quantity", result.derived))
        if result.parameters:
            writer.add(_values("fitted", "parameter", result.parameters) | _matrices(result))
    return folder / MAIN


def write_parameters(folder: Path, result: FitResult) -> Path:
    """Writes fit_parameters.csv."""
    rows = ([str(cell).lower() if isinstance(cell, bool) else cell for cell in astuple(p)] for p in result.parameters)
    write_csv(folder / PARAMETERS, [column.name for column in fields(FitParameter)], rows)
    return folder / PARAMETERS


def write_spectra(folder: Path, result: FitResult, axis: str | None) -> Path:
    """Writes fit_spectra.csv. Its first column has the name of the axis, unless another column has that."""
    if axis is None:
        write_csv(folder / SPECTRA, _SPECTRUM_COLUMNS, (astuple(row)[1:] for row in result.spectra))
    else:
        first = "axis_value" if axis in _SPECTRUM_COLUMNS else axis
        write_csv(folder / SPECTRA, [first, *_SPECTRUM_COLUMNS], map(astuple, result.spectra))
    return folder / SPECTRA


def write_fitted(folder: Path, config: Config, template: str, result: FitResult) -> Path:
    """Writes fitted.toml, with the warnings at its head and each error beside its value."""
    state = "a fit" if result.converged else "a fit that DID NOT CONVERGE"
    header = [
        f"{RESULT_HEADING} {state}, with a residual of {100 * result.relative_residual:.3g} % of the data's range.",
        '# Values marked "fitted" were adjusted to the data. Their errors leave out the model\'s own.',
        *(f"# warning: {warning}" for warning in result.warnings),
    ]
    write_bytes(folder / FITTED, config_text(config, template, header, {p.key: _remark(p) for p in result.parameters}))
    return folder / FITTED


def config_text(config: Config, template: str, header: Sequence[str], remarks: Mapping[str, str]) -> bytes:
    """Writes a fitted config. A remark goes beside its key, or into the header if each spectrum has its own value."""
    own = config.fit.per_spectrum if config.fit else ()
    header = [
        *header,
        *(f"# {key} is the preset's, fitted to {target}." for key, target in fitted_keys(config).items()),
        *(f"# {key} is {remarks[key]} in fit.per_spectrum_values, which only `fit` reads." for key in own),
    ]
    shared = {key: remark for key, remark in remarks.items() if key not in own}
    return as_toml(config, template, header, shared).encode("utf-8", "replace")


def _remark(parameter: FitParameter) -> str:
    if parameter.spectrum is not None:
        return "fitted"
    bound = ", at a bound" if parameter.at_bound else ""
    return f"fitted, error {parameter.rounded()[1]}{bound}"


def _maps(problem: Problem, measurement: Measurement, solution: Solution) -> dict[str, Variable]:
    linear = solution.linear
    variables = {
        "energy_eV": Variable(("energy_eV",), measurement.energy_eV, "eV"),
        "spectrum": Variable(("spectrum",), np.arange(len(measurement.values))),
        "pixel_weights": Variable(("energy_eV",), measurement.pixel_weights, "1"),
    }
    if name := measurement.axis_name:  # its values may repeat, so it cannot be an axis itself
        variables[name] = Variable(("spectrum",), measurement.axis, units(name))
    dims = "spectrum", "energy_eV"
    unit = "counts" if problem.observable is EMISSION else problem.observable.unit
    maps = {
        "data": measurement.values,
        "model": linear.model,
        "baseline": linear.baseline,
        "residual": solution.residual,
    }
    variables |= {name: Variable(dims, data, unit) for name, data in maps.items()}
    variables["spike"] = Variable(dims, solution.spikes.astype(np.int8), "1")
    if linear.gain is not None:
        variables["gain"] = Variable(dims, linear.gain, "counts eV" if problem.observable is EMISSION else "1")
    if linear.heights is not None:
        variables["line"] = Variable(("line",), list(line_labels(problem)))
        variables["line_height"] = Variable(("spectrum", "line"), linear.heights.T, "counts eV")
    return variables


def _spectra(spectra: Sequence[FitSpectrum]) -> dict[str, Variable]:
    """Makes the columns of fit_spectra.csv, with NaN for None. A prefix keeps them apart from the axis."""
    variables = {}
    for name in _SPECTRUM_COLUMNS:
        cells = [getattr(row, name) for row in spectra]
        if name == "carrier":
            variables[f"spectrum_{name}"] = Variable(("spectrum",), cells)
        else:
            unit = "" if name == "residual_rms" else units(name)
            variables[f"spectrum_{name}"] = Variable(("spectrum",), np.array(cells, float), unit)
    return variables


def _values(prefix: str, axis: str, rows: Sequence[FitParameter]) -> dict[str, Variable]:
    kinds = {"key": str, "value": float, "error": float, "at_bound": np.int8, "start": float, "spectrum": float}
    return {axis: Variable((axis,), np.arange(len(rows)))} | {
        f"{prefix}_{name}": Variable((axis,), np.array([getattr(row, name) for row in rows], kind))
        for name, kind in kinds.items()
    }


def _matrices(result: FitResult) -> dict[str, Variable]:
    dims = "parameter", "other_parameter"
    return {
        "other_parameter": Variable(dims[1:], np.arange(len(result.parameters))),
        "covariance": Variable(dims, result.covariance),
        "correlation": Variable(dims, result.correlation, "1"),
    }
