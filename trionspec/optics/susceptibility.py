"""The third step: from Σ to the sheet's susceptibility χ = (χ/X) X, with its disorder and its background.

Each resummation takes g_ν = 1/(ε_ν − z − iγ_X) as (line, z), the dipoles d_ν, the blocking b_ν, and for each line
its Σ as (line, line, z). It returns X(z).
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from trionspec.model.eigenbasis import Lines
from trionspec.model.units import COULOMB, Array
from trionspec.optics.disorder import blurred
from trionspec.optics.self_energy import SelfEnergy


@dataclass(frozen=True)
class Sheet:
    """What χ depends on beside Σ."""

    lines: Lines
    gamma: float  # γ_X in meV
    strength: float  # χ/X
    resummation: Literal["resonant", "matrix"] = "resonant"
    disorder: float = 0.0  # the Gaussian's standard deviation in meV
    background: complex = 0.0  # χ_b in nm


def optical_strength(dipole_gamma: float, band_gap: float) -> float:
    """χ/X = 4π (e²/4πε₀) · 2 (γ₂d/E_gap)² in meV nm³, for γ₂d in meV nm and the gap in meV."""
    return 8 * np.pi * COULOMB * (dipole_gamma / band_gap) ** 2


def susceptibility(sheet: Sheet, sigma: SelfEnergy, z: Array, narrowest: float) -> Array:
    """χ in nm. `narrowest` is the smaller of γ_X and γ_T."""

    def clean(z: Array) -> Array:
        g = 1 / (sheet.lines.energies[:, None] - z - 1j * sheet.gamma)
        terms = g, sheet.lines.dipoles, sigma.mean_field.blocking, sigma(z)
        if sheet.resummation == "matrix":
            return sheet.strength * matrix_response(*terms)
        return sheet.strength * resonant_response(*terms, sigma.presence(z))

    return blurred(clean, z, sheet.disorder, narrowest) + sheet.background


def matrix_response(g: Array, dipoles: Array, blocking: Array, sigmas: list[Array]) -> Array:
    """The paper's form: X = dᵀ (g⁻¹ + Σ)⁻¹ (d − b)."""
    kernel = np.moveaxis(np.eye(dipoles.size)[:, :, None] / g + sigmas[0], -1, 0)
    source = np.broadcast_to((dipoles - blocking)[:, None], (*kernel.shape[:-1], 1))
    return np.linalg.solve(kernel, source)[..., 0] @ dipoles


def resonant_response(g: Array, dipoles: Array, blocking: Array, sigmas: list[Array], presence: Array | float) -> Array:
    """Resums only the nearest line and keeps the others to first order. With x = g·d and x_ν = 0:

    X_ν = (d_ν − Σ_u x_u Σ_uν) (d_ν − b_ν − Σ_u Σ_νu x_u) / (1/g_ν + Σ_νν) + x·(d − b) − xᵀΣx
    X = Σ_ν w_ν X_ν with w_ν ∝ |g_ν|⁸
    """
    squares = g.real**2 + g.imag**2
    weights = presence * np.square(np.square(squares / squares.max(axis=0)))
    x, source = g * dipoles[:, None], dipoles - blocking
    total = np.zeros(g.shape[1], complex)
    for nu, sigma in enumerate(sigmas):
        others = [u for u in range(dipoles.size) if u != nu]
        left = dipoles[nu] - sum(x[u] * sigma[u, nu] for u in others)
        right = source[nu] - sum(sigma[nu, u] * x[u] for u in others)
        background = sum(x[u] * (source[u] - sum(sigma[u, v] * x[v] for v in others)) for u in others)
        resummed = left * right * g[nu] / (1 + g[nu] * sigma[nu, nu])
        total += weights[nu] * (resummed + background)
    return total / weights.sum(axis=0)
