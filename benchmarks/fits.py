"""The made-up gate map of the demo, fitted by the whole command with its eigenbases cached."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.measure import Row, command, seconds
from examples.made_up_fit import CONFIG, pulls, write_map


def _fit(folder: Path, spectra: int) -> tuple[float, float, float]:
    """Seconds, MB, and by how many errors the worst value is off."""
    data, out, cache = folder / "map.csv", folder / f"fit_{spectra}", folder / "cache"
    write_map(data, spectra, cache)
    flags = "--set", f"measured.file='{data}'", "--out", out, "--cache", cache, "--jobs", 2, "--quiet"
    memory: list[float] = []
    taken = seconds(lambda: memory.append(command("fit", CONFIG, *flags)), repeats=1)
    return taken, memory[0], max(abs(pull) for *_, pull in pulls(out).values())


def gate_map() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        taken, memory, worst = _fit(Path(folder), 60)
        work = "fit of 60 spectra × 600 energies: both carriers, the polaron, an objective, 13 keys, 2 processes"
        yield Row(work, f"{taken:.0f} s, {memory:.0f} MB", "120 s, 2 GB", taken <= 120 and memory <= 2000)
        yield Row("the same, against the aim", f"{taken:.0f} s", "60 s", taken <= 60)
        longer, memory, also = _fit(Path(folder), 600)
        measured = f"{longer:.0f} s, which is {longer / taken:.1f}×; {memory:.0f} MB"
        yield Row("the same with 600 spectra", measured, "linear", longer <= 11 * taken)
        worst = max(worst, also)
        yield Row("the fitted value furthest from the truth", f"{worst:.1f} errors", "4 errors", worst <= 4)
