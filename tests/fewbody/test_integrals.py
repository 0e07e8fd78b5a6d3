"""The closed forms against plain quadrature."""

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.special import jv, struve, y0

from trionspec.fewbody.couplings import MomentumGrid, hartree_fock
from trionspec.fewbody.excitons import converged_excitons
from trionspec.fewbody.integrals import Gaussian, Projection, partial_wave_terms
from trionspec.fewbody.potential import Potential
from trionspec.model.screening import interaction
from trionspec.model.screening.keldysh import Keldysh
from trionspec.model.screening.slab import Slab
from trionspec.model.units import COULOMB

FORMS = [(1.0, 0.0), (0.0, 1.0), (0.4, 1.0), (0.84, -0.4)]
EXPONENTS = [0.9, 0.7 * np.exp(-0.3j), 0.5, 0.3 * np.exp(-0.3j)]
GAUSSIAN = Gaussian(*((np.array([a]), w) for a, w in zip(EXPONENTS, FORMS, strict=True)))


def by_quadrature(integrand):
    """Over both planes. Every integrand is invariant under a common rotation, so R lies on the real axis."""
    x, weight = np.polynomial.legendre.leggauss(70)
    radius, weight = 3.5 * (x + 1), 3.5 * weight
    r = radius[:, None, None] * np.exp(2j * np.pi * np.arange(48) / 48)
    big_r = radius[:, None] + 0 * r
    decay = np.exp(-sum(a * np.abs(u * r + v * big_r) ** 2 for a, (u, v) in zip(EXPONENTS, FORMS, strict=True)))
    return (2 * np.pi) ** 2 * (weight * radius) @ (integrand(r, big_r) * decay).mean(axis=2) @ (weight * radius)


def product(factors, r, big_r):
    return np.prod(
        [(u * r + v * big_r) ** p if p >= 0 else (u * r + v * big_r).conj() ** -p for (u, v), p in factors], 0
    )


@pytest.mark.parametrize("powers", [(0, 0, 0, 0), (-1, 1, 1, -1), (1, -3, 2, 0), (-2, -1, -1, 4)])
@pytest.mark.parametrize("w", [(1.0, 0.0), (-0.6, 1.0)])
def test_matrix_element(powers, w):
    factors, t = list(zip(FORMS, powers, strict=True)), 0.8
    projection = Projection(GAUSSIAN, w)
    averages = Potential(np.ones(1), np.array([t]), 0.0).averages(projection.variance, 6)
    (closed,) = projection.integrals(factors, projection.moments(averages))
    plain = by_quadrature(lambda r, R: product(factors, r, R) * np.exp(-t * np.abs(w[0] * r + w[1] * R) ** 2))
    assert closed[0] == pytest.approx(plain, rel=1e-8)


@pytest.mark.parametrize(("m", "l"), [(0, 0), (1, -1), (1, 2), (-2, 3), (2, -1)])
def test_partial_wave(m, l):
    q, (u, v), outer = 1.3, FORMS[2:], FORMS[1]
    g = GAUSSIAN.covariance
    terms = partial_wave_terms((g(u, outer), g(v, outer)), g(u, v), (m, l))
    closed = GAUSSIAN.volume * np.exp(-g(outer, outer) * q**2 / 4) * sum(c * (q / 2) ** n for n, c in terms)
    plain = by_quadrature(lambda r, R: product([(u, -m), (v, -l)], r, R) * jv(m + l, q * R.real))
    assert closed[0] == pytest.approx(plain, rel=1e-8)


def test_repeated_squaring_gives_the_exponentials():
    grid, variance = MomentumGrid(1e-5, 30, 3), np.geomspace(1e-3, 1e5, 30) * np.exp(0.3j)
    assert np.abs(grid.gaussians(variance) - np.exp(-np.outer(grid.values**2 / 4, variance))).max() < 1e-10


def test_the_fit_gives_the_keldysh_potential_in_real_space():
    fit, r = Potential.fit(Keldysh(4.4, 3.9), 0.04, 90, 1.9), np.geomspace(0.05, 60, 40)
    exact = np.pi * COULOMB / (2 * 3.9) * (struve(0, 4.4 * r / 3.9) - y0(4.4 * r / 3.9))
    assert fit.constant + np.exp(-np.outer(r**2, fit.exponents)) @ fit.weights == pytest.approx(exact, abs=0.01)


def test_the_slab_runs_from_the_mean_surrounding_to_its_own_permittivity():
    assert Slab(1, 3.9, 13.3, 0.668, 0.3).epsilon(np.array([0, 1e3])) == pytest.approx([2.45, 13.3])


def test_hartree_fock_at_rest():
    screening = Keldysh(4.4, 3.9)
    lines = converged_excitons(0.27, screening, 0, 4, 2).select(slice(2))
    closed = hartree_fock(lines, *[Potential.fit(screening, 1e-3, 100, 1.8)] * 2, np.zeros(1))[:, :, 0]

    def integrand(k, u, v):
        here, rest = lines.momentum_space(np.array([k, 0])).T
        return k * interaction(screening, np.array(k)) * (rest[u] - here[u]) * here[v] / (2 * np.pi)

    plain = [[quad(integrand, 0, 200, (u, v), points=(0.3, 1, 5), limit=200)[0] for v in range(2)] for u in range(2)]
    assert closed == pytest.approx(np.array(plain), rel=1e-4)
