"""The command `fit`, and what it prints."""

from dataclasses import asdict, replace
from typing import Annotated, Any

from typer import Option

import trionspec
from trionspec.cli import reports
from trionspec.cli.commands import Run, computing
from trionspec.cli.options import Check, Jobs, Method
from trionspec.cli.terminal import Session, print_json, print_table
from trionspec.errors import InputError, TrionspecError

_STRONG = 0.5  # a weaker correlation is not printed
_MOST_CORRELATIONS = 5


@computing("fit sample.toml --set fit.baseline=1")
def fit(
    run: Run,
    jobs: Jobs = None,
    method: Annotated[Method, Option(help="A fit takes only `frequency`.")] = Method.frequency,
    check: Check = False,
    tracks: Annotated[
        bool, Option("--tracks", help="Also track the lines of the data and of the fitted model.")
    ] = False,
) -> None:
    """Fit the model to a measured spectrum, a map, or several together."""
    from trionspec.threads import available_cores
    from trionspec.workflows.fit.result import NotSaved

    if method is Method.time:
        raise InputError(
            "--method time: a fit needs hundreds of spectra, and computes them by frequency. Drop the flag."
        )
    failure = None
    try:
        result = run.compute(trionspec.fit, check=check, jobs=available_cores() if jobs is None else jobs)
    except NotSaved as error:  # the numbers must reach the user, whatever became of the files
        result, failure = error.result, error
        run.session.warn(result.warnings)
    if run.as_json:
        _print_json(result, run.session.warnings)
    else:
        _print_tables(result)
    if failure:
        raise failure
    if tracks:
        with Session(run.quiet) as session:
            chosen = result.config.track.dataset if result.config.track else None
            found = result.tracks(
                chosen, out=run.folder, cache=run.cache, plot=not run.no_plot, progress=session.progress
            )
        session.warn(found.warnings)
        if not run.as_json:
            reports.files(found.files)
    if not result.converged:
        raise TrionspecError(f"the fit did not converge. Its best point is in {result.files[2]}: fit that to go on.")


def _print_json(result: trionspec.FitResult, warnings: list[str]) -> None:
    from trionspec.workflows.fit.tables import parameter_table, spectrum_table
    from trionspec.workflows.results.tables import ResultTable

    of_datasets = ("name", "quantity", "residual_rms", "relative_residual")
    document: dict[str, Any] = {
        "parameters": parameter_table(result.parameters, "dataset").records(),
        "derived": parameter_table(result.derived, "dataset", "rests_on", "precision").records(),
        "spectra": spectrum_table(result.spectra, *["dataset"] * bool(result.config.datasets)).records(),
        "datasets": ResultTable.of(trionspec.FitDataSet, result.datasets, of_datasets).records(),
        "correlation": iter(result.correlation.tolist()),
        "warnings": warnings,
    }
    names = ("residual_rms", "relative_residual", "converged", "stop_reason", "evaluations", "notes", "files")
    document |= {name: getattr(result, name) for name in names}
    print_json(document | ({"check": asdict(result.check)} if result.check else {}))


def _print_tables(result: trionspec.FitResult) -> None:
    if result.parameters:
        print_table(("key", "start", "fitted", "error", ""), map(_row, result.parameters))
        print()
        print_table(("derived", "start", "value", "error", ""), map(_row, result.derived))
        print("\nThe errors are one standard deviation, and leave out the model's own.")
        _print_fixed_keys(result)
        _print_correlations(result)
        _print_densities(result)
        print(f"stopped after {result.evaluations} evaluations of the model: {result.stop_reason}")
    else:
        print("Nothing is free, so the model is only compared with the data.")
    for one in result.datasets:
        name = f" of {one.name}" if result.config.datasets else ""
        print(f"residual{name}: {one.residual_rms:.3g} rms, {100 * one.relative_residual:.3g} % of the data's range")
    reports.check(result.check)
    if result.files:
        reports.files(result.files)


def _row(value: trionspec.FitParameter) -> list[str]:
    start = replace(value, value=value.start, error=0.0).rounded()[0]
    return [value.label, start, *value.rounded(), "at a bound" if value.at_bound else ""]


def _print_fixed_keys(result: trionspec.FitResult) -> None:
    """Says which fixed keys the derived values rest on, in one line for those that rest on the same."""
    values: dict[frozenset[str], dict[str, tuple[str, ...]]] = {}
    for row in result.derived:
        if row.rests_on:
            values.setdefault(frozenset(row.rests_on), {})[row.key] = row.rests_on
    if values:
        print("These rest on fixed keys, which limit their digits and are not in their errors:")
    for names in values.values():
        print(f"  {', '.join(names)}: on {', '.join(next(iter(names.values())))}")


def _print_correlations(result: trionspec.FitResult) -> None:
    """Prints the strongest correlations, and for each pair of keys only one."""
    import numpy as np

    strengths = np.triu(np.abs(result.correlation), 1)
    pairs = sorted(np.argwhere(strengths >= _STRONG).tolist(), key=lambda pair: -strengths[*pair])
    lines: dict[tuple[str, str], str] = {}
    for row, column in pairs:
        one, other = result.parameters[row], result.parameters[column]
        line = f"  {result.correlation[row, column]:+.3f}  {one.label} and {other.label}"
        lines.setdefault((one.key, other.key), line)
    if lines:
        print("strongest correlations:", *list(lines.values())[:_MOST_CORRELATIONS], sep="\n")
    elif len(result.parameters) > 1:
        print(f"no two values are correlated by as much as {_STRONG}")


def _print_densities(result: trionspec.FitResult) -> None:
    """Prints the highest density of each carrier, if it was fitted, and the range of two gates' field."""
    from trionspec.workflows.fit.parameter import rounded

    fitted = [one for one in result.spectra if one.density_cm2 and one.density_error_cm2 != 0]
    for carrier, one in {one.carrier: one for one in sorted(fitted, key=lambda one: one.density_cm2 or 0)}.items():
        value, error = rounded(one.density_cm2 or 0, one.density_error_cm2)
        highest = "highest " if len(result.spectra) > 1 else ""
        print(f"{highest}density of {carrier}s: {value} cm⁻², error {error}")
    if fields := [one.displacement_V_per_nm for one in result.spectra if one.displacement_V_per_nm is not None]:
        print(f"displacement field, positive towards the top gate: {min(fields):.3g} to {max(fields):.3g} V/nm")
