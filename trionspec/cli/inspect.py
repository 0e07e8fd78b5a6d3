"""The command `inspect`, and what it prints."""

import math
import re
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from trionspec.cli import reports
from trionspec.cli.commands import command
from trionspec.cli.options import Json, NoPlot
from trionspec.cli.terminal import Session, print_json

if TYPE_CHECKING:
    from trionspec.workflows.inspect import Inspection


class Kind(StrEnum):
    """What a file may be read as."""

    measured = "measured"
    index_table = "index"
    permittivity = "permittivity"


@command("inspect map.csv --reference substrate.csv --set measured.axis=gate_V")
def inspect(
    file: Annotated[str, Argument(metavar="FILE", help="Spectra, a quoted pattern of files, or an n,k or ε(q) table.")],
    reference: Annotated[str | None, Option(metavar="FILE", help="Counts from the bare substrate.")] = None,
    dark: Annotated[str | None, Option(metavar="FILE", help="Counts without light.")] = None,
    assignments: Annotated[
        list[str] | None, Option("--set", metavar="measured.KEY=VALUE", help="Set a key of [measured]. Repeatable.")
    ] = None,
    kind: Annotated[Kind | None, Option(help="What to read it as.", show_default="what its header says")] = None,
    out: Annotated[
        Path | None, Option(metavar="DIR", help="Folder for the figure.", show_default="runs/<stem>")
    ] = None,
    as_json: Json = False,
    no_plot: NoPlot = False,
) -> None:
    """Show how a file is read, and print the section of a config that names it."""
    from trionspec.config.loading import parse_overrides
    from trionspec.workflows.inspect import draw, inspect_file

    beside = {f"measured.{key}": name for key, name in (("reference", reference), ("dark", dark)) if name is not None}
    found = inspect_file(file, parse_overrides(assignments or ()) | beside, kind.value if kind else None)
    session = Session(quiet=False)
    session.warn(found.warnings)
    folder = out or Path("runs", re.sub(r"[*?{}]", "", Path(file).stem).strip(". ") or "inspect")
    files = [] if no_plot else [draw(found, Path(file).name, folder)]
    if as_json:
        _print_json(found, files)
    else:
        print(*found.notes, sep="\n")
        print(f"\nFor a config in this folder:\n\n{found.section}")
        reports.files(files)


def _print_json(found: Inspection, files: list[Path]) -> None:
    from trionspec.workflows.inspect import UNNAMED

    x_name = "q_per_nm" if found.kind == "permittivity" else "energy_eV"
    rows = ([value if math.isfinite(value) else None for value in row.tolist()] for row in found.curves)
    axes = {name: values.tolist() for name, values in found.axes.items()}
    first = next(iter(axes), None)
    print_json(
        {name: getattr(found, name) for name in ("kind", "quantity", "notes", "warnings", "section", "missing")}
        | {"files": files, "axis_name": None if first == UNNAMED else first, "axis": axes.get(first or "")}
        | {"axes": axes, "fixed": dict(found.fixed), x_name: found.x.tolist(), "values": rows}
    )
