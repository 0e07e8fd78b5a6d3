"""The structure factor S(Q) of the carriers, taken as that of a classical plasma of charges in a plane.

With a = 1/√(πN), S depends only on Qa and on Γ, the repulsion at a over the temperature. Zero-point motion counts as
heat:

    r_s = a m₂ e²/(4πε₀ κ ħ²),        1/Γ² = (0.407/√r_s)² + (kT · 4πε₀ κ a/e²)²

S comes from the hypernetted chain, here in units of a, in which N = 1/π:

    g = exp(−Γ/r + h − c),        h = g − 1,        ĥ = ĉ/(1 − Nĉ),        S = 1 + Nĥ

c falls off as −Γ/r. Its long part, −Γ erf(r)/r, is transformed in closed form, and only the short rest on a grid.
"""

from functools import cache

import numpy as np

from trionspec.manybody.fermi import interpolation_matrix
from trionspec.manybody.sampling import ORDER, Interpolation
from trionspec.model.screening import Screening
from trionspec.model.units import BOLTZMANN, COULOMB, KINETIC, Array

_ZERO_POINT = 0.407  # half the zero-point energy of a Wigner crystal, in Hartree/r_s^(3/2)
# The Γ that are solved. Outside them the sea is so thin that its correlations do not matter.
_COUPLINGS = 2.0 ** np.arange(-4, 6.5, 0.5)
_POINTS, _RADIUS = 300, 20.0  # of the grid in r/a
_REMEMBERED_STEPS = 8  # of Anderson's iteration


def cell_radius(density: float) -> float:
    """Gives a in nm: the radius of the disc that each carrier has to itself, at a density in nm⁻²."""
    return (np.pi * density) ** -0.5


def coupling(density: float, temperature: float, mass: float, screening: Screening) -> float:
    """Computes Γ of carriers with a density in nm⁻² and a temperature in K."""
    a = cell_radius(density)
    repulsion = COULOMB / (screening.surroundings(1 / a) * a)
    r_s = repulsion / (2 * KINETIC / (mass * a**2))
    return 1 / np.hypot(_ZERO_POINT / np.sqrt(r_s), BOLTZMANN * temperature / repulsion)


def structure_factor(qa: Array, coupling: float) -> Array:
    """Gives S at some Qa > 0. ĉ is smooth in Γ and in Q, so it is interpolated in both."""
    coupling = float(np.clip(coupling, _COUPLINGS[0], _COUPLINGS[-1]))
    (shares,) = interpolation_matrix(_COUPLINGS, np.array([coupling]), order=4)
    short: Array = sum(
        shares[i] * coupling / _COUPLINGS[i] * _short_part(_COUPLINGS[i]) for i in np.flatnonzero(shares)
    )
    first, weights = _between_momenta().weights(qa)
    direct = np.sum(weights * short[first + np.arange(ORDER)[:, None]], axis=0) - coupling * _long_part(qa)
    return np.where(qa < _between_momenta().w[-1], 1 / (1 - direct / np.pi), 1.0)


def _long_part(q: Array) -> Array:
    """Transforms erf(r)/r."""
    from scipy.special import erfc  # slow to import, and only this theory needs it for a cached run

    return 2 * np.pi * erfc(q / 2) / q


@cache
def _hankel() -> tuple[Array, Array, Array, Array]:
    """Gives r and Q on the zeros of J₀, and the matrices that transform a function from r to Q and back."""
    from scipy.special import j0, j1, jn_zeros

    *zeros, last = jn_zeros(0, _POINTS + 1)
    r, q = np.multiply(zeros, _RADIUS / last), np.divide(zeros, _RADIUS)
    kernel = j0(np.outer(q, r)) / j1(zeros) ** 2
    return r, q, 4 * np.pi * (_RADIUS / last) ** 2 * kernel, kernel / (np.pi * _RADIUS**2)


@cache
def _between_momenta() -> Interpolation:
    return Interpolation(_hankel()[1])


@cache
def _short_part(coupling: float) -> Array:
    """Solves the hypernetted chain at one Γ for the short part of ĉ. Anderson's mixing makes it converge."""
    from scipy.special import erfc

    r, q, forward, back = _hankel()
    repulsion, long = coupling * erfc(r) / r, coupling * _long_part(q)
    indirect = np.zeros(r.size)  # h less the short part of c
    guesses: list[Array] = []
    misses: list[Array] = []
    for _ in range(1000):
        short = forward @ (np.exp(indirect - repulsion) - 1 - indirect)
        miss = back @ ((short - long) / (1 - (short - long) / np.pi) - short) - indirect
        if np.abs(miss).max() < 1e-8:
            return short
        guesses, misses = [*guesses[-_REMEMBERED_STEPS:], indirect + miss / 2], [*misses[-_REMEMBERED_STEPS:], miss]
        indirect = guesses[-1] - np.linalg.lstsq(np.diff(misses, axis=0).T, miss)[0] @ np.diff(guesses, axis=0)
    raise ArithmeticError(f"the hypernetted chain does not converge at Γ = {coupling:g}")
