"""What Σ gains when the carrier may not scatter into the states that its sea fills: the heart of the Fermi polaron.

    Π(Q) = −f̄(Q, k) / (E − ε_λ − ε_Q),         T_F = T + ∫ Q dQ/2π T(·; λ,Q) Π(Q) T_F(λ,Q; ·)
    ΔΣ^(λ) = Σ_M ∫d²k/(2π)² f_k [T_F − T](ν, ρk; ν′, ρk),         E = z + ε_ρk + iγ_T

T is smooth in Q and Π is not. So T stands on a few nodes L_i(Q), Π_ij = ∫ Q dQ/2π L_i Π L_j is integrated on a fine
grid, and T_F − T = T (1 − ΠT)⁻¹ Π T.
"""

import numpy as np

from trionspec.manybody.dilute import pair_columns
from trionspec.manybody.fermi import FermiSea
from trionspec.manybody.polaron.filled_states import blocked_states, carrier_nodes
from trionspec.manybody.polaron.t_matrix import TMatrix
from trionspec.model.units import KINETIC, Array

_BLOCK = 1000  # small systems at a time: their arrays then stay in the processor's cache
_LARGEST_FACTOR = 1e3  # of the entries of L and U: the solution then keeps ten digits
_LONGEST = 400_000  # elements of an array over (k, z, Q)


class BlockedSea:
    """The quadratures over one sea, to a relative tolerance each."""

    def __init__(self, sea: FermiSea, rho: float, gamma: float, over_k: float, over_q: float) -> None:
        self.sea, self.rho, self.gamma = sea, rho, gamma
        kinetic = KINETIC / (rho * sea.mass)
        self.k, self.weights = carrier_nodes(sea, rho, gamma, over_k)
        self.q, self.filled = blocked_states(sea, rho, self.k, gamma, over_q)
        self.recoil, self.free = kinetic * (rho * self.k) ** 2, kinetic * self.q**2


class Blocking:
    """ΔΣ of one sea and one line, as a function of z."""

    def __init__(self, sea: BlockedSea, t: TMatrix, line: int, line_energy: float) -> None:
        self._sea, self._t, self._line, self._line_energy = sea, t, line, line_energy
        self._on_shell = t.nodes.functions(sea.rho * sea.k, t.momenta).transpose(2, 0, 1)  # (node, wave, k)
        functions = t.nodes.functions(sea.q, t.momenta).transpose(2, 0, 1)
        strengths = 1 - t.identical * _leak(t.nodes.crowding(sea.sea))  # of Π in each wave
        rows, columns = np.triu_indices(t.nodes.count)  # Π is symmetric
        self._products = (functions[rows] * functions[columns] * strengths[:, None]).reshape(-1, sea.q.size)

    def __call__(self, z: Array) -> Array:
        """Computes ΔΣ as (z, line, line) in meV."""
        count = self._sea.k.size
        most = max(1, min(_BLOCK // self._t.momenta.size, _LONGEST // self._sea.q.size))
        carriers = np.array_split(np.arange(count), 1 + (count - 1) // most)
        parts = np.array_split(z, min(1 + z.size * count // most, z.size))
        return np.concatenate([np.sum([self._summed(part, k) for k in carriers], axis=0) for part in parts])

    def _propagator(self, energy: Array, k: Array) -> Array:
        """Computes Π_ij as (node, node, wave, k, z)."""
        sea, count = self._sea, self._t.nodes.count
        detuning = (energy - self._line_energy)[..., None] - sea.free
        lorentzian = detuning * detuning
        lorentzian += sea.gamma**2
        np.divide(sea.filled[k, None], lorentzian, out=lorentzian)
        detuning *= lorentzian
        pi = np.empty((len(self._products), energy.size), complex)
        pi.real = -self._products @ detuning.reshape(energy.size, -1).T
        pi.imag = sea.gamma * self._products @ lorentzian.reshape(energy.size, -1).T
        return pi.reshape(-1, self._t.momenta.size, *energy.shape)[pair_columns(count)]

    def _summed(self, z: Array, k: Array) -> Array:
        """Computes what the carriers with the indices `k` add to ΔΣ."""
        sea, count = self._sea, self._t.nodes.count
        energy = z + sea.recoil[k, None]
        t = self._t(energy)
        # T(λ, Q_i; ν, ρk). The weights are real, which halves the work on T's two parts.
        leaving = np.einsum("iujwkz,jwk->iuwkz", t.view(float), self._on_shell[:, :, k]).view(complex)
        both = np.concatenate([-t[:, self._line], leaving], axis=1)
        system = _contracted(self._propagator(energy, k)[:, :, None], both)  # Π is symmetric
        system[np.arange(count), np.arange(count)] += 1
        change = _contracted(leaving[:, :, None], solve_stacked(system))
        return np.tensordot(change, np.outer(self._t.weights, sea.weights[k]), ((2, 3), (0, 1))).transpose(2, 0, 1)


def _leak(crowding: float) -> float:
    """Gives the share of the filled states that stays open to an identical carrier.

    Once the sea reaches past a line's wave function, Pauli's principle all but forbids that exciton. T_F is then one
    over a difference that is smaller than the basis's errors, and its poles can cross the axis. A leak bounds it. It is
    of sixth order in density, and under 1 % up to k_F = 1/radius, where the line is qualitative already.
    """
    return 0.25 * crowding**6 / (crowding**6 + 32)


def _contracted(a: Array, b: Array) -> Array:
    """Sums a_i b_i over the first axis."""
    total = a[0] * b[0]
    term = np.empty_like(total)
    for x, y in zip(a[1:], b[1:], strict=True):
        total += np.multiply(x, y, out=term)
    return total


def solve_stacked(system: Array) -> Array:
    """Solves augmented matrices (row, column, ...), with the many systems as the last axes.

    LAPACK takes five times as long, with one call for each. So this is Gauss's elimination on all at once, which cannot
    pivot. Each pivot of 1 − ΠT is near 1 in a thin sea, but nothing keeps it from 0 in a dense one. The elimination
    errs only if the factors L and U grow large, though, and that can be seen afterwards. LAPACK then takes over.
    """
    count, factors = len(system), system.copy()
    with np.errstate(all="ignore"):
        for i in range(count):
            factors[i, i + 1 :] *= 1 / factors[i, i]
            factors[i + 1 :, i + 1 :] -= factors[i + 1 :, i, None] * factors[i, i + 1 :]
    parts = factors[:, :count].view(float)
    if not -_LARGEST_FACTOR < parts.min() <= parts.max() < _LARGEST_FACTOR:  # NaN fails too
        matrices = np.moveaxis(system, (0, 1), (-2, -1))
        return np.moveaxis(np.linalg.solve(matrices[..., :count], matrices[..., count:]), (-2, -1), (0, 1))
    for i in range(count - 1, 0, -1):
        factors[:i, count:] -= factors[:i, i, None] * factors[i, count:]
    return factors[:, count:]
