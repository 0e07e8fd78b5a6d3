"""`invert` on a made-up gate map of 600 energies, through an objective, by the whole command without its figure."""

import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import trionspec
from benchmarks.measure import Row, command

_CONFIG = """
[stack]
numerical_aperture = 0.65
above = [{ material = "hBN", thickness_nm = 10 }]
below = [{ material = "hBN", thickness_nm = 40 }, { material = "SiO2", thickness_nm = 285 }]
substrate = { material = "Si" }

[measured]
file = "map.csv"
"""


def _run(spectra: int) -> tuple[float, float]:
    """Gives the seconds and the megabytes. With the gate, the exciton fades and grows a tail, and a trion appears."""
    energy, gate = np.linspace(1570, 1720, 600), np.linspace(1, 0, spectra)[:, None]
    exciton = (260 - 100 * gate) / 4 * (4 / (1643 + 5 * gate - energy - 1j * (1.2 + gate))) ** (1 - gate / 4)
    chi = 15 + exciton + 60 * gate / (1616 - energy - 1.5j)
    with tempfile.TemporaryDirectory() as name:
        (config := Path(name, "map.toml")).write_text(_CONFIG + 'axis = "gate_V"\n' * (spectra > 1), encoding="utf-8")
        contrast = trionspec.reflect(trionspec.load_config(config), energy / 1e3, chi).reflectance_contrast.values
        contrast += np.random.default_rng(0).normal(0, 0.005 * np.ptp(contrast), contrast.shape)
        heading = ",".join(["energy (eV)", *(map(str, gate.ravel()) if spectra > 1 else ["contrast"])])
        np.savetxt(Path(name, "map.csv"), np.c_[energy / 1e3, contrast.T], delimiter=",", header=heading, comments="")
        start = time.perf_counter()
        memory = command("invert", config, "--out", name, "--no-plot", "--quiet")
        return time.perf_counter() - start, memory


def spectra() -> Iterator[Row]:
    (one, _), (some, _), (all_, memory) = map(_run, (1, 15, 60))
    yield Row("`invert` of one spectrum of 600 energies", f"{one:.1f} s", "3 s", one <= 3)
    yield Row(
        "the same of 60 spectra", f"{all_:.0f} s, {memory:.0f} MB", "30 s, 1000 MB", all_ <= 30 and memory <= 1000
    )
    yield Row("its time over that of 15 spectra", f"{all_ / some:.1f}", "4", all_ <= 4 * some)
