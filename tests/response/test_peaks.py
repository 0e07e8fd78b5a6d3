import numpy as np
import pytest
from scipy.signal import find_peaks
from scipy.special import voigt_profile
from support import by_line, config

import trionspec
from trionspec.response.peaks import measure, peak_grid, second_maximum
from trionspec.response.separation import Slot

Z = peak_grid(np.array([0.0, -25.0]), -200, 120, 0.6)
SLOTS = [Slot(-12, 100, 0.6), Slot(-150, -12, 0.6)]


def lorentzian(centre, gamma, area):
    return area * gamma / np.pi / ((Z - centre) ** 2 + gamma**2)


@pytest.mark.parametrize(("exciton", "trion"), [(1, 0.001), (0.8, 0.2), (0.05, 0.9)])
def test_two_lorentzians_whichever_is_stronger(exciton, trion):
    y = lorentzian(1.03, 0.6, exciton) + lorentzian(-27.31, 0.6, trion)
    found = measure(Z, y, y, SLOTS)
    assert found[:, 0] == pytest.approx([1.03, -27.31], abs=1e-3)
    assert found[:, 1:] == pytest.approx(np.array([[1.2, exciton], [1.2, trion]]), rel=2e-3)


@pytest.mark.parametrize("second", [-6, 1, 5, 20])
def test_a_second_maximum_is_measured_by_its_prominence(second):
    y = lorentzian(0, 0.6, 1) + lorentzian(second, 1, 0.4) + lorentzian(-27, 0.6, 2)
    inside = y[(Z > -12) & (Z < 100)]
    prominences = np.sort(find_peaks(inside, prominence=0)[1]["prominences"])
    expected = prominences[:-1].max(initial=0) / inside.max()
    assert (expected > 0) == (second != 1)
    assert second_maximum(Z, y, SLOTS[0]) == pytest.approx(expected)


def test_a_voigt_line_on_a_flat_continuum():
    y = 0.7 * voigt_profile(Z - 2, 1.5, 0.6) + 1e-3
    width = 0.5346 * 1.2 + np.sqrt(0.2166 * 1.2**2 + 8 * np.log(2) * 1.5**2)  # Olivero and Longbothum
    assert measure(Z, y, y, SLOTS)[0] == pytest.approx([2, width, 0.7], rel=2e-3)


def test_a_shoulder_and_a_threshold_are_missing():
    shoulder = lorentzian(-11.5, 0.6, 1) + lorentzian(-12.4, 0.6, 0.2)
    threshold = lorentzian(0, 0.6, 1) + 0.01 * (0.5 + np.arctan((Z + 25) / 0.6) / np.pi) * np.exp(-(Z + 25) / 60)
    for y in (shoulder, threshold):
        exciton, trion = measure(Z, y, y, SLOTS)
        assert np.isfinite(exciton).all()
        assert np.isnan(trion[:2]).all()


@pytest.mark.parametrize("area", [0.01, 0.03, 0.05, 0.07, 0.1, 0.2])
def test_a_trion_never_counts_towards_its_exciton_whether_shoulder_or_maximum(area):
    y = lorentzian(0, 4, 1 - area) + lorentzian(-17, 4, area)
    exciton, trion = measure(Z, y, y, [Slot(-10, 100, 4), Slot(-150, -10, 4)])
    assert exciton == pytest.approx([0, 8, 1 - area], rel=2e-3, abs=2e-3)
    shoulder = np.all(np.diff(y[Z < -10]) > 0)
    assert np.isnan(trion[:2]).all() if shoulder else trion == pytest.approx([-17, 8, area], rel=0.01)


def test_peaks_do_not_depend_on_the_window():
    wide, narrow = (
        trionspec.spectrum(config("smoke", spectrum={"energy_eV": window})).peaks
        for window in ({"start": 1.5, "stop": 2.15, "num": 5001}, {"start": 1.9, "stop": 2.0, "num": 3})
    )
    for one, other in zip(wide, narrow, strict=True):
        assert one.energy_eV is not None
        for name in ("energy_eV", "fwhm_meV", "oscillator_strength"):
            assert getattr(one, name) == pytest.approx(getattr(other, name), rel=1e-6)


def test_an_undoped_sheet_has_excitons_alone():
    peaks = by_line(trionspec.spectrum(config("smoke", doping={"density_cm2": 0})))
    assert peaks["1s"].oscillator_strength == pytest.approx(1, abs=1e-5)
    assert peaks["2s"].oscillator_strength == pytest.approx(0.0706 / 0.648, rel=2e-3)
    assert peaks["1s-"].energy_eV is peaks["2s-"].fwhm_meV is peaks["2s-"].oscillator_strength is None


def test_the_2p_threshold_is_not_taken_for_a_trion():
    """At a dephasing that hides the trion's own maximum, nothing else may get its name."""
    for gamma in (0.3, 3, 30):
        trion = by_line(trionspec.spectrum(config("smoke", dephasing={"exciton_meV": gamma})))["2s-"]
        assert trion.energy_eV is None if gamma == 30 else trion.energy_eV < 2.18 - 0.08687 - 0.005


def lines_along(result, name):
    peaks = list(result.peaks)
    return {
        line: np.array([getattr(p, name) for p in peaks if p.line == line], float) for line in {p.line for p in peaks}
    }


def test_excitons_fade_and_trions_grow_and_the_two_repel(tmp_path):
    cold = config("katsch_knorr", sweep={"carrier": "electron", "temperature_K": 10})
    result = trionspec.sweep(cold, out=tmp_path)
    energy, strength = (lines_along(result, name) for name in ("energy_eV", "oscillator_strength"))
    for line in ("1s", "2s"):
        assert np.all(np.diff(strength[line]) < 0)
        assert np.all(np.diff(strength[f"{line}-"][1:]) > 0)
        assert np.all(np.diff(energy[line]) > 0)
        assert np.all(np.diff(energy[f"{line}-"][1:]) < 0)


def test_names_hold_where_a_trion_outgrows_its_exciton(tmp_path):
    densities = {"start": 2e10, "stop": 4e11, "num": 20}
    dark = config("wse2_stack", numerics={"accuracy": "draft"}, sweep={"carrier": "electron", "density_cm2": densities})
    result = trionspec.sweep(dark, out=tmp_path)
    energy, strength = (lines_along(result, name) for name in ("energy_eV", "oscillator_strength"))
    ratio = strength["2s-"] / strength["2s"]
    assert ratio[0] < 1 < np.nanmax(ratio)
    assert np.nanmax(energy["2s-"]) < np.nanmin(energy["2s"])
    assert np.abs(np.diff(energy["2s-"])).max() < 1e-3


@pytest.mark.parametrize(
    ("name", "sections", "top"),
    [("katsch_knorr", {}, 3e11), ("smoke", {}, 1e12), ("smoke", {"model": {"scattering": "polaron"}}, 2e12)],
)
def test_strengths_do_not_step_along_a_sweep(name, sections, top, tmp_path):
    """At 77 K each trion grows from a shoulder into a maximum."""
    grid = {
        "carrier": "electron",
        "temperature_K": 77,
        "density_cm2": {"start": top / 20, "stop": top, "num": 64 if sections else 96},
    }
    strength = lines_along(trionspec.sweep(config(name, sweep=grid, **sections), out=tmp_path), "oscillator_strength")
    assert np.isnan(strength["1s-"][0]) and np.isfinite(strength["1s-"][-1])
    for line in ("1s", "1s-", "2s"):
        # A step of s among smooth values gives a third difference of 2s.
        assert np.nanmax(np.abs(np.diff(np.log(strength[line]), 3))) / 2 < (0.002 if line == "1s" else 0.008), line
