"""The Fermi polaron. Chevy's values and the reference spectra are in sample/test_reference.py."""

from dataclasses import astuple

import numpy as np
import pytest
from support import CONFIGS, SMOKE, by_line, config, dataset, deviation, in_wide_runs, preset

import trionspec
from trionspec.files.cache import Cache
from trionspec.manybody.fermi import FermiSea
from trionspec.manybody.polaron import blocking
from trionspec.manybody.polaron.filled_states import blocked_states, carrier_nodes
from trionspec.manybody.polaron.resolution import RESOLUTIONS
from trionspec.model.problem import FINER
from trionspec.model.units import KINETIC
from trionspec.sample.forward import Forward

POLARON = {"scattering": "polaron"}
QUASIPARTICLE = POLARON | {"own_valley": "quasiparticle"}


def chi(theory="polaron", **sections):
    return trionspec.spectrum(config("smoke", model={"scattering": theory}, **sections)).chi_nm


@pytest.mark.parametrize("temperature", [0, 0.3, 10, 300])
def test_both_quadratures_hold_the_seas_density_and_its_drift(temperature):
    sea, rho = FermiSea(0.6, 8e-3, temperature), 0.64
    k, weights = carrier_nodes(sea, rho, 1.0, 3e-3)
    q, filled = blocked_states(sea, rho, k[:3], 1.0, 3e-3)
    assert weights.sum() == pytest.approx(sea.density, rel=1e-4)
    assert filled.sum(axis=1) == pytest.approx(sea.density, rel=1e-3)
    # Seen from the moving pair, the sea is shifted by ηk.
    assert filled @ q**2 == pytest.approx(weights @ k**2 + sea.density * ((1 - rho) * k[:3]) ** 2, rel=4e-3)
    if temperature == 0:
        assert KINETIC / sea.mass * (weights @ k**2) / sea.density == pytest.approx(sea.fermi_energy / 2)


def by_lapack(system):
    matrices, count = np.moveaxis(system, (0, 1), (-2, -1)), len(system)
    return np.moveaxis(np.linalg.solve(matrices[..., :count], matrices[..., count:]), (-2, -1), (0, 1))


@pytest.mark.parametrize("pivot", [None, 1e-2, 1e-13j, 0])
def test_the_elimination_agrees_with_lapack_however_small_a_pivot_is(pivot):
    rng = np.random.default_rng(0)
    system = np.eye(8, 10)[:, :, None] + 0.2 * (rng.normal(size=(8, 10, 500)) + 1j * rng.normal(size=(8, 10, 500)))
    if pivot is not None:
        system[0, 0, 77] = pivot
    assert blocking.solve_stacked(system) == pytest.approx(by_lapack(system), abs=1e-11)


def test_the_elimination_agrees_with_lapack_in_a_dense_cold_sea(monkeypatch):
    solve, errors = blocking.solve_stacked, []

    def compared(system):
        found, expected = solve(system), by_lapack(system)
        errors.append(np.abs(found - expected).max() / np.abs(expected).max())
        return found

    monkeypatch.setattr(blocking, "solve_stacked", compared)
    chi(doping={"density_cm2": 4e12, "temperature_K": 0}, dephasing={"exciton_meV": 2, "trion_meV": 2})
    assert 0 < max(errors) < 1e-11


@pytest.mark.parametrize("temperature", [0, 20])
def test_it_leaves_the_dilute_theory_as_the_square_of_the_density(temperature):
    def doped(density, theory):
        return chi(theory, doping={"density_cm2": density, "temperature_K": temperature})

    gaps = [np.abs(doped(density, "polaron") - doped(density, "dilute")).max() for density in (1e8, 2e8)]
    assert gaps[1] / gaps[0] == pytest.approx(4, rel=0.02)
    assert gaps[0] < 0.01 * np.abs(doped(1e8, "dilute") - doped(0, "dilute")).max()


def test_the_trion_stays_and_the_exciton_climbs_and_broadens():
    def peaks(density, theory):
        return by_line(
            trionspec.spectrum(preset("MoSe2/hBN", doping={"density_cm2": density}, model={"scattering": theory}))
        )

    start, dilute, dense = peaks(1e10, "polaron"), peaks(1e12, "dilute"), peaks(1e12, "polaron")
    assert (
        abs(dense["1s-"].energy_eV - start["1s-"].energy_eV)
        < 1.5e-3
        < 5e-3
        < start["1s-"].energy_eV - dilute["1s-"].energy_eV
    )
    assert dense["1s"].energy_eV - start["1s"].energy_eV == pytest.approx(3.5e-3, abs=5e-4)
    assert dense["1s"].fwhm_meV > 2 * start["1s"].fwhm_meV
    assert dense["1s-"].fwhm_meV < 1.1 * start["1s-"].fwhm_meV


def test_valley_polarisation():
    def light(polarization, imbalance):
        return chi(
            doping={"density_cm2": 6e11, "valley_polarization": imbalance}, spectrum={"polarization": polarization}
        )

    assert deviation(light("sigma+", 0.5), light("sigma-", -0.5)) < 1e-12
    assert deviation(light("linear", 0.5), (light("sigma+", 0.5) + light("sigma-", 0.5)) / 2) < 2e-3
    assert (
        deviation(light("sigma+", 1e-6), light("sigma+", 0))
        < 2e-3
        < 0.1
        < deviation(light("sigma+", 1), light("sigma+", 0))
    )


@pytest.mark.parametrize("carrier", ["electron", "hole"])
def test_the_rigid_shift_moves_the_whole_spectrum_of_its_own_carrier(carrier):
    def shifted(key, offset):
        window = {"start": 1.8 + offset, "stop": 2.15 + offset, "num": 701}
        sections = {"doping": {"carrier": carrier, "density_cm2": 5e11}, "spectrum": {"energy_eV": window}}
        return trionspec.spectrum(config("smoke", model=POLARON, material={key: 6}, **sections))

    other = "hole" if carrier == "electron" else "electron"
    moved, still = shifted(f"{carrier}_shift_meV", 0.003), shifted(f"{other}_shift_meV", 0)
    assert deviation(moved.chi_nm, still.chi_nm) < 1e-9
    assert moved.peaks[1].energy_eV - still.peaks[1].energy_eV == pytest.approx(0.003, abs=1e-6)


@pytest.mark.parametrize("carrier", ["electron", "hole"])
@pytest.mark.parametrize("name", ["MoSe2/hBN", "WSe2/hBN"])
@pytest.mark.parametrize("accuracy", ["draft", in_wide_runs("normal")])
def test_the_presets_absorb_at_every_temperature_and_density(name, accuracy, carrier, tmp_path):
    grid = {"carrier": carrier, "temperature_K": [0, 30, 300], "density_cm2": [1e11, 2e12, 5e12]}
    assert not trionspec.sweep(preset(name, sweep=grid, numerics={"accuracy": accuracy}), out=tmp_path).failed
    assert dataset(tmp_path).min() > 0


@pytest.mark.parametrize("carrier", ["electron", "hole"])
def test_the_window_and_the_names_follow_the_branches(carrier):
    material, doping = {f"{carrier}_shift_meV": -8}, {"carrier": carrier, "density_cm2": 5e12, "temperature_K": 4}
    result = trionspec.spectrum(preset("MoSe2/hBN", material=material, doping=doping, numerics={"accuracy": "draft"}))
    exciton, trion = result.peaks[:2]
    assert result.energy_eV[0] + 0.02 < trion.energy_eV < 1.644 - 0.055 < 1.644 - 0.03 < exciton.energy_eV
    assert result.energy_eV[result.absorption.argmax()] == pytest.approx(trion.energy_eV, abs=5e-4)


def test_a_sweep_gives_the_spectra_that_single_runs_do(tmp_path):
    trionspec.sweep(config("smoke", model=POLARON, sweep={"density_cm2": [0, 1e11, 2e12]}), out=tmp_path)
    assert deviation(dataset(tmp_path)[0, 0, 1], trionspec.spectrum(config("smoke", model=POLARON)).absorption) < 1e-4


def test_finer_nodes_change_little(monkeypatch):
    sample, energy = preset("MoSe2/hBN", doping={"density_cm2": 2e12}), np.linspace(1.6, 1.7, 400)
    normal = Forward(Cache.open(None)).spectra([sample], energy)["absorption"]
    monkeypatch.setitem(RESOLUTIONS, "normal", RESOLUTIONS["fine"])
    assert 1e-5 < deviation(normal, Forward(Cache.open(None)).spectra([sample], energy)["absorption"]) < 5e-3


@pytest.mark.parametrize("window", [(1.6, 1.7), (1.74, 1.81)], ids=["1s", "2s"])
def test_a_cold_dense_sea_leaves_no_ripple_of_its_nodes(window, monkeypatch):
    """−T must cancel the dilute theory's narrow poles, and 2s has them at |M| = 1 too."""
    sample = preset("MoSe2/hBN", doping={"density_cm2": 3e12, "temperature_K": 4})

    def absorption():
        return Forward(Cache.open(None)).spectra([sample], np.linspace(*window, 600))["absorption"]

    normal = absorption()
    monkeypatch.setattr(blocking, "carrier_nodes", lambda *given: carrier_nodes(*given[:-1], 1e-8))
    assert 0 < deviation(normal, absorption()) < 4e-3


@pytest.mark.parametrize(("accuracy", "waves"), [("draft", [2, 2]), in_wide_runs("normal", [2, 3])])
def test_check_covers_the_nodes_and_the_blocked_partial_waves(accuracy, waves):
    sample = config("smoke", model=POLARON | {"channels": ["1s"], "lines": ["1s"]}, numerics={"accuracy": accuracy})
    ours, finer = (Forward(Cache.open(None), level).sample(sample) for level in (None, FINER[accuracy]))
    assert [len(one.states.valleys[0].basis.born) for one in (ours, finer)] == waves
    assert finer.scattering.resolution.nodes > ours.scattering.resolution.nodes
    assert 0 < trionspec.spectrum(sample, check=True).check.relative_to_peak < 0.02


@pytest.mark.parametrize("choice", ["model.recoil=mean", "model.resummation=matrix"])
def test_only_an_explicit_polaron_is_refused_beside_the_papers_choices(choice, cli):
    refused = cli("spectrum", SMOKE, "--set", "model.scattering=polaron", "--set", choice)
    assert refused.code == 2
    assert all(key in refused.err for key in ("model.scattering", choice.partition("=")[0]))
    cli("init")
    key, _, value = choice.partition("=")
    assert trionspec.load_config("trionspec.toml").model.scattering == "polaron"
    assert trionspec.load_config("trionspec.toml", {key: value}).model.scattering == "dilute"


def test_the_time_method_refuses_the_polaron_whose_valleys_are_added(cli):
    refused = cli("spectrum", CONFIGS / "gate_map.toml", "--method", "time", "--set", "model.own_valley=added")
    assert refused.code == 2
    assert 'model.scattering = "polaron"' in refused.err


def test_a_config_that_names_no_theory_is_warned_once_where_it_matters(tmp_path):
    def warnings(sample, **options):
        return [warning for warning in trionspec.spectrum(sample, **options).warnings if "model.scattering" in warning]

    dense = {"density_cm2": 5e11}  # E_F is 12 % of the binding
    assert len(warnings(config("smoke", doping=dense), out=tmp_path)) == 1
    assert len(warnings(trionspec.load_config(tmp_path / "spectrum.h5"))) == 1
    assert not warnings(config("smoke", doping={"density_cm2": 2e11}))
    assert not warnings(config("smoke", doping=dense, model={"scattering": "dilute"}), out=tmp_path)
    assert not warnings(config("smoke", doping=dense, model={"recoil": "mean"}))


def test_where_the_polaron_ends_is_said():
    def said(density, **material):
        return " ".join(
            trionspec.spectrum(
                config("smoke", model=POLARON, doping={"density_cm2": density}, material=material)
            ).warnings
        )

    assert not said(2e11)
    assert "only qualitative: it has one electron–hole pair" in said(5e12)
    assert "electron–hole pair" not in said(2e12)
    assert "six particles" in said(1.1e12, doped_conduction_band="dark")
    assert "six particles" not in said(1e12, doped_conduction_band="dark") + said(1.1e12)


def test_lines_too_narrow_for_a_hot_sea_are_refused_before_the_memory_runs_out():
    with pytest.raises(trionspec.InputError, match="Raise the dephasing"):
        chi(doping={"temperature_K": 300}, dephasing={"exciton_meV": 0.01})


def test_a_window_around_1s_has_the_same_1s_peaks_and_says_nothing_of_2s():
    wide, narrow = (
        trionspec.spectrum(
            config("smoke", model=QUASIPARTICLE, doping={"density_cm2": 6e11}, spectrum={"energy_eV": [1.8, top]})
        )
        for top in (2.1, 1.9)
    )
    for one, other in zip(wide.peaks[:2], narrow.peaks[:2], strict=True):
        assert astuple(one)[4:7] == pytest.approx(astuple(other)[4:7], rel=1e-3)
    assert [peak.energy_eV is None for peak in (*wide.peaks[2:], *narrow.peaks[2:])] == [False, False, True, True]
    assert (len(wide.warnings), narrow.warnings) == (1, ())
