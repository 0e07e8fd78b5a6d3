"""What the fit remembers and interpolates must give the spectra of the plain forward model."""

import multiprocessing
from dataclasses import replace

import numpy as np
import pytest
from known_samples import (
    BOTTOM,
    CAPACITANCE,
    DENSITY,
    DIPOLE,
    ELECTRONS,
    ENERGY,
    HOLES,
    LINE,
    SAMPLE,
    WIDTH,
    measured,
)
from support import in_wide_runs

import trionspec
from trionspec.config.named_files.measured_files import load_measurement
from trionspec.files.cache import Cache
from trionspec.fitting.model.sigma import store
from trionspec.fitting.model.sigma.density_nodes import ROUGH, DensityNodes
from trionspec.fitting.model.sigma.self_energies import FEWEST_INTERPOLATED, interpolates
from trionspec.fitting.model.spectrum_configs import SpectrumConfigs
from trionspec.fitting.problem.posing import pose
from trionspec.fitting.theories import make_model
from trionspec.manybody.fermi import FermiSea
from trionspec.manybody.polaron.resolution import RESOLUTIONS
from trionspec.manybody.self_energy import self_energies
from trionspec.sample.forward import Forward
from trionspec.sample.microscope import Microscope
from trionspec.threads import serial_blas
from trionspec.workflows.fit.shares import shared_models

AXIS, ROWS = np.array([-3.0, 0.0, 3.0]), np.arange(3)
LONG = np.linspace(-4, 4, FEWEST_INTERPOLATED)
BINDING, TRION_WIDTH = "material.negative_trion_binding_meV", "dephasing.trion_meV"
CHEAP = [LINE, WIDTH, DIPOLE, BOTTOM, "material.electron_shift_meV", "dephasing.inhomogeneous_fwhm_meV"]
COSTLY = [CAPACITANCE, ELECTRONS, HOLES, TRION_WIDTH, BINDING]
POLARON = {"model.scattering": "polaron", "dephasing.inhomogeneous_fwhm_meV": 2}
IN_A_FIELD = {"material.exciton_g": -4, "material.electron_g": 12, "spectrum.polarization": "linear"}
DARK = {
    "material.doped_conduction_band": "dark",
    "material.intervalley_exchange_meV": 5,
    "material.negative_trion_binding_meV": 24.3,
    "material.triplet_trion_binding_meV": 18.6,
}
EVERY_TERM = {
    "model.continuum": True,
    "dephasing.excited_meV": 4,
    "dephasing.b_exciton_meV": 20,
    "material.b_splitting_meV": 210,
    "material.electron_repulsion_meV": 5,
    "material.extra_lines": [{"energy_eV": 1.66, "dephasing_meV": 8, "strength": 0.1}],
}


@pytest.fixture(autouse=True)
def one_thread():
    with serial_blas():
        yield


def posed(folder, free, settings=None, axis=AXIS, name="gate_V", energy=ENERGY):
    """The problem, its start and its model, and the same spectra by the plain forward model."""
    config = measured(folder, np.eye(len(axis), energy.size), free, settings, axis, name, energy)
    forward = Forward(Cache.open(None))
    problem, start = pose(config, load_measurement(config), forward)

    def plain(point, rows):
        return forward.spectra(problem.configs(point, rows), problem.energy_eV)["reflectance_contrast"]

    return problem, start, make_model(problem, Cache.open(None)), plain


def assert_jacobian(problem, start, model, plain, rows):
    count = len(problem.keys)
    for index, (key, found) in enumerate(
        zip(problem.keys, model.jacobian(start, rows, None, range(count)), strict=True)
    ):
        step = 0.02 * key.scale * (np.arange(count) == index)[:, None]
        expected = (plain(start + step, rows) - plain(start - step, rows)) / 0.04
        assert np.linalg.norm(found - expected) < 0.03 * np.linalg.norm(expected), key.name


@pytest.mark.parametrize("scattering", ["dilute", "polaron"])
def test_the_jacobian_is_that_of_the_forward_model(scattering, tmp_path):
    free = [CAPACITANCE, TRION_WIDTH] if scattering == "polaron" else [*CHEAP, *COSTLY, "doping.temperature_K"]
    problem, start, model, plain = posed(tmp_path, free, POLARON | {"model.scattering": scattering})
    assert not interpolates(problem)
    assert_jacobian(problem, start, model, plain, ROWS)
    assert model.curves(start, ROWS, None) == pytest.approx(plain(start, ROWS), abs=1e-4)
    # The search's Σ may be rough.
    assert 1e-5 < np.abs(model.curves(start, ROWS, start) - plain(start, ROWS)).max() < 0.02


def test_the_jacobian_holds_with_every_term_and_two_widths_of_the_trions(tmp_path):
    free = [WIDTH, TRION_WIDTH, CAPACITANCE, LINE, "dephasing.excited_meV", "material.electron_repulsion_meV"]
    free += ["material.b_splitting_meV", "material.extra_lines.0.energy_eV"]
    energy = np.linspace(1.59, 1.86, 400)
    problem, start, model, plain = posed(tmp_path, free, EVERY_TERM, AXIS[1:], energy=energy)
    assert_jacobian(problem, start, model, plain, ROWS[:2])
    assert model.curves(start, ROWS[:2], None) == pytest.approx(plain(start, ROWS[:2]), abs=1e-4)


@pytest.mark.parametrize(
    ("settings", "free", "name"),
    [
        ({}, [CAPACITANCE, TRION_WIDTH, BINDING], "gate_V"),
        (EVERY_TERM | {"dephasing.excited_meV": 11}, [WIDTH, CAPACITANCE], "gate_V"),
        (DARK, [BINDING, "material.triplet_trion_binding_meV"], "gate_V"),
        (IN_A_FIELD | {"field.magnetic_T": 3}, [CAPACITANCE], "gate_V"),
        (IN_A_FIELD | {DENSITY: 5e11}, ["material.electron_g", "material.exciton_g"], "magnetic_T"),
    ],
    ids=["gate", "every term", "two trions", "gate in a field", "field"],
)
def test_a_large_map_is_interpolated_in_density_and_stays_true(settings, free, name, tmp_path):
    problem, start, model, plain = posed(tmp_path, free, POLARON | settings, LONG, name)
    rows = np.array([10, 15])
    assert interpolates(problem)
    assert model.curves(start, rows, None) == pytest.approx(plain(start, rows), abs=1e-3)
    assert_jacobian(problem, start, model, plain, rows)


@pytest.mark.parametrize(("preset", "binding"), [in_wide_runs("MoSe2/hBN-v2", 27.3), in_wide_runs("WSe2/hBN-v2", 34.6)])
def test_a_presets_interpolated_map_errs_no_more_than_twice_as_much_as_its_exact_one(preset, binding, tmp_path):
    energy, rows = np.linspace(-0.07, 0.04, 400) + 1.64, np.arange(9, 16, 2)
    table = np.column_stack([energy, np.eye(LONG.size, energy.size).T])
    np.savetxt(tmp_path / "map.csv", table, delimiter=",", header=",".join(["energy_eV", *map(str, LONG)]), comments="")
    sections = {"material": {"preset": preset}, "stack": SAMPLE["stack"], "gate": SAMPLE["gate"]}
    keys = {LINE: 1.64, BINDING: binding, TRION_WIDTH: 1.1, CAPACITANCE: 5e11, "doping.temperature_K": 4}
    keys |= {"measured.file": tmp_path / "map.csv", "measured.axis": "gate_V", "fit.free": [BINDING, TRION_WIDTH]}
    config, forward = trionspec.load_config(sections, keys), Forward(Cache.open(None))
    problem, start = pose(config, load_measurement(config), forward)
    samples = [forward.sample(one) for one in problem.configs(start, rows)]
    energy = problem.energy_eV * 1e3
    microscope = Microscope(config, energy)

    def exact(accuracy):
        states, theory = samples[0].states, replace(samples[0].scattering, resolution=RESOLUTIONS[accuracy])
        sigmas = self_energies(states, [one.dopings[0] for one in samples], theory, *samples[0].z_range(energy))
        chis = [one.chi([sigma], energy) for one, sigma in zip(samples, sigmas, strict=True)]
        return np.array([microscope.observe("reflectance_contrast", chi) for chi in chis])

    fine, interpolated = exact("fine"), make_model(problem, Cache.open(None)).curves(start, rows, None)
    assert interpolates(problem)
    assert np.linalg.norm(interpolated - fine) < 2 * np.linalg.norm(exact("normal") - fine)


def test_processes_share_any_rows_and_tell_of_errors_and_of_a_death(tmp_path):
    axis = np.random.default_rng(0).permutation(LONG)
    problem, start, alone, _ = posed(tmp_path, [CAPACITANCE, LINE], axis=axis)
    rows, others = np.array([15, 2, 7, 3, 11]), multiprocessing.active_children()

    def work():
        with shared_models([problem], Cache.open(None), jobs=2) as (model,):
            with pytest.raises(trionspec.TrionspecError, match="past the limit"):
                model.curves(start * [[200], [1]], np.arange(axis.size), None)
            expected = alone.jacobian(start, rows, None, [0, 1])
            assert model.jacobian(start, rows, None, [0, 1]) == pytest.approx(expected, abs=1e-3)
            (worker,) = set(multiprocessing.active_children()) - set(others)
            worker.kill()
            model.curves(start, rows, None)

    with pytest.raises(trionspec.TrionspecError, match="has died"):
        work()


def test_the_columns_of_a_mass_and_the_screening_are_precise_enough_to_tell_them_apart(tmp_path):
    free, rows = ["environment.epsilon", "material.electron_mass"], np.arange(2)
    settings = {"gate": None, "model.continuum": True, "material.exciton_g": -4}
    problem, start, model, plain = posed(tmp_path, free, settings, [0, 30], "magnetic_T", np.linspace(1.6, 1.9, 500))
    for index, found in enumerate(model.jacobian(start, rows, None, [0, 1])):
        step = 2e-4 * problem.scales * (np.arange(2) == index)[:, None]
        expected = (plain(start + step, rows) - plain(start - step, rows)) / 4e-4
        assert np.linalg.norm(found - expected) < 2e-3 * np.linalg.norm(expected)


def test_a_map_over_temperature_is_not_interpolated(tmp_path):
    axis, rows = np.linspace(4, 40, FEWEST_INTERPOLATED), np.array([0, 9])
    law = {TRION_WIDTH: {"constant": 2, "per_K": 0.02}, DENSITY: 3e11}
    free = [DENSITY, f"{TRION_WIDTH}.per_K"]
    assert not interpolates(posed(tmp_path, free, POLARON | law, axis, "temperature_K")[0])
    assert_jacobian(*posed(tmp_path, free, law, axis, "temperature_K"), rows)


@pytest.mark.parametrize(("key", "change"), [(BINDING, -3), (BINDING, 2), (TRION_WIDTH, -0.6), (TRION_WIDTH, 0.6)])
def test_the_search_moves_and_widens_a_trion_without_a_new_self_energy(key, change, tmp_path, computed):
    _, start, model, plain = posed(tmp_path, [key], POLARON)
    rows = ROWS[2:]
    model.curves(start, rows, start)
    computed.clear()
    moved, expected = model.curves(start + change, rows, start), plain(start + change, rows)
    assert not computed
    assert np.linalg.norm(moved - expected) < 0.25 * np.linalg.norm(plain(start, rows) - expected)


@pytest.fixture
def computed(monkeypatch):
    """Collects the dopings with carriers for which a model computes Σ."""
    found, compute = [], store.self_energies

    def counting(states, dopings, *rest):
        found.extend(doping for doping in dopings if any(sea.density for sea in doping))
        return compute(states, dopings, *rest)

    monkeypatch.setattr(store, "self_energies", counting)
    return found


def test_the_remembered_configs_are_those_of_the_problem(tmp_path):
    free = [LINE, BOTTOM, ELECTRONS, HOLES, "doping.temperature_K"]
    problem, start, *_ = posed(tmp_path, free, {"fit.per_spectrum": [WIDTH]})
    configs, random = SpectrumConfigs(problem), np.random.default_rng(0)
    for index in random.integers(len(problem.keys), size=20):
        key = problem.keys[index]
        start[index] += key.scale * random.uniform(0, 0.3, ROWS.size if key.per_spectrum else 1)
        assert configs(start, ROWS[::-1]) == problem.configs(start, ROWS[::-1])


def test_only_the_keys_that_change_it_compute_a_new_self_energy(tmp_path, computed):
    _, start, model, _ = posed(tmp_path, CHEAP + COSTLY)
    model.curves(start, ROWS, None)

    def count_for(names):
        computed.clear()
        model.jacobian(start, ROWS, None, [(CHEAP + COSTLY).index(name) for name in names])
        return len(computed)

    assert count_for([*CHEAP, TRION_WIDTH]) == 0
    assert count_for([CAPACITANCE, ELECTRONS, HOLES]) == 2  # one for each doped spectrum, shared by the three
    assert count_for([BINDING]) == 1


def test_the_work_on_the_self_energy_does_not_grow_with_the_spectra(tmp_path, computed):
    counts = []
    for size in (20, 200):
        _, start, model, _ = posed(tmp_path, [CAPACITANCE], POLARON, np.linspace(0, 4, size))
        computed.clear()
        model.jacobian(start, np.arange(size), None, [0])
        counts.append(len(computed))
    assert counts[0] == counts[1] < 10


@pytest.mark.parametrize("nodes", [ROUGH, DensityNodes.matching(RESOLUTIONS["normal"])])
@pytest.mark.parametrize("densities", [(1e-7, 1e-7), (3e-3, 3e-3), (0.2, 0.2), (0.01, 0), (1e-3, 0.02)])
def test_the_nodes_reproduce_a_polynomial_in_each_valleys_density(nodes, densities):
    weights = nodes.weights(tuple(FermiSea(0.6, density, 4.0) for density in densities), gamma=1.0)
    for valley, density in enumerate(densities):
        for power in range(1, nodes.order):
            found = sum(weight * doping[valley].density ** power for doping, weight in weights)
            assert found == pytest.approx(density**power, rel=1e-6, abs=1e-9 * 1e-3**power)


def test_the_valid_ranges_are_the_configs(tmp_path):
    free = [DIPOLE, BOTTOM, "stack.numerical_aperture", "stack.substrate.index.1", ELECTRONS, "material.background_nm"]
    problem, *_ = posed(tmp_path, free, {"fit.bounds": {BOTTOM: [-np.inf, 60]}})
    spans = [(key.low, key.high) for key in problem.keys]
    assert spans == [(0.001, 1.5), (0, 60), (0, 0.99), (0, 1000), (-1, 1000), (-1000, 1000)]
