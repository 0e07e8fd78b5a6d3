"""The presets of real samples: exchange, unlike carriers and the polaron."""

import tempfile
from collections.abc import Iterable, Iterator
from pathlib import Path
from statistics import median

import numpy as np

import trionspec
from benchmarks.commands import Bench
from benchmarks.measure import Row, seconds
from benchmarks.solvers import with_error
from trionspec.config.loading import at_point
from trionspec.files.cache import Cache
from trionspec.sample.few_body.problems import optical_problems, valley_problems
from trionspec.sample.forward import Forward

STACK = """[stack]
below = [{ material = "hBN", thickness_nm = 30 }, { material = "SiO2", thickness_nm = 285 }]
substrate = { material = "Si" }
"""


def preset_bench(folder: str, preset: str, more: str = "") -> Bench:
    config = Path(folder, "sample.toml")
    config.write_text(f'material.preset = "{preset}"\ndoping.density_cm2 = 1e12\n{more}', encoding="utf-8")
    return Bench(folder, config)


def cold() -> Iterator[Row]:
    for preset in ("MoSe2/hBN-v3", "WSe2/hBN-v3"):
        with tempfile.TemporaryDirectory() as folder:
            bench = preset_bench(folder, preset)
            sample = trionspec.load_config(bench.config)
            bound = {p for carrier in ("electron", "hole") for p in valley_problems(sample, carrier) if p.partner}
            taken = seconds(lambda bound=bound: [with_error(problem) for problem in bound], 3)
            yield Row(
                f"`{preset}`: its {len(bound)} bound trions with their errors, one thread",
                f"{taken:.1f} s",
                "5 s",
                taken <= 5,
            )
            taken = bench.time("trion", "--no-plot", cold=True, repeats=1)
            yield Row("the whole `trion` command, with 2s trions and continua", f"{taken:.1f} s", "5 s", taken <= 5)
            taken = bench.time("spectrum", cold=True, repeats=1)
            yield Row(
                "a cold spectrum of electrons",
                f"{taken:.0f} s, {bench.peak:.0f} MB",
                "30 s, 1.5 GB",
                taken <= 30 and bench.peak <= 1500,
            )
            yield bench.beside_lapack(*optical_problems(sample, "electron"))


def polaron() -> Iterator[Row]:
    def sweep(count: int, *flags: str) -> float:
        densities = f"{{ start = 0, stop = 3e12, num = {count // 2} }}"
        axis = f"sweep={{ carrier = ['electron', 'hole'], density_cm2 = {densities} }}"
        bench.peak = 0
        return bench.time("sweep", "--no-plot", "--set", axis, *flags, repeats=1)

    with tempfile.TemporaryDirectory() as folder:
        bench = preset_bench(folder, "MoSe2/hBN-v3")
        sweep(4)
        taken = bench.time("spectrum", "--no-plot")
        yield Row("`MoSe2/hBN-v3`, polaron, cached: one default spectrum", f"{taken:.1f} s", "2 s", taken <= 2)
        taken, memory = sweep(200), bench.peak
        yield Row("200 of them, up to 3·10¹² cm⁻²", f"{taken:.0f} s, {memory:.0f} MB", "30 s", taken <= 30)
        longer = sweep(800)
        yield Row(
            "800 of them",
            f"{longer:.0f} s, {bench.peak:.0f} MB",
            "linear, no more memory",
            longer <= 4.4 * taken and bench.peak <= 1.2 * memory,
        )
        taken = sweep(400, "--set", "spectrum.energy_eV={ start = 1.59, stop = 1.69, num = 600 }") / 400
        yield Row(
            "600 energies around 1s inside a sweep, with its peaks",
            f"{1e3 * taken:.0f} ms",
            "50 ms",
            taken <= 0.05,
        )
        model, sample = Forward(Cache.open(bench.cache)), trionspec.load_config(bench.config)
        configs = [at_point(sample, {"density_cm2": n}) for n in np.linspace(0, 3e12, 60).tolist()]
        model.sample(sample)
        taken = seconds(lambda: model.spectra(configs, np.linspace(1.59, 1.69, 600)), 1) / len(configs)
        yield Row(
            "the same as a fit takes it, without peaks, on one thread", f"{1e3 * taken:.0f} ms", "50 ms", taken <= 0.05
        )


def correlated() -> Iterator[Row]:
    """Only Π depends on the density. `explore` and `fit` pay the first row at each density, and the second seldom."""
    with tempfile.TemporaryDirectory() as folder:
        bench = preset_bench(folder, "MoSe2/hBN-v4")
        model, sample = Forward(Cache.open(bench.cache)), trionspec.load_config(bench.config)
        energy = np.linspace(1.59, 1.69, 600)

        def each(key: str, values: Iterable[float]) -> float:
            configs = [trionspec.load_config(sample, {key: value}) for value in values]
            return median(seconds(lambda one=one: model.spectra([one], energy)["absorption"], 1) for one in configs)

        model.spectra([sample], energy)
        taken = each("doping.density_cm2", np.linspace(2e11, 2.5e12, 9))
        yield Row(
            "`MoSe2/hBN-v4`, 600 energies around 1s: a new density", f"{1e3 * taken:.0f} ms", "60 ms", taken <= 0.06
        )
        yield Row("a new temperature", f"{1e3 * each('doping.temperature_K', range(4, 40, 4)):.0f} ms")


def reuse() -> Iterator[Row]:
    """Σ is computed once for all the values of a key that it knows nothing of."""
    fixed = (
        "dephasing = { exciton_meV = 1, trion_meV = 1 }\nsweep.density_cm2 = { start = 1e11, stop = 3e12, num = 30 }\n"
    )
    with tempfile.TemporaryDirectory() as folder:
        bench = preset_bench(folder, "MoSe2/hBN", fixed + STACK)
        bench.time("spectrum", "--no-plot", repeats=1)
        for key, start, stop in (
            ("dephasing.trion_meV", 0.9, 1.1),
            ("dephasing.exciton_meV", 0.9, 1.1),
            ("material.dipole_gamma_eV_nm", 0.2, 0.25),
            ("stack.below.0.thickness_nm", 20, 60),
        ):
            axis = f"sweep.vary.{key}={{ start = {start}, stop = {stop}, num = 8 }}"
            taken = bench.time("sweep", "--no-plot", "--jobs", "1", "--set", axis, repeats=1)
            if key == "dephasing.trion_meV":
                each = taken
                yield Row(f"30 densities × 8 values of `{key}`, with a Σ for each, one process", f"{taken:.1f} s")
            else:
                yield Row(f"the same over `{key}`, with one Σ", f"{taken:.1f} s", "under half of it", taken <= each / 2)


def interlayer() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(folder, Path(__file__).parent.parent / "configs" / "bilayer.toml")
        taken = bench.time("trion", cold=True, repeats=1)
        yield Row("both trions of `configs/bilayer.toml`, with their figure", f"{taken:.1f} s", "10 s", taken <= 10)
