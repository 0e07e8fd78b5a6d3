"""A fit that is in doubt says so, and gives no error that looks trustworthy."""

import numpy as np
import pytest
from known_samples import BOTTOM, DENSITY, DIPOLE, LINE, POLISH, TOP, WIDTH, by_key, measured, noisy, pulls, warned

import trionspec


def test_a_bound_is_reported(tmp_path):
    keys = {WIDTH: 2.5, "fit.bounds": {WIDTH: [2, 3]}}
    result = trionspec.fit(measured(tmp_path, noisy(), [LINE, WIDTH], keys))
    assert [p.at_bound for p in result.parameters] == [False, True]
    assert result.parameters[1].value == pytest.approx(2, abs=1e-3)
    assert warned(result, f"{WIDTH} is at its bound of 2") == [result.warnings[0]]
    assert [warning.rank.word for warning in result.warnings] == ["do not quote", "doubt"]


def test_keys_that_only_act_together_or_not_at_all_get_no_error(tmp_path):
    free = [DIPOLE, "material.band_gap_eV", "material.hole_shift_meV", WIDTH]
    result = trionspec.fit(measured(tmp_path, noisy(), free))
    assert [p.error is None for p in result.parameters] == [True, True, True, False]
    assert warned(result, f"cannot tell apart {DIPOLE} and material.band_gap_eV")
    assert warned(result, "material.hole_shift_meV has no effect")
    alone = trionspec.fit(measured(tmp_path, noisy(), [DIPOLE, WIDTH]))
    # The dipole and the gap span one direction between them, so the width loses nothing to the second.
    assert by_key(result)[WIDTH].error == pytest.approx(by_key(alone)[WIDTH].error, rel=1e-3)


def test_a_rival_thickness_is_named_and_widens_the_error(tmp_path):
    """Half a wavelength more of a layer changes next to nothing in a narrow window."""
    energy = np.linspace(1.634, 1.646, 60)
    data = noisy(energy=energy, size=0.2)
    result = trionspec.fit(
        measured(tmp_path, data, [TOP], {"fit.bounds": {TOP: [0, 220]}, "fit.starts": 12}, energy=energy)
    )
    assert warned(result, "a rival minimum")
    assert warned(result, "the stack is not determined")
    assert result.parameters[0].error > 40
    shut_out = trionspec.fit(measured(tmp_path, data, [TOP], {"fit.bounds": {TOP: [0, 40]}}, energy=energy))
    assert shut_out.warnings == ()
    assert shut_out.parameters[0].error < 3


def test_a_layer_that_ends_beyond_the_search_is_warned_of(tmp_path):
    result = trionspec.fit(measured(tmp_path, noisy({BOTTOM: 120}), [BOTTOM], {BOTTOM: 70}))
    assert abs(pulls(result, {BOTTOM: 120})[BOTTOM]) < 3
    assert warned(result, f"{BOTTOM} went from 70 to 120")


def test_densities_beyond_the_theory_are_warned_of(tmp_path):
    result = trionspec.fit(measured(tmp_path, noisy(), start={DENSITY: 1e13}))
    assert warned(result, "the 1s line's blocked fraction")
    assert not warned(result, "2s line")  # it lies far over the window


def test_a_map_past_the_theory_is_told_of_the_axis_window(tmp_path):
    densities = [0, 1e11, 1e13]
    data = noisy(None, densities, "density_cm2")
    whole, part = (
        trionspec.fit(measured(tmp_path, data, [], keys, densities, "density_cm2"))
        for keys in ({}, {"measured.axis_window": [0, 1e12]})
    )
    assert warned(whole, "measured.axis_window")
    assert (part.axis.tolist(), part.warnings) == ([0, 1e11], ())


@pytest.mark.parametrize("is_missed", [False, True])
def test_a_key_gets_no_error_from_a_line_that_the_model_misses(is_missed, tmp_path):
    """The model's 2s is narrow. The data have that line, or in its place a broad B. Ripples disturb both."""
    energy, epsilon = np.linspace(1.6, 1.93, 500), "environment.epsilon"
    broad = {"material.extra_lines": [{"energy_eV": 1.885, "dephasing_meV": 25, "strength": 2}]}
    data = noisy(broad | {"model.lines": ["1s"]} if is_missed else None, energy=energy, size=0.002)
    data += 0.01 * np.sin(300 * energy)
    result = trionspec.fit(measured(tmp_path, data, [LINE, DIPOLE, epsilon], POLISH, energy=energy))
    assert warned(result, "times the noise")
    assert bool(warned(result, f"{epsilon} is read from a feature that the model misses")) == is_missed
    assert [p.error is None for p in result.parameters] == [False, False, is_missed]
    gap, _, spacing, *_ = result.derived
    if is_missed:
        assert spacing.error is None
        assert gap.error > 0.01  # it follows the permittivity, which is known no better than a first guess
    else:
        assert spacing.error < 0.5


def test_flicker_is_named_and_the_gain_that_is_advised_takes_it_up(tmp_path):
    kelvins, lamp = np.arange(10.0, 27), 1 + 0.02 * np.random.default_rng(0).normal(size=(17, 1))
    data = (1 + noisy(None, kelvins, "temperature_K", size=0.002)) * lamp - 1
    plain, with_gain = (
        trionspec.fit(measured(tmp_path, data, [LINE, DIPOLE], POLISH | keys, kelvins, "temperature_K"))
        for keys in ({}, {"fit.gain": 0})
    )
    (warning,) = warned(plain, "set fit.gain = 0")
    assert float(warning.split()[4]) == pytest.approx(100 * lamp.std(ddof=1), rel=0.15)
    assert with_gain.warnings == ()
    assert by_key(with_gain)[DIPOLE].error < by_key(plain)[DIPOLE].error / 5


def test_a_background_that_the_gain_can_mimic_is_named(tmp_path):
    background, weak = "material.background_nm", {DIPOLE: 0.03}
    without, with_gain = (
        trionspec.fit(measured(tmp_path, noisy(weak, size=0.1), [background], POLISH | weak | keys))
        for keys in ({}, {"fit.gain": 1})
    )
    assert not warned(without, "from the gain")
    assert warned(with_gain, f"cannot tell {background} from the gain")
    assert by_key(with_gain)[background].error > 4 * by_key(without)[background].error


@pytest.mark.parametrize(("sd", "misfit"), [(3, None), (3, 40), (1, None)])
def test_a_prior_that_is_off_does_not_overrule_precise_data(tmp_path, sd, misfit):
    known = {"fit.priors": {BOTTOM: {"mean": 70, "sd": sd}}, BOTTOM: 70, "fit.misfit_meV": misfit}
    result = trionspec.fit(measured(tmp_path, noisy({BOTTOM: 85}, size=0.002), [LINE, WIDTH, BOTTOM], known))
    assert result[BOTTOM].value == pytest.approx(85, abs=0.2)
    assert result.residual_rms == pytest.approx(0.002, rel=0.2)
    assert warned(result, f"the prior of {BOTTOM} disagrees")
    assert not warned(result, "the model misses")
