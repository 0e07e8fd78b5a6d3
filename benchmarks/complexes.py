"""The whole table of WSe₂ by the command, on an empty cache and then from it."""

import tempfile
from collections.abc import Iterator
from csv import DictReader
from pathlib import Path

from benchmarks.measure import Row, command, seconds


def complexes_table() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as name:
        config, out = Path(name, "wse2.toml"), Path(name, "out")
        config.write_text('material.preset = "WSe2/hBN-v4"', encoding="utf-8")
        arguments = "complexes", config, "--out", out, "--cache", Path(name, "cache"), "--no-plot", "--quiet"
        memory: list[float] = []
        first = seconds(lambda: memory.append(command(*arguments)), repeats=1)
        cached = seconds(lambda: command(*arguments), repeats=3)
        with (out / "complexes.csv").open(encoding="utf-8") as table:
            errors = [float(row["error_meV"]) for row in DictReader(table)]
    work = f"`complexes`: the {len(errors)} lines of WSe₂, with an empty cache"
    yield Row(work, f"{first:.1f} s, {memory[0]:.0f} MB", "20 s", first <= 20)
    yield Row("the largest error in that table", f"{max(errors):.2f} meV", "0.3 meV", max(errors) <= 0.3)
    yield Row("the same from the cache", f"{cached:.2f} s")
