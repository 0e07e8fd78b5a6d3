"""Emission in `spectrum` and `sweep`: the references, exact limits and identities, and the warnings."""

import csv

import h5py
import numpy as np
import pytest
from emission_values import (
    SPECTRA,
    SPECTRUM_TOLERANCE,
    detailed_balance,
    emitted,
    emitter,
    excess_of_two_lines,
    sample,
    spectrum_deviation,
)
from support import SMOKE, config, dataset, deviation, in_wide_runs

import trionspec
from trionspec.model.units import BOHR_MAGNETON, BOLTZMANN
from trionspec.sample.emission.lines import log_valley_densities
from trionspec.sample.emission.spectrum import shares
from trionspec.sample.helicities import valley_polarization

STACK = {
    "numerical_aperture": 0.7,
    "above": [{"index": 2.1, "thickness_nm": 20}],
    "below": [{"index": 1.45, "thickness_nm": 285}, {"index": 1.5, "thickness_nm": 1e6}],
    "substrate": {"index": 3.7},
}
STACK["below"][1]["coherent"] = False
FIELD = {"field__magnetic_T": 9, "material__exciton_g": -4}
NEAR_1S = {"energy_eV": {"start": 1.80, "stop": 1.90, "num": 401}}


def lines(config):
    """Each line's energy in meV and its share of the light, by its label and its helicity's position."""
    source = emitter().source(config)
    return {
        (one.line.label, one.helicity): (one.energy, share)
        for one, share in zip(source.components, shares(source), strict=True)
    }


@pytest.mark.parametrize(("system", "column"), SPECTRA)
def test_the_reference_spectra(system, column):
    assert spectrum_deviation(system, column) < SPECTRUM_TOLERANCE / 10


@pytest.mark.parametrize("system", ["mo", in_wide_runs("w")])
def test_detailed_balance_with_the_dilute_absorption(system):
    """The absorption keeps two lines, which make its trion stronger by a factor that the wave function gives."""
    ratio = detailed_balance(system)
    assert ratio == pytest.approx(excess_of_two_lines(system), rel=0.02)
    assert np.all((ratio > 1.02) & (ratio < 1.15))


@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"stack": STACK, "environment__refractive_index": None, "dephasing__inhomogeneous_fwhm_meV": 4},
        {"material__background_nm": 20, "material__thermal_shift": {"coupling": 1.5, "phonon_energy_meV": 15}} | FIELD,
    ],
    ids=["half spaces", "stack and disorder", "background and shifts"],
)
def test_an_undoped_sheet_emits_in_the_shape_of_its_1s_absorption(keys):
    result = trionspec.spectrum(sample("mo", temperature=150, model__lines=["1s"], **keys))
    assert result.emission == pytest.approx(result.absorption / np.trapezoid(result.absorption, result.energy_eV), 1e-4)


@pytest.mark.parametrize("system", ["mo", "w"])
def test_at_0_kelvin_only_the_lowest_trion_emits_and_has_no_tail(system):
    frozen, cold = (emitted(sample(system, 1e11, temperature)) for temperature in (0, 0.01))
    assert frozen["exciton_share"] == 0
    assert lines(sample(system, 1e11, 0))["1s-", 0][1] == 1
    assert 0 < deviation(cold["emission"], frozen["emission"]) < 1e-3


def test_the_trions_light_grows_with_the_density_and_with_its_measured_binding():
    def ratio(density, **keys):
        found = lines(sample("mo", density, 77, doping__carrier="hole", **keys))
        return found["1s+", 0][1] / found["1s", 0][1], found["1s", 0][0] - found["1s+", 0][0]

    plain, binding = ratio(1e10)
    assert binding == pytest.approx(25.82, abs=0.02)
    assert ratio(3e10)[0] == pytest.approx(3 * plain)
    deeper = ratio(1e10, material__positive_trion_binding_meV=28)
    assert deeper == pytest.approx((plain * np.exp((28 - binding) / (BOLTZMANN * 77)), 28))


def test_a_dark_band_without_intervalley_exchange_has_one_trion_of_both_valleys():
    merged, split = (
        emitted(sample("w", 1e11, 100, material__intervalley_exchange_meV=j, numerics__accuracy="draft"))
        for j in (0, 0.1)
    )
    assert 0 < deviation(split["emission"], merged["emission"]) < 0.03  # 0.1 meV moves the triplet by 0.08


def test_the_carriers_temperature_replaces_the_lattices():
    heated = emitted(sample("mo", 1e11, 4, emission__temperature_K=77))
    assert heated["emission_temperature_K"] == 77
    assert heated["emission"] == pytest.approx(emitted(sample("mo", 1e11, 77))["emission"])


def test_the_excitons_share_divides_the_light_and_leaves_the_trions_in_equilibrium():
    free, given = (lines(sample("w", 1e11, 30, emission__exciton_share=share)) for share in (None, 0.3))
    assert given["1s", 0][1] == pytest.approx(0.3)
    assert given["1s-", 0][1] == pytest.approx(0.7 * free["1s-", 0][1] / (1 - free["1s", 0][1]))
    assert emitted(sample("w", emission__exciton_share=0))["exciton_share"] == 1


def test_the_rigid_shift_moves_the_whole_spectrum_and_the_repulsion_nothing():
    plain, repelled = (emitted(sample("mo", 1e11, 77, material__electron_repulsion_meV=u))["emission"] for u in (0, 5))
    shifted = emitted(sample("mo", 1e11, 77, (1.562, 1.682, 601), material__electron_shift_meV=20))["emission"]
    assert np.array_equal(plain, repelled)
    assert deviation(shifted, plain) < 1e-3  # ħω itself differs by a thousandth


@pytest.mark.parametrize(("system", "carrier", "label"), [("mo", "electron", "1s-"), ("w", "hole", "1s+")])
def test_a_trion_needs_a_carrier_of_the_other_valley(system, carrier, label):
    keys = {"doping__carrier": carrier, "doping__valley_polarization": 1, "spectrum__polarization": "linear"}
    found = lines(sample(system, 1e11, 77, **keys))
    assert found[label, 0][1] == 0 < found[label, 1][1]


def test_the_two_trions_of_a_dark_band_have_opposite_helicities():
    found = lines(sample("w", 1e11, 77, doping__valley_polarization=1, spectrum__polarization="linear"))
    assert found["1s-", 1][1] == found["1s- triplet", 0][1] == 0
    assert min(found["1s-", 0][1], found["1s- triplet", 1][1]) > 0.01


def test_a_field_splits_the_helicities_and_the_lower_one_is_brighter():
    found = lines(sample("mo", 1e11, 20, spectrum__polarization="linear", **FIELD))
    splitting = 4 * BOHR_MAGNETON * 9
    for label in ("1s", "1s-"):
        (plus, brighter), (minus, fainter) = found[label, 0], found[label, 1]
        assert minus - plus == pytest.approx(splitting)
        assert brighter / fainter == pytest.approx(np.exp(splitting / (BOLTZMANN * 20)))
    diamagnetic = (found["1s", 0][0] + found["1s", 1][0]) / 2 - 1650
    assert 0.002 < diamagnetic < 0.02


def test_sigma_plus_in_a_field_is_sigma_minus_in_its_reverse():
    def seen(polarization, field):
        keys = FIELD | {"field__magnetic_T": field, "material__electron_g": 3, "spectrum__polarization": polarization}
        return emitted(sample("w", 2e11, 40, **keys))

    linear, plus = seen("linear", 9), seen("sigma+", 9)["emission"]
    assert plus == pytest.approx(seen("sigma-", -9)["emission"])
    assert deviation(plus, seen("sigma+", -9)["emission"]) > 0.1
    assert linear["emission"] == pytest.approx((linear["emission_sigma_plus"] + linear["emission_sigma_minus"]) / 2)
    assert plus / plus.max() == pytest.approx(linear["emission_sigma_plus"] / linear["emission_sigma_plus"].max())


@pytest.mark.parametrize("carrier", ["electron", "hole"])
@pytest.mark.parametrize(("density", "temperature"), [(1e10, 30), (2e12, 4), (5e12, 0)])
def test_the_valleys_fill_as_in_absorption(carrier, density, temperature):
    keys = FIELD | {"material__electron_g": 6, "material__hole_g": 4, "doping__carrier": carrier}
    one = sample("mo", density, temperature, **keys)
    found = {sign: np.exp(value) for sign, value in log_valley_densities(one, carrier, 0.8).items()}
    assert found[1] + found[-1] == pytest.approx(density / 1e14)
    assert (found[1] - found[-1]) / (density / 1e14) == pytest.approx(valley_polarization(one, 0.8), abs=1e-6)


def test_a_valley_that_is_empty_to_all_digits_still_binds_its_trion():
    keys = FIELD | {"material__electron_g": 12, "spectrum__polarization": "sigma-"}
    cold = sample("mo", 1e10, 1, **keys)
    assert valley_polarization(cold, 0.8) == -1
    assert lines(cold)["1s-", 0][1] == 1  # the binding of 26 meV outweighs the valleys' splitting of 12.5


def test_a_spectrum_holds_its_emission_only_with_the_section(cli, tmp_path):
    assert trionspec.spectrum(config("smoke")).emission is None
    assert cli("spectrum", SMOKE, "--set", "emission={}", "--out", tmp_path, "--no-plot").code == 0
    with h5py.File(tmp_path / "spectrum.h5") as file, (tmp_path / "spectrum.csv").open() as table:
        emission = file["emission"][()]
        assert file["emission"].attrs["units"] == "eV-1"
        assert np.trapezoid(emission, file["energy_eV"][()]) == pytest.approx(1)
        assert [float(row["emission"]) for row in csv.DictReader(table)] == emission.tolist()
    assert np.array_equal(trionspec.spectrum(trionspec.load_config(tmp_path / "spectrum.h5")).emission, emission)


def test_the_pulse_has_the_same_emission():
    paper = config("smoke", model={"recoil": "mean", "resummation": "matrix"}, emission={"temperature_K": 60})
    assert np.array_equal(trionspec.spectrum(paper, method="time").emission, trionspec.spectrum(paper).emission)


def test_a_sweep_over_a_gate_holds_each_voltages_spectrum(tmp_path):
    def gated(**sections):
        gate = {"density_cm2_per_V": 1e11, "hole_onset_V": -0.5}
        data = {"material": {"preset": "MoSe2"}, "environment": {"epsilon": 4.5}, "gate": gate, "emission": {}}
        quick = {"model": {"channels": ["1s", "2s", "2p"]}, "numerics": {"accuracy": "draft"}, "spectrum": NEAR_1S}
        return trionspec.load_config(data | quick | sections)

    sweep = {"gate_V": [-1.5, -0.2, 1.0], "vary": {"emission.temperature_K": [20, 90]}}
    assert not trionspec.sweep(gated(sweep=sweep), out=tmp_path).failed
    stored = dataset(tmp_path, "emission")[1].squeeze()
    for voltage, curve in zip(sweep["gate_V"], stored, strict=True):
        assert curve == pytest.approx(
            emitted(gated(doping={"gate_V": voltage}, emission={"temperature_K": 90}))["emission"]
        )
    assert dataset(tmp_path, "exciton_share")[1].squeeze()[1] == 1


@pytest.mark.parametrize(
    ("density", "emission", "expected"),
    [
        (0, {"temperature_K": 4}, []),
        (1e11, {"temperature_K": 77}, []),
        (1e11, {"temperature_K": 10}, ["heights of equilibrium"]),
        (1e11, {"temperature_K": 10, "exciton_share": 0.4}, []),
        (1e11, {"temperature_K": 1, "exciton_share": 0.4}, ["no Boltzmann gas"]),
    ],
)
def test_the_warnings_name_where_the_theory_ends(density, emission, expected):
    result = trionspec.spectrum(config("smoke", doping={"density_cm2": density}, emission=emission, spectrum=NEAR_1S))
    assert len(result.warnings) == len(expected)
    assert all(words in warning for words, warning in zip(expected, result.warnings, strict=True))


def test_one_energy_has_no_area_and_says_so():
    result = trionspec.spectrum(sample("mo", spectrum__energy_eV=[1.65]))
    assert np.isnan(result.emission).all()
    assert "single energy" in result.warnings[0]
