"""From the self-energy to the sheet's susceptibility χ = (χ/X) X.

Each resummation takes g_ν = 1/(ε_ν − z − iγ_X) as (line, z) and the dipoles d_ν. It returns the function
from Σ as (line, line, z) and the blocking b_ν to X(z), which is all that changes with density.
"""

from collections.abc import Callable

import numpy as np

from trionspec.model.units import COULOMB, Array

Response = Callable[[Array, Array], Array]


def optical_strength(dipole_gamma: float, band_gap: float) -> float:
    """χ/X = 4π (e²/4πε₀) · 2 (γ₂d/E_gap)² in meV nm³, for γ₂d in meV nm and the gap in meV."""
    return 8 * np.pi * COULOMB * (dipole_gamma / band_gap) ** 2


def matrix_response(g: Array, dipoles: Array) -> Response:
    """The paper's form: X = dᵀ (g⁻¹ + Σ)⁻¹ (d − b)."""
    bare = np.eye(dipoles.size)[:, :, None] / g

    def respond(sigma: Array, blocking: Array) -> Array:
        kernel = np.moveaxis(bare + sigma, -1, 0)
        source = np.broadcast_to((dipoles - blocking)[:, None], (*kernel.shape[:-1], 1))
        return np.linalg.solve(kernel, source)[..., 0] @ dipoles

    return respond


def resonant_response(g: Array, dipoles: Array) -> Response:
    """Resums only the nearest line and keeps the others to first order. With x = g·d and x_ν = 0:

    X_ν = (d_ν − Σ_u x_u Σ_uν) (d_ν − b_ν − Σ_u Σ_νu x_u) / (1/g_ν + Σ_νν) + x·(d − b) − xᵀΣx
    X = Σ_ν w_ν X_ν with w_ν ∝ |g_ν|⁸
    """
    weights = (np.abs(g) / np.abs(g).max(axis=0)) ** 8
    weights /= weights.sum(axis=0)
    x, detuning = g * dipoles[:, None], 1 / g

    def respond(sigma: Array, blocking: Array) -> Array:
        source = dipoles - blocking
        total = np.zeros(g.shape[1], complex)
        for nu in range(dipoles.size):
            others = [u for u in range(dipoles.size) if u != nu]
            left = dipoles[nu] - sum(x[u] * sigma[u, nu] for u in others)
            right = source[nu] - sum(sigma[nu, u] * x[u] for u in others)
            background = sum(x[u] * (source[u] - sum(sigma[u, v] * x[v] for v in others)) for u in others)
            total += weights[nu] * (left * right / (detuning[nu] + sigma[nu, nu]) + background)
        return total

    return respond


RESPONSES = {"matrix": matrix_response, "resonant": resonant_response}
