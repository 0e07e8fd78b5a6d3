"""The Fermi polaron: what Σ gains when the carrier may not scatter into the states that its sea fills.

    Π(Q) = −f̄(Q, k) / (E − ε_λ − ε_Q),         T_F = T + ∫ Q dQ/2π T(·; λ,Q) Π(Q) T_F(λ,Q; ·)
    ΔΣ^(λ) = Σ_M ∫d²k/(2π)² f_k [T_F − T](ν, ρk; ν′, ρk),         E = z + ε_ρk + iγ_T

T is smooth in Q and Π is not. So T stands on a few nodes L_i(Q), Π_ij = ∫ Q dQ/2π L_i Π L_j is integrated on a fine
grid, and T_F − T = T (1 − ΠT)⁻¹ Π T.
"""

import numpy as np

from trionspec.model.units import KINETIC, Array
from trionspec.optics.fermi import FermiSea
from trionspec.optics.filled_states import blocked_states, carrier_nodes
from trionspec.optics.t_matrix import TMatrix

_BLOCK = 1500  # pairs of k and z at a time: their arrays then stay in the processor's cache
_LONGEST = 400_000  # elements of an array over (k, z, Q)


class BlockedSea:
    """The quadratures over one sea, which every line shares."""

    def __init__(self, sea: FermiSea, rho: float, gamma: float, tolerance: float) -> None:
        self.sea, self.rho, self.gamma = sea, rho, gamma
        kinetic = KINETIC / (rho * sea.mass)
        self.k, self.weights = carrier_nodes(sea, rho, gamma, tolerance)
        self.q, self.filled = blocked_states(sea, rho, self.k, gamma, tolerance)
        self.recoil, self.free = kinetic * (rho * self.k) ** 2, kinetic * self.q**2


class Blocking:
    """ΔΣ of one sea and one line, as a function of z."""

    def __init__(self, sea: BlockedSea, t: TMatrix, line: int, line_energy: float) -> None:
        self._sea, self._t, self._line, self._line_energy = sea, t, line, line_energy
        self._on_shell = t.nodes.functions(sea.rho * sea.k, t.momenta).swapaxes(0, 1)  # (k, wave, node)
        distinct, self._wave = np.unique(t.momenta, return_inverse=True)
        functions = t.nodes.functions(sea.q, distinct).swapaxes(0, 1)
        self._products = (functions[..., :, None] * functions[..., None, :]).reshape(sea.q.size, -1)

    def __call__(self, z: Array) -> Array:
        """(z, line, line) in meV."""
        count = self._sea.k.size
        most = max(1, min(_BLOCK, _LONGEST // self._sea.q.size))
        return np.concatenate(
            [
                sum(self._summed(part, k) for k in np.array_split(np.arange(count), 1 + (count - 1) // most))
                for part in np.array_split(z, min(1 + z.size * count // most, z.size))
            ]
        )

    def _propagator(self, energy: Array, k: Array) -> Array:
        """(k, z, wave, node, node) Π_ij."""
        sea, count = self._sea, self._t.nodes.count
        detuning = (energy - self._line_energy)[..., None] - sea.free
        lorentzian = sea.filled[k, None] / (detuning**2 + sea.gamma**2)
        pi = np.empty((energy.size, self._products.shape[1]), complex)
        pi.real = -((detuning * lorentzian).reshape(energy.size, -1) @ self._products)
        pi.imag = sea.gamma * (lorentzian.reshape(energy.size, -1) @ self._products)
        return pi.reshape(*energy.shape, -1, count, count)[:, :, self._wave]

    def _summed(self, z: Array, k: Array) -> Array:
        sea, count = self._sea, self._t.nodes.count
        energy = z + sea.recoil[k, None]
        t = self._t(energy)
        leaving = np.einsum("kzwivj,kwj->kzwiv", t, self._on_shell[k])  # T(λ, Q_i; ν, ρk)
        both = self._propagator(energy, k) @ np.concatenate([t[..., self._line, :], leaving], axis=-1)
        solved = np.linalg.solve(np.eye(count) - both[..., :count], both[..., count:])
        return np.einsum("kw,kzwuv->zuv", np.outer(sea.weights[k], self._t.weights), leaving.swapaxes(-1, -2) @ solved)
