"""Makes up a noisy gate map, fits it from a plain start, and prints the true values beside the found ones.

The map comes from the very model that is fitted. So this shows that the fit finds what is there, and not that the
model describes a sample.
"""

import subprocess
import sys
from csv import DictReader
from pathlib import Path

import numpy as np
from scipy.ndimage import gaussian_filter1d

import trionspec

CONFIG = Path(__file__).parent.parent / "configs" / "made_up_fit.toml"
NOISE = 0.01  # of the contrast
TRUE = {
    "material.exciton_energy_eV": 1.6395,
    "material.dipole_gamma_eV_nm": 0.25,
    "material.negative_trion_binding_meV": 27.5,
    "material.positive_trion_binding_meV": 23.5,
    "material.electron_shift_meV": 2.0,
    "material.hole_shift_meV": 1.0,
    "dephasing.exciton_meV": 0.9,
    "dephasing.trion_meV": 1.2,
    "dephasing.inhomogeneous_fwhm_meV": 2.0,
    "gate.density_cm2_per_V": 4e11,
    "gate.electron_onset_V": 0.4,
    "gate.hole_onset_V": -1.1,
    "stack.below.0.thickness_nm": 80.0,
}


def with_noise(exact: np.ndarray) -> np.ndarray:
    """Adds white noise, ripples that all spectra share as from a reference, a drift and cosmic spikes."""
    (spectra, energies), random = exact.shape, np.random.default_rng(0)
    contrast = exact + NOISE * random.normal(size=exact.shape)
    contrast += gaussian_filter1d(0.02 * random.normal(size=energies), 5)
    contrast += np.linspace(-0.02, 0.02, spectra)[:, None]
    contrast.flat[random.choice(contrast.size, spectra // 5)] += random.uniform(0.3, 3, spectra // 5)
    return contrast


def write_map(
    path: Path, spectra: int = 60, cache: Path | None = None, changes: dict[str, object] | None = None
) -> None:
    """Writes a noisy map over the gate voltage."""
    axes = {
        "sweep.gate_V": {"start": -5, "stop": 4.5, "num": spectra},
        "spectrum.energy_eV": {"start": 1.58, "stop": 1.68, "num": 600},
    }
    exact = trionspec.sweep(trionspec.load_config(CONFIG, TRUE | axes | (changes or {})), cache=cache).to_xarray()
    energy, voltage = exact.energy_eV.values, exact.gate_V.values
    contrast = with_noise(exact.reflectance_contrast.values.reshape(spectra, -1))
    path.parent.mkdir(parents=True, exist_ok=True)
    heading = "# MADE-UP data: no sample was measured\n" + ",".join(["energy_eV", *(f"{v:.5f}" for v in voltage)])
    np.savetxt(path, np.column_stack([energy, contrast.T]), "%.7f", ",", header=heading, comments="")


def pulls(folder: Path, true: dict[str, float] = TRUE) -> dict[str, tuple[float, float, float]]:
    """Reads each key's value and error from a finished fit, and adds how many errors it lies from the truth."""
    with (folder / "fit_parameters.csv").open(encoding="utf-8") as table:
        rows = {row["key"]: (float(row["value"]), float(row["error"] or "inf")) for row in DictReader(table)}
    return {key: (value, error, (value - true[key]) / error) for key, (value, error) in rows.items()}


def main() -> None:
    data = Path(trionspec.load_config(CONFIG).measured.file).resolve()
    print("Making up a map. The first time, its three-body states take some seconds.", flush=True)
    write_map(data)
    command = [sys.executable, "-m", "trionspec", "fit", CONFIG, "--out", data.parent, "--force"]
    if code := subprocess.run(command).returncode:
        sys.exit(code)
    print(f"\n{'MADE-UP data':<37}{'true':>10}{'fitted':>13}{'error':>10}{'off by':>9}")
    for key, (value, error, pull) in pulls(data.parent).items():
        print(f"{key:<37}{TRUE[key]:>10.5g}{value:>13.7g}{error:>10.2g}{pull:>+9.1f} errors")
    print(f"Open {data.parent / 'fit.png'}.")


if __name__ == "__main__":
    main()
