"""The lines of `model.lines`, dressed by the carriers: χ = (χ/X) X.

With g_ν = 1/(ε_ν − z − iγ_ν), the dipoles d_ν and the Pauli blocking b_ν, there are three forms of X:

matrix     the paper's, X = dᵀ (g⁻¹ + Σ)⁻¹ (d − b)
resonant   X = Σ_ν w_ν X_ν with w_ν ∝ |g_ν|⁸. X_ν resums the line ν, and keeps the others to first order:
           X_ν = (d_ν − Σ_u x_u Σ_uν) (d_ν − b_ν − Σ_u Σ_νu x_u) / (1/g_ν + Σ_νν) + x·(d − b) − xᵀΣx
           with x = g·d and x_ν = 0
positive   the same with a square in the numerator, so that a causal Σ cannot make Im X_ν negative. Above 1s it is the
           square of the two factors' mean. The 1s line is a quasiparticle, with S = Σ^other(z − δ):
           X_1s = (1 − b_1s/d_1s) (d_1s − Σ_u x_u S_u,1s)² / (1/g_1s + δ − iΓ + S_1s,1s) + x·d − xᵀSx
           In a correlated sea δ = Γ = 0, and S is its Σ of both valleys.
"""

from dataclasses import dataclass

import numpy as np

from trionspec.manybody.mean_field import MeanField
from trionspec.manybody.self_energy import SelfEnergy
from trionspec.model.eigenbasis import Lines
from trionspec.model.theory import Resummation
from trionspec.model.units import Array
from trionspec.response.terms import Term


@dataclass(frozen=True)
class _Resonance:
    """The constants of one line's X_ν, which all resonant forms share:

    X_ν = weight (left − Σ_u x_u Σ_uν) (right − Σ_u Σ_νu x_u) / (pole − z + Σ_νν) + x·sources − xᵀΣx
    """

    pole: complex  # in meV from the gap
    shift: float  # Σ is read at z less this, in meV
    weight: float
    left: float  # 1/nm
    right: float  # 1/nm
    sources: Array  # (line,) in 1/nm


@dataclass(frozen=True)
class KeptLines(Term):
    """The one term that feels Σ."""

    name = "kept lines"

    lines: Lines
    strength: float  # χ/X
    gammas: tuple[float, ...]  # the half width of each line, in meV
    trion_gamma: float  # γ_T, the sharpest feature of Σ
    resummation: Resummation = "resonant"
    repulsion: float = 0.0  # u·N in meV, on the diagonal of Σ

    @property
    def narrowest(self) -> float:
        return min(*self.gammas, self.trion_gamma)

    @property
    def poles(self) -> Array:
        """(line,) ε_ν − iγ_ν, without carriers."""
        return self.lines.energies - 1j * np.array(self.gammas)

    def chi(self, z: Array, sigma: SelfEnergy, origin: float) -> Array:
        if self.resummation == "matrix":
            return self.strength * self._matrix_response(z, sigma)
        total = np.zeros(z.size, complex)
        for line, weight in enumerate(self._weights(z, sigma)):
            if (near := np.flatnonzero(weight)).size:
                total[near] += weight[near] * self._line_response(z[near], sigma, line)
        return self.strength * total

    def _weights(self, z: Array, sigma: SelfEnergy) -> Array:
        """Gives w_ν as (line, z): the share of each line's resummation in X."""
        squares = (self.lines.energies[:, None] - z) ** 2 + np.square(self.gammas)[:, None]
        weights = sigma.presence(z) * np.square(np.square(squares.min(axis=0) / squares))
        return weights / weights.sum(axis=0)

    def _resonance(self, field: MeanField, line: int) -> _Resonance:
        """Gives the constants of a line's X_ν in this form."""
        pole, dipoles = complex(self.poles[line]), self.lines.dipoles
        dipole, blocking = float(dipoles[line]), float(field.blocking[line])
        if self.resummation != "positive":
            return _Resonance(pole, 0.0, 1.0, dipole, dipole - blocking, dipoles - field.blocking)
        if line > 0:
            return _Resonance(pole, 0.0, 1.0, dipole - blocking / 2, dipole - blocking / 2, dipoles - field.blocking)
        unblocked = max(1 - (blocking + field.blocking_change) / dipole, 0.0)
        return _Resonance(pole + field.dressing, field.dressing.real, unblocked, dipole, dipole, dipoles)

    def line_self_energy(self, z: Array, sigma: SelfEnergy, line: int) -> Array:
        """Reads a line's (line, line, z) Σ in meV, with the repulsion."""
        matrix = sigma(z, line)
        return matrix + self.repulsion * np.eye(len(matrix))[:, :, None] if self.repulsion else matrix

    def _line_response(self, z: Array, sigma: SelfEnergy, line: int) -> Array:
        """Computes X_ν."""
        own = self._resonance(sigma.mean_field, line)
        matrix, poles = self.line_self_energy(z - own.shift, sigma, line), self.poles
        x = {u: dipole / (poles[u] - z) for u, dipole in enumerate(self.lines.dipoles) if u != line}
        left = own.left - sum(x[u] * matrix[u, line] for u in x)
        right = own.right - sum(matrix[line, u] * x[u] for u in x)
        background = sum(x[u] * (own.sources[u] - sum(matrix[u, v] * x[v] for v in x)) for u in x)
        return own.weight * left * right / (own.pole - z + matrix[line, line]) + background

    def _matrix_response(self, z: Array, sigma: SelfEnergy) -> Array:
        """Computes X in the paper's form. The paper's eq. (F2)."""
        dipoles = self.lines.dipoles
        undoped = np.eye(dipoles.size)[:, :, None] * (self.poles[:, None] - z)
        kernel = np.moveaxis(undoped + self.line_self_energy(z, sigma, 0), -1, 0)
        source = np.broadcast_to((dipoles - sigma.mean_field.blocking)[:, None], (*kernel.shape[:-1], 1))
        return np.linalg.solve(kernel, source)[..., 0] @ dipoles
