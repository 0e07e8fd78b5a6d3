"""Fits of made-up, undoped data from a plain start, by the whole command on two processes with an empty cache."""

import tempfile
import time
from collections.abc import Iterator
from csv import DictReader
from dataclasses import replace
from pathlib import Path

from benchmarks.measure import Row, command
from examples.made_up_series import CASES, MadeUp, write_data


def _fit(case: MadeUp, work: str, most_seconds: float | None = None) -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as name:
        data, out, cache = (Path(name, part) for part in ("made_up.csv", "fit", "cache"))
        write_data(case, data)
        flags = "--set", f"measured.file='{data}'", "--out", out, "--cache", cache, "--jobs", 2, "--quiet"
        start = time.perf_counter()
        memory = command("fit", case.config, *flags)
        taken = time.perf_counter() - start
        with (out / "fit_parameters.csv").open(encoding="utf-8") as table:
            rows = list(DictReader(table))
    # A value without an error was not recovered.
    worst = max(abs(float(row["value"]) - case.true[row["key"]]) / float(row["error"] or 1e-300) for row in rows)
    work, measured = f"{work}, {len(rows)} keys", f"{taken:.0f} s, {memory:.0f} MB"
    yield Row(work, measured, f"{most_seconds} s", taken <= most_seconds) if most_seconds else Row(work, measured)
    yield Row("its value furthest from the truth", f"{worst:.1f} errors", "4 errors", worst <= 4)


def rydberg() -> Iterator[Row]:
    yield from _fit(CASES["rydberg"], "fit of MoSe₂ in a stack from 1s to past B, 1340 energies", 30)


def field() -> Iterator[Row]:
    # One sign only: opposite fields would share their levels.
    case = replace(CASES["field"], axis_values=tuple(range(0, 61, 3)), energy_eV=(1.68, 1.96, 700))
    yield from _fit(case, "fit of 21 fields × 700 energies with the mass and the screening free", 60)


def temperature() -> Iterator[Row]:
    yield from _fit(CASES["temperature"], "fit of 13 temperatures × 320 energies with both phonon laws free")


def long_spectrum() -> Iterator[Row]:
    case = replace(CASES["rydberg"], energy_eV=(1.59, 1.88, 200_000))
    yield from _fit(case, "the same fit of MoSe₂ with 200 000 energies", 30)
