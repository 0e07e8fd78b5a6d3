"""Made-up gate maps, fitted by the whole command on two processes, with their eigenbases cached."""

import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Mapping
from functools import partial
from pathlib import Path
from statistics import median
from typing import NamedTuple

from benchmarks.measure import Row, command, seconds
from examples.made_up_fit import CONFIG, TRUE, pulls, write_map

_BINDINGS = "material.negative_trion_binding_meV", "material.positive_trion_binding_meV"


class _Fitted(NamedTuple):
    seconds: float
    megabytes: float
    pulls: dict[str, tuple[float, float, float]]

    @property
    def worst(self) -> float:
        """By how many errors the worst value is off."""
        return max(abs(pull) for *_, pull in self.pulls.values())


def _fit(folder: Path, spectra: int, preset: str = "MoSe2/hBN", *flags: str) -> _Fitted:
    """Fits the demo's map. The default preset is one that every release has, so that their times compare."""
    data, out, cache = folder / "map.csv", folder / "fit", folder / "cache"
    write_map(data, spectra, cache, {"material.preset": preset})
    settings = "--set", f"measured.file='{data}'", "--set", f"material.preset='{preset}'", *flags
    start = time.perf_counter()
    memory = command("fit", CONFIG, *settings, "--out", out, "--cache", cache, "--jobs", 2, "--quiet", "--force")
    return _Fitted(time.perf_counter() - start, memory, pulls(out))


def _lorentzians(data: Path) -> tuple[float, dict[str, tuple[float, float]]]:
    """Times the other method as a command of its own, so that its start-up counts too."""
    start = time.perf_counter()
    done = subprocess.run([sys.executable, "-m", "benchmarks.lorentzians", data], capture_output=True, check=True)
    return time.perf_counter() - start, json.loads(done.stdout)


def _bindings(found: Mapping[str, tuple[float, ...]]) -> str:
    return " and ".join(f"{found[key][0]:.2f} ± {found[key][1]:.2f}" for key in _BINDINGS) + " meV"


def gate_map() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        demo = _fit(folder, 60)
        work = "fit of 60 spectra × 600 energies: both carriers, the polaron, an objective, 13 keys, 2 processes"
        yield Row(work, f"{demo.seconds:.1f} s, {demo.megabytes:.0f} MB", "15 s", demo.seconds <= 15)
        truth = " and ".join(f"{TRUE[key]:g}" for key in _BINDINGS)
        yield Row(f"its trion bindings, which are truly {truth} meV", _bindings(demo.pulls))
        taken, found = _lorentzians(folder / "map.csv")
        yield Row("the same map by two Lorentzians in each doped spectrum, by SciPy on 2 processes", f"{taken:.1f} s")
        yield Row("their splitting, extrapolated to the true onsets", _bindings(found))

        large = _fit(folder, 600)
        ratio = large.seconds / demo.seconds
        measured = f"{large.seconds:.0f} s, which is {ratio:.1f}×; {large.megabytes:.0f} MB"
        yield Row("fit of 600 spectra", measured, "4×, 1 GB", ratio <= 4 and large.megabytes <= 1000)
        whole = _fit(folder, 60, "MoSe2/hBN-v3")
        work = "fit of 60 spectra of `MoSe2/hBN-v3`, with the continuum and B, as in `make demo-fit`"
        yield Row(work, f"{whole.seconds:.1f} s, {whole.megabytes:.0f} MB", "15 s", whole.seconds <= 15)
        worst = max(demo.worst, large.worst, whole.worst)
        yield Row("the fitted value furthest from the truth", f"{worst:.1f} errors", "4 errors", worst <= 4)


def two_maps() -> Iterator[Row]:
    """The demo's map, alone and together with one at 30 K."""
    with tempfile.TemporaryDirectory() as name:
        folder, warm = Path(name), {"doping.temperature_K": 30}
        alone = _fit(folder, 60, "MoSe2/hBN-v3")
        write_map(folder / "warm.csv", 60, folder / "cache", changes=warm)
        second = f"measured = {{ file = '{folder / 'warm.csv'}', axis = 'gate_V' }}, set.'doping.temperature_K' = 30"
        both = _fit(folder, 60, "MoSe2/hBN-v3", "--set", f"datasets.warm={{ {second} }}")
    ratio = both.seconds / alone.seconds
    measured = f"{both.seconds:.1f} s against {alone.seconds:.1f} s, which is {ratio:.1f}×"
    yield Row("two gate maps in one fit, beside one of them", measured, "2.2×", ratio <= 2.2)
    yield Row("its value furthest from the truth", f"{both.worst:.1f} errors", "4 errors", both.worst <= 4)


def tracks() -> Iterator[Row]:
    """The demo's map by `track`. Like the SciPy script it is given the true stack and where the lines are."""
    given = {"stack.below.0.thickness_nm": TRUE["stack.below.0.thickness_nm"], "fit.free": [], "track.theory": "false"}
    named = "--set", "track.lines={ exciton = 1.64, trion = 1.615 }"
    with tempfile.TemporaryDirectory() as name:
        data, cache = Path(name, "map.csv"), Path(name, "cache")
        flags = [part for key, value in given.items() for part in ("--set", f"{key}={value}")]
        run = partial(command, "track", CONFIG, *flags, "--set", f"measured.file='{data}'", "--out", name, "--force")
        write_map(data, 60, cache)
        script = median(_lorentzians(data)[0] for _ in range(3))
        ours, finding = (seconds(partial(run, "--no-plot", *more), 3) for more in (named, ()))
        write_map(data, 600, cache)
        large = seconds(partial(run, "--no-plot", *named), 1)
    measured = f"{ours:.1f} s on one process against {script:.1f} s on two, which is {ours / script:.1f}×"
    yield Row("`track` of 60 × 600 with two lines, beside the SciPy script", measured, "1.5×", ours <= 1.5 * script)
    yield Row("the same if it finds the lines itself", f"{finding:.1f} s")
    yield Row("ten times the spectra", f"{large:.0f} s, which is {large / ours:.1f}×", "10×", large <= 10 * ours)
