"""The arguments and options that several commands share."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

from typer import Argument, Option


class Method(StrEnum):
    frequency = "frequency"
    time = "time"


class Executor(StrEnum):
    local = "local"
    mpi = "mpi"


class Format(StrEnum):
    png = "png"
    pdf = "pdf"
    svg = "svg"


class Scale(StrEnum):
    linear = "linear"
    log = "log"


class CacheAction(StrEnum):
    list = "list"
    verify = "verify"
    prune = "prune"


ConfigFile = Annotated[Path, Argument(metavar="CONFIG", help="A TOML file, or a result file to rerun.")]
Out = Annotated[Path | None, Option(metavar="DIR", help="Folder for the results.", show_default="runs/<config stem>")]
CacheFolder = Annotated[
    Path | None,
    Option(
        "--cache",
        metavar="DIR",
        help="Folder of the cache.",
        show_default="$TRIONSPEC_CACHE, else your cache folder",
    ),
]
Set = Annotated[list[str] | None, Option("--set", metavar="SECTION.KEY=VALUE", help="Override a key. Repeatable.")]
Json = Annotated[bool, Option("--json", help="Print the results as JSON.")]
NoPlot = Annotated[bool, Option("--no-plot", help="Draw no figures.")]
Quiet = Annotated[bool, Option("--quiet", help="Show no progress. Warnings still show.")]
Force = Annotated[bool, Option("--force", help="Replace the result of a different config.")]
Check = Annotated[bool, Option("--check", help="Repeat one level finer, and report the largest change.")]
Jobs = Annotated[int | None, Option(metavar="N", help="Local processes.", show_default="the cores you have")]
