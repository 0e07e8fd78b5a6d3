"""Presets, the surroundings, dephasing and polarisation."""

import json

import numpy as np
import pytest
from support import by_line, config, deviation

import trionspec
from trionspec.config.rules import half_widths
from trionspec.model.presets import presets


def chi(**sections):
    return trionspec.spectrum(config("smoke", **sections)).chi_nm


@pytest.mark.parametrize("name", presets())
def test_every_preset_has_a_trion_under_its_exciton(name):
    sample = config("smoke", material={"preset": name}, dephasing={"exciton_meV": 1}, model={"recoil": "mean"})
    peaks = by_line(trionspec.spectrum(sample))
    assert 0.01 < peaks["1s"].energy_eV - peaks["1s-"].energy_eV < 0.04


def test_materials_are_listed_with_a_source_for_each_number(cli):
    listed = json.loads(cli("materials", "--json").out)["materials"]
    assert [material.pop("name") for material in listed] == [
        "MoSe2",
        "MoS2",
        "WS2",
        "WSe2",
        "MoSe2/hBN",
        "WSe2/hBN",
        "MoSe2/hBN-v2",
        "WSe2/hBN-v2",
        "WS2/hBN",
        "MoSe2/hBN-v3",
        "WSe2/hBN-v3",
        "WS2/hBN-v2",
        "MoSe2/hBN-v4",
        "WSe2/hBN-v4",
        "WS2/hBN-v3",
    ]
    assert all(entry["source"] for material in listed for entry in material.values())
    printed = cli("materials").out
    assert "Laturia" in printed
    assert "replaced by MoSe2/hBN-v4" in printed


@pytest.mark.parametrize("name", presets())
def test_init_starts_from_any_preset(name, cli):
    assert cli("init", "mine.toml", "--preset", name.lower()).code == 0
    written = trionspec.load_config("mine.toml", command="sweep")
    assert (written.material.preset, written._source.notices) == (name, ())
    if own := presets()[name].get("environment.epsilon"):
        assert written.environment.epsilon == own.value


def test_init_refuses_an_unknown_preset(cli, tmp_path):
    refused = cli("init", "mine.toml", "--preset", "WS2/hbn-v9")
    assert (refused.code, list(tmp_path.iterdir())) == (2, [])
    assert "Did you mean" in refused.err


def test_an_ab_initio_preset_brings_no_dephasing():
    assert [half_widths(config("smoke"), kelvin)[0] for kelvin in (10, 77)] == pytest.approx([0.6, 3.8])
    tungsten = config("smoke", material={"preset": "WS2"})
    assert trionspec.wannier(tungsten).excitons
    with pytest.raises(trionspec.InputError, match=r"dephasing\.exciton_meV: is missing"):
        trionspec.spectrum(tungsten)


def test_the_dephasing_law():
    law = {"constant": 0.5, "per_K": 0.01, "phonon": 10, "phonon_energy_meV": 30}
    gamma = 0.5 + 2 + 10 / np.expm1(30 / (0.08617333 * 200))
    warm = {"temperature_K": 200}
    assert (
        deviation(chi(doping=warm, dephasing={"exciton_meV": law}), chi(doping=warm, dephasing={"exciton_meV": gamma}))
        < 1e-6
    )
    assert half_widths(config("smoke", dephasing={"exciton_meV": law, "trion_meV": 2}), 0) == (0.5, 2)


def test_the_trion_has_its_own_dephasing():
    sample = config(
        "smoke", doping={"density_cm2": 1e10, "temperature_K": 0}, dephasing={"exciton_meV": 0.2, "trion_meV": 1}
    )
    assert by_line(trionspec.spectrum(sample))["1s-"].fwhm_meV == pytest.approx(2, rel=0.02)


def test_exciton_energy_shifts_everything_rigidly():
    plain, shifted = config("smoke"), config("smoke", material={"exciton_energy_eV": 1.64})
    assert trionspec.wannier(shifted).excitons[0].energy_eV == pytest.approx(1.64, abs=1e-12)
    shift = 1.64 - trionspec.wannier(plain).excitons[0].energy_eV
    assert trionspec.trion(shifted).trions[0].energy_eV == pytest.approx(
        trionspec.trion(plain).trions[0].energy_eV + shift
    )
    window = {"energy_eV": {"start": 1.8 + shift, "stop": 2.15 + shift, "num": 701}}
    assert deviation(chi(material={"exciton_energy_eV": 1.64}, spectrum=window), chi()) < 1e-9


def test_different_surroundings_above_and_below():
    def undoped(epsilon):
        sample = config("smoke", environment={"epsilon": epsilon}, doping={"density_cm2": 0})
        return trionspec.wannier(sample).excitons[0].binding_meV, trionspec.spectrum(sample)

    (supported, from_air), (flipped, from_glass) = undoped([1, 4]), undoped([4, 1])
    assert undoped(4)[0] < supported == pytest.approx(flipped)
    assert supported < undoped(1)[0]
    assert from_glass.transmission == pytest.approx(from_air.transmission)  # reciprocity
    assert from_glass.absorption == pytest.approx(2 * from_air.absorption)
    assert from_air.reflection[-1] == pytest.approx(1 / 9, abs=0.01)


def test_a_dark_band_counts_both_valleys_as_the_other():
    """N electrons in dark bands act as N optical ones in the far valley: exactly so where their momenta agree."""
    hot = {"density_cm2": 1e8, "temperature_K": 77}
    bare = chi(doping=hot | {"density_cm2": 0})
    dark = chi(material={"doped_conduction_band": "dark"}, doping=hot) - bare
    assert deviation(dark, chi(doping=hot | {"valley_polarization": -1}) - bare) < 1e-4
    assert deviation(dark, chi(doping=hot) - bare) > 0.05
    holes = {"carrier": "hole"}
    assert np.array_equal(chi(material={"doped_conduction_band": "dark"}, doping=holes), chi(doping=holes))


def test_a_polarised_sea_shows_the_trion_in_one_helicity():
    plus, minus, linear = (
        trionspec.spectrum(config("smoke", doping={"valley_polarization": 1}, spectrum={"polarization": light}))
        for light in ("sigma+", "sigma-", "linear")
    )
    trion = by_line(minus)["1s-"]
    assert trion.oscillator_strength > 0.04
    assert by_line(plus)["1s-"].energy_eV is by_line(plus)["2s-"].energy_eV is None
    under = plus.energy_eV < trion.energy_eV + 0.01
    assert np.all(np.diff(plus.absorption[under]) > 0)
    assert linear.absorption == pytest.approx((plus.absorption + minus.absorption) / 2)
    assert deviation(chi(doping={"valley_polarization": -1}), minus.chi_nm) < 1e-12
