"""The command `fit`, and what it prints."""

from dataclasses import asdict
from typing import Annotated

from typer import Option

import trionspec
from trionspec.cli import reports
from trionspec.cli.commands import command, destination, load
from trionspec.cli.options import CacheFolder, Check, ConfigFile, Force, Jobs, Json, Method, NoPlot, Out, Quiet, Set
from trionspec.cli.terminal import Session, print_json, print_table
from trionspec.errors import InputError, TrionspecError


@command("fit sample.toml --set fit.baseline=1")
def fit(
    config: ConfigFile,
    out: Out = None,
    cache: CacheFolder = None,
    assignments: Set = None,
    jobs: Jobs = None,
    method: Annotated[Method, Option(help="A fit takes only `frequency`.")] = Method.frequency,
    check: Check = False,
    as_json: Json = False,
    no_plot: NoPlot = False,
    quiet: Quiet = False,
    force: Force = False,
) -> None:
    """Fit the model to a measured spectrum or map."""
    from trionspec.threads import available_cores

    if method is Method.time:
        raise InputError(
            "--method time: a fit needs hundreds of spectra, and computes them by frequency. Drop the flag."
        )
    with Session(quiet) as session:
        result = trionspec.fit(
            load(config, assignments, "fit"),
            **destination(config, out, cache, no_plot, force),
            check=check,
            jobs=available_cores() if jobs is None else jobs,
            progress=session.progress,
        )
    session.warn(result.warnings)
    if as_json:
        _print_json(result, session.warnings)
    else:
        _print_table(result)
    if not result.converged:
        raise TrionspecError(f"the fit did not converge. Its best point is in {result.files[2]}: fit that to go on.")


def _print_json(result: "trionspec.FitResult", warnings: list[str]) -> None:
    names = ("residual_rms", "relative_residual", "converged", "notes", "files")
    document = {"parameters": map(asdict, result.parameters), "warnings": warnings}
    document |= {name: getattr(result, name) for name in names}
    print_json(document | ({"check": asdict(result.check)} if result.check else {}))


def _print_table(result: "trionspec.FitResult") -> None:
    rows = [
        [
            p.key if p.axis_value is None else f"{p.key} at {p.axis_value:g}",
            f"{p.start:.6g}",
            *p.rounded(),
            "at a bound" * p.at_bound,
        ]
        for p in result.parameters
    ]
    if rows:
        print_table(("key", "start", "fitted", "error", ""), rows)
        print("The errors are one standard deviation, and leave out the model's own.")
    else:
        print("Nothing is free, so the model is only compared with the data.")
    print(f"residual: {result.residual_rms:.3g} rms, {100 * result.relative_residual:.3g} % of the data's range")
    reports.check(result.check)
    reports.files(result.files)
