"""The `fit` workflow: one microscopic model for a measured spectrum or a whole map."""

import logging
from dataclasses import replace
from pathlib import Path

import numpy as np

from trionspec.config.fit_rules import unread_values
from trionspec.config.loading import require
from trionspec.config.measured_files import load_measurement
from trionspec.config.rules import carriers
from trionspec.config.schema import Config
from trionspec.errors import InputError
from trionspec.files.cache import Cache
from trionspec.fitting.errors import diagnostics, limits_of_emission, limits_of_theory
from trionspec.fitting.model import emission
from trionspec.fitting.model.factory import make_model
from trionspec.fitting.problem import posing
from trionspec.fitting.problem.coordinates import placed
from trionspec.fitting.problem.problem import Problem
from trionspec.fitting.solving import Fitter, Solution
from trionspec.model.observables import EMISSION
from trionspec.model.problem import FINER
from trionspec.model.units import MEV_PER_EV, Array
from trionspec.readers.measured.measurement import Measurement
from trionspec.sample.few_body.problems import Progress, silent
from trionspec.sample.forward import Forward
from trionspec.sample.readings import quantities
from trionspec.sample.readings.quantities import Check
from trionspec.sweeps.executors import require_workers
from trionspec.threads import serial_blas
from trionspec.workflows import notes, outputs
from trionspec.workflows.fit import files, resuming, tables
from trionspec.workflows.fit.fitted_config import fitted_config
from trionspec.workflows.fit.result import FitResult
from trionspec.workflows.fit.shares import shared_model
from trionspec.workflows.fit.stored_data import with_stored_data
from trionspec.workflows.fit.toml_file import read_template
from trionspec.workflows.outputs import PathLike

log = logging.getLogger("trionspec")


def fit(
    config: Config,
    *,
    out: PathLike | None = None,
    cache: PathLike | None = None,
    plot: bool = False,
    force: bool = False,
    check: bool = False,
    jobs: int = 1,
    progress: Progress = silent,
) -> FitResult:
    """Fits the keys that [fit] names to the spectrum or the map that [measured] names.

    If it is interrupted and `out` is given, it keeps its best point there, and the same call goes on from it.

    Args:
        config: From `load_config`. Its values are the start.
        out: The folder for the result files. Without it, nothing is written.
        cache: The folder for the few-body states, in place of the user's own.
        plot: Whether to draw the figures into `out`.
        force: Whether to replace the result of a different config in `out`.
        check: Whether to repeat the best model one level finer, and warn of the values that this would move.
        jobs: How many processes share a map. With more than one, a script needs `if __name__ == "__main__":`.
        progress: Called with a task's name, the steps that are done, and their total.

    Returns:
        The values with their errors. A fit that does not converge raises nothing, so read `converged` and `warnings`.

    Raises:
        InputError: If the config or the data cannot be fitted, or if `out` holds another config's result.
        TrionspecError: If the model cannot be computed at the start, or a file cannot be written.

    Examples:
        >>> result = trionspec.fit(trionspec.load_config("flake.toml"))  # doctest: +SKIP
        >>> {value.key: value.rounded() for value in result.parameters}  # doctest: +SKIP
        {'material.exciton_energy_eV': ('1.640012', '0.000057')}
    """
    require(config, "fit")
    require_workers("local", jobs)
    config, template = posing.with_implied_section(config), read_template(config)
    source = with_stored_data(config)
    measurement = _read(source)
    here = placed(source, measurement)
    folder = None if out is None else Path(out)
    resumed = _claim(folder, config, force, measurement) if folder else None

    store = Cache.open(cache)
    with serial_blas():
        forward = Forward(store, progress=progress)
        problem, start = posing.pose(here.config, measurement, forward)
        for note in (assumed := [*here.notes, *posing.assumptions(problem, measurement)]):
            log.info("%s", note)
        notes.of_preset(config)
        notes.of_media(config, store)
        first = posing.pose(resumed, measurement, forward)[1] if resumed else start
        line = _prepare(problem, first, forward)
        order = np.argsort(np.zeros(1) if measurement.axis is None else measurement.axis, kind="stable")
        with shared_model(problem, store, order, jobs) as model:
            fitter = Fitter(problem, model, measurement.values, first, progress)
            try:
                solution = fitter.solve(order, line)
                result = _result(here.config, problem, start, solution, measurement, store)
                doubts, checked = _examine(problem, start, solution, store, check, progress)
            except InputError:
                raise
            except BaseException:
                if folder and problem.keys:
                    resuming.keep(folder, config, fitted_config(here.config, problem, fitter.best), template, force)
                raise

    runnable = result.config  # it reads the data from where this fit did
    notices = [notice for notice in config._notices if notice not in unread_values(config, None)]
    result = replace(
        result,
        config=runnable.model_copy(update={"measured": config.measured}),
        check=checked,
        notes=(*measurement.notes, *assumed),
        warnings=(*notices, *measurement.warnings, *here.warnings, *posing.pitfalls(problem), *doubts),
    )
    if folder is None:
        return result
    with outputs.publishing(folder, "fit", config, True):
        if not force:
            resuming.refuse_to_overwrite(folder, config)
        written = (
            files.write_main(folder, config, result, problem, measurement, solution),
            files.write_parameters(folder, result),
            files.write_fitted(folder, runnable, template, result),
            files.write_spectra(folder, result, measurement.axis_name),
        )
        return replace(result, files=(*written, *outputs.figures(folder, "fit", plot)))


def _read(config: Config) -> Measurement:
    measurement = load_measurement(config)
    for note in measurement.notes:
        log.info("%s", note)
    if not np.nanmax(measurement.values) > np.nanmin(measurement.values):
        raise InputError(f"{config._origin}: measured.file: holds one value throughout. Check the file and the window.")
    return measurement


def _claim(folder: Path, config: Config, force: bool, measurement: Measurement) -> Config | None:
    """Makes sure that the result can be written, and returns the point of a stopped run of this config."""
    if not force:
        resuming.refuse_to_overwrite(folder, config)
    outputs.claim(folder, "fit", config, True, 50 * measurement.values.size + 2_000_000)
    return resuming.stopped_point(folder, config)


def _prepare(problem: Problem, start: Array, forward: Forward) -> float:
    """Solves the few-body states once, before several processes ask for them. Returns where 1s starts, in eV."""
    if problem.observable is EMISSION:
        return emission.prepare(problem, start, forward)
    configs = problem.configs(start, range(len(problem.places)))
    for config in {carriers(config)[0]: config for config in configs}.values():
        sample = forward.sample(config, problem.doped)
    return float(sample.origin + sample.states.lines.energies[0]) / MEV_PER_EV


def _result(
    config: Config, problem: Problem, start: Array, solution: Solution, measurement: Measurement, cache: Cache
) -> FitResult:
    """Gathers the numbers of a result. Its notes, warnings, check and files are still empty."""
    uncertainty, axis = solution.uncertainty, measurement.axis
    return FitResult(
        parameters=tuple(tables.parameters(problem, start, solution, axis)),
        config=fitted_config(config, problem, solution.point),
        converged=solution.converged,
        residual_rms=solution.residual_rms,
        relative_residual=solution.relative_residual,
        energy_eV=measurement.energy_eV,
        axis=axis,
        data=measurement.values,
        model=solution.linear.model,
        check=None,
        notes=(),
        warnings=(),
        files=(),
        derived=tuple(tables.derived_values(problem, start, solution, axis, cache)),
        spectra=tuple(tables.spectra(problem, start, solution, axis)),
        covariance=uncertainty.covariance if uncertainty else np.empty((0, 0)),
        correlation=uncertainty.correlation if uncertainty else np.empty((0, 0)),
        evaluations=solution.evaluations,
        stop_reason=solution.stop_reason,
    )


def _examine(
    problem: Problem, start: Array, solution: Solution, cache: Cache, check: bool, progress: Progress
) -> tuple[list[str], Check | None]:
    """Finds the warnings about the fit, the theory and the numerics at the best point."""
    warnings, checked = list(diagnostics.of_fit(problem, start, solution)), None
    finer = FINER[problem.config.numerics.accuracy] if check else None
    if problem.observable is EMISSION:
        warnings += limits_of_emission.warnings(problem, start, solution.point)
        warnings += emission.theory_warnings(problem, solution.point, Forward(cache))
    else:
        ends = limits_of_theory.extremes(problem, solution.point)
        readings = limits_of_theory.read(Forward(cache), ends)
        warnings += limits_of_theory.warnings(ends, readings, len(problem.places) > 1)
        if finer:
            pairs = zip(readings, limits_of_theory.read(Forward(cache, finer, progress), ends), strict=True)
            changes = [quantities.compare(*pair, ends[0].spectrum.energies) for pair in pairs]
            checked = Check.of({name: np.array([change[name] for change in changes]) for name in changes[0]}, finer)
    if finer and (uncertainty := solution.uncertainty):
        shifts = uncertainty.shifts(make_model(problem, cache, finer))
        warnings += diagnostics.of_check(problem.keys, shifts, uncertainty.errors, finer)
    return warnings, checked
