"""The command `track`, and what it prints."""

from dataclasses import asdict

import trionspec
from trionspec.cli import reports
from trionspec.cli.commands import Run, computing
from trionspec.cli.terminal import print_json


@computing("track flake.toml --set 'track.lines={ exciton = 1.644, trion = 1.617 }'")
def track(run: Run) -> None:
    """Follow the lines of a measured map, with no theory."""
    from trionspec.workflows.track.files import table_of
    from trionspec.workflows.track.result import TrackLaw

    result = run.compute(trionspec.track)
    if run.as_json:
        document = {
            name: table_of(result, getattr(result, name), "axis_value").records()
            for name in ("tracks", "theory", "other_sea")
        }
        document["laws"] = reports.records(TrackLaw, result.laws)
        names = ("lines", "residual_rms", "relative_residual", "notes", "files")
        rest = {"parameters": map(asdict, result.parameters), "warnings": run.session.warnings}
        return print_json({**document, **{name: getattr(result, name) for name in names}, **rest})
    for table in result._tables():
        reports.table(table)
    print(f"residual: {result.residual_rms:.3g} rms, {100 * result.relative_residual:.3g} % of the data's range")
    return reports.files(result.files)
