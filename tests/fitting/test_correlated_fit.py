"""Fits with the recommended theory, and the routes by which a fit finds its Σ."""

import numpy as np
import pytest
from known_samples import BINDING, CAPACITANCE, ELECTRONS, LINE, WIDTH, clean, measured, noisy, pulls

import trionspec
from trionspec.config.named_files.measured_files import load_measurement
from trionspec.files.cache import Cache
from trionspec.fitting.model.reflectance import ReflectanceModel
from trionspec.fitting.model.sigma.density_nodes import DensityNodes
from trionspec.fitting.problem.posing import pose
from trionspec.sample.forward import Forward

RECOMMENDED = {
    "material.preset": "MoSe2/hBN-v4",
    "model.channels": "converged",
    "model.scattering": "polaron",
    "numerics.accuracy": "normal",
    "environment.epsilon": 4.4,
}
VOLTAGES = np.linspace(0, 5, 16)


def test_a_gate_map_around_1s_gives_its_values_back_with_no_table_over_the_density(tmp_path, monkeypatch):
    monkeypatch.delattr(DensityNodes, "weights")
    truth = {LINE: 1.64, BINDING: 27.5, CAPACITANCE: 3e11, ELECTRONS: 0.5, WIDTH: 1.5, "dephasing.trion_meV": 2.0}
    start = {LINE: 1.643, BINDING: 25.0, CAPACITANCE: 4e11, ELECTRONS: 0.2, WIDTH: 2.0, "dephasing.trion_meV": 1.5}
    data = noisy(RECOMMENDED | truth, VOLTAGES, size=0.003)
    sample = measured(tmp_path, data, truth, RECOMMENDED | start, VOLTAGES)
    assert sample.model.theory.correlated
    result = trionspec.fit(sample)
    assert np.abs(list(pulls(result, truth).values())).max() < 4
    assert all(found.error < 0.03 * truth[found.key] for found in result.parameters)


def test_a_map_that_reaches_2s_interpolates_the_fermi_polaron_there_and_not_the_1s_line(tmp_path):
    keys = {"model.scattering": "polaron", "model.sea": "correlated", "doping.valley_polarization": 0.3}
    energy = np.linspace(1.59, 1.88, 300)
    exact = clean(keys, VOLTAGES, energy=energy)
    sample, cache = measured(tmp_path, exact, [CAPACITANCE], keys, VOLTAGES, energy=energy), Cache.open(None)
    problem, start = pose(sample, load_measurement(sample), Forward(cache))
    model, rows, near_1s = ReflectanceModel(problem, cache), np.arange(VOLTAGES.size), energy < 1.7
    misses = np.abs(model.curves(start, rows, None) - exact)
    assert misses[:, near_1s].max() < 1e-5
    assert 1e-5 < misses[:, ~near_1s].max() < 0.02 * np.ptp(exact[:, ~near_1s])
    assert model.curves(start, rows, start) == pytest.approx(exact, abs=0.02 * np.ptp(exact))
