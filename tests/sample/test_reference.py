"""Exact, published and independently computed values: see reference/README.md."""

import numpy as np
import pytest
import reference_values as reference
from support import PAPER_CHANNELS, config, in_wide_runs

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


def test_dipoles_radii_widths_and_strengths():
    for (name, (values, tolerances)), ours in zip(reference.OTHERS.items(), reference.other_quantities(), strict=True):
        assert np.all(np.abs(np.subtract(ours, values)) <= tolerances), name


@pytest.mark.parametrize("channels", [PAPER_CHANNELS, "converged"])
def test_the_1s_trion_is_sharp_and_there_is_no_bound_triplet(channels):
    result = trionspec.trion(config("mose2_hbn", model={"channels": channels}))
    assert result.trions[0].width_meV == 0
    assert result.trions[0].error_meV < 0.05
    assert result.unbound == ("1s- triplet", "1s+ triplet")


@pytest.mark.parametrize("row", reference.EXCHANGE, ids=lambda row: "-".join(list(row.values())[:8]))
def test_binding_with_exchange_or_unlike_carriers(row):
    ours, _, (under, over) = reference.with_exchange(row)
    assert -under <= ours - float(row["value_meV"]) <= over


@pytest.mark.parametrize(
    "case",
    [in_wide_runs(case) if case[0] == "exchange_w" or "hole" in case[1] else case for case in reference.DOPED_SPECTRA],
    ids=lambda case: f"{case[0]}-{case[1]}",
)
def test_spectrum_with_exchange_or_the_polaron(case):
    for found, limit in zip(reference.doped_deviations(*case[1:]), reference.DOPED_TOLERANCES, strict=False):
        assert found < limit


@pytest.mark.parametrize(
    "case",
    [case for case in reference.DOPED_SPECTRA if "exchange_w" in case[0] and "electron" in case[1]],
    ids=lambda case: case[1],
)
def test_a_draft_of_the_dark_band_meets_the_reference_around_1s(case):
    assert reference.doped_deviations(*case[1:], **{"numerics.accuracy": "draft"})[0] < reference.DOPED_TOLERANCES[0]


@pytest.mark.parametrize(("column", "changed"), [("electron_1e12_10K_polaron", "dilute"), ("binding24", "polaron")])
def test_the_comparison_tells_the_theories_and_the_bindings_apart(column, changed):
    _, _, *case = next(case for case in reference.DOPED_SPECTRA if case[0] == "exchange_mo" and column in case[1])
    assert reference.doped_deviations(f"electron_1e12_10K_{changed}", *case)[0] > 5 * reference.DOPED_TOLERANCES[0]


@pytest.mark.parametrize("fermi_energy", reference.CHEVY)
def test_a_contact_interaction_gives_chevys_polaron(fermi_energy):
    assert reference.chevy(fermi_energy) == pytest.approx(reference.CHEVY[fermi_energy], abs=1e-3)
