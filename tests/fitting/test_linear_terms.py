"""Baseline, gain and line heights: solved exactly, and with the gradient of the whole problem."""

from dataclasses import dataclass, replace

import numpy as np
import pytest
from known_samples import DIPOLE, ENERGY, LINE, SAMPLE, VOLTAGES, WIDTH, clean, measured, noise, noisy, pulls
from scipy.linalg import block_diag
from scipy.optimize import lsq_linear

import trionspec
from trionspec.fitting.dataset import DataSet
from trionspec.fitting.likelihood import Likelihood
from trionspec.fitting.linear_terms import LinearTerms
from trionspec.fitting.objective import Objective
from trionspec.fitting.problem.problem import FreeKey
from trionspec.fitting.search.descent import descend

X, ROWS = np.linspace(-1, 1, ENERGY.size), np.arange(3)
POINT = np.full((1, 3), 0.03)


@dataclass
class TwoLines:
    """One key moves two Lorentzians. The first spectrum lacks the second line."""

    apart: bool

    def curves(self, point, rows, anchor):
        centres = point[0, rows, None] + np.array([-0.3, 0.2])[:, None, None]
        lines = 1 / (1 + ((X - centres) / 0.1) ** 2)
        lines[1, rows == 0] = 0
        return lines if self.apart else lines.sum(axis=0)

    def jacobian(self, point, rows, anchor, keys):
        return (self.curves(point + 1e-6, rows, anchor) - self.curves(point - 1e-6, rows, anchor))[None] / 2e-6


def objective(terms, blur=0.0, misfit=None):
    """Its last spectrum has a dip where the model has its second line, and each has a gap."""
    lines = TwoLines(True).curves(0 * POINT, ROWS, None)
    data = np.einsum("ls,lse->se", [[2, 3, 1], [0, 5, -1]], lines) + 0.3 * X + 0.05 * noise("white", lines[0], 0)
    data[:, 40:50] = np.nan
    posed = Likelihood.of(DataSet(ENERGY, data, (), POINT, TwoLines(terms.free_heights), terms))
    return replace(posed.reweighted(POINT, misfit) if misfit else posed, blur_meV=blur)


def test_free_heights_are_those_of_bounded_least_squares():
    weights = 1 + 0.2 * X
    posed = objective(LinearTerms(baseline=1, gain=0, free_heights=True, pixel_weights=weights))
    found, lines = posed.linear_fit(POINT), posed.dataset.model.curves(POINT, ROWS, None)
    for row, used in enumerate(posed.used):
        matrix = np.column_stack([*lines[:, row], weights, weights * X])
        best = lsq_linear(matrix[used], posed.data[row, used], ([0, 0, -np.inf, -np.inf], np.inf), "bvls").x
        assert found.heights[:, row] == pytest.approx(best[:2], abs=1e-9)
        assert found.model[row] == pytest.approx(matrix @ best, abs=1e-9)
    assert (found.heights[1] > 0).tolist() == [False, True, False]


@pytest.mark.parametrize(("blur", "misfit"), [(0, None), (3, None), (0, 20)])
@pytest.mark.parametrize(
    "terms",
    [
        LinearTerms(baseline=2),
        LinearTerms(baseline=0, gain=2, dark_value=-1),
        LinearTerms(gain=0),
        LinearTerms(baseline=1, shared_baseline=True),
        LinearTerms(baseline=1, gain=0, free_heights=True, shared_baseline=True),
        LinearTerms(baseline=1, gain=0, free_heights=True),
    ],
)
def test_the_jacobian_gives_the_gradient_of_the_cost(terms, blur, misfit):
    posed = objective(terms, blur, misfit)
    up, down = (np.sum(posed.residual(POINT + step) ** 2) for step in (1e-5, -1e-5))
    gradient = 2 * np.sum(next(posed.derivatives(POINT, [0])) * posed.residual(POINT))
    assert gradient == pytest.approx((up - down) / 2e-5, rel=1e-5)


def test_a_gain_never_turns_a_peak_into_a_dip():
    posed = objective(LinearTerms(baseline=0, gain=0))
    posed.data[1] *= -1
    assert np.sign(posed.linear_fit(POINT).gain[:2, 0]).tolist() == [1, 0]


def test_the_gain_multiplies_the_ratio_of_reflections_and_not_the_contrast(tmp_path):
    truth = {LINE: 1.64, WIDTH: 1.5, DIPOLE: 0.22}
    data = (1 + clean()) * (1.15 + 0.1 * X) - 1
    data += 0.005 * noise("white", data, 0)
    with_gain, with_baseline = (
        trionspec.fit(measured(tmp_path, data, truth, {LINE: 1.642, term: 1})) for term in ("fit.gain", "fit.baseline")
    )
    assert max(map(abs, pulls(with_gain, truth).values())) < 3
    assert with_gain.residual_rms == pytest.approx(0.005, rel=0.15)
    assert with_baseline.config.material.dipole_gamma_eV_nm > 0.23


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"fit.gain": 0, "measured.quantity": "absorption"}, "fit.gain .*multiplies light"),
        ({"fit.line_heights": "free"}, "fit.line_heights .*is for emission"),
    ],
)
def test_a_term_that_does_not_suit_the_quantity_is_refused(keys, words):
    with pytest.raises(trionspec.InputError, match=words):
        trionspec.load_config(SAMPLE, keys | {"measured.file": "data.csv"}, command="fit")


def test_a_shared_baseline_beside_free_heights_is_that_of_bounded_least_squares():
    posed = objective(LinearTerms(baseline=1, gain=0, free_heights=True, shared_baseline=True))
    found, lines = posed.linear_fit(POINT), posed.dataset.model.curves(POINT, ROWS, None)
    matrix = np.column_stack([block_diag(*lines.transpose(1, 2, 0)), np.ones(3 * X.size), np.tile(X, 3)])
    used, low = posed.used.ravel(), [0] * 6 + [-np.inf] * 2
    best = lsq_linear(matrix[used], posed.data.ravel()[used], (low, np.inf), "bvls").x
    assert found.model.ravel() == pytest.approx(matrix @ best, abs=1e-9)
    assert found.heights[1, 2] == 0


@pytest.mark.parametrize("per_spectrum", [False, True])
def test_the_errors_beside_a_shared_baseline_are_those_of_the_whole_matrix(per_spectrum):
    """The second route takes the baseline's two coefficients and the gains for ordinary unknowns."""
    terms, key = LinearTerms(baseline=1, gain=0, shared_baseline=True), FreeKey.plain("x", -1, 1, 1, per_spectrum)
    data = TwoLines(False).curves(0 * POINT, ROWS, None) * [[2], [3], [1]] + 0.3 * X
    data += 0.05 * noise("white", data, 0)
    data[:, 40:50] = np.nan
    dataset = DataSet(ENERGY, data, (key,), POINT, TwoLines(False), terms)
    minimum = descend(Objective.of([dataset]), Objective.of([dataset]).parameters.start, 50)
    ((part, point),) = minimum.jacobian.unknowns.objective.at(minimum.values)
    curves = dataset.model.curves(point, ROWS, None)
    slopes = dataset.model.jacobian(point, ROWS, None, [0])[0] * part.linear_fit(point).gain
    moving = block_diag(*slopes).T if per_spectrum else slopes.reshape(-1, 1)
    matrix = np.column_stack([moving, block_diag(*curves).T, np.ones(curves.size), np.tile(X, 3)])[part.used.ravel()]
    count, gram = moving.shape[1], minimum.jacobian.gram
    inverse, step = np.linalg.inv(matrix.T @ matrix)[:count, :count], np.arange(1.0, count + 1)
    assert minimum.converged
    assert np.linalg.inv(gram.dense()) == pytest.approx(inverse, rel=1e-6)
    assert gram.solve(step) == pytest.approx(inverse @ step, rel=1e-6)
    assert minimum.jacobian.gradient(minimum.jacobian.change(step)) == pytest.approx(gram.times(step))


def test_a_fit_finds_one_baseline_for_a_map(tmp_path):
    truth = {LINE: 1.64, WIDTH: 1.5}
    data = noisy(axis=VOLTAGES) + 0.2
    result = trionspec.fit(measured(tmp_path, data, truth, {LINE: 1.641, "fit.shared_baseline": True}, VOLTAGES))
    baseline = result.to_xarray()["baseline"].values
    assert np.ptp(baseline) == 0
    assert baseline[0, 0] == pytest.approx(0.2, abs=1e-3)
    assert max(map(abs, pulls(result, truth).values())) < 3
