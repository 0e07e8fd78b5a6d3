"""Exact, published and independently computed values: see reference/README.md."""

import pytest
import reference_values as reference
from support import PAPER_CHANNELS, config

import trionspec


@pytest.mark.parametrize("row", reference.ENERGIES, ids=lambda row: "-".join(list(row.values())[:7]))
def test_binding_energy(row):
    assert reference.level(row).binding_meV == pytest.approx(float(row["value_meV"]), abs=float(row["tolerance_meV"]))


@pytest.mark.parametrize(
    "case", [case for case in reference.SPECTRA if "4e11" not in case[0]], ids=lambda case: f"{case[0]}-{case[1]}"
)
def test_spectrum(case):
    below, above = reference.deviations(*case[:4])
    assert below < case[4][0]
    assert above < case[4][1]


def test_the_comparison_tells_the_two_signs_of_recoil_apart():
    _, channels, energy, printed, tolerances = next(case for case in reference.SPECTRA if "printed" in case[0])
    assert reference.deviations("electron_1e11_10K_mean_matrix", channels, energy, printed)[0] > tolerances[0]


def test_the_matrix_form_fails_where_the_reference_does_and_is_not_clipped():
    column, channels, energy, expected, _ = next(case for case in reference.SPECTRA if "4e11" in case[0])
    result = reference.spectrum(column, channels, energy)
    assert result.absorption.min() == pytest.approx(expected.min(), rel=0.05)
    assert [warning for warning in result.warnings if "negative" in warning and "resonant" in warning]


def test_dipoles_radii_and_radiative_width():
    first, second = trionspec.wannier(config("mose2_hbn")).excitons[:2]
    assert first.phi0_squared_nm2 == pytest.approx(0.648, abs=5e-4)
    assert second.phi0_squared_nm2 == pytest.approx(0.0706, abs=5e-5)
    assert first.radius_nm == pytest.approx(1.031, abs=5e-4)
    assert second.radius_nm == pytest.approx(4.28, abs=5e-3)
    assert first.radiative_width_meV == pytest.approx(1.07, abs=5e-3)


@pytest.mark.parametrize(("channels", "width"), [(PAPER_CHANNELS, 0.18), ("converged", 0.12)])
def test_autoionisation_width_and_no_bound_triplet(channels, width):
    result = trionspec.trion(config("mose2_hbn", model={"channels": channels}))
    found = {trion.label: trion for trion in result.trions}
    assert found["2s-"].width_meV == pytest.approx(width, abs=0.04)
    assert found["1s-"].width_meV == 0
    assert found["1s-"].error_meV < 0.05
    assert result.unbound == ("1s- triplet", "1s+ triplet")


@pytest.mark.parametrize(("channels", "area"), [(PAPER_CHANNELS, 63.2), ("converged", 53.1)])
def test_trion_strength_at_low_density(channels, area):
    assert reference.trion_area(channels) == pytest.approx(area, rel=0.01)
