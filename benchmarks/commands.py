"""Whole commands, from the interpreter's start to its end."""

import os
import shutil
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np

from benchmarks.measure import Row, command, seconds
from benchmarks.solvers import ELECTRONS
from trionspec.fewbody.eigenbasis import solve_eigenbasis
from trionspec.model.problem import ThreeBody

CONFIG = Path(__file__).parent.parent / "configs" / "mose2_hbn.toml"


class Bench:
    def __init__(self, folder: str, config: Path = CONFIG) -> None:
        self.config = config
        self.out, self.cache = Path(folder, "out"), Path(folder, "cache")
        self.peak = 0.0

    def time(self, name: str, *flags: str, cold: bool = False, repeats: int = 3) -> float:
        def work() -> None:
            shutil.rmtree(self.out, ignore_errors=True)
            if cold:
                shutil.rmtree(self.cache, ignore_errors=True)
            used = command(name, self.config, "--out", self.out, "--cache", self.cache, "--quiet", *flags)
            self.peak = max(self.peak, used)

        return seconds(work, repeats)

    def beside_lapack(self, *problems: ThreeBody) -> Row:
        """Times a cold spectrum and the LAPACK calls of its eigenbases, each on one thread."""
        with mock.patch.dict(os.environ, OMP_NUM_THREADS="1"):
            taken = self.time("spectrum", "--no-plot", cold=True, repeats=1)
        lapack = lapack_seconds(*problems)
        return Row("the same on one thread, without its figure", f"{taken:.1f} s, of which LAPACK has {lapack:.1f} s")

    def sweep(self, densities: int, *flags: str, repeats: int = 3) -> float:
        axis = f"sweep.density_cm2={{ start = 0, stop = 1e12, num = {densities} }}"
        return self.time("sweep", "--no-plot", "--set", axis, *flags, repeats=repeats)


def lapack_seconds(*problems: ThreeBody) -> float:
    """What these eigenbases spend in LAPACK's decompositions and solves, on one thread."""
    spent = []

    def timed(function: Callable[..., Any]) -> Callable[..., Any]:
        def call(*arguments: object, **options: object) -> Any:
            start = time.perf_counter()
            result = function(*arguments, **options)
            spent.append(time.perf_counter() - start)
            return result

        return call

    with ExitStack() as patches:
        for name in ("eig", "eigh", "svd", "solve"):
            patches.enter_context(mock.patch.object(np.linalg, name, timed(getattr(np.linalg, name))))
        for problem in problems:
            solve_eigenbasis(problem)
    return sum(spent)


def everyday() -> Iterator[Row]:
    command("materials")  # writes the byte code
    taken = seconds(lambda: command("--help"))
    yield Row("`--help`", f"{taken:.2f} s", "0.5 s", taken <= 0.5)
    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(folder)
        taken = bench.time("spectrum", cold=True)
        yield Row(
            "the paper's MoSe₂: a spectrum of 3501 energies, cold, with its figure",
            f"{taken:.1f} s",
            "12 s",
            taken <= 12,
        )
        yield bench.beside_lapack(ELECTRONS)
        taken = bench.time("spectrum", "--no-plot", repeats=5)
        yield Row("the same, cached, without the figure", f"{taken:.2f} s", "1.5 s", taken <= 1.5)
        yield Row("sweep of 2 × 2 × 50, with the holes still to solve", f"{bench.sweep(50, repeats=1):.1f} s")
        taken = bench.sweep(50)
        yield Row("the same, cached", f"{taken:.1f} s", "5 s", taken <= 5)
        more, most = bench.sweep(200, repeats=1), bench.sweep(800, repeats=1)
        yield Row("the same with 200 and 800 densities", f"{more:.1f} s, {most:.0f} s", "linear", most <= 4.4 * more)
        yield Row("peak memory of these, over all processes", f"{bench.peak:.0f} MB", "1 GB", bench.peak <= 1000)


def streaming() -> Iterator[Row]:
    """501 energies keep the files at 4 GB. A batch has the same size in memory whatever the window."""
    window = "--set", "spectrum.energy_eV.num=501"
    with tempfile.TemporaryDirectory() as folder:
        bench, times = Bench(folder), []
        bench.sweep(2, *window, repeats=1)
        for points in (10_000, 100_000):
            shutil.rmtree(bench.out)
            bench.peak = 0
            times.append(bench.sweep(points // 4, *window, repeats=1))
            size = (bench.out / "sweep.h5").stat().st_size / 1e9
            measured = f"{times[-1]:.0f} s, {bench.peak:.0f} MB of memory, {size:.1f} GB on disk"
            yield Row(f"{points} spectra of 501 energies", measured, "1 GB", bench.peak <= 1000)
        yield Row("time for ten times the points", f"{times[1] / times[0]:.1f}×", "linear", times[1] <= 11 * times[0])
