"""The `fit` workflow: one microscopic model for a measured spectrum, a whole map, or several data sets."""

import logging
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from trionspec.caveats import ranked
from trionspec.config.loading import notices
from trionspec.config.schema import Config
from trionspec.errors import InputError
from trionspec.files.cache import Cache
from trionspec.fitting.dataset import DataSet
from trionspec.fitting.solution import DataSetFit, Solution
from trionspec.fitting.solving import Fitter
from trionspec.fitting.theories import make_model
from trionspec.hints import Data
from trionspec.model.units import Array
from trionspec.sample.few_body.problems import Progress
from trionspec.sample.forward import Forward
from trionspec.sweeps.executors import require_workers
from trionspec.threads import serial_blas
from trionspec.workflows.fit import examining, tables
from trionspec.workflows.fit.output import resuming
from trionspec.workflows.fit.output.fitted_config import fitted_config
from trionspec.workflows.fit.output.main_file import main_file
from trionspec.workflows.fit.output.saving import Finished, save
from trionspec.workflows.fit.output.toml_file import read_template
from trionspec.workflows.fit.posed import Posed, PosedFit, pose_fit, read_for_fit
from trionspec.workflows.fit.result import FitDataSet, FitResult, NotSaved
from trionspec.workflows.fit.shares import shared_models
from trionspec.workflows.fit.sources import Sources
from trionspec.workflows.results import notes, outputs
from trionspec.workflows.results.base import without_folder
from trionspec.workflows.results.notebook import progress_bar
from trionspec.workflows.results.outputs import PathLike

log = logging.getLogger("trionspec")


def fit(
    config: Config,
    data: Data = None,
    *,
    out: PathLike | None = None,
    cache: PathLike | None = None,
    plot: bool = False,
    force: bool = False,
    check: bool = False,
    jobs: int = 1,
    progress: Progress = progress_bar,
) -> FitResult:
    """Fits the keys that [fit] names to the spectra and maps of [measured] and [datasets], or to arrays.

    If it is interrupted and `out` is given, it keeps its best point there, and the same call goes on from it.

    Args:
        config: From `load_config`. Its values are the start.
        data: A DataArray over `energy_eV` or `wavelength_nm`, as `read` gives one, or a dict of them by the names of
            their data sets. It takes the place of the files, and the config then needs no [measured].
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
        TrionspecError: If the model cannot be computed at the start, or a file cannot be written. If the fit had
            finished by then, the error holds it as `result`, and says in which other folder it is kept.

    Examples:
        >>> result = trionspec.fit(trionspec.load_config("flake.toml"))  # doctest: +SKIP
        >>> result["material.exciton_energy_eV"].rounded()  # doctest: +SKIP
        ('1.640012', '0.000057')
    """
    require_workers("local", jobs)
    sources, template = read_for_fit(config, data), read_template(config)
    folder = None if out is None else Path(out)
    resumed = _claim(folder, sources, force) if folder else None
    store, fitter, finished = Cache.open(cache), None, None
    try:
        with serial_blas():
            forward = Forward(store, progress=progress, top=sources.highest_meV)
            posed = pose_fit(sources, forward)
            notes.of_preset(config)
            notes.of_media(config, store)
            starts = posed.starts_of(resumed, forward) if resumed else [one.start for one in posed.datasets]
            for one, start in zip(posed.datasets, starts, strict=True):
                one.theory.prepare(one.problem, start, forward)
            with shared_models([one.problem for one in posed.datasets], store, jobs) as models:
                parts = zip(posed.datasets, models, starts, strict=True)
                datasets = [DataSet.of(one.problem, model, one.measurement, at, one.name) for one, model, at in parts]
                fitter = Fitter(datasets, partial(make_model, cache=store), progress)
                solution = fitter.solve()
                result = _result(posed, solution, forward, check, progress)
                file = main_file(result, posed, solution, forward)
        result = replace(result, _file=file)
        if folder:
            return save(finished := Finished(result, file, sources, template), folder, force, plot)
    except InputError, NotSaved:
        raise
    except BaseException:
        if folder and fitter and not (finished and finished.written):
            _keep_best(folder, posed, fitter.best_points, template, force)
        raise
    without_folder(result, plot)
    return result


def _claim(folder: Path, sources: Sources, force: bool) -> Config | None:
    """Makes sure that the result can be written, and returns the point of a stopped run from this start."""
    start = resuming.Start.of(sources)
    if not force:
        resuming.refuse_to_overwrite(folder, start)
    points = sum(one.measurement.values.size for one in sources.each.values())
    outputs.claim(folder, "fit", start.config, True, 70 * points + 2_000_000)
    return resuming.stopped_point(folder, start)


def _keep_best(folder: Path, posed: PosedFit, best: Sequence[Array], template: str, force: bool) -> None:
    if any(one.problem.keys for one in posed.datasets):
        resuming.keep(folder, resuming.Start.of(posed.sources), fitted_config(posed, best), template, force)


def _result(posed: PosedFit, solution: Solution, forward: Forward, check: bool, progress: Progress) -> FitResult:
    """Gathers all of a result but its files."""
    config, is_joint = posed.config, posed.sources.is_joint
    pairs = list(zip(posed.datasets, solution.fits, strict=True))
    datasets = tuple(_outcome(one, fit, forward.cache) for one, fit in pairs)
    first, worst = datasets[0], max(datasets, key=lambda one: one.relative_residual)
    parameters, covariance, correlation = tables.parameters(posed, solution)
    for note in (meanings := examining.notes(posed, solution)):
        log.info("%s", note)
    doubts = examining.warnings(posed, solution, forward)
    checked, moves = examining.checked(posed, solution, forward, progress) if check else (None, [])
    return FitResult(
        parameters=parameters,
        config=fitted_config(posed, [fit.point for fit in solution.fits]),
        converged=solution.converged,
        residual_rms=worst.residual_rms,
        relative_residual=worst.relative_residual,
        energy_eV=first.energy_eV,
        axis=first.axis,
        data=first.data,
        model=first.model,
        check=checked,
        notes=(*posed.notes, *meanings),
        warnings=ranked((*notices(config, "fit"), *posed.warnings, *doubts, *moves)),
        files=(),
        derived=tuple(tables.derived_values(posed, solution, forward.cache)),
        spectra=tuple(row for one, fit in pairs for row in tables.spectra(one, fit, is_joint)),
        covariance=covariance,
        correlation=correlation,
        evaluations=solution.evaluations,
        stop_reason=solution.stop_reason,
        datasets=datasets,
    )


def _outcome(posed: Posed, fit: DataSetFit, cache: Cache) -> FitDataSet:
    data = posed.measurement
    return FitDataSet(
        name=posed.name,
        quantity=posed.problem.observable.name,
        residual_rms=fit.residual_rms,
        relative_residual=fit.relative_residual,
        energy_eV=data.energy_eV,
        axis=next(iter(data.axes.values()), None),
        data=data.values,
        model=fit.linear.model,
        misfit=fit.misfit,
        _measurement=data,
        _terms=partial(posed.theory.terms, posed.problem, fit.point, cache),
    )
