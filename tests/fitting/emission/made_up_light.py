"""Made-up maps of emission whose true values are known, and the configs that fit them."""

import numpy as np

import trionspec
from trionspec.config.loading import at_point, to_toml
from trionspec.config.named_files.measured_files import load_measurement
from trionspec.files.cache import Cache
from trionspec.fitting.problem.posing import pose
from trionspec.fitting.theories import make_model
from trionspec.model.units import EV_NM
from trionspec.sample.emission.readings import read_emission
from trionspec.sample.forward import Forward

LINE, WIDTH, HEAT = "material.exciton_energy_eV", "dephasing.exciton_meV", "emission.temperature_K"
NEGATIVE, POSITIVE, TRIPLET = (f"material.{kind}_trion_binding_meV" for kind in ("negative", "positive", "triplet"))
CAPACITANCE = "gate.density_cm2_per_V"

WAVELENGTH = np.linspace(705, 750, 180)
VOLTAGES = np.array([-3, -2, -1.5, -0.25, 1, 2, 3])
DARK = 600
SAMPLE = {
    "material": {"preset": "WSe2/hBN", "exciton_energy_eV": 1.72},
    "dephasing": {"exciton_meV": 1.5},
    "doping": {"temperature_K": 10},
    "emission": {},
    "numerics": {"accuracy": "draft"},
    "gate": {"density_cm2_per_V": 3e10, "electron_onset_V": 0.5, "hole_onset_V": -1.0},
    "stack": {"below": [{"index": 1.46, "thickness_nm": 285}], "substrate": {"index": [3.7, 0.008]}},
    "spectrum": {"wavelength_nm": WAVELENGTH.tolist()},
}


def light(values=None, axis=VOLTAGES, name="gate_V"):
    """(spectrum, energy) emission per eV of SAMPLE with some values changed, by the route that `sweep` takes."""
    config = trionspec.load_config(SAMPLE, values)
    configs = [at_point(config, {name: value}) for value in np.asarray(axis).tolist()]
    forward = Forward(Cache.open(None))
    return np.concatenate([read_emission(forward, [one])["emission"] for one in configs])


def counts(per_eV, seed=None, photons=2e5):
    """What the pixels of a spectrometer count, over rising wavelength. With a seed they have shot noise."""
    mean = photons * per_eV[:, ::-1] * np.abs(np.gradient(EV_NM / WAVELENGTH, edge_order=2)) + DARK
    return mean if seed is None else np.random.default_rng([22, seed]).poisson(mean)


def measured(folder, data, free=(), start=None, axis=VOLTAGES, name="gate_V"):
    """Writes data.csv and fit.toml, and returns the config in the second."""
    heading = ",".join(["wavelength_nm", *map(str, axis)])
    np.savetxt(folder / "data.csv", np.column_stack([WAVELENGTH, data.T]), "%.10g", ",", header=heading, comments="")
    keys = {"measured.file": folder / "data.csv", "measured.quantity": "emission", "measured.axis": name}
    keys |= {"fit.free": list(free), "fit.baseline": 0}
    (folder / "fit.toml").write_text(to_toml(trionspec.load_config(SAMPLE, keys | (start or {}))), encoding="utf-8")
    return trionspec.load_config(folder / "fit.toml")


def posed(config):
    """The problem, its model, its start and all of its rows."""
    cache = Cache.open(None)
    problem, start = pose(config, load_measurement(config), Forward(cache))
    return problem, make_model(problem, cache), start, np.arange(len(problem.conditions))


def pulls(result, truth):
    """How many errors each value is off."""
    return np.array([(found.value - truth[found.key]) / found.error for found in result.parameters])
