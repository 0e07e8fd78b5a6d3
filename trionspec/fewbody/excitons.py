"""The Wannier equation (−ħ²∇²/2μ − W(r) + U(r)) φ = ε φ in the basis r^|m| e^{imφ} exp(−a r²)."""

from bisect import bisect_left
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, lru_cache
from math import factorial

import numpy as np

from trionspec.fewbody.layouts import EXCITON, LEVEL
from trionspec.fewbody.potential import Potential, gaussian_average, geometric
from trionspec.model.problem import EXCHANGE_RANGE
from trionspec.model.screening import Screening
from trionspec.model.units import COULOMB, HBAR_OVER_E, KINETIC, Array, diamagnetic_curvature

_HARD_CORE = 2e4  # meV: a higher U only keeps the pair out of its range, which it does already


def normalisation(exponents: Array, m: int) -> Array:
    """The factor that gives r^m e^{imφ} exp(−a r²) unit norm. A complex a is not conjugated."""
    return (2 * exponents) ** ((m + 1) / 2) / np.sqrt(np.pi * float(factorial(m)))


def overlap_and_laplacian(exponents: Array, m: int) -> tuple[Array, Array]:
    """The matrices of 1 and −∇² between normalised Gaussians."""
    a, b = exponents[:, None], exponents[None, :]
    overlap = (2 * np.sqrt(a) * np.sqrt(b) / (a + b)) ** (m + 1)
    return overlap, overlap * 4 * (m + 1) * a * b / (a + b)


def momentum_transform(exponents: Array, m: int, k: Array) -> Array:
    """(exponent, k) Fourier transforms of r^m e^{imφ} exp(−a r²), less their phase (−i)^m e^{imφ_k}."""
    a = exponents[:, None]
    return np.pi / a * (k / (2 * a)) ** m * np.exp(-(k**2) / (4 * a))


@dataclass(frozen=True)
class Excitons:
    """The states of one |m|, lowest first, normalised to ∫d²r |φ|² = 1."""

    m: int
    exponents: Array  # (exponent,) a in 1/nm²
    energies: Array  # (state,) meV from the gap
    coefficients: Array  # (exponent, state) of the bare Gaussians

    def select(self, states: Array | slice | list[int]) -> Excitons:
        return Excitons(self.m, self.exponents, self.energies[states], self.coefficients[:, states])

    def real_space(self, r: Array) -> Array:
        """(state, r) radial parts in 1/nm."""
        return self.coefficients.T @ (r**self.m * np.exp(-self.exponents[:, None] * r**2))

    def momentum_space(self, k: Array) -> Array:
        """(state, k) radial parts in nm, normalised to ∫d²k/(2π)² |φ|² = 1."""
        return self.coefficients.T @ momentum_transform(self.exponents, self.m, k)

    @property
    def dipoles(self) -> Array:
        """d = φ(r = 0) in 1/nm."""
        return self.real_space(np.zeros(1))[:, 0]

    @property
    def radii(self) -> Array:
        """√⟨r²⟩ in nm."""
        moment = np.pi * factorial(self.m + 1) / np.add.outer(self.exponents, self.exponents) ** (self.m + 2)
        return np.sqrt(np.sum(self.coefficients * (moment @ self.coefficients), axis=0))


def solve_wannier(
    mass: float, potential: Potential, exponents: Array, m: int, floor: float, field: float = 0.0
) -> Excitons:
    """Every eigenstate in the given basis. `floor` is an energy below the ground state.

    A field in T adds its diamagnetic term. That of m ≠ 0, which is linear in the field, is left to the caller.

    The paper's eqs. (6) and (7).
    """
    overlap, laplacian = overlap_and_laplacian(exponents, m)
    attraction = overlap * potential.averages(1 / np.add.outer(exponents, exponents), m)[m]
    # Solving for 1/(ε − floor) keeps the low states exact beside kinetic energies 10⁸ times as large.
    shifted = KINETIC / mass * laplacian - attraction - floor * overlap
    shifted += diamagnetic_curvature(mass, field) * overlap * (m + 1) / np.add.outer(exponents, exponents)
    scale = np.diag(shifted) ** -0.5
    values, vectors = np.linalg.eigh(scale[:, None] * shifted * scale)
    independent = values > 1e-13 * values[-1]
    whiten = scale[:, None] * vectors[:, independent] / np.sqrt(values[independent])
    inverse, vectors = np.linalg.eigh(whiten.T @ overlap @ whiten)
    order = np.flatnonzero(inverse > 1e-13 * inverse[-1])[::-1]
    coefficients = normalisation(exponents, m)[:, None] * (whiten @ vectors[:, order]) / np.sqrt(inverse[order])
    energies = floor + 1 / inverse[order]
    # The sign convention: positive near the origin.
    near = np.exp(-exponents * 0.01 * KINETIC / (mass * abs(floor)))
    return Excitons(m, exponents, energies, coefficients * np.where(near @ coefficients < 0, -1, 1))


@lru_cache(maxsize=64)
def natural_scales(mass: float, screening: Screening) -> tuple[float, float]:
    """The size (nm) and binding (meV) of the best single Gaussian: what every basis is scaled from."""
    sizes = geometric(1e-4, 1e5, 1.2)

    @cache
    def energy(i: int) -> float:
        return KINETIC / (mass * sizes[i] ** 2) - gaussian_average(screening, sizes[i])

    best = bisect_left(range(sizes.size - 1), True, key=lambda i: energy(i + 1) > energy(i))  # it has one minimum
    return float(sizes[best]), -float(energy(best))


@lru_cache(maxsize=64)
def bohr_radius(mass: float, screening: Screening) -> float:
    """The Bohr radius in nm of the high states, which feel the surroundings alone."""
    return 2 * KINETIC * screening.far_epsilon / (mass * COULOMB)


@lru_cache(maxsize=256)
def converged_excitons(
    mass: float, screening: Screening, m: int, max_n: int, level: int, exchange: float = 0.0, field: float = 0.0
) -> Excitons:
    """The states of angular momentum m with n ≤ max_n, in a basis made for them."""
    return _solver(mass, screening, m, max_n, level, field)(exchange_height(mass, screening, exchange))


def _solver(
    mass: float, screening: Screening, m: int, max_n: int, level: int, field: float = 0.0
) -> Callable[[float], Excitons]:
    """Lays out a basis, and returns the function that gives its states for a height of U."""
    layout = EXCITON[level]
    size, binding = natural_scales(mass, screening)
    bohr = bohr_radius(mass, screening)
    shortest, longest = layout.tightest * size, layout.widest * max(max_n, 4) ** 2 * max(size, bohr)
    potential = Potential.fit(screening, shortest, longest, layout.ratio)
    # States of high n have many nodes, and need closer exponents.
    spacing = layout.ratio ** min(1.0, np.sqrt(3 / max_n))
    if field:  # it confines the states to a few magnetic lengths, within which they need closer exponents still
        longest = min(longest, 8 * np.sqrt(HBAR_OVER_E / field))
        spacing **= 0.7
    exponents = geometric(shortest**-2, longest**-2, spacing)

    def solve(height: float) -> Excitons:
        return solve_wannier(mass, potential.less_exchange(height), exponents, m, -3 * binding, field).select(
            slice(max_n - m)
        )

    return solve


class ExchangeTooStrong(ValueError):
    """Carries the most that U can lift 1s, in meV."""


@lru_cache(maxsize=64)
def exchange_height(mass: float, screening: Screening, exchange: float) -> float:
    """h in meV, such that U lifts the 1s state of a pair by `exchange`. Every accuracy takes the same."""
    if not exchange:
        return 0.0
    solve = _solver(mass, screening, 0, 4, LEVEL["normal"])
    height, states = 0.0, solve(0)
    wanted = states.energies[0] + exchange
    if (highest := solve(_HARD_CORE).energies[0]) < wanted:
        raise ExchangeTooStrong(highest - states.energies[0])
    # The energy is concave in h, and its slope is ⟨exp(−r²/r_x²)⟩. So Newton's method climbs to the root from below.
    within_range = np.pi / (np.add.outer(states.exponents, states.exponents) + EXCHANGE_RANGE**-2)
    while True:
        ground = states.coefficients[:, 0]
        step = (wanted - states.energies[0]) / (ground @ within_range @ ground)
        height += float(step)
        if step < 1e-7 * height:
            return height
        states = solve(height)
