"""The command `complexes`, and what it prints."""

from dataclasses import asdict

import trionspec
from trionspec.cli import reports
from trionspec.cli.commands import Run, computing
from trionspec.cli.terminal import print_json


@computing("complexes wse2.toml --set material.conduction_splitting_meV=12")
def complexes(run: Run) -> None:
    """Biexcitons, dark states and replicas, with their sizes."""
    result = run.compute(trionspec.complexes)
    if run.as_json:
        rows = map(asdict, result.complexes)
        return print_json({"complexes": rows, "warnings": run.session.warnings, "files": result.files})
    for table in result._tables():
        reports.table(table)
    return reports.files(result.files)
