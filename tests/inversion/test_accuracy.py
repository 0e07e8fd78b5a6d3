"""Made-up spectra give back their χ, or the errors or a warning say that they do not."""

from functools import cache
from itertools import product

import numpy as np
import pytest
from known_sheets import ENERGY, PLAIN_STACKS, SHAPES, STACKS, chi_of, config, layer_off, lorentzian, measured, misses
from support import WIDE, in_wide_runs

import trionspec
from trionspec.caveats import Rank
from trionspec.inversion.polygon import Polygon

EVERY = list(product(PLAIN_STACKS, SHAPES))
SOME = [(PLAIN_STACKS[number % 4], SHAPES[number % 5]) for number in range(8)]
CASES = [case if case in SOME else in_wide_runs(*case) for case in EVERY]


@cache
def inverted(stack, shape):
    return trionspec.invert(config(stack), measured(stack, chi_of(shape), seed=EVERY.index((stack, shape))))


def says(result, words):
    return [warning for warning in result.warnings if words in warning]


def stated_effect(result, error):
    (warning,) = says(result, "taken as exact")
    return float(warning.split(f" % of its peak for {error}")[0].split()[-1]) / 100


def test_the_polygon_of_a_lorentzian_has_its_real_part():
    polygon, exact = Polygon(ENERGY, np.array([[1640.0, 1.5, 100.0]])), lorentzian(1640, 1.5, 150)
    assert np.abs(polygon.mean @ polygon.hats - exact).max() < 0.01 * 100


@pytest.mark.parametrize(("stack", "shape"), CASES)
def test_im_chi_comes_back_within_three_per_cent(stack, shape):
    result, chi = inverted(stack, shape), chi_of(shape)
    assert misses(result, chi)[0] < 0.03
    assert np.abs(result.chi_real_nm - chi.real).max() < 0.05 * chi.imag.max()
    assert result.chi_imag_nm.min() >= 0
    assert result.relative_residual == pytest.approx(0.005, rel=0.15)
    assert all("taken as exact" in warning or "twin" in warning for warning in result.warnings)


def test_the_errors_cover_the_truth():
    """Most of an error is common to all energies, so only many spectra together tell its size."""
    pairs = [(inverted(stack, shape), chi_of(shape)) for stack, shape in (EVERY if WIDE else SOME)]
    assert 0.55 < np.mean([misses(result, chi)[1] < 1 for result, chi in pairs]) < 0.9
    assert (
        0.55
        < np.mean([np.abs(result.chi_real_nm - chi.real) < result.chi_real_error_nm for result, chi in pairs])
        < 0.9
    )


@pytest.mark.parametrize("quantity", ["reflection", "transmission", "absorption"])
def test_other_quantities_serve_too(quantity):
    chi = chi_of("edge")
    result = trionspec.invert(config("quartz"), measured("quartz", chi, quantity=quantity))
    assert misses(result, chi)[1].max() < 4 or says(result, "twin")
    assert np.fmin(misses(result, chi)[0], np.abs((result.twin_chi_nm - chi).imag).max() / chi.imag.max()) < 0.1


OFF = [(stack, SHAPES[(number + 1) % 5]) for number, stack in enumerate(STACKS)]


@pytest.mark.parametrize(("stack", "shape"), [c if c in OFF else in_wide_runs(*c) for c in product(STACKS, SHAPES)])
def test_a_layer_that_is_off_by_its_prior_is_in_the_errors_or_warned_of(stack, shape):
    number, chi = SHAPES.index(shape) + list(STACKS).index(stack), chi_of(shape)
    keys = layer_off(stack, ("above", "below")[number % 2], (3, -3)[number // 2 % 2], prior=3)
    result = trionspec.invert(config(stack, keys), measured(stack, chi, seed=number))
    is_warned = stack not in PLAIN_STACKS and says(result, "twin") + says(result, "radiates more")
    assert misses(result, chi)[1].max() < 3.5 or is_warned


def test_a_held_layer_that_is_off_leaves_no_residual_and_the_warning_has_its_size():
    chi, result = chi_of("edge"), inverted("quartz", "edge")
    wrong = trionspec.invert(config("quartz", layer_off("quartz", "below", 2)), measured("quartz", chi))
    assert wrong.relative_residual < 0.0055
    assert misses(wrong, chi)[1].max() > 5
    assert stated_effect(wrong, "2 nm in stack.below.0") == pytest.approx(
        misses(wrong, 1j * result.chi_imag_nm)[0], rel=0.3
    )


def test_the_same_holds_for_the_lamp():
    data = measured("quartz", chi_of("edge"), quantity="reflection")
    result, wrong = (trionspec.invert(config("quartz"), lamp * data) for lamp in (1, 1.06))
    stated = 3 * stated_effect(result, "2 % in the lamp")
    assert stated == pytest.approx(misses(wrong, 1j * result.chi_imag_nm)[0], rel=0.3)


def test_counts_take_a_gain():
    chi = chi_of("edge")
    result = trionspec.invert(config("oxide", {"fit.gain": 0}), 4e4 * measured("oxide", chi, quantity="reflection"))
    assert misses(result, chi)[1].max() < 3.5
    assert not says(result, "in the lamp")


def test_absorption_far_under_the_lines_is_warned_of():
    """It makes up for a χ_b that is held at a wrong value."""
    result = trionspec.invert(config("quartz", {"material.background_nm": 0}), measured("quartz", chi_of("edge") + 15))
    assert says(result, "far under its highest line")


@pytest.mark.parametrize(("points", "words"), [(slice(290), "flank of a line"), (slice(0, None, 12), "too far apart")])
def test_a_line_that_is_cut_or_not_resolved_is_warned_of(points, words):
    assert says(trionspec.invert(config("quartz"), measured("quartz", chi_of("edge"))[points]), words)


@pytest.mark.parametrize(("half_width", "area"), [(1.0, 300), (2.5, 150)])
def test_on_a_mirror_both_twins_are_given(half_width, area):
    """There a line's radiative and other widths can change places."""
    chi = 15 + lorentzian(1645, half_width, area)
    result = trionspec.invert(config("gold", {"material.background_nm": 15}), measured("gold", chi))
    (warning,) = says(result, "cannot choose")
    assert warning.rank == Rank.DO_NOT_QUOTE
    assert bool(says(result, "radiates more")) == (result.chi_imag_nm.max() > result.twin_chi_nm.imag.max())
    both = result.chi_imag_nm[0], result.twin_chi_nm[0].imag
    near, far = sorted(abs(imag.sum() / chi.imag.sum() - 1) for imag in both)
    assert near < 0.05 < 0.3 < far
    curves = trionspec.reflect(config("gold"), ENERGY / 1e3, result.twin_chi_nm).reflectance_contrast
    assert np.std(curves.values - result.data) < 1.1 * result.residual_rms


def test_noise_alone_gives_no_line():
    flat = trionspec.reflect(config("quartz"), ENERGY / 1e3, 15).reflectance_contrast
    result = trionspec.invert(config("quartz"), flat + np.random.default_rng(0).normal(0, 0.005, ENERGY.size))
    assert np.all(result.chi_imag_nm < 3 * result.chi_imag_error_nm)
    assert np.ptp(result.chi_imag_nm) < 1
    assert says(result, "no line stands out")
