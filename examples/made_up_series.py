"""Makes up noisy data of an undoped monolayer: a whole spectrum, or a map over field or temperature.

    python examples/made_up_series.py rydberg | field | temperature

The data come from the very model that is fitted. So they show that the fit finds what is there, and not that the model
describes a sample.
"""

import sys
from dataclasses import dataclass
from pathlib import Path

import numpy as np

import trionspec

CONFIGS = Path(__file__).parent.parent / "configs"


@dataclass(frozen=True)
class MadeUp:
    config: Path
    true: dict[str, float]
    energy_eV: tuple[float, float, int]  # the first, the last, and how many
    noise: float
    axis_values: tuple[float, ...] = ()


CASES = {
    "rydberg": MadeUp(
        CONFIGS / "rydberg_spectrum.toml",
        {
            "material.exciton_energy_eV": 1.638,
            "material.dipole_gamma_eV_nm": 0.3,
            "material.background_nm": 20.0,
            "material.b_splitting_meV": 200.0,
            "material.b_strength": 2.0,
            "environment.epsilon": 5.1,
            "dephasing.exciton_meV": 0.6,
            "dephasing.excited_meV": 4.0,
            "dephasing.b_exciton_meV": 18.0,
            "dephasing.inhomogeneous_fwhm_meV": 1.5,
            "stack.above.0.thickness_nm": 58.0,
            "stack.below.0.thickness_nm": 59.0,
        },
        (1.59, 1.88, 1340),
        0.001,
    ),
    "field": MadeUp(
        CONFIGS / "field_series.toml",
        {
            "material.exciton_energy_eV": 1.712,
            "material.dipole_gamma_eV_nm": 0.33,
            "material.electron_mass": 0.5,
            "material.screening_length_nm": 4.5,
            "material.exciton_g": -3.8,
            "environment.epsilon": 4.6,
            "dephasing.exciton_meV": 2.5,
            "dephasing.excited_meV": 3.0,
        },
        (1.68, 1.96, 500),
        0.001,
        tuple(range(-60, 61, 12)),
    ),
    "temperature": MadeUp(
        CONFIGS / "temperature_series.toml",
        {
            "material.exciton_energy_eV": 2.06,
            "material.dipole_gamma_eV_nm": 0.38,
            "material.thermal_shift.coupling": 1.5,
            "material.thermal_shift.phonon_energy_meV": 15.0,
            "dephasing.exciton_meV.constant": 2.5,
            "dephasing.exciton_meV.per_K": 0.007,
            "dephasing.exciton_meV.phonon": 28.0,
        },
        (1.95, 2.11, 320),
        0.005,
        (5, *range(25, 301, 25)),
    ),
}


def write_data(case: MadeUp, path: Path) -> None:
    """Writes the model's spectra at the true values, with white noise."""
    measured = trionspec.load_config(case.config).measured
    keys = case.true | {"spectrum.energy_eV": dict(zip(("start", "stop", "num"), case.energy_eV, strict=True))}
    if case.axis_values:
        keys[f"sweep.{measured.axis}"] = list(case.axis_values)
    workflow = trionspec.sweep if case.axis_values else trionspec.spectrum
    exact = workflow(trionspec.load_config(case.config, keys)).to_xarray()
    energy = exact.energy_eV.values
    spectra = exact[measured.quantity].values.reshape(-1, energy.size)
    spectra += case.noise * np.random.default_rng(0).normal(size=spectra.shape)
    columns = ["energy_eV", *map(str, case.axis_values or [measured.quantity])]
    heading = "# MADE-UP data: no sample was measured\n" + ",".join(columns)
    path.parent.mkdir(parents=True, exist_ok=True)
    np.savetxt(path, np.column_stack([energy, spectra.T]), "%.7f", ",", header=heading, comments="")


def main(names: list[str]) -> None:
    if len(names) != 1 or names[0] not in CASES:
        sys.exit(f"Name one of {', '.join(CASES)}.")
    case = CASES[names[0]]
    path = Path(trionspec.load_config(case.config).measured.file).resolve()
    write_data(case, path)
    print(f"Wrote {path}, made up with")
    for key, value in case.true.items():
        print(f"  {key} = {value:g}")


if __name__ == "__main__":
    main(sys.argv[1:])
