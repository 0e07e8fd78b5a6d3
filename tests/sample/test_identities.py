"""Exact limits and symmetries of the theory."""

from dataclasses import replace

import h5py
import numpy as np
import pytest
from scipy.signal import find_peaks
from support import PAPER_CHANNELS, by_line, config, deviation

import trionspec
from trionspec.fewbody import eigenbasis, layouts, levels
from trionspec.model.units import COULOMB, HBAR_C, KINETIC

PAPER = {"channels": PAPER_CHANNELS}


def test_two_dimensional_hydrogen_at_every_angular_momentum():
    hydrogen = config(
        "mose2_hbn",
        material={"electron_mass": 0.3, "hole_mass": 0.6, "screening_length_nm": 0},
        environment={"screening": "keldysh", "epsilon": [2, 6]},
        wannier={"max_n": 6},
    )
    result, bohr = trionspec.wannier(hydrogen), 2 * KINETIC * 4 / (0.2 * COULOMB)
    assert len(result.excitons) == 21
    for exciton in result.excitons:
        n = int(exciton.label[0]) - 0.5
        assert abs(exciton.binding_meV - KINETIC / (0.2 * bohr**2 * n**2)) < exciton.error_meV < 0.01
        bright = 1 / (np.pi * bohr**2 * n**3) if exciton.angular_momentum == 0 else 0
        assert exciton.phi0_squared_nm2 == pytest.approx(bright, rel=2e-3)
    height = np.sqrt(8 / np.pi) / bohr
    assert deviation(result.real_space[0], height * np.exp(-2 * result.r_nm / bohr)) < 1e-3
    assert (
        deviation(result.momentum_space[0], np.sqrt(2 * np.pi) * bohr * (1 + (result.k_per_nm * bohr / 2) ** 2) ** -1.5)
        < 1e-3
    )


def test_hole_doping_is_electron_doping_with_the_masses_swapped():
    holes = config("smoke", doping={"carrier": "hole"})
    swapped = config("smoke", material={"electron_mass": 0.59, "hole_mass": 0.49})
    assert deviation(trionspec.spectrum(holes).chi_nm, trionspec.spectrum(swapped).chi_nm) < 1e-9
    assert deviation(trionspec.spectrum(holes).chi_nm, trionspec.spectrum(config("smoke")).chi_nm) > 1e-3
    assert trionspec.trion(holes).trions[0].binding_meV == pytest.approx(trionspec.trion(swapped).trions[0].binding_meV)


def test_nothing_depends_on_the_rotation_angle(monkeypatch, tmp_path):
    paper = config("mose2_hbn", model=PAPER, doping={"carrier": "electron", "density_cm2": 4e11})
    spectrum, trions = trionspec.spectrum(paper), trionspec.trion(paper)
    monkeypatch.setattr(eigenbasis, "SPECTRUM", [replace(layout, angle=0.22) for layout in layouts.SPECTRUM])
    monkeypatch.setattr(levels, "RESONANCE", [replace(layout, angle=0.22) for layout in layouts.RESONANCE])
    turned, low = trionspec.spectrum(paper, cache=tmp_path), spectrum.energy_eV < 1.99
    assert 0 < deviation(turned.absorption[low], spectrum.absorption[low]) < 2e-3
    assert deviation(turned.absorption[~low], spectrum.absorption[~low]) < 0.02
    assert by_line(turned)["1s-"].energy_eV == pytest.approx(by_line(spectrum)["1s-"].energy_eV, abs=2e-6)
    resonance = trionspec.trion(paper, cache=tmp_path).trions[1]
    assert resonance.binding_meV == pytest.approx(trions.trions[1].binding_meV, abs=0.01)
    assert resonance.width_meV == pytest.approx(trions.trions[1].width_meV, abs=0.01)


def test_matrix_and_resonant_agree_to_first_order_in_density():
    def chi(density, resummation):
        return trionspec.spectrum(
            config("smoke", doping={"density_cm2": density}, model={"resummation": resummation})
        ).chi_nm

    gaps = [np.abs(chi(density, "matrix") - chi(density, "resonant")).max() for density in (1e8, 2e8)]
    assert gaps[1] / gaps[0] == pytest.approx(4, rel=0.01)
    assert gaps[0] < 0.01 * np.abs(chi(1e8, "matrix") - chi(0, "matrix")).max()


def test_an_undoped_line_has_its_analytic_radiative_width():
    undoped = config("mose2_hbn", doping={"density_cm2": 0}, model={"lines": ["1s"]}, dephasing={"exciton_meV": 0.3})
    line, result = trionspec.wannier(undoped).excitons[0], trionspec.spectrum(undoped)
    width = 1e3 * line.energy_eV / HBAR_C * 8 * np.pi * COULOMB * (0.22 / 2.18) ** 2 * line.phi0_squared_nm2 / 4.5**0.5
    assert result.peaks[0].fwhm_meV == pytest.approx(0.6 + width, rel=1e-4)
    lorentzian = 0.3 * width / ((1e3 * (result.energy_eV - line.energy_eV)) ** 2 + (0.3 + width / 2) ** 2)
    assert deviation(result.absorption, lorentzian) < 1e-3
    assert result.absorption + result.reflection + result.transmission == pytest.approx(1, abs=1e-12)


def test_zero_temperature_and_zero_density_are_the_limits_of_their_neighbours():
    def absorption(**doping):
        return trionspec.spectrum(config("smoke", doping=doping, dephasing={"exciton_meV": 0.6})).absorption

    assert deviation(absorption(temperature_K=0), absorption(temperature_K=0.01)) < 1e-5
    assert deviation(absorption(density_cm2=0, temperature_K=0), absorption(density_cm2=1e4, temperature_K=0)) < 1e-6


def test_averaging_the_sea_is_exact_when_it_is_cold_and_dilute():
    def change(recoil):
        cold = {"dephasing": {"exciton_meV": 0.6}, "model": PAPER | {"recoil": recoil}}
        doped, bare = (
            trionspec.spectrum(config("mose2_hbn", doping={"density_cm2": n, "temperature_K": 0}, **cold)).chi_nm
            for n in (1e7, 0)
        )
        return doped - bare

    assert deviation(change("resolved"), change("mean")) < 2e-3


def test_the_continuum_is_no_comb():
    result = trionspec.spectrum(config("mose2_hbn", doping={"density_cm2": 1e12}))
    between = (result.energy_eV > 1.875) & (result.energy_eV < 2.06)
    assert find_peaks(result.absorption[between])[0].size == 0


def test_left_and_right_eigenvectors_are_biorthonormal(tmp_path):
    result = trionspec.trion(config("smoke", model={"channels": ["1s"]}), out=tmp_path)
    q = result.q_per_nm
    assert np.trapezoid(q * result.left[0] * result.right[0], q) / (2 * np.pi) == pytest.approx(1, abs=5e-3)
    with h5py.File(tmp_path / "trions.h5") as file:
        for spin in ("singlet", "triplet"):
            group = file["electron"][spin]
            left, right, poles = (
                group[f"{n}_real"][()] + 1j * group[f"{n}_imag"][()] for n in ("left", "right", "pole_eV")
            )
            assert left.T @ right == pytest.approx(np.eye(poles.size), abs=1e-7)
            assert np.sum(poles.real < file["exciton_energy_eV"][0]) == (spin == "singlet")


def test_a_heavy_carrier_binds_a_triplet():
    heavy = config("smoke", material={"electron_mass": 1.5, "hole_mass": 0.3})
    singlet, triplet = trionspec.trion(heavy).trions[:2]
    assert (triplet.label, triplet.angular_momentum) == ("1s- triplet", 1)
    assert 0 < triplet.binding_meV < singlet.binding_meV


def test_a_third_line_leaves_the_first_two_alone():
    channels = {"channels": ["1s", "2s", "2p", "3s", "3p", "3d"], "recoil": "mean"}
    shared = {"doping": {"density_cm2": 2e10}, "numerics": {"accuracy": "normal"}}
    two, three = (
        by_line(trionspec.spectrum(config("smoke", model=channels | {"lines": lines}, **shared)))
        for lines in (["1s", "2s"], ["1s", "2s", "3s"])
    )
    for line in two:
        assert three[line].energy_eV == pytest.approx(two[line].energy_eV, abs=5e-5)
    assert three["2s"].energy_eV < three["3s-"].energy_eV < three["3s"].energy_eV
    assert three["3s"].energy_eV == pytest.approx(2.18 - 0.025483, abs=1e-3)
