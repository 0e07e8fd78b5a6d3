"""The command `invert`, and what it prints."""

from dataclasses import asdict

import trionspec
from trionspec.cli import reports
from trionspec.cli.commands import Run, computing
from trionspec.cli.terminal import print_json


@computing("invert flake.toml --set 'measured.window_eV=[1.58, 1.72]'")
def invert(run: Run) -> None:
    """The sheet's χ from measured spectra, with no line shape."""
    from trionspec.workflows.invert.result import summary

    result = run.compute(trionspec.invert)
    if run.as_json:
        rows = {"spectra": summary(result).records(), "parameters": map(asdict, result.parameters)}
        rest = {name: getattr(result, name) for name in ("residual_rms", "relative_residual", "notes", "files")}
        return print_json({**rows, **rest, "warnings": run.session.warnings})
    print(result._title())
    reports.table(next(result._tables()))
    for row in result.parameters:
        print(f"{row.key}, fitted: {' ± '.join(row.rounded())}")
    return reports.files(result.files)
