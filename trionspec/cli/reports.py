"""What each command prints on stdout: a table for people, or JSON for programs."""

from collections.abc import Iterable, Iterator
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

import trionspec
from trionspec.cli.terminal import print_json, print_table
from trionspec.files.atomic import size_text

if TYPE_CHECKING:
    from trionspec import Check, ExcitonResult, SpectrumResult, SweepResult, TrionResult
    from trionspec.files.cache import Entry
    from trionspec.workflows.forecast import Forecast
    from trionspec.workflows.results.notebook import Table

_MOST_ROWS = 60  # a longer table of levels over a sweep is left to its file


def _two_lines(heading: str) -> str:
    return heading.replace("radiative ", "radiative\n") if "radiative" in heading else heading.replace(" (", "\n(")


def table(shown: Table) -> None:
    """Prints a table of a result, as a notebook shows it."""
    print_table([_two_lines(heading) for heading in shown.headings], shown.rows, range(shown.left))


def files(paths: Iterable[Any]) -> None:
    """Lists the files that were written."""
    for path in paths:
        print(f"wrote {path}")


def records(kind: type, rows: Iterable[Any]) -> Iterator[dict[str, Any]]:
    """Yields some rows of a result as JSON holds them."""
    from trionspec.workflows.results.tables import ResultTable  # `--help` must not wait for NumPy

    return ResultTable.of(kind, rows).records()


def levels(result: ExcitonResult | TrionResult, warnings: list[str], as_json: bool) -> None:
    """Prints the result of `wannier` or of `trion`."""
    name, kind = ("trions", trionspec.Trion) if hasattr(result, "trions") else ("excitons", trionspec.Exciton)
    if as_json:
        document = {name: records(kind, getattr(result, name)), "unbound": result.unbound}
        document |= {"sweep": records(kind, result.sweep)} if result.sweep else {}
        return print_json(document | {"warnings": warnings, "files": result.files})
    own, swept = result._tables()
    table(own)
    if result.unbound:
        print(f"no bound state: {', '.join(result.unbound)}")
    if 0 < len(result.sweep) <= _MOST_ROWS:
        print()
        table(swept)
    files(result.files)


def _spectra_json(result: SpectrumResult | SweepResult, warnings: list[str]) -> dict[str, Any]:
    document = {"peaks": records(trionspec.Peak, result.peaks), "warnings": warnings, "files": result.files}
    return document | ({"check": asdict(result.check)} if result.check else {})


def check(change: Check | None) -> None:
    """Prints what --check found, if it was asked for."""
    if change:
        print(
            f"check at {change.accuracy}: the largest change of the absorption is {change.largest_change:.2g} at "
            f"{change.energy_eV:.4f} eV, at most {100 * change.relative_to_peak:.2g} % of the highest peak; "
            f"peaks move by at most {change.peak_shift_meV:.2g} meV."
        )


def spectrum(result: SpectrumResult, warnings: list[str], as_json: bool) -> None:
    """Prints the peaks of one spectrum."""
    if as_json:
        return print_json(_spectra_json(result, warnings))
    first = result.peaks[0]
    where = " in the main sheet" * (first.sheet != result.peaks[-1].sheet)
    print(f"{first.density_cm2:g} {first.carrier}s per cm²{where} at {first.temperature_K:g} K")
    if result.displacement_V_per_nm is not None:
        print(f"displacement field D/ε₀: {result.displacement_V_per_nm:.4g} V/nm")
    table(*result._tables())
    check(result.check)
    files(result.files)


def sweep(result: SweepResult, warnings: list[str], as_json: bool) -> None:
    """Prints the range of each line over a sweep, or the state of one shard."""
    if as_json:
        counts = {
            "points": result.points,
            "failed": result.failed,
            "failures": result.failures,
            "reused": result.reused,
        }
        return print_json(_spectra_json(result, warnings) | counts)
    if result.reused and not result.files:
        print("this shard has nothing to do: the whole sweep is finished.")
        return None
    if not result.files:
        print(f"this shard's {result.points} spectra are done. When all shards are, join them with `trionspec merge`.")
        return None
    print(f"{result.points - result.failed} spectra")
    table(result._line_ranges())
    check(result.check)
    if result.reused:
        print(f"kept {result.files[0]}, which was finished before")
    files(result.files[result.reused :])


def forecast(plan: Forecast, warnings: list[str], as_json: bool) -> None:
    """Prints what a sweep would do."""
    if as_json:
        return print_json(asdict(plan) | {"warnings": warnings})
    print(f"axes: {' × '.join(f'{size} {name}' for name, size in plan.axes.items())}")
    print(f"points: {plan.points}, of {plan.energies} energies each, in {plan.batches} batches")
    print(f"eigenbases: {plan.eigenbases}, of which {plan.eigenbases_to_solve} to solve")
    print(
        f"output size: {size_text(plan.output_bytes)}, and {size_text(plan.parts_bytes)} of parts until they are merged"
    )
    if plan.fingerprint:
        print(f"fingerprint: {plan.fingerprint}")


def cache(folder: Any, entries: list[Entry], verb: str, as_json: bool) -> None:
    """Prints the entries of a cache."""
    if as_json:
        return print_json({"cache": folder, "entries": (asdict(e) | {"path": str(e.path)} for e in entries)})
    if entries:
        rows = ([e.path.name, size_text(e.size), f"{e.age_days:.1f}", e.state] for e in entries)
        print_table(("entry", "size", "age (days)", "state"), rows)
    print(f"{folder}: {len(entries)} entries {verb}, {size_text(sum(entry.size for entry in entries))}")
