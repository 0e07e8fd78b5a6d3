"""The commands. Each is a few lines through `import trionspec`, whose heavy parts load on first use."""

import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from inspect import Signature, signature
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

import trionspec
from trionspec.cli import reports
from trionspec.cli.options import (
    CacheAction,
    CacheFolder,
    Check,
    ConfigFile,
    Executor,
    Force,
    Format,
    Jobs,
    Json,
    Method,
    NoPlot,
    Out,
    Quiet,
    Scale,
    Set,
)
from trionspec.cli.terminal import Session
from trionspec.errors import InputError, TrionspecError

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)


def command(example: str, name: str | None = None) -> Callable[[Any], Any]:
    """Registers a command, with an example at the end of its help."""
    return app.command(name, epilog=f"\b\nExample:\n  trionspec {example}")


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"trionspec {trionspec.__version__}")
        raise typer.Exit


@app.callback(epilog="\b\nExample:\n  trionspec init mose2.toml\n  trionspec spectrum mose2.toml")
def root(
    version: Annotated[
        bool, Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Excitons, trions and doping-dependent absorption of atomically thin semiconductors."""


def load(path: Path, assignments: list[str] | None, name: str) -> trionspec.Config:
    """Reads the config of a command, with the overrides of --set."""
    from trionspec.config.loading import parse_overrides

    return trionspec.load_config(path, parse_overrides(assignments or ()), command=name)


@dataclass(frozen=True)
class Run:
    """The argument and the flags that every command takes which computes a result from a config."""

    config: ConfigFile
    out: Out = None
    cache: CacheFolder = None
    assignments: Set = None
    as_json: Json = False
    no_plot: NoPlot = False
    quiet: Quiet = False
    force: Force = False

    @property
    def folder(self) -> Path:
        """The folder of the results."""
        return self.out or Path("runs", self.config.stem)

    @cached_property
    def session(self) -> Session:
        """What shows the progress, and keeps the warnings that were printed."""
        return Session(self.quiet)

    def compute[R](self, workflow: Callable[..., R], **options: Any) -> R:
        """Runs a public function such as `trionspec.spectrum` on the config, and prints the result's warnings."""
        where = {"out": self.folder, "cache": self.cache, "plot": not self.no_plot, "force": self.force}
        with self.session as session:
            config = load(self.config, self.assignments, workflow.__name__)
            result = workflow(config, **where, **options, progress=session.progress)
        session.warn(result.warnings)  # type: ignore[attr-defined]
        return result


def computing(example: str) -> Callable[[Callable[..., None]], Any]:
    """Registers a command that takes a `Run` and then its own flags. Typer is shown the flags of both."""

    def register(body: Callable[..., None]) -> Any:
        def main(**given: Any) -> None:
            body(Run(**{name: given.pop(name) for name in shared}), **given)

        shared, own = signature(Run).parameters, list(signature(body).parameters.values())[1:]
        main.__signature__ = Signature([*shared.values(), *own])  # type: ignore[attr-defined]
        main.__doc__ = body.__doc__
        return command(example, body.__name__)(main)

    return register


@command("init wse2.toml --preset WSe2/hBN-v4")
def init(
    path: Annotated[Path, Argument(help="The file to write.")] = Path("trionspec.toml"),
    preset: Annotated[str, Option(metavar="NAME", help="One that `trionspec materials` lists.")] = "MoSe2/hBN-v4",
    force: Annotated[bool, Option("--force", help="Replace the file if it exists.")] = False,
) -> None:
    """Write a commented config that runs as it is."""
    from trionspec.workflows.configs import write_template

    reports.files([write_template(path, force, preset)])


@computing("wannier mose2.toml --set environment.epsilon=1")
def wannier(run: Run) -> None:
    """Exciton levels and wave functions."""
    reports.levels(run.compute(trionspec.wannier), run.session.warnings, run.as_json)


@computing("trion mose2.toml --set doping.carrier=hole --json")
def trion(run: Run) -> None:
    """Trions and their scattering continua."""
    reports.levels(run.compute(trionspec.trion), run.session.warnings, run.as_json)


@computing("spectrum mose2.toml --set doping.density_cm2=3e11 --out runs/3e11")
def spectrum(
    run: Run,
    method: Annotated[Method, Option(help="`time` steps the paper's model through a pulse.")] = Method.frequency,
    check: Check = False,
) -> None:
    """One spectrum, with its peaks."""
    result = run.compute(trionspec.spectrum, method=method.value, check=check)
    reports.spectrum(result, run.session.warnings, run.as_json)


@computing("sweep mose2.toml --set 'sweep.temperature_K=[10, 77]' --jobs 4")
def sweep(
    run: Run,
    jobs: Jobs = None,
    shard: Annotated[str | None, Option(metavar="I/N", help="Compute part I of N, from 0, for `merge`.")] = None,
    executor: Annotated[Executor, Option(help="`mpi` runs under mpiexec.")] = Executor.local,
    dry_run: Annotated[bool, Option("--dry-run", help="Count the work, and compute nothing.")] = False,
    preflight: Annotated[
        bool, Option("--preflight", help="Count the work, check --out, and print the fingerprint for `merge`.")
    ] = False,
    check: Check = False,
) -> None:
    """Spectra over a grid. Run it again to resume."""
    from trionspec.config.loading import notices
    from trionspec.workflows import forecast

    part = _parse_shard(shard)
    if not (dry_run or preflight):
        result = run.compute(trionspec.sweep, check=check, jobs=jobs, shard=part, executor=executor.value)
        return _finish_sweep(result, run.session, run.as_json)
    config = load(run.config, run.assignments, "sweep")
    with run.session as session:
        session.warn(notices(config, "sweep"))
        if preflight:
            counted = forecast.preflight(config, run.folder, run.cache, check, part, run.force, jobs)
        else:
            counted = forecast.forecast(config, run.cache, check, part)
    return reports.forecast(counted, session.warnings, run.as_json)


def _parse_shard(text: str | None) -> tuple[int, int] | None:
    if text is None:
        return None
    if not (match := re.fullmatch(r"\s*([0-9]{1,9})\s*/\s*([0-9]{1,9})\s*", text)):
        raise InputError(f"--shard {text}: write it as I/N with I from 0, such as 0/4.")
    return int(match[1]), int(match[2])


def _finish_sweep(result: trionspec.SweepResult, session: Session, as_json: bool) -> None:
    reports.sweep(result, session.warnings, as_json)
    if result.failed:
        summary = f"{result.failed} of {result.points} points failed, and are marked in `failed`. The others are whole."
        raise TrionspecError("\n".join([*result.failures, summary]))


@command("merge runs/mose2")
def merge(
    folder: Annotated[Path, Argument(metavar="DIR", help="The --out that the shards share.")],
    expect: Annotated[
        str | None, Option(metavar="FINGERPRINT", help="Refuse any sweep but this one, from `sweep --preflight`.")
    ] = None,
    as_json: Json = False,
    no_plot: NoPlot = False,
    quiet: Quiet = False,
    force: Force = False,
) -> None:
    """Join the shards of a sweep."""
    with Session(quiet) as session:
        result = trionspec.merge(folder, plot=not no_plot, force=force, expect=expect, progress=session.progress)
    session.warn(result.warnings)
    _finish_sweep(result, session, as_json)


@command("plot runs/mose2/sweep.h5 --format pdf")
def plot(
    result: Annotated[Path, Argument(metavar="RESULT", help="An .h5 result file, or a folder of them.")],
    out: Annotated[
        Path | None, Option(metavar="DIR", help="Folder for the figures.", show_default="the result's")
    ] = None,
    format: Annotated[Format, Option(case_sensitive=False, help="The figures' format.")] = Format.png,
    at: Annotated[
        list[str] | None,
        Option(metavar="AXIS=VALUE", help="Draw at this value of an axis. Repeatable."),
    ] = None,
    scale: Annotated[Scale, Option(case_sensitive=False, help="The scale of the spectra.")] = Scale.linear,
    normalise: Annotated[bool, Option("--normalise", help="Divide each spectrum by its largest magnitude.")] = False,
    derivative: Annotated[bool, Option("--derivative", help="Show the derivative over energy.")] = False,
) -> None:
    """Redraw the figures of a result."""
    from trionspec.config.loading import parse_overrides

    look: dict[str, Any] = {"scale": scale.value, "normalise": normalise, "derivative": derivative}
    reports.files(trionspec.plot(result, out=out, format=format.value, at=parse_overrides(at or (), "--at"), **look))


@command("materials --json")
def materials(as_json: Json = False) -> None:
    """List the presets and the layers' materials, with the source of each number."""
    from trionspec.cli.materials import report

    report(as_json)


@command("cache prune --older-than 30", name="cache")
def manage_cache(
    action: Annotated[CacheAction, Argument(help="`prune` removes damaged and outdated entries.")] = CacheAction.list,
    cache: CacheFolder = None,
    older_than: Annotated[float | None, Option(metavar="DAYS", min=0, help="With prune: also these.")] = None,
    everything: Annotated[bool, Option("--all", help="With prune: every entry.")] = False,
    as_json: Json = False,
) -> None:
    """List, verify or prune the cache. Other files in its folder are left alone."""
    from trionspec.files.cache import cache_folder, entries, prune

    folder = cache_folder(cache)
    if action is CacheAction.prune:
        age = -float("inf") if everything else float("inf") if older_than is None else older_than
        return reports.cache(folder, prune(folder, age), "removed", as_json)
    if everything or older_than is not None:
        raise InputError("--all and --older-than choose what to remove. Use them with `trionspec cache prune`.")
    found = list(entries(folder, verify=action is CacheAction.verify))
    reports.cache(folder, found, "verified" if action is CacheAction.verify else "found", as_json)
    remedies = {
        "damaged": "are damaged. They are rebuilt when needed; `cache prune` removes them",
        "unreadable": "cannot be read, and so are not verified. Check their permissions",
    }
    counts = Counter(entry.state for entry in found if entry.state in remedies)
    if action is CacheAction.verify and counts:
        raise TrionspecError("\n".join(f"{count} entries {remedies[state]}." for state, count in counts.items()))
    return None
