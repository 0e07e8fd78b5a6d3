"""The layout of fit.h5. A joint fit holds each data set in a group that is laid out as the root of a plain one."""

from collections.abc import Sequence

import numpy as np

from trionspec.config.loading import to_toml
from trionspec.config.sections.fit import Fit
from trionspec.files.results import FileInMemory, Variable
from trionspec.fitting.solution import DataSetFit, Solution
from trionspec.fitting.theories import named_lines
from trionspec.sample.forward import Forward
from trionspec.workflows.fit import tables
from trionspec.workflows.fit.output.resuming import Start
from trionspec.workflows.fit.parameter import FitParameter
from trionspec.workflows.fit.posed import Posed, PosedFit
from trionspec.workflows.fit.result import FitDataSet, FitResult, FitSpectrum, group_of
from trionspec.workflows.results.measured import MAP, add_measurement, unit_of
from trionspec.workflows.results.tables import ResultTable


def main_file(result: FitResult, posed: PosedFit, solution: Solution, forward: Forward) -> FileInMemory:
    """Writes fit.h5 into memory."""
    file, is_joint, start = FileInMemory(), posed.sources.is_joint, Start.of(posed.sources)
    marks = "".join(f"# {name} is fitted to the data\n" for name in (result.config.fit or Fit()).moved)
    with file.writing("fit", marks + to_toml(result.config)) as writer:
        writer.annotate(
            quantity="",  # a plain fit's one data set overwrites these two
            axis="",
            converged=int(result.converged),
            stop_reason=result.stop_reason,
            evaluations=result.evaluations,
            residual_rms=result.residual_rms,
            relative_residual=result.relative_residual,
            start_digest=start.digest(),
            start_config=to_toml(start.config),
            notes="\n".join(result.notes),
        )
        writer.add_warnings(result.warnings)
        if is_joint:
            writer.add({"dataset": Variable(("dataset",), [one.name for one in result.datasets])})
        for one, fit, outcome in zip(posed.datasets, solution.fits, result.datasets, strict=True):
            group, data = group_of(result.config, one.name), one.measurement
            maps = {"model": fit.linear.model, "baseline": fit.linear.baseline, "residual": fit.residual}
            add_measurement(writer, data, maps | {"misfit": outcome.misfit, "noise": fit.sigma}, fit.spikes, group)
            writer.annotate(group, residual_rms=outcome.residual_rms, relative_residual=outcome.relative_residual)
            own = [row for row in result.spectra if row.dataset in (one.name, None)]
            spectra = ResultTable.of(FitSpectrum, own, tables.spectrum_columns(own))
            writer.add(spectra.variables("spectrum", prefix="spectrum_"), group)
            writer.add(_gain_and_heights(one, fit) | _keys_of_spectra(one, fit), group)
            if len(data.values) == 1:
                writer.add(_model_parts(one, fit, outcome, forward), group)
        writer.add(_values("derived", "derived_quantity", result.derived, is_joint) | _fixed_keys(result.derived))
        if result.parameters:
            writer.add(_values("fitted", "parameter", result.parameters, is_joint) | _matrices(result))
    return file


def _gain_and_heights(posed: Posed, fit: DataSetFit) -> dict[str, Variable]:
    linear, variables = fit.linear, {}
    if linear.gain is not None:
        unit = "counts eV" if posed.problem.observable.in_counts else unit_of(posed.measurement)
        variables["gain"] = Variable(MAP, linear.gain, unit)
    if linear.heights is not None:
        variables["line"] = Variable(("line",), list(posed.theory.height_labels(posed.problem)))
        variables["line_height"] = Variable(("spectrum", "line"), linear.heights.T, "counts eV")
    return variables


def _keys_of_spectra(posed: Posed, fit: DataSetFit) -> dict[str, Variable]:
    """Makes an array of values and one of errors for each key that is free in every spectrum."""
    variables = {}
    for key, values, errors in zip(posed.problem.keys, fit.point, fit.errors, strict=True):
        if key.per_spectrum:
            known = np.where(np.isfinite(errors), errors, np.nan)
            variables[key.name] = Variable(("spectrum",), values, key.parameter.unit)
            variables[f"{key.name}_error"] = Variable(("spectrum",), known, key.parameter.unit)
    return variables


def _model_parts(posed: Posed, fit: DataSetFit, outcome: FitDataSet, forward: Forward) -> dict[str, Variable]:
    """Makes the lines and the terms of one spectrum, which its figure shows."""
    lines = named_lines(posed.problem.configs(fit.point, [0])[0], forward)
    variables = {
        "model_line": Variable(("model_line",), list(lines)),
        "model_line_energy_eV": Variable(("model_line",), list(lines.values()), "eV"),
    }
    if terms := outcome.chi_terms_nm:
        chis = np.array(list(terms.values()))
        variables["term"] = Variable(("term",), list(terms))
        variables["term_chi_real_nm"] = Variable(("term", *MAP), chis.real, "nm")
        variables["term_chi_imag_nm"] = Variable(("term", *MAP), chis.imag, "nm")
    return variables


def _values(prefix: str, axis: str, rows: Sequence[FitParameter], is_joint: bool) -> dict[str, Variable]:
    names = [name for name in tables.PARAMETER_COLUMNS if name != "axis_value"] + ["dataset"] * is_joint
    columns = ResultTable.of(FitParameter, rows, names).variables(axis, prefix=f"{prefix}_")
    return {axis: Variable((axis,), np.arange(len(rows)))} | columns


def _fixed_keys(derived: Sequence[FitParameter]) -> dict[str, Variable]:
    return {"derived_rests_on": Variable(("derived_quantity",), [", ".join(row.rests_on) for row in derived])}


def _matrices(result: FitResult) -> dict[str, Variable]:
    dims = "parameter", "other_parameter"
    return {
        "other_parameter": Variable(dims[1:], np.arange(len(result.parameters))),
        "covariance": Variable(dims, result.covariance),
        "correlation": Variable(dims, result.correlation, "1"),
    }
