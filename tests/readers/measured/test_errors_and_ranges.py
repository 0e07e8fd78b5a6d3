"""A column of errors, excluded energies, bare counts and the Jacobian of emission."""

import numpy as np
import pytest
from made_up import ENERGY, GATE, MAP, NM, holds, points, text

from trionspec import InputError
from trionspec.readers.measured.measurement import read_measurement
from trionspec.readers.measured.spectra import MeasuredKeys

SIGMA = 0.01 + np.abs(MAP) / 10
LAMP = 9000 * ENERGY - 8000
WITH_ERRORS = {"columns": {"energy": 1, "data": 2, "error": 3}}


def table(*columns, header=""):
    return header + text(zip(*columns, strict=True))


@pytest.mark.parametrize("columns", [WITH_ERRORS["columns"], {"error": 3}, {"error": "sd"}])
def test_errors_follow_their_values_through_sorting_and_per_cent(columns, measure):
    found = measure(table(NM[::-1], 100 * MAP[0, ::-1], 100 * SIGMA[0, ::-1], header="nm,RC (%),sd\n"), columns=columns)
    assert holds(found, MAP[0], None)
    assert found.errors == pytest.approx(SIGMA[:1])
    assert not found.counts


def test_errors_of_a_long_table_a_series_and_arrays(measure):
    rows = [(*row, error) for row, error in zip(points(), SIGMA.ravel(), strict=True)]
    found = measure("gate_V,eV,contrast,sd\n" + text(rows), columns={"error": "sd"}, axis_window=[0, 2])
    assert found.errors == pytest.approx(SIGMA[1:5])
    files = {f"{step}V.txt": table(NM, MAP[step], SIGMA[step]) for step in range(3)}
    assert measure(files, file="*V.txt", **WITH_ERRORS).errors == pytest.approx(SIGMA[:3])
    np.savez("map.npz", wavelength_nm=NM, data=MAP.T, gate_V=GATE, sd=SIGMA.T, one=SIGMA[0])
    assert measure(file="map.npz", arrays={"error": "sd"}).errors == pytest.approx(SIGMA)
    with pytest.raises(InputError, match="one error for each value"):
        measure(file="map.npz", arrays={"error": "one"})


def test_errors_of_a_contrast_are_the_scatter_of_many_noisy_files(measure):
    energy, random = np.linspace(1.5, 1.8, 4000), np.random.default_rng(0)
    truth = {"data.csv": (1500, 9, 0.5), "bare.csv": (5000, 70, 2), "dark.csv": (600, 15, 1)}
    files = {
        name: table(energy, random.normal(mean, sd, 4000), np.full(4000, sd), header=f"# Exposure: {seconds} s\n")
        for name, (mean, sd, seconds) in truth.items()
    }
    found = measure(files, reference="bare.csv", dark="dark.csv", **WITH_ERRORS)
    assert found.errors.mean() == pytest.approx(found.values.std(), rel=0.03)


def test_a_reference_without_errors_is_said_to_be_taken_as_exact(measure):
    files = {"data.csv": table(ENERGY, LAMP * (1 + MAP[0]), LAMP * SIGMA[0]), "bare.csv": table(ENERGY, LAMP)}
    found = measure(files, reference="bare.csv", **WITH_ERRORS)
    assert found.errors == pytest.approx(SIGMA[:1])
    assert "leave out the noise of the reference" in " ".join(found.notes)
    inside = measure(
        table(ENERGY, LAMP * (1 + MAP[0]), LAMP * SIGMA[0], LAMP), columns={**WITH_ERRORS["columns"], "reference": 4}
    )
    assert inside.errors == pytest.approx(SIGMA[:1])


def test_errors_of_emission_get_the_jacobian(measure):
    nm = np.linspace(700, 800, 21)
    found = measure(table(nm, LAMP, 0.02 * LAMP), quantity="emission", **WITH_ERRORS)
    assert found.counts
    assert np.ptp(found.pixel_weights) > 0.2
    assert found.errors == pytest.approx(0.02 * found.values)


def test_errors_that_cannot_weight_a_point(measure):
    errors = np.where(np.arange(21) == 4, 0, np.where(np.arange(21) == 7, np.nan, SIGMA[0]))
    found = measure(table(ENERGY, MAP[0], errors), **WITH_ERRORS)
    assert list(np.flatnonzero(np.isnan(found.values))) == list(np.flatnonzero(np.isnan(found.errors))) == [4, 7]
    assert "2 points are left out" in found.warnings[0]
    with pytest.raises(InputError, match="standard deviations"):
        measure(table(ENERGY, MAP[0], MAP[1]), **WITH_ERRORS)
    with pytest.raises(InputError, match="errors are in per cent"):
        measure(table(ENERGY, MAP[0], SIGMA[0], header="eV,contrast,error (%)\n"), **WITH_ERRORS)


@pytest.mark.parametrize("ranges", [[[1.62, 1.63], [1.651, 1.649]], [[1.65, 1.65], [1.619, 1.631]]])
def test_excluded_energies_are_gaps(ranges, measure):
    found = measure(table(ENERGY, MAP[0]), exclude_eV=ranges)
    assert list(np.flatnonzero(np.isnan(found.values))) == [4, 5, 6, 10]
    assert not found.warnings


def test_a_range_that_excludes_nothing_or_everything(measure):
    assert "no point from 1.8 to 1.9" in measure(table(ENERGY, MAP[0]), exclude_eV=[1.8, 1.9]).warnings[0]
    with pytest.raises(InputError, match="exclude_eV"):
        measure(exclude_eV=[[1.5, 1.9]])


def test_bare_counts_are_reflection_once_there_is_a_gain(measure):
    with pytest.raises(InputError, match=r"fit\.gain"):
        measure({"data.csv": table(ENERGY, LAMP), "dark.csv": table(ENERGY, np.full(21, 600))}, quantity="reflection")
    for keys, expected in (({"quantity": "reflection"}, LAMP), ({}, LAMP), ({"dark": "dark.csv"}, LAMP - 600)):
        found = read_measurement(MeasuredKeys("data.csv", has_gain=True, **keys))
        assert holds(found, expected, None)
        assert (found.quantity, found.counts, bool(found.warnings)) == ("reflection", True, "quantity" not in keys)


def test_a_gain_leaves_a_finished_quantity_as_it_is(measure):
    measure(table(ENERGY, MAP[0]))
    found = read_measurement(MeasuredKeys("data.csv", has_gain=True))
    assert (found.quantity, found.counts) == ("reflectance_contrast", False)


def test_raw_pixels_over_energy(measure):
    nm = np.linspace(700, 800, 21)
    right = measure(table(nm, LAMP), quantity="emission")
    assert measure(quantity="emission", counts_per="energy").values[0] == pytest.approx(LAMP[::-1])
    assert "counts_per" in measure(table(1239.84198 / nm, LAMP), quantity="emission").warnings[0]
    found = measure(quantity="emission", counts_per="pixel")
    assert found.values == pytest.approx(right.values, rel=1e-6)
    assert not found.warnings + measure(quantity="emission", counts_per="energy").warnings


def test_equal_steps_of_energy_need_no_jacobian(measure):
    wide = np.linspace(1.2, 3.4, 600)
    assert not measure(table(wide.round(3), 100 * wide), quantity="emission").warnings
    assert measure(quantity="emission", counts_per="pixel").pixel_weights == pytest.approx(1, rel=1e-3)
