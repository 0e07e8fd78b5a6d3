"""Makes up tutorial_map.csv, the gate map that the tutorial inspects and fits. No sample was measured."""

from pathlib import Path

import numpy as np

import trionspec

SAMPLE = {
    "material": {"preset": "MoSe2/hBN-v4"},
    "doping": {"temperature_K": 4},
    "gate": {"electron_onset_V": 0.5, "hole_onset_V": -0.5},
    "stack": {
        "numerical_aperture": 0.65,
        "above": [{"material": "hBN", "thickness_nm": 10}],
        "below": [{"material": "hBN", "thickness_nm": 40}, {"material": "SiO2", "thickness_nm": 285}],
        "substrate": {"material": "Si"},
    },
    "spectrum": {"wavelength_nm": {"start": 738, "stop": 780, "num": 211}},
    "sweep": {"gate_V": {"start": -4, "stop": 4, "num": 21}},
}
TRUE = {
    "material.exciton_energy_eV": 1.6445,
    "material.negative_trion_binding_meV": 27.5,
    "material.positive_trion_binding_meV": 24.5,
    "dephasing.exciton_meV": 1.3,
    "gate.density_cm2_per_V": 4e11,
}
NOISE = 0.02


def main() -> None:
    exact = trionspec.sweep(trionspec.load_config(SAMPLE, TRUE)).to_xarray()
    wavelength, voltage = exact.wavelength_nm.values, exact.gate_V.values
    contrast = exact.reflectance_contrast.values[0]
    contrast += np.random.default_rng(0).normal(0, NOISE, contrast.shape)
    heading = "# MADE-UP data: no sample was measured\n" + ",".join(["wavelength (nm)", *(f"{v:.1f}" for v in voltage)])
    table = np.column_stack([wavelength, contrast.T])[::-1]
    np.savetxt(Path(__file__).with_suffix(".csv"), table, "%.3f", ",", header=heading, comments="")


if __name__ == "__main__":
    main()
