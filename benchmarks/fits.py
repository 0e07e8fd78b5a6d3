"""Made-up gate maps, fitted by the whole command on two processes, with their eigenbases cached."""

import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

import trionspec
from benchmarks.measure import Row, command
from examples.made_up_fit import CONFIG, TRUE, pulls, with_noise, write_map

_PRESET, _RATIO = trionspec.load_config(CONFIG).material.preset, "gate.top_ratio"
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
        whole = _fit(folder, 60, _PRESET)
        work = "fit of 60 spectra of `MoSe2/hBN-v4`, with the continuum and B, as in `make demo-fit`"
        yield Row(work, f"{whole.seconds:.1f} s, {whole.megabytes:.0f} MB", "15 s", whole.seconds <= 15)
        worst = max(demo.worst, large.worst, whole.worst)
        yield Row("the fitted value furthest from the truth", f"{worst:.1f} errors", "4 errors", worst <= 4)


def two_gates() -> Iterator[Row]:
    """The demo's sample under two gates, beside its map over one. The gates' ratio is one more free key."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        one = _fit(folder, 60, _PRESET)
        write_two_gate_map(folder / "two.npz", folder / "cache")
        free = json.dumps([*TRUE, _RATIO])
        settings = f"measured={{ file = '{folder / 'two.npz'}' }}", f"{_RATIO}=1.25", f"fit.free={free}"
        start = time.perf_counter()
        flags = [part for setting in settings for part in ("--set", setting)]
        memory = command("fit", CONFIG, *flags, "--out", folder / "two", "--cache", folder / "cache", "--jobs", 2)
        two = _Fitted(time.perf_counter() - start, memory, pulls(folder / "two", TRUE | {_RATIO: 1.5}))
    ratio = two.seconds / one.seconds
    measured = f"{two.seconds:.0f} s against {one.seconds:.1f} s, which is {ratio:.1f}×; {memory:.0f} MB"
    work = "fit of 41 × 41 gate voltages × 600 energies with 14 keys, beside that of 60 × 600"
    yield Row(work, measured, "5×, 2 GB", ratio <= 5 and memory <= 2000)
    yield Row("its value furthest from the truth", f"{two.worst:.1f} errors", "4 errors", two.worst <= 4)


def write_two_gate_map(path: Path, cache: Path | None) -> None:
    """Writes a noisy map over two gates with the ratio 1.5, whose 1681 spectra then have only 201 different dopings."""
    steps = np.linspace(-2, 2, 41)
    gate, top = (axis.ravel() for axis in np.meshgrid(steps, steps))
    voltages, rows = np.unique(np.round(gate + 1.5 * top, 6), return_inverse=True)
    axes = {"sweep.gate_V": voltages, "spectrum.energy_eV": {"start": 1.58, "stop": 1.68, "num": 600}}
    exact = trionspec.sweep(trionspec.load_config(CONFIG, TRUE | axes), cache=cache).to_xarray()
    contrast = exact.reflectance_contrast.values.reshape(voltages.size, -1)[rows]
    np.savez(path, energy_eV=exact.energy_eV, data=with_noise(contrast), gate_V=gate, top_gate_V=top)


def misfit_memory() -> Iterator[Row]:
    """600 undoped spectra of 2000 energies on a bent background, with and without `fit.misfit_meV`."""
    with tempfile.TemporaryDirectory() as name:
        data, cache = Path(name, "map.npz"), Path(name, "cache")
        energy = np.linspace(1.58, 1.68, 2000)
        config = trionspec.load_config(CONFIG, TRUE | {"spectrum.energy_eV": energy})
        exact = trionspec.spectrum(config, cache=cache).reflectance_contrast
        bent = exact + 0.05 * np.sin(100 * energy) + 0.1 * np.roll(exact, 40)
        np.savez(data, energy_eV=energy, data=with_noise(np.tile(bent, (600, 1))), time_s=np.arange(600.0))
        free = [key for key in TRUE if not any(word in key for word in ("trion", "shift", "gate"))]
        settings = f"measured={{ file = '{data}', axes = {{ time_s = 'time_s' }} }}", f"fit.free={json.dumps(free)}"
        flags = [part for setting in settings for part in ("--set", setting)]
        run = partial(command, "fit", CONFIG, *flags, "--out", name, "--cache", cache, "--jobs", 1, "--force")
        plain, more = run(), run("--set", "fit.misfit_meV=40")
    measured = f"{more:.0f} MB against {plain:.0f} MB, which is {more / plain:.2f}×"
    yield Row("memory of `fit.misfit_meV` for 600 × 2000 points", measured, "1.33×", more <= 4 / 3 * plain)


def two_maps() -> Iterator[Row]:
    """The demo's map, alone and together with one at 30 K."""
    with tempfile.TemporaryDirectory() as name:
        folder, warm = Path(name), {"doping.temperature_K": 30}
        alone = _fit(folder, 60, _PRESET)
        write_map(folder / "warm.csv", 60, folder / "cache", changes=warm)
        second = f"measured = {{ file = '{folder / 'warm.csv'}', axis = 'gate_V' }}, set.'doping.temperature_K' = 30"
        both = _fit(folder, 60, _PRESET, "--set", f"datasets.warm={{ {second} }}")
    ratio = both.seconds / alone.seconds
    measured = f"{both.seconds:.1f} s against {alone.seconds:.1f} s, which is {ratio:.1f}×"
    yield Row("two gate maps in one fit, beside one of them", measured, "2.2×", ratio <= 2.2)
    yield Row("its value furthest from the truth", f"{both.worst:.1f} errors", "4 errors", both.worst <= 4)
