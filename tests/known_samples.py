"""Made-up measurements whose true values are known, and the configs that fit them."""

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.signal import lfilter

import trionspec
from trionspec.config.loading import at_point, to_toml
from trionspec.files.cache import Cache
from trionspec.sample.forward import Forward
from trionspec.threads import serial_blas

LINE, WIDTH, DIPOLE = "material.exciton_energy_eV", "dephasing.exciton_meV", "material.dipole_gamma_eV_nm"
CAPACITANCE, ELECTRONS, HOLES = "gate.density_cm2_per_V", "gate.electron_onset_V", "gate.hole_onset_V"
BOTTOM, DENSITY = "stack.below.0.thickness_nm", "doping.density_cm2"
TOP, BINDING = "stack.above.0.thickness_nm", "material.negative_trion_binding_meV"
POLISH = {"fit.starts": 0}

SAMPLE = {
    "material": {"preset": "MoSe2", "exciton_energy_eV": 1.64},
    "environment": {"epsilon": 4.5},
    "dephasing": {"exciton_meV": 1.5, "trion_meV": 2.0},
    "model": {"channels": ["1s", "2s", "2p"], "scattering": "dilute"},
    "numerics": {"accuracy": "draft"},
    "gate": {"density_cm2_per_V": 2e11, "electron_onset_V": 0.5, "hole_onset_V": -1.0},
    "stack": {
        "above": [{"index": 2.1, "thickness_nm": 10}],
        "below": [{"index": 2.1, "thickness_nm": 35}, {"index": 1.46, "thickness_nm": 285}],
        "substrate": {"index": [3.7, 0.008]},
    },
}
ENERGY = np.linspace(1.59, 1.68, 200)
VOLTAGES = np.linspace(-4, 4, 7)


def clean(values=None, axis=None, name="gate_V", energy=ENERGY):
    """(spectrum, energy) contrasts of SAMPLE with some values changed, by the route that `spectrum` takes."""
    config = trionspec.load_config(SAMPLE, values)
    configs = [config] if axis is None else [at_point(config, {name: value}) for value in np.asarray(axis).tolist()]
    with serial_blas():
        return Forward(Cache.open(None)).spectra(configs, energy)["reflectance_contrast"]


def noise(kind, contrast, seed):
    """Of a standard deviation near 1."""
    random, shape = np.random.default_rng([2201, seed]), contrast.shape
    white = random.normal(size=shape)
    if kind == "white":
        return white
    long = random.normal(size=(shape[0], shape[1] + 200))
    if kind == "correlated":  # over ten points along the energy
        return lfilter([np.sqrt(1 - 0.9**2)], [1, -0.9], long)[:, 200:]
    smooth = gaussian_filter1d(long[0], 4)[100:-100]
    return 0.6 * white + 0.8 * smooth / smooth.std()  # "shared" by all spectra, as the error of a reference is


def measured(folder, data, free=(), start=None, axis=None, name="gate_V", energy=ENERGY):
    """Writes data.csv and fit.toml, and returns the config in the second."""
    heading = ["energy_eV", *(["signal"] if axis is None else map(str, axis))]
    np.savetxt(
        folder / "data.csv", np.column_stack([energy, data.T]), "%.9g", ",", header=",".join(heading), comments=""
    )
    keys = {"measured.file": folder / "data.csv", "fit.free": list(free)} | (
        {} if axis is None else {"measured.axis": name}
    )
    (folder / "fit.toml").write_text(to_toml(trionspec.load_config(SAMPLE, keys | (start or {}))), encoding="utf-8")
    return trionspec.load_config(folder / "fit.toml")


def by_key(result):
    return {parameter.key: parameter for parameter in result.parameters}


def pulls(result, truth):
    """How many errors each value is off."""
    return {key: (found.value - truth[key]) / found.error for key, found in by_key(result).items()}


def noisy(*arguments, size=0.01, **keywords):
    exact = clean(*arguments, **keywords)
    return exact + size * noise("white", exact, 0)


def warned(result, words):
    return [warning for warning in result.warnings if words in warning]
