"""Makes up a gate map of photoluminescence as a spectrometer would write it, for configs/emission.toml to fit.

The map comes from the very model that is fitted. So it shows that the fit finds what is there, and not that the model
describes a sample.
"""

from pathlib import Path

import numpy as np

import trionspec
from trionspec.config.rules import carriers
from trionspec.files.cache import Cache
from trionspec.model.units import EV_NM
from trionspec.sample.emission.readings import read_emission
from trionspec.sample.forward import Forward

CONFIG = Path(__file__).parent.parent / "configs" / "emission.toml"
TRUE = {
    "material.exciton_energy_eV": 1.6395,
    "material.negative_trion_binding_meV": 27.5,
    "material.positive_trion_binding_meV": 23.5,
    "material.electron_shift_meV": -4.0,
    "material.hole_shift_meV": -2.0,
    "dephasing.exciton_meV": 0.7,
    "dephasing.trion_meV": 0.8,
    "dephasing.inhomogeneous_fwhm_meV": 1.5,
    "emission.temperature_K": 25.0,
}
DARK_COUNTS = 600
_HALF_TRION = 1e11  # cm⁻²: the density at which trions take half of the light


def write_map(path: Path, spectra: int = 60, cache: Path | None = None) -> None:
    """Writes counts over wavelength, with a dark level, shot noise, a laser that flickers, and cosmic spikes."""
    wavelength, voltage = np.linspace(740, 785, 600), np.linspace(-5, 4.5, spectra).round(5)
    values = TRUE | {"spectrum": {"wavelength_nm": wavelength.tolist()}}
    configs = []
    for volts in voltage.tolist():
        density = carriers(trionspec.load_config(CONFIG, {"doping.gate_V": volts}))[1]
        own = {"doping.gate_V": volts, "emission.exciton_share": _HALF_TRION / (_HALF_TRION + density)}
        configs.append(trionspec.load_config(CONFIG, values | own))
    per_eV = read_emission(Forward(Cache.open(cache)), configs)["emission"][:, ::-1]
    pixel_eV = np.abs(np.gradient(EV_NM / wavelength))
    random = np.random.default_rng(0)
    photons = 1e5 * random.normal(1, 0.05, (spectra, 1))
    counts = random.poisson(photons * per_eV * pixel_eV + DARK_COUNTS)
    counts.flat[random.choice(counts.size, spectra // 5)] += random.integers(1000, 10_000, spectra // 5)
    path.parent.mkdir(parents=True, exist_ok=True)
    heading = "# MADE-UP data: no sample was measured\n" + ",".join(["wavelength_nm", *map(str, voltage)])
    np.savetxt(path, np.column_stack([wavelength, counts.T]), "%.8g", ",", header=heading, comments="")


def main() -> None:
    path = Path(trionspec.load_config(CONFIG).measured.file).resolve()
    write_map(path)
    print(f"wrote {path}, which is made up with")
    for key, value in TRUE.items():
        print(f"  {key} = {value:g}")


if __name__ == "__main__":
    main()
