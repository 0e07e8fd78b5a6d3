"""From the self-energy to the sheet's susceptibility.

Arrays have the axes (doping, line, line, z), less those that they do not depend on.
"""

from typing import Literal

import numpy as np

from trionspec.model.units import COULOMB, Array

Resummation = Literal["resonant", "matrix"]


def optical_strength(dipole_gamma: float, band_gap: float) -> float:
    """χ/X = 4π (e²/4πε₀) · 2 (γ₂d/E_gap)² in meV nm³, for γ₂d in meV nm and the gap in meV."""
    return 8 * np.pi * COULOMB * (dipole_gamma / band_gap) ** 2


def matrix_response(g: Array, sigma: Array, dipoles: Array, blocking: Array) -> Array:
    """The paper's form: X = dᵀ (g⁻¹ + Σ)⁻¹ (d − b)."""
    kernel = np.moveaxis(sigma + np.eye(dipoles.size)[:, :, None] / g, -1, 1)
    source = np.broadcast_to((dipoles - blocking)[:, None, :, None], (*kernel.shape[:-1], 1))
    return np.linalg.solve(kernel, source)[..., 0] @ dipoles


def resonant_response(g: Array, sigma: Array, dipoles: Array, blocking: Array) -> Array:
    """Resums only the nearest line and keeps the others to first order. With x = g·d and x_ν = 0:

    X_ν = (d_ν − Σ_u x_u Σ_uν) (d_ν − b_ν − Σ_u Σ_νu x_u) / (1/g_ν + Σ_νν) + x·(d − b) − xᵀΣx
    X = Σ_ν w_ν X_ν with w_ν ∝ |g_ν|⁸
    """
    weights = (np.abs(g) / np.abs(g).max(axis=0)) ** 8
    weights /= weights.sum(axis=0)
    x = g * dipoles[:, None]
    source = (dipoles - blocking)[:, :, None]
    total = np.zeros(sigma.shape[::3], complex)
    for nu in range(dipoles.size):
        others = [u for u in range(dipoles.size) if u != nu]
        left = dipoles[nu] - sum(x[u] * sigma[:, u, nu] for u in others)
        right = source[:, nu] - sum(sigma[:, nu, u] * x[u] for u in others)
        background = sum(x[u] * (source[:, u] - sum(sigma[:, u, v] * x[v] for v in others)) for u in others)
        total += weights[nu] * (left * right / (1 / g[nu] + sigma[:, nu, nu]) + background)
    return total


RESPONSES = {"matrix": matrix_response, "resonant": resonant_response}
