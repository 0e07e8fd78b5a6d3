"""The command `track`, and what it prints."""

from dataclasses import asdict

import trionspec
from trionspec.cli import reports
from trionspec.cli.commands import command, destination, load
from trionspec.cli.options import CacheFolder, ConfigFile, Force, Json, NoPlot, Out, Quiet, Set
from trionspec.cli.terminal import Session, print_json, print_table


@command("track flake.toml --set 'track.lines={ exciton = 1.644, trion = 1.617 }'")
def track(
    config: ConfigFile,
    out: Out = None,
    cache: CacheFolder = None,
    assignments: Set = None,
    as_json: Json = False,
    no_plot: NoPlot = False,
    quiet: Quiet = False,
    force: Force = False,
) -> None:
    """Follow the lines of a measured map, with no theory."""
    from trionspec.workflows.track.result import as_row, summary

    with Session(quiet) as session:
        where = destination(config, out, cache, no_plot, force)
        result = trionspec.track(load(config, assignments, "track"), **where, progress=session.progress)
    session.warn(result.warnings)
    if as_json:
        document = {
            name: ({"axis_value": point.axis_value} | as_row(point, result.numbers) for point in getattr(result, name))
            for name in ("tracks", "theory")
        }
        names = ("lines", "residual_rms", "relative_residual", "notes", "files")
        rest = {"parameters": map(asdict, result.parameters), "warnings": session.warnings}
        return print_json({**document, **{name: getattr(result, name) for name in names}, **rest})
    headings, rows = summary(result)
    print_table([heading.replace(" (", "\n(") for heading in headings], rows)
    for row in result.parameters:
        print(f"{row.key}, fitted: {' ± '.join(row.rounded())}")
    print(f"residual: {result.residual_rms:.3g} rms, {100 * result.relative_residual:.3g} % of the data's range")
    return reports.files(result.files)
