"""Made-up emission of the kinds that labs measure, whose right answers are known."""

from pathlib import Path

import numpy as np
import pytest

import trionspec
from trionspec.caveats import Rank

CASES = Path(__file__).with_name("cases")
# The energy in eV of each line of crowded.toml, and the voltages between which it is bright.
CROWDED = {
    "X": (1.723, -9, 9),
    "XX": (1.705, -0.3, 0.35),
    "X+": (1.701, -9, -0.3),
    "XT": (1.693, 0.3, 1.9),
    "XS": (1.687, 0.3, 1.9),
    "D0": (1.682, -0.3, 0.35),
    "XX-": (1.672, 0.25, 0.9),
    "D+": (1.667, -9, -0.3),
    "D-": (1.665, 0.3, 1.9),
    "D0G5": (1.6605, -0.3, 0.35),
    "X-prime": (1.674, 1.9, 9),
}


def tracked(name, keys=None):
    return trionspec.track(trionspec.load_config(CASES / f"{name}.toml", keys))


def energies(result):
    """(line, spectrum), along the axis."""
    order = slice(None) if result.axis is None else np.argsort(result.axis)
    return np.atleast_2d(result.to_xarray().line_energy_eV.values)[order].T


def test_a_lopsided_peak_is_one_line_and_its_shape_is_named():
    result = tracked("warm_peak")
    assert energies(result) == pytest.approx(np.array([[1.99703]]), abs=0.025)
    assert 'shape = "tailed" in line 1' in " ".join(result.warnings)
    better = tracked("warm_peak", {"track.shape": "tailed"})
    assert energies(better) == pytest.approx(np.array([[1.99703]]), abs=0.002) and not better.warnings


def test_broad_lines_that_fill_the_window_are_lines():
    result = tracked("broad_pair")
    assert energies(result)[:, 0] == pytest.approx([2.004, 1.852], abs=0.02)
    assert not any(point.flag for point in result.tracks)


def test_an_exciton_is_listed_beside_a_bright_band():
    result = tracked("exciton_beside_band")
    assert len(result.lines) == 2 and energies(result)[0] == pytest.approx(np.full(5, 1.736), abs=0.002)
    assert [point.shape for point in result.tracks[:2]] == ["gaussian", "tailed"]


def test_a_line_two_pixels_wide_is_no_cosmic_ray():
    result = tracked("narrow_line")
    expected = [np.full(6, 1.661), [1.621, 1.6206, 1.62019, 1.61979, 1.61938, 1.61898]]
    assert energies(result) == pytest.approx(np.array(expected), abs=5e-4)
    assert not result.to_xarray().spike.any() and "no helicity" in " ".join(result.warnings)


def test_lines_are_followed_over_steps_of_many_widths():
    expected = [[1.658, 1.641, 1.606, 1.573], [1.629, 1.612, 1.577, 1.544]]
    result = tracked("coarse_temperatures")
    assert energies(result) == pytest.approx(np.array(expected), abs=1e-3) and not result.warnings


def test_a_series_over_the_power_gives_an_exponent():
    result = tracked("power_series")
    assert energies(result) == pytest.approx(np.full((1, 5), 1.644), abs=5e-4)
    assert [(law.line, law.law) for law in result.laws] == [("line 1", "exponent")]


def assert_crowded_names_are_right(result):
    gate = np.sort(result.axis)
    for (name, (energy, low, high)), found in zip(CROWDED.items(), energies(result), strict=False):
        inside = (low <= gate) & (gate <= high)
        expected = 1.676 - 0.008 * (gate - 1.9) if name == "X-prime" else np.full(gate.size, energy)
        assert found[inside] == pytest.approx(expected[inside], abs=1.6e-3), name
        assert np.isnan(found[(gate < low - 0.35) | (gate > high + 0.35)]).all(), name


def test_crowded_lines_get_their_names_from_where_they_may_be():
    lines = {name: {"energy_eV": at, "where": {"gate_V": ends}} for name, (at, *ends) in CROWDED.items()}
    result = tracked("crowded", {"track.lines": lines})
    assert_crowded_names_are_right(result)
    assert all(warning.rank > Rank.DO_NOT_QUOTE for warning in result.warnings)


def test_without_that_the_names_that_could_be_swapped_are_warned_of():
    result = tracked("crowded")
    assert_crowded_names_are_right(result)
    first = result.warnings[0]
    assert first.rank == Rank.DO_NOT_QUOTE and all(name in first for name in ("XX-", "X-prime", "D+", "D-"))
    assert "D0" not in first
