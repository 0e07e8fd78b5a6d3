"""Today's commands beside those of the last release, in the same run, on the same cores and at the same accuracy."""

import shutil
import tempfile
from collections.abc import Iterator
from csv import DictReader
from dataclasses import replace
from pathlib import Path
from statistics import median

from benchmarks.measure import Row, seconds
from benchmarks.release import TODAY, last_release, python
from examples import made_up_emission, made_up_fit
from examples.made_up_series import CASES, write_data

_AROUND_1S = (
    "spectrum.energy_eV={ start = 1.59, stop = 1.69, num = 600 }",
    "sweep.density_cm2={ start = 0, stop = 3e12, num = 200 }",
)
_IN_A_STACK = (
    "doping.density_cm2=0",
    "stack={ below = [{ index = 2.1, thickness_nm = 30 }], substrate.index = 3.7, numerical_aperture = 0.6 }",
    "sweep.vary.'stack.below.0.thickness_nm'={ start = 10, stop = 200, num = 100 }",
)


def _time(tree: Path, folder: Path, *arguments: object, is_cold: bool = False) -> float:
    """Times a command once. Each tree has its own cache and its own output in `folder`."""
    out, cache = folder / tree.name / "out", folder / tree.name / "cache"
    for stale in (out, cache) if is_cold else (out,):
        shutil.rmtree(stale, ignore_errors=True)
    return seconds(lambda: python(tree, "-m", "trionspec", *arguments, "--out", out, "--cache", cache, "--quiet"), 1)


def _row(work: str, now: float, before: float, most: float) -> Row:
    measured = f"{now:.1f} s against {before:.1f} s, which is {now / before:.2f}"
    return Row(work, measured, f"{most:g} of the release's", now <= most * before)


def _set(*assignments: str) -> list[str]:
    return [f"--set={assignment}" for assignment in assignments]


def _newest_presets() -> dict[Path, str]:
    return {TODAY: "MoSe2/hBN-v4", last_release(): "MoSe2/hBN-v3"}


def spectra() -> Iterator[Row]:
    """Each tree takes its newest preset of MoSe₂."""
    presets = _newest_presets()
    with tempfile.TemporaryDirectory() as name:
        config = Path(name, "sample.toml")
        config.write_text("doping.density_cm2 = 1e12\n", encoding="utf-8")

        def both(command: str, *flags: str, is_cold: bool = False) -> list[float]:
            arguments = {
                tree: (command, config, f"--set=material.preset={one}", *flags) for tree, one in presets.items()
            }
            # The trees take turns, since a shared machine changes its speed within a minute.
            rounds = [
                [_time(tree, Path(name), *own, is_cold=is_cold) for tree, own in arguments.items()] for _ in range(3)
            ]
            return [*map(median, zip(*rounds, strict=True))]

        yield _row("the `trion` command", *both("trion", is_cold=True), 1.05)
        yield _row("the first doped spectrum", *both("spectrum", is_cold=True), 1.05)
        around_1s = "--no-plot", *_set(_AROUND_1S[0])
        yield _row("the first doped spectrum around 1s", *both("spectrum", *around_1s, is_cold=True), 0.65)
        yield _row("a sweep of 200 densities around 1s", *both("sweep", "--no-plot", *_set(*_AROUND_1S)), 0.6)
        yield _row("one sheet over 100 thicknesses", *both("sweep", "--no-plot", *_set(*_IN_A_STACK)), 1.05)


def newest_preset_fit() -> Iterator[Row]:
    """Each tree fits the 60 × 600 map that its newest preset makes. Their eigenbases are cached."""
    config, taken = last_release() / "configs" / "made_up_fit.toml", []
    with tempfile.TemporaryDirectory() as name:
        folder, data = Path(name), Path(name, "data.csv")
        for tree, preset in _newest_presets().items():
            made_up_fit.write_map(data, changes={"material.preset": preset})
            arguments = "fit", config, *_set(f"measured.file='{data}'", f"material.preset='{preset}'")
            _time(tree, folder, *arguments)
            taken.append(median(_time(tree, folder, *arguments) for _ in range(3)))
    yield _row("the fit of the 60 × 600 map, with the newest preset", *taken, 1.0)


def _fitted(folder: Path) -> dict[str, tuple[float, float]]:
    with (folder / "out" / "fit_parameters.csv").open(encoding="utf-8") as table:
        return {row["key"] + row["spectrum"]: (float(row["value"]), float(row["error"])) for row in DictReader(table)}


def fits() -> Iterator[Row]:
    """Both trees fit the same made-up data with the release's own configs. Their eigenbases are cached."""
    release, v3 = last_release(), {"material.preset": "MoSe2/hBN-v3"}
    field = replace(CASES["field"], axis_values=tuple(range(0, 61, 3)), energy_eV=(1.68, 1.96, 700))
    writers = {
        "made_up_fit": lambda path: made_up_fit.write_map(path, changes=v3),
        "rydberg_spectrum": lambda path: write_data(CASES["rydberg"], path),
        "field_series": lambda path: write_data(field, path),
        "temperature_series": lambda path: write_data(CASES["temperature"], path),
        made_up_emission.CONFIG.stem: made_up_emission.write_map,
    }
    with tempfile.TemporaryDirectory() as name:
        folder, trees = Path(name), (TODAY, release)
        for tree in trees:
            carriers = _set("sweep={ carrier = ['electron', 'hole'], density_cm2 = [1e11] }")
            _time(tree, folder, "sweep", release / "configs/gate_map.toml", "--no-plot", *carriers)
        for stem, write in writers.items():
            write(folder / "data.csv")
            arguments = "fit", release / "configs" / f"{stem}.toml", *_set(f"measured.file='{folder / 'data.csv'}'")
            yield _row(f"the fit of `{stem}`", *(_time(tree, folder, *arguments) for tree in trees), 1.0)
            now, before = (_fitted(folder / tree.name) for tree in trees)
            moved = max(abs(now[key][0] - value) / error for key, (value, error) in before.items())
            yield Row("its largest change of a value", f"{moved:.2f} errors", "0.2 errors", moved <= 0.2)
