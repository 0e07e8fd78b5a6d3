"""The correlated sea. Random materials are in sample/test_random_materials.py, and its warnings in test_limits.py."""

import multiple_scattering
import numpy as np
import polaron_values as values
import pytest
from support import by_line, config, deviation, in_wide_runs, preset

import trionspec
from trionspec.config.surroundings import screening
from trionspec.files.cache import Cache
from trionspec.manybody.correlated import plasma
from trionspec.model.screening.keldysh import Keldysh
from trionspec.sample.forward import Forward

CORRELATED = {"scattering": "polaron", "sea": "correlated"}
AROUND_1S = {"energy_eV": {"start": 1.8, "stop": 1.9, "num": 401}}  # of smoke.toml


@pytest.mark.parametrize(
    ("coupling", "peak", "at", "energy"),
    [(2, 1.011, 6.0, -0.882), (5, 1.071, 4.5, -0.976), (10, 1.179, 4.1, -1.021), (20, 1.366, 3.9, -1.051)],
)
def test_the_structure_factor_against_a_separate_solution_and_monte_carlo(coupling, peak, at, energy):
    qa = np.arange(0.005, 60, 0.01)
    s = plasma.structure_factor(qa, coupling)
    potential_energy = (s - 1).sum() * 0.01 / 2
    assert (s.max(), potential_energy) == pytest.approx((peak, energy), abs=2e-3)
    assert qa[s.argmax()] == pytest.approx(at, abs=0.05)
    assert potential_energy == pytest.approx(-1.12 + (0.71 * coupling**0.25 - 0.38) / coupling, rel=0.015)  # Totsuji
    assert (s - 1) @ qa * 0.01 / 2 == pytest.approx(-1, abs=0.01)  # the hole lacks exactly one carrier


def test_the_coupling_of_the_reference_spectra():
    seas = [(0.003, 4, 0.8), (0.01, 4, 0.8), (0.02, 10, 0.8), (0.01, 40, 0.8), (0.005, 4, 0.62), (0.01, 10, 0.62)]
    found = [plasma.coupling(*sea, Keldysh(4.4, 4.0)) for sea in seas]
    assert found == pytest.approx([14.44, 10.80, 9.06, 9.10, 11.27, 9.43], abs=0.01)


def test_a_near_metal_weakens_the_coupling_of_carriers_that_are_further_apart():
    below = [{"index": 2.1, "epsilon": 4.4, "thickness_nm": 5}]
    stack = {"below": below, "above": [below[0] | {"thickness_nm": 1e4}], "substrate": {"index": 2, "epsilon": "metal"}}
    gated = screening(preset("MoSe2/hBN-v4", environment={"epsilon": "stack"}, stack=stack))
    thin, dense = (plasma.coupling(n, 4, 0.8, gated) / plasma.coupling(n, 4, 0.8, Keldysh(4.4, 4)) for n in (1e-4, 0.1))
    assert thin < 0.5
    assert dense == pytest.approx(1, abs=0.005)


@pytest.mark.parametrize("column", [in_wide_runs(name) if name.startswith("w") else name for name in values.CORRELATED])
def test_the_reference_spectra(column):
    sample, expected = values.correlated_config(column), values.CORRELATED[column][1]
    assert deviation(trionspec.spectrum(sample).absorption, expected) < 0.05
    if "1e12_4K" in column:  # the comparison can fail
        ideal = sample.model_copy(update={"model": sample.model.in_other_sea()})
        assert deviation(trionspec.spectrum(ideal).absorption, expected) > 0.3


@pytest.mark.parametrize("density", values.CORRELATED_OVER_DENSITY)
def test_the_trions_strength_and_both_lines_over_density(density):
    strength, *energies = values.lines("correlated", density)
    assert strength == pytest.approx(values.CORRELATED_OVER_DENSITY[density][0], rel=0.03)
    assert energies == pytest.approx(values.CORRELATED_OVER_DENSITY[density][1:], abs=0.2)


def test_both_negative_trions_of_wse2_stay():
    sections = {"doping": {"density_cm2": 1e12, "temperature_K": 4}, "dephasing": {"exciton_meV": 0.5}}
    window = {"energy_eV": {"start": 1.68, "stop": 1.7, "num": 401}}
    result = trionspec.spectrum(preset("WSe2/hBN-v4", spectrum=window, **sections))
    energies = [by_line(result)[name].energy_eV for name in ("1s-", "1s- triplet")]
    lower, upper = np.interp(energies, result.energy_eV, result.chi_nm.imag)
    assert upper / lower == pytest.approx(0.53, abs=0.03)
    assert 1e3 * energies[0] - 1723 == pytest.approx(-37.0, abs=0.2)


@pytest.mark.parametrize(
    "sections",
    [
        {"doping": {"temperature_K": 0}},
        {"doping": {"temperature_K": 200, "valley_polarization": 0.6}},
        {"doping": {"carrier": "hole"}, "material": {"positive_trion_binding_meV": 24}},
        {"model": {"lines": ["1s"]}, "doping": {"valley_polarization": 1}},
    ],
)
def test_to_first_order_in_density_it_is_the_dilute_theory(sections):
    def chi(theory, density):
        keys = {f"model.{name}": value for name, value in theory.items()} | {"doping.density_cm2": density}
        sample = config("smoke", spectrum=AROUND_1S, dephasing={"exciton_meV": 2}, **sections)
        return trionspec.spectrum(trionspec.load_config(sample, keys)).chi_nm.imag

    undoped = chi({}, 0)
    assert deviation(chi(CORRELATED, 1e8) - undoped, chi({"scattering": "dilute"}, 1e8) - undoped) < 0.01


@pytest.mark.parametrize(("density", "height"), [(0.01, 1.0), in_wide_runs(0.02, 2 / 3)])
def test_the_ladder_against_exact_multiple_scattering(density, height):
    """At the higher density the exact trion is a third lower, with the same area. The manual says so."""
    z = np.append(np.arange(-32, -22, 0.7), np.arange(-1.0, 13))
    trion, exciton = z < -10, z > -10

    def centres(y):
        return [np.average(z[at], weights=np.maximum(y[at] - 0.7 * y[at].max(), 0)) for at in (trion, exciton)]

    exact, ours = multiple_scattering.exact(density, z), multiple_scattering.approximate(density, z)
    assert centres(ours) == pytest.approx(centres(exact), abs=50 * density)
    assert exact[trion].sum() == pytest.approx(ours[trion].sum(), rel=0.03)
    assert exact[trion].max() / ours[trion].max() == pytest.approx(height, abs=0.07)
    without_hole = multiple_scattering.approximate(density, z, hole=0)
    assert np.all(np.abs(np.subtract(centres(without_hole), centres(exact))) > 1.2)


def test_a_cold_window_around_1s_solves_the_low_waves_alone_and_gives_the_same(tmp_path):
    sample = config("smoke", model=CORRELATED, doping={"density_cm2": 1e12}, spectrum=AROUND_1S)
    warm, energy = trionspec.load_config(sample, {"doping.temperature_K": 300}), sample.spectrum.energies
    forward = Forward(Cache.open(tmp_path))

    def highest_momentum(one, **top):
        return forward.sample(one, **top).states.hosts[0].sectors[-1].momentum

    low = forward.spectra([sample], energy)["absorption"]
    assert len(list(tmp_path.glob("*eigenbasis*"))) == 1
    assert highest_momentum(sample) == 2 < highest_momentum(warm) == highest_momentum(sample, top=2100)
    whole = forward.spectra([sample], np.append(energy, 2.1))["absorption"][:, :-1]
    assert 0 < deviation(low, whole) < 0.007


def test_the_lines_above_1s_keep_the_fermi_polaron():
    sample = config("smoke", model=CORRELATED, doping={"density_cm2": 3e11})
    ours, ideal = (sample, sample.model_copy(update={"model": sample.model.in_other_sea()}))
    ours, ideal = trionspec.spectrum(ours), trionspec.spectrum(ideal)
    near_2s = np.abs(ours.energy_eV - by_line(ideal)["2s"].energy_eV) < 0.04
    assert deviation(ours.chi_nm[near_2s], ideal.chi_nm[near_2s]) < 1e-4
    assert deviation(ours.absorption, ideal.absorption) > 0.1


def test_the_answer_to_a_pulse_gives_the_spectrum_back():
    sample = config("smoke", model=CORRELATED, doping={"density_cm2": 1e12})
    by_time, by_frequency = (trionspec.spectrum(sample, method=method) for method in ("time", "frequency"))
    assert 0 < deviation(by_time.absorption, by_frequency.absorption) < 1e-3


def test_a_field_that_empties_one_valley_leaves_the_trion_to_one_helicity():
    sections = {"doping": {"density_cm2": 1e12, "temperature_K": 0}, "field": {"magnetic_T": 7}}
    window = {"energy_eV": [1.6, 1.67], "polarization": "linear"}
    peaks = by_line(trionspec.spectrum(preset("MoSe2/hBN-v4", spectrum=window, **sections)))
    assert peaks["1s- sigma+"].oscillator_strength > 0.2
    assert peaks["1s- sigma-"].missing == "no carriers"


@pytest.mark.parametrize(
    ("switch", "name"),
    [({}, "correlated"), ({"sea": "ideal"}, "quasiparticle"), ({"own_valley": "added"}, "added")]
    + [(switch, "dilute") for switch in ({"scattering": "dilute"}, {"recoil": "mean"}, {"resummation": "matrix"})],
)
def test_a_presets_sea_gives_way_to_the_theory_that_is_asked_for(switch, name):
    assert preset("MoSe2/hBN-v4", model=switch).model.theory.name == name


def test_the_dilute_theory_has_no_sea_to_choose():
    with pytest.raises(trionspec.InputError, match=r'model\.sea.* Set model\.scattering = "polaron"'):
        config("smoke", model={"sea": "correlated"})
    with pytest.raises(trionspec.InputError, match=r"sweep\.other_sea"):
        config("smoke", sweep={"other_sea": True})
