"""The own valley as a quasiparticle. Random materials are in sample/test_random_materials.py."""

import numpy as np
import polaron_values as values
import pytest
from support import SMOKE, by_line, config, dataset, deviation, in_wide_runs, preset

import trionspec
from trionspec.files.cache import Cache
from trionspec.manybody import self_energy
from trionspec.manybody.ripple import without_ripple
from trionspec.response.terms.kept_lines import KeptLines
from trionspec.sample.forward import Forward

QUASIPARTICLE = {"scattering": "polaron", "own_valley": "quasiparticle"}
COLUMNS = [in_wide_runs(column) if column.startswith("w") else column for column in values.DRESSINGS]


@pytest.mark.parametrize("column", COLUMNS)
def test_the_reference_spectra_and_their_quasiparticles(column):
    sample, (energy, expected) = values.reference_config(column), values.SPECTRA[column]
    assert deviation(trionspec.spectrum(sample).absorption, expected) < 0.04
    forward = Forward(Cache.open(None))
    one = forward.sample(sample)
    field = forward.self_energies([one], [one.z_range(1e3 * energy)])[0][0].mean_field
    shift, damping, unblocked = values.DRESSINGS[column]
    assert field.dressing == pytest.approx(shift - 1j * damping, abs=0.05, rel=0.02)
    assert 1 - field.blocking[0] / one.states.lines.dipoles[0] == pytest.approx(unblocked, abs=0.002)


def test_the_comparison_tells_the_two_treatments_apart():
    column = "mo_electron_3e12_10K"
    added = trionspec.load_config(values.reference_config(column), {"model.own_valley": "added"})
    assert deviation(trionspec.spectrum(added).absorption, values.SPECTRA[column][1]) > 0.2


@pytest.mark.parametrize("density", values.OVER_DENSITY)
def test_the_trions_strength_and_both_lines_over_density(density):
    strength, *energies = values.lines("quasiparticle", density)
    assert strength == pytest.approx(values.OVER_DENSITY[density][0], rel=0.03)
    assert energies == pytest.approx(values.OVER_DENSITY[density][1:], abs=0.3)


def test_the_trion_gains_strength_up_to_a_third_of_its_binding(tmp_path):
    """It levels off just before: its strength is highest at 0.3 of the binding, and 0.5 % lower at a third."""
    axis = {"density_cm2": [3e11, 1e12, 2e12, 3e12, 4e12, 5e12, 5.9e12]}
    sample = preset("MoSe2/hBN-v3", sweep=axis, spectrum={"energy_eV": [1.6, 1.67]}, doping={"temperature_K": 4})
    trionspec.sweep(sample, out=tmp_path)
    assert dataset(tmp_path, "fermi_energy_meV").max() > dataset(tmp_path, "trion_binding_meV").max() / 3
    *rising, last = dataset(tmp_path, "peak_oscillator_strength")[0, 0, :, 1]
    assert np.all(np.diff(rising) > 0)
    assert last == pytest.approx(rising[-1], rel=0.005)


def test_a_sea_that_acts_as_a_constant_moves_the_spectrum_and_keeps_its_shape(monkeypatch):
    def chi(shift):
        monkeypatch.setattr(self_energy, "dressings", lambda _, seas, __: [complex(shift)] * len(seas))
        window = {"start": 1.8 + shift / 1e3, "stop": 1.9 + shift / 1e3, "num": 501}
        sections = {"doping": {"density_cm2": 1e12}, "spectrum": {"energy_eV": window}}
        return trionspec.spectrum(config("smoke", model=QUASIPARTICLE | {"lines": ["1s"]}, **sections)).chi_nm

    assert deviation(chi(7), chi(0)) < 1e-6


@pytest.mark.parametrize("polarization", ["sigma+", "sigma-"])
@pytest.mark.parametrize(("form", "is_smooth"), [("quasiparticle", True), ("added", False)])
def test_a_narrow_exciton_has_one_maximum_and_no_shoulder(form, is_smooth, polarization):
    keys = {"doping.valley_polarization": 0.3, "spectrum.polarization": polarization}
    result = values.mose2(form, 1.5e12, **keys)
    exciton = by_line(result)["1s"]
    height = result.chi_nm.imag[np.abs(result.energy_eV - exciton.energy_eV) < 0.012]
    # A shoulder is a second stretch on which the curve bends down.
    bends_down = np.diff(height, 2) < -2e-3 * np.abs(np.diff(height, 2)).max()
    assert (np.count_nonzero(np.diff(bends_down.astype(int)) > 0) == 1) == is_smooth


def test_electrons_in_the_dark_band_have_no_own_valley():
    def chi(treatment):
        sections = {"material": {"doped_conduction_band": "dark"}, "spectrum": {"energy_eV": [1.8, 1.85, 1.86, 1.88]}}
        return trionspec.spectrum(config("smoke", model=QUASIPARTICLE | {"own_valley": treatment}, **sections)).chi_nm

    assert deviation(chi("quasiparticle"), chi("added")) < 2e-3


def test_the_filter_takes_the_ripple_out_of_the_continuum_and_leaves_its_mean():
    basis = Forward(Cache.open(None)).sample(preset("MoSe2/hBN", doping={"density_cm2": 1e11})).states.hosts[0]
    energy = basis.thresholds[1] + np.geomspace(1, 40, 300) + 0.02j

    def t_matrix(one):
        return one.sectors[0].couplings[:, 0, 30] ** 2 @ (1 / (energy - one.sectors[0].poles[:, None]))

    rippled, smooth = t_matrix(basis), t_matrix(without_ripple(basis))
    assert np.abs(np.diff(smooth, 2)).mean() < 0.2 * np.abs(np.diff(rippled, 2)).mean()
    assert smooth.mean() == pytest.approx(rippled.mean(), rel=5e-3)


def test_an_acausal_self_energy_is_refused_and_no_spectrum_is_written(cli, monkeypatch, tmp_path):
    causal = KeptLines.line_self_energy
    monkeypatch.setattr(KeptLines, "line_self_energy", lambda *given: causal(*given).conj())
    refused = cli("spectrum", SMOKE, "--out", "run", *(f"--set=model.{k}={v}" for k, v in QUASIPARTICLE.items()))
    assert refused.code == 1
    assert all(words in refused.err for words in ("acausal", "doping.density_cm2"))
    assert not list(tmp_path.glob("run/*"))


@pytest.mark.parametrize("treatment", ["added", "quasiparticle"])
def test_the_smallest_field_adds_no_step(treatment):
    def absorption(field):
        sections = {"doping": {"density_cm2": 3e12, "temperature_K": 4}, "field": {"magnetic_T": field}}
        window = {"energy_eV": {"start": 1.6, "stop": 1.7, "num": 400}}
        sample = preset("MoSe2/hBN-v2", model={"own_valley": treatment}, spectrum=window, **sections)
        return trionspec.spectrum(sample).absorption

    assert deviation(absorption(1e-9), absorption(0)) < 3e-5


@pytest.mark.parametrize("name", ["WSe2/hBN-v2", "WSe2/hBN-v3"])
def test_a_wide_excitons_energy_does_not_jump_and_the_trion_keeps_its_name(name, tmp_path):
    axes = {"carrier": "hole", "temperature_K": 4, "density_cm2": np.arange(2e12, 4.6e12, 1e11)}
    sample = preset(name, sweep=axes, spectrum={"energy_eV": [1.69, 1.76]}, numerics={"accuracy": "draft"})
    trionspec.sweep(sample, out=tmp_path)
    exciton, trion = 1e3 * dataset(tmp_path, "peak_energy_eV")[0, 0, :, :2].T
    assert np.isfinite(exciton).sum() > 4
    assert np.nanmax(np.abs(np.diff(exciton))) < 2
    assert np.nanmax(np.abs(np.diff(trion))) < 2


@pytest.mark.parametrize(
    "sections",
    [
        {"doping": {"density_cm2": 1e12}},
        {
            "doping": {"density_cm2": 8e11, "temperature_K": 30},
            "material": {"negative_trion_binding_meV": 24, "exciton_g": -4, "electron_g": 5},
            "field": {"magnetic_T": 6},
            "spectrum": {"polarization": "linear"},
        },
    ],
)
def test_the_answer_to_a_pulse_is_causal_and_gives_the_spectrum_back(sections):
    sample = config("smoke", model=QUASIPARTICLE, **sections)
    by_time, by_frequency = (trionspec.spectrum(sample, method=method) for method in ("time", "frequency"))
    assert 0 < deviation(by_time.absorption, by_frequency.absorption) < 1e-3
    trace = by_time.to_xarray()
    size = np.hypot(trace.polarization_real_nm, trace.polarization_imag_nm)
    assert size.sel(time_fs=slice(-60)).max() < 2e-3 * size.max() < size.sel(time_fs=slice(500, None)).max()


def test_the_added_treatment_warns_where_its_trion_is_too_weak():
    def warns(treatment, density):
        sample = config("smoke", model=QUASIPARTICLE | {"own_valley": treatment}, doping={"density_cm2": density})
        return any("model.own_valley" in warning for warning in trionspec.spectrum(sample).warnings)

    assert [warns("added", 3e11), warns("added", 6e11), warns("quasiparticle", 6e11)] == [False, True, False]


def test_a_preset_that_is_based_on_another_differs_only_in_what_it_gives():
    old, new = preset("MoSe2/hBN-v2"), preset("MoSe2/hBN-v3")
    assert new.material == old.material.model_copy(update={"preset": "MoSe2/hBN-v3", "electron_repulsion_meV": 0})
    assert new.model == old.model.model_copy(update={"own_valley": "quasiparticle"})
    assert new.dephasing == old.dephasing
