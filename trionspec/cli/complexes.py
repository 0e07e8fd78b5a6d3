"""The command `complexes`, and what it prints."""

from dataclasses import asdict

import trionspec
from trionspec.cli import reports
from trionspec.cli.commands import command, destination, load
from trionspec.cli.options import CacheFolder, ConfigFile, Force, Json, NoPlot, Out, Quiet, Set
from trionspec.cli.terminal import Session, print_json


@command("complexes wse2.toml --set material.conduction_splitting_meV=12")
def complexes(
    config: ConfigFile,
    out: Out = None,
    cache: CacheFolder = None,
    assignments: Set = None,
    as_json: Json = False,
    no_plot: NoPlot = False,
    quiet: Quiet = False,
    force: Force = False,
) -> None:
    """Biexcitons, dark states and replicas, with their sizes."""
    with Session(quiet) as session:
        where = destination(config, out, cache, no_plot, force)
        result = trionspec.complexes(load(config, assignments, "complexes"), **where, progress=session.progress)
    session.warn(result.warnings)
    if as_json:
        rows = map(asdict, result.complexes)
        return print_json({"complexes": rows, "warnings": session.warnings, "files": result.files})
    for table in result._tables():
        reports.table(table)
    return reports.files(result.files)
