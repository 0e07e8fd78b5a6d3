"""Fits with [emission.lines]. The map of eight lines is made up from closed forms, and not by the fit's own model."""

import numpy as np
import pytest
from complexes_values import WSE2, table
from emission_values import emitted
from made_up_light import DARK, LINE, counts, light, measured, posed, pulls

import trionspec
from trionspec.config.loading import at_point
from trionspec.fitting.model.emission import line_labels
from trionspec.model.units import EV_NM

FREE = {"fit.line_heights": "free"}
PIXELS = np.linspace(712, 765, 260)  # nm
VOLTAGES = np.array([-3, -2, -1, -0.2, 0, 0.2, 1, 2, 3])
NEUTRAL = {"gate_V": [-0.3, 0.3]}
# Each line's offset and half width in meV, and the voltages at which it shows.
TRUE = {
    "biexciton": (-3.0, 1.6, NEUTRAL["gate_V"]),
    "dark": (0.8, 0.9, NEUTRAL["gate_V"]),
    "dark Gamma": (0.8, 1.2, NEUTRAL["gate_V"]),
    "intervalley K": (1.5, 1.4, NEUTRAL["gate_V"]),
    "dark+": (-2.5, 1.1, [-3, -1]),
    "dark-": (-2.0, 1.0, [1, 3]),
    "biexciton-": (-4.5, 1.5, [1, 1]),
}
DEFECT = 1.638, 6.0  # its energy in eV and its half width in meV
SAMPLE = {
    "material": {"preset": WSE2},
    "doping": {"temperature_K": 10},
    "numerics": {"accuracy": "draft"},
    "gate": {"density_cm2_per_V": 3e10, "electron_onset_V": 0.5, "hole_onset_V": -0.5},
    "emission": {"exciton_share": 0.3},
}


def eight_lines(seed):
    """(spectrum, pixel) counts. 1s and the trions are a sweep's. The stack leaves the others all but uncoloured."""
    config, energy = trionspec.load_config(SAMPLE, {"spectrum.wavelength_nm": PIXELS.tolist()}), EV_NM / PIXELS
    per_eV = np.array([emitted(at_point(config, {"gate_V": volts}))["emission"][::-1] for volts in VOLTAGES.tolist()])
    random = np.random.default_rng([37, seed])
    for label, (offset, width, (low, high)) in TRUE.items():
        detuning = 1e3 * (energy - table(WSE2, "draft")[label].energy_eV) - offset
        areas = random.uniform(0.1, 0.4, VOLTAGES.size) * (low <= VOLTAGES) * (high >= VOLTAGES)
        per_eV += np.outer(areas, 1e3 * width / np.pi / (detuning**2 + width**2) * energy / 1.7)
    per_eV += np.outer(VOLTAGES >= 0, 30 * 0.5 ** (1e3 * (energy - DEFECT[0]) / DEFECT[1]) ** 2 * energy / 1.7)
    return random.poisson(2e5 * per_eV * np.abs(np.gradient(energy, edge_order=2)) + DARK)


def test_a_map_of_eight_lines_is_recovered_within_its_errors(tmp_path, seed=0):
    columns = np.column_stack([PIXELS, eight_lines(seed).T])
    heading = ",".join(["wavelength_nm", *map(str, VOLTAGES)])
    np.savetxt(tmp_path / "map.csv", columns, "%.10g", ",", header=heading, comments="")
    lines = {label: {"where": NEUTRAL} if not label.endswith(("+", "-")) else {} for label in TRUE}
    lines["biexciton-"] = {"where": {"gate_V": [0.5, 1.5]}}
    lines["defect"] = {"energy_eV": 1.642, "half_width_meV": 8, "shape": "gaussian", "where": {"gate_V": [0, 9]}}
    truth = {
        LINE: 1.723,
        "emission.lines.defect.energy_eV": DEFECT[0],
        "emission.lines.defect.half_width_meV": DEFECT[1],
    }
    for label, (offset, width, _) in TRUE.items():
        truth |= {f"emission.lines.{label}.offset_meV": offset, f"emission.lines.{label}.half_width_meV": width}
    keys = {
        "measured": {"file": tmp_path / "map.csv", "quantity": "emission", "axis": "gate_V"},
        "emission.lines": lines,
    }
    keys |= {"fit": {"free": list(truth), "line_heights": "free", "shared_baseline": True}, LINE: 1.724}
    result = trionspec.fit(trionspec.load_config(SAMPLE, keys), out=tmp_path / "fit", jobs=1)
    found = pulls(result, truth)
    assert np.abs(found).max() < 3.5
    assert 0.5 < np.sqrt(np.mean(found**2)) < 1.6
    assert max(row.error for row in result.parameters if row.key.endswith("offset_meV")) < 0.05
    assert not {"band_gap_eV", "vacuum_radiative_width_meV"} & {row.key for row in result.derived}
    saved = trionspec.load_config(tmp_path / "fit" / "fitted.toml").emission.lines
    assert saved["dark Gamma"].offset_meV == pytest.approx(0.8, abs=0.2)


def test_where_goes_by_an_axis_that_the_theory_does_not_know(tmp_path):
    powers, line = [1, 10, 100], {"energy_eV": 1.68, "where": {"power_uW": [5, 500]}}
    far = {"energy_eV": 1.2, "shape": "gaussian"}
    keys = FREE | {"emission.lines": {"bright": line, "far": far}}
    problem, model, start, rows = posed(measured(tmp_path, counts(light()[:3]), [LINE], keys, powers, "power_uW"))
    areas = dict(
        zip(line_labels(problem), np.trapezoid(model.curves(start, rows, None), problem.energy_eV), strict=True)
    )
    assert (areas["bright"], areas["far"]) == (pytest.approx([0, 1, 1]), pytest.approx([0, 0, 0]))


def test_in_equilibrium_an_area_is_fitted_and_extra_lines_are_warned_of(tmp_path):
    area, line = "emission.lines.band.area", {"emission.lines": {"band": {"energy_eV": 1.665, "half_width_meV": 4}}}
    line["emission.exciton_share"] = 0.4
    extra = {"material.extra_lines": [{"energy_eV": 2.9, "dephasing_meV": 150, "strength": 0.01}]}
    result = trionspec.fit(measured(tmp_path, counts(light(line | {area: 0.3}), seed=1), [area], line | extra))
    assert abs(pulls(result, {area: 0.3})[0]) < 3
    assert any("extra_lines absorb, and do not emit" in warning for warning in result.warnings)


def test_a_dark_line_has_a_height_for_each_valley_in_one_helicity(tmp_path):
    keys = {
        "material.preset": WSE2,
        "emission.lines": {"dark": {}, "dark Gamma": {}},
        "spectrum.polarization": "sigma+",
    }
    data = counts(light(keys, [0, 9], "magnetic_T"))
    problem, model, start, rows = posed(measured(tmp_path, data, [LINE], keys | FREE, [0, 9], "magnetic_T"))
    lines = dict(zip(line_labels(problem), model.curves(start, rows, None), strict=True))
    assert list(lines)[-3:] == ["dark sigma+", "dark sigma-", "dark Gamma"]
    assert lines["dark sigma+"][1].argmax() < lines["dark sigma+"][0].argmax() < lines["dark sigma-"][1].argmax()
    assert not lines["dark sigma-"][0].any()


def test_a_mass_cannot_be_free_under_a_line_of_the_table(tmp_path):
    keys = {"emission.lines": {"biexciton": {}}}
    config = measured(tmp_path, counts(light(keys, [0, 0.1])), ["material.hole_mass"], keys, [0, 0.1])
    with pytest.raises(trionspec.InputError, match=r"material\.hole_mass would need new complexes"):
        trionspec.fit(config)
