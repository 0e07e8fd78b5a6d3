"""Closed integrals over the two relative coordinates of three particles in a plane.

Positions are complex numbers z = (z_r, z_R). A *form* u is the linear combination u·z. A *factor* (u, p)
is (u·z)^p, or the conjugate of (u·z)^|p| where p < 0. Exponents are arrays and broadcast.
"""

from collections.abc import Iterator, Sequence
from itertools import accumulate, combinations, product
from math import comb, factorial
from operator import mul
from typing import Any

import numpy as np

from trionspec.model.units import Array

Form = tuple[float, float]
Factor = tuple[Form, int]


def cross(u: Form, v: Form) -> float:
    """The cross product u × v of two forms."""
    return u[0] * v[1] - u[1] * v[0]


class Gaussian:
    """exp(−z†Cz) with C = Σ_k a_k w_k w_kᵀ. Sums of cross products avoid the cancellation in det C."""

    def __init__(self, *terms: tuple[Array, Form]) -> None:
        self._terms = terms
        self.determinant = sum(a * b * cross(u, v) ** 2 for (a, u), (b, v) in combinations(terms, 2))
        self.inverse_determinant = 1 / np.asarray(self.determinant)
        self.volume = np.pi**2 * self.inverse_determinant

    def covariance(self, u: Form, v: Form) -> Array:
        """g(u, v) = uᵀC⁻¹v, the value of one Wick pairing."""
        return sum(a * (cross(w, u) * cross(w, v)) for a, w in self._terms) * self.inverse_determinant


class Projection:
    """A Gaussian resolved along one distance ζ = w·z, for operators that depend on |ζ| alone.

    Every form is u·z = s_u ζ + (u×w) η with η independent of ζ, so that a Wick sum becomes one short sum over
    the powers of ζ. The operator enters by its averages in the densities |ζ|^2k exp(−|ζ|²/variance).
    """

    def __init__(self, gaussian: Gaussian, w: Form) -> None:
        self._gaussian, self._w = gaussian, w
        self.variance = gaussian.covariance(w, w)
        self._eta_variance = gaussian.inverse_determinant / self.variance
        self._slopes: dict[Form, Array] = {}

    def moments(self, averages: Sequence[Any]) -> list[Array]:
        """Prepares an operator for `integrals`, from its averages ⟨O⟩_k for k = 0, 1, …"""
        ratio = self.variance / self._eta_variance
        scales = accumulate([ratio] * (len(averages) - 1), mul, initial=self._gaussian.volume)
        return [scale * average for scale, average in zip(scales, averages, strict=True)]

    def integrals(self, factors: Sequence[Factor], *operators: Sequence[Array]) -> list[Array]:
        """Computes ∫ (Π factors) O(|ζ|) exp(−z†Cz) for some operators' `moments`. The powers must sum to zero."""
        plain = self._expand([(u, p) for u, p in factors if p > 0])
        conjugated = self._expand([(u, -p) for u, p in factors if p < 0])
        n = sum(p for _, p in factors if p > 0)
        totals, term = [np.zeros_like(self.variance) for _ in operators], np.empty_like(self.variance)
        for k in plain.keys() & conjugated.keys():
            weight = factorial(k) * factorial(n - k) * plain[k] * conjugated[k]
            for total, moments in zip(totals, operators, strict=True):
                total += np.multiply(weight, moments[k], out=term)
        for total, _ in product(totals, range(n)):
            total *= self._eta_variance
        return totals

    def _expand(self, factors: Sequence[Factor]) -> dict[int, Any]:
        """Gives the coefficient of each ζ^k η^(n−k) in a product of forms. Those that vanish are left out."""
        expanded: dict[int, Any] = {0: 1.0}
        for u, p in factors:
            if u == self._w:
                expanded = {k + p: c for k, c in expanded.items()}
                continue
            if u not in self._slopes:
                self._slopes[u] = self._gaussian.covariance(u, self._w) / self.variance
            powers = enumerate([1.0, *accumulate([self._slopes[u]] * p, mul)])
            binomial = [comb(p, j) * cross(u, self._w) ** (p - j) * power for j, power in powers]
            earlier, expanded = expanded, {}
            for (i, c), (j, term) in product(earlier.items(), enumerate(binomial)):
                term = term if isinstance(c, float) and c == 1 else c * term
                expanded[i + j] = expanded[i + j] + term if i + j in expanded else term
        return expanded


def partial_wave_terms(
    shifts: tuple[Array, Array], pairing: Array, powers: tuple[int, int]
) -> Iterator[tuple[int, Array]]:
    """The conjugate of (u₁·z)^m (u₂·z)^l against J_M(QR) e^{iMΦ}, with M = m + l ≥ 0.

    `shifts` are g(u₁, R) and g(u₂, R), and `pairing` is g(u₁, u₂). Yields the pairs (n, c) for which the
    integral is (π²/det C) exp(−g(R,R) Q²/4) Σ c (Q/2)^n.
    """
    m, l = powers
    if min(m, l) >= 0:
        yield m + l, shifts[0] ** m * shifts[1] ** l
        return
    plain, conjugated = shifts if m < 0 else shifts[::-1]
    p, total = -min(m, l), m + l
    for k in range(p + 1):
        choices = (-1) ** k * comb(p, k) * comb(p + total, k + total) * factorial(p - k)
        yield 2 * k + total, choices * plain**k * conjugated ** (k + total) * pairing ** (p - k)
