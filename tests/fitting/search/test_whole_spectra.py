"""From a plain start, the search finds the weak lines of undoped data, also over field and temperature."""

import re
import runpy
from dataclasses import replace

import numpy as np
import pytest
from support import CONFIGS, ROOT, in_wide_runs

import trionspec

SERIES = runpy.run_path(ROOT / "examples/made_up_series.py")
CASES, write_data = SERIES["CASES"], SERIES["write_data"]
RYDBERG = replace(CASES["rydberg"], energy_eV=(1.59, 1.88, 500))
LINE, DIPOLE, EPSILON = "material.exciton_energy_eV", "material.dipole_gamma_eV_nm", "environment.epsilon"
B, EXCITED = "material.b_splitting_meV", "dephasing.excited_meV"


def fit(case, folder, start=None, free=None, bend=None):
    """With `free`, only those keys are fitted, and the others have their true values. `bend` is added to the data."""
    path = folder / "made_up.csv"
    write_data(case, path)
    if bend:
        energy, values = np.loadtxt(path, delimiter=",", skiprows=2).T
        np.savetxt(path, np.column_stack([energy, values + bend(energy)]))
    keys = {key: value for key, value in case.true.items() if key not in free} | {"fit.free": free} if free else {}
    return trionspec.fit(trionspec.load_config(case.config, keys | {"measured.file": path} | (start or {})))


def assert_recovered(result, case, truth=None):
    assert result.converged
    assert result.residual_rms == pytest.approx(case.noise, rel=0.1)
    for found in result.parameters:
        assert abs(found.value - (case.true | (truth or {}))[found.key]) < 4 * found.error, found.key


def derived(result, key):
    return next(row for row in result.derived if row.key == key)


def test_the_measured_spectrum_of_the_demo_is_fitted(tmp_path):
    runpy.run_path(ROOT / "examples/measured_ws2.py")["write_spectrum"](tmp_path / "ws2.csv")
    result = trionspec.fit(
        trionspec.load_config(CONFIGS / "measured_ws2.toml", {"measured.file": tmp_path / "ws2.csv"})
    )
    assert result.converged
    assert result.relative_residual < 0.045
    energy, data, material = result.energy_eV, result.data[0], result.config.material
    a_peak, b_peak = energy[data.argmax()], energy[np.where(energy > 2.3, data, 0).argmax()]
    assert material.exciton_energy_eV == pytest.approx(a_peak, abs=0.002)
    assert material.b_splitting_meV == pytest.approx(1e3 * (b_peak - a_peak), abs=15)


@pytest.mark.parametrize("off", [-15, in_wide_runs(15)])
def test_narrow_b_2s_and_extra_lines_are_found_from_15_meV_off(tmp_path, off):
    extra = {"energy_eV": 1.7, "dephasing_meV": 1.5, "strength": 0.03}
    truth = {f"material.extra_lines.0.{name}": value for name, value in extra.items()}
    narrow = {"material.extra_lines": [extra], EXCITED: 2.0, "dephasing.b_exciton_meV": 4.0, "material.b_strength": 0.3}
    case = replace(RYDBERG, true=RYDBERG.true | narrow)
    guess = {"energy_eV": 1.7 + off / 1e3, "dephasing_meV": 3, "strength": 0.05}
    start = {"material.extra_lines": [guess], B: 200 + off, EPSILON: {-15: 5.8, 15: 4.5}[off], EXCITED: 3}
    free = [DIPOLE, B, "material.b_strength", EPSILON, EXCITED, *truth]
    start["material.b_strength"] = 0.5
    assert_recovered(fit(case, tmp_path, start, free), case, truth)
    if off > 0:
        # Without the search a descent still finds most of the lines. The one that it misses is so weak that it leaves
        # only twice the noise, so the control also asks that this line is far from its place.
        lost = fit(case, tmp_path, start | {"fit.starts": 0, "fit.max_steps": 20}, free)
        assert lost.residual_rms > 1.5 * case.noise
        places = [(B, 200, 5), (EPSILON, 5.1, 0.2), ("material.extra_lines.0.energy_eV", 1.7, 0.005)]
        assert any(abs(lost[key].value - true) > far for key, true, far in places)


def on_a_bent_background(tmp_path, free):
    start = {EPSILON: 5.1, DIPOLE: 0.3, EXCITED: 5, "fit.starts": 0, "fit.max_steps": 15}
    return fit(RYDBERG, tmp_path, start, free, lambda energy: -0.05 * np.exp(-(((energy - 1.74) / 0.04) ** 2)))


def test_2s_stays_on_its_line_where_a_broad_one_would_fit_a_bent_background_better(tmp_path):
    result = on_a_bent_background(tmp_path, [DIPOLE, EPSILON, EXCITED])
    assert result[EPSILON].value == pytest.approx(5.1, abs=0.1)
    assert any("off the line" in warning for warning in result.warnings)


def test_a_width_that_imitates_a_bent_background_is_not_to_be_quoted(tmp_path):
    result = on_a_bent_background(tmp_path, [DIPOLE, EXCITED])
    (warning,) = (warning for warning in result.warnings if "has bent the model" in warning)
    assert warning.rank.word == "do not quote"
    assert float(re.search(rf"{EXCITED} = ([\d.]+\d)", warning)[1]) == pytest.approx(4, abs=0.2)


def test_a_scan_of_the_screening_keeps_1s_in_place_by_the_gap(tmp_path):
    gap = "material.band_gap_eV"
    material = {"material.preset": "MoSe2", "environment.screening": "keldysh", LINE: None, B: None}
    truth = {gap: 1.84, EPSILON: 5.1, "dephasing.exciton_meV": 1.0, "dephasing.inhomogeneous_fwhm_meV": 0.0}
    case = replace(RYDBERG, true=material | truth)
    assert_recovered(fit(case, tmp_path, {gap: 1.9, EPSILON: 4.3}, [gap, EPSILON]), case)


def test_each_spectrum_finds_a_gap_of_its_own(tmp_path):
    gap = "material.band_gap_eV"
    true = {"material.preset": "WS2", "environment.epsilon": 4.5, gap: 2.25, "dephasing.exciton_meV": 1.0}
    case = replace(CASES["temperature"], true=true, axis_values=(5, 200), energy_eV=(1.9, 2.15, 400))
    start = true | {"material.thermal_shift": None, gap: 2.265, "fit.free": [], "fit.per_spectrum": [gap]}
    cold, warm = fit(case, tmp_path, start).parameters
    shift = trionspec.load_config(case.config).material.thermal_shift.at(200) / 1e3
    assert (cold.value, warm.value) == pytest.approx((2.25, 2.25 + shift), abs=1e-4)


@pytest.mark.parametrize("temperatures", [CASES["temperature"].axis_values[::3], in_wide_runs((4, 100, 200, 300))])
def test_a_map_over_temperature_gives_the_shift_and_the_dephasing_law(tmp_path, temperatures):
    case = replace(CASES["temperature"], axis_values=temperatures)
    result = fit(case, tmp_path, {"material.thermal_shift.coupling": 0.5})
    assert_recovered(result, case)
    assert result.config.material.thermal_shift.at(300) == pytest.approx(-57.2, abs=0.2)


@pytest.mark.parametrize(
    ("fields", "changed"),
    [
        ((-40, 0, 40), {}),
        # A fan whose lines lock onto their neighbours, with the reduced mass 13 % off.
        in_wide_runs(
            (-9, -3, 3, 9),
            {
                "material.electron_mass": 0.317,
                "material.screening_length_nm": 3.74,
                EPSILON: 4.78,
                "dephasing.exciton_meV": 2.0,
                EXCITED: 2.3,
            },
        ),
        in_wide_runs((20, 40, 60), {"material.electron_mass": 0.27, "material.exciton_g": 3.8, EXCITED: 1.2}),
    ],
)
def test_a_map_over_the_field_gives_the_reduced_mass_the_screening_length_and_g(tmp_path, fields, changed):
    case = replace(CASES["field"], axis_values=fields, true=CASES["field"].true | changed)
    result = fit(case, tmp_path)
    assert_recovered(result, case)
    mass = derived(result, "reduced_mass")
    assert abs(mass.value - 1 / (1 / case.true["material.electron_mass"] + 1 / 0.4)) < 4 * mass.error < 0.005


@pytest.mark.parametrize("name", [in_wide_runs("rydberg"), in_wide_runs("field")])
def test_the_examples_of_the_manual_are_recovered(tmp_path, name):
    assert_recovered(fit(CASES[name], tmp_path), CASES[name])
