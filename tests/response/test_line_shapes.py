"""The shapes of plain lines, against closed forms."""

import numpy as np
import pytest
from scipy.special import exp1
from scipy.stats import cauchy, exponnorm, norm

from trionspec.response.line_shapes import Tailed, profile

X = np.linspace(-60, 30, 9001)


def test_the_half_width_is_that_at_half_maximum():
    assert profile("lorentzian", X, 2.0) == pytest.approx(cauchy.pdf(X, scale=2))
    assert profile("gaussian", X, 2.0) == pytest.approx(norm.pdf(X, scale=2 / np.sqrt(np.log(4))))


@pytest.mark.parametrize("tail", [0.3, 3.0, 20.0])
def test_a_tailed_line_meets_its_two_closed_forms(tail):
    gaussian, exact = Tailed(0.0, 2 * np.sqrt(8 * np.log(2)), tail), exponnorm.pdf(-X, tail / 2, scale=2)
    assert gaussian(X).imag / np.pi == pytest.approx(exact, abs=1e-3 * exact.max())
    assert gaussian.peak == pytest.approx(X[exact.argmax()], abs=0.015)
    z = (X + 1.5j) / tail
    exact = -np.exp(z) * exp1(z) / tail
    assert Tailed(1.5, 0.0, tail)(X) == pytest.approx(exact, abs=1e-3 * np.abs(exact).max())
