"""The descent on problems with a known minimum, and beside SciPy's least squares."""

import numpy as np
import pytest
from scipy.optimize import least_squares, lsq_linear

from trionspec.errors import TrionspecError
from trionspec.fitting.dataset import DataSet
from trionspec.fitting.jacobian import Jacobian, Unknowns
from trionspec.fitting.objective import Objective
from trionspec.fitting.problem.problem import FreeKey
from trionspec.fitting.search.descent import Stop, descend
from trionspec.fitting.search.linearised import Linearised

X = np.linspace(-5, 5, 200)


class Function:
    """A model that is a function of each spectrum's values."""

    def __init__(self, function):
        self.function = function

    def curves(self, point, rows, sigma_at):
        return np.array([self.function(values) for values in point.T[rows]])

    def jacobian(self, point, rows, sigma_at, keys):
        here, steps = self.curves(point, rows, None), 1e-7 * np.eye(len(point))
        return np.array([(self.curves(point - steps[:, [key]], rows, None) - here) / -1e-7 for key in keys])


def posed(function, bounds, data, own=()):
    """The objective of a function against (spectrum, point) data. The keys `own` have a value in each spectrum."""
    keys = tuple(FreeKey.plain(str(i), *ends, 1.0, i in own) for i, ends in enumerate(bounds))
    data = np.atleast_2d(data)
    start = np.zeros((len(keys), len(data)))
    return Objective.of([DataSet(np.arange(data.shape[1]), data, keys, start, Function(function))])


def line(values):
    height, centre, width = values
    return height * width / ((X - centre) ** 2 + width**2)


DATA = line([2, 0.5, 0.7]) + 0.05 * np.random.default_rng(0).normal(size=X.size)


@pytest.mark.parametrize("narrowest", [0.01, 0.9], ids=["inside", "at a bound"])
def test_it_ends_where_scipy_does_to_a_tenth_of_an_error(narrowest):
    bounds, start = [(0, 10), (-5, 5), (narrowest, 10)], np.array([1, -0.5, 2])
    minimum = descend(posed(line, bounds, DATA), start, 50)
    theirs = least_squares(lambda v: line(v) - DATA, start, bounds=np.transpose(bounds), xtol=1e-12, ftol=1e-12)
    errors = np.sqrt(np.diag(np.linalg.inv(theirs.jac.T @ theirs.jac)) * np.mean(theirs.fun**2))
    assert np.all(np.abs(minimum.values - theirs.x) < 0.1 * errors)
    assert (minimum.stop, minimum.converged) == (Stop.CONVERGED, True)
    assert minimum.jacobian.parts[0] == pytest.approx(
        Function(line).jacobian(minimum.values[:, None], [0], None, range(3))
    )


def test_values_of_each_spectrum_end_where_those_of_one_large_problem_do():
    """The width is shared. One spectrum's height is held by its bound."""
    heights, centres = [2, 1, -0.3, 3], [0.5, -0.4, 0, 0.2]
    data = [line([*own, 0.7]) for own in zip(heights, centres, strict=True)] + DATA - line([2, 0.5, 0.7])
    objective = posed(line, [(0.1, 10), (-0.6, 0.6), (0.01, 10)], data, own=(0, 1))
    parameters, start = objective.parameters, np.array([1.0] * 4 + [0.0] * 4 + [1.0])
    theirs = least_squares(objective.residual, start, bounds=(parameters.low, parameters.high), ftol=1e-12)
    minimum = descend(objective, start, 50)
    assert minimum.cost == pytest.approx(2 * theirs.cost, rel=1e-4)
    assert minimum.values[2] == pytest.approx(0.1)


def test_it_follows_a_curved_valley_and_says_when_it_runs_out_of_steps():
    rosenbrock = posed(lambda v: np.array([10 * (v[1] - v[0] ** 2), v[0]]), [(-np.inf, np.inf)] * 2, [0.0, 1.0])
    assert descend(rosenbrock, np.array([-1.2, 1]), 6).values == pytest.approx(1, abs=1e-3)
    stopped = descend(posed(line, [(0, 10), (-5, 5), (0.01, 10)], DATA), np.array([1, -0.5, 2]), 1)
    assert (stopped.stop, stopped.converged) == (Stop.OUT_OF_STEPS, False)
    assert np.abs(stopped.remaining).max() > 0.01


def test_it_stops_at_the_edge_of_what_a_config_can_hold():
    def refusing(values):
        if values[0] > 1:
            raise TrionspecError("too large")
        return np.array([values[0], 0])

    objective = posed(refusing, [(-np.inf, np.inf)], [3.0, 0.0])
    minimum = descend(objective, np.array([0.1]), 50)
    assert (minimum.stop, minimum.values.item()) == (Stop.NO_DECREASE, pytest.approx(1, abs=1e-3))
    with pytest.raises(TrionspecError):
        descend(objective, np.array([2.0]), 50)


def test_a_step_from_the_normal_equations_is_that_of_the_whole_bounded_problem():
    """The columns differ by seven orders in length, and the data do not depend on the last key."""
    random = np.random.default_rng(1)
    matrix, residual = random.normal(size=(200, 4)) * [1, 1e5, 1e-2, 0], random.normal(size=200)
    unknowns = Unknowns(posed(None, [(-1, 1)] * 4, residual), range(4), np.zeros(4))
    linear = Linearised(Jacobian(unknowns, (matrix.T[:, None],), (matrix.T[:0, None],)), np.pad(residual, (0, 4)))
    room = np.array([0.01, 1, 1, 1])
    step = linear.step(-room, room)
    theirs = lsq_linear(matrix[:, :3], -residual, (-room[:3], room[:3]), method="bvls").x
    assert step == pytest.approx([*theirs, 0], rel=0.02)
    assert abs(step[0]) == pytest.approx(0.01)
    assert linear.decrease(step) == pytest.approx(np.sum(residual**2 - (residual + matrix @ step) ** 2), rel=0.01)
