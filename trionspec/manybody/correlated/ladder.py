"""Σ of the 1s line among carriers that keep apart, in Lax's quasicrystalline approximation.

The hole around each carrier takes the place of Pauli's blocking. Both valleys share it, so there is one ladder:

    Π(Q) = [S(Q) − 1] / (z + iγ_T − ε_1s − ε_Q)
    Σ_νν′ = Σ¹_νν′ + N A_νᵀ Π (1 − T̄Π)⁻¹ A_ν′,        with products that mean ∫ Q dQ/2π

T̄, A and Σ¹/N are those of `averages`, weighted by each valley's share of the carriers. Only S knows the density. As in
the Fermi polaron, T̄ and A stand on a few nodes L_i(Q), and Π_ij = ∫ Q dQ/2π L_i Π L_j.
"""

from dataclasses import dataclass
from functools import lru_cache
from math import ceil, floor
from weakref import ref

import numpy as np

from trionspec.manybody.correlated import plasma
from trionspec.manybody.correlated.averages import Averages, averages
from trionspec.manybody.dilute import pair_columns
from trionspec.manybody.fermi import Filling, interpolation_matrix
from trionspec.manybody.polaron.resolution import Resolution
from trionspec.manybody.polaron.t_matrix import nodes_for, radius_of
from trionspec.manybody.pole_sums import WORK_ARRAY, sample_points
from trionspec.manybody.sampling import ORDER, Interpolation, Sampled
from trionspec.model.eigenbasis import Eigenbasis, States
from trionspec.model.screening import Screening
from trionspec.model.units import Array

_HIGHEST, _LOWEST = 3.0, 0.003  # of the momenta in Π, times the exciton's radius
_RANGE_STEP = 32  # meV: the averages are made for whole multiples, so that they serve many windows


@dataclass(frozen=True)
class Ladder:
    """All of Σ that does not depend on the density, on some energies z."""

    z: Array  # (z,) in meV, closest where Σ can have poles
    valleys: tuple[Averages, ...]
    q: Array  # (Q,) the momenta at which S is read, in 1/nm
    propagator: Array  # (z, Q) the weights that make ∫ Q dQ/2π (…) / (z + iγ_T − ε_1s − ε_Q), in 1/(meV nm²)
    products: Array  # (Q, pair of nodes) L_i L_j
    screening: Screening

    def self_energy(self, filling: Filling, low: float, high: float) -> Sampled:
        """Computes Σ in meV for z from `low` to `high`. Its columns are the pairs of lines."""
        rows, density = _around(self.z, low, high), sum(sea.density for sea in filling)
        shares = [(sea.density / density, valley) for sea, valley in zip(filling, self.valleys, strict=True)]
        t_matrix = sum(share * valley.t_matrix[rows] for share, valley in shares)
        legs: Array = sum(share * valley.legs[rows] for share, valley in shares)
        first_order = sum(share * valley.first_order[rows] for share, valley in shares)

        coupling = plasma.coupling(density, filling[0].temperature, filling[0].mass, self.screening)
        hole = plasma.structure_factor(self.q * plasma.cell_radius(density), coupling) - 1
        count, lines = legs.shape[1:]
        pi = (self.propagator[rows] @ (hole[:, None] * self.products))[:, pair_columns(count)]
        rungs = legs.mT @ pi @ np.linalg.solve(np.eye(count) - t_matrix @ pi, legs)
        return Sampled(Interpolation(self.z[rows]), density * (first_order + rungs[:, *np.triu_indices(lines)]))

    def blocking(self, filling: Filling) -> float:
        """Gives b_1s in 1/nm."""
        return sum(sea.density * valley.blocking for sea, valley in zip(filling, self.valleys, strict=True))


def cell_filling(states: States, filling: Filling) -> float:
    """Tells how much of a carrier's cell a trion fills: Σ_s n_s (M/d_1s)², with the matrix element M at rest.

    M = Σ_ν d_ν u_Tν / (E_T − ε_ν) is summed over the kept lines alone. For 1s and 2s its square is about 5 % too large.
    """
    lines, total = states.lines, 0.0
    for valley, sea in zip(states.valleys, filling, strict=False):
        sector, trion = valley.basis.sectors[0], valley.basis.trions[0].real
        if np.isfinite(trion):
            overlaps = sector.couplings[np.argmin(np.abs(sector.poles - trion)), :, 0] / (trion - lines.energies)
            total += sea.density * valley.share(sector.spin) * abs(overlaps @ lines.dipoles / lines.dipoles[0]) ** 2
    return total


def ladder(states: States, temperature: float, gamma: float, resolution: Resolution, low: float, high: float) -> Ladder:
    """Gives a ladder that serves z from `low` to `high` in meV. The latest ones are remembered."""
    low, high = _RANGE_STEP * floor(low / _RANGE_STEP), _RANGE_STEP * ceil(high / _RANGE_STEP)
    return _ladder(ref(states), temperature, gamma, resolution, low, high)


@lru_cache(maxsize=24)
def _ladder(
    weak: ref[States], temperature: float, gamma: float, resolution: Resolution, low: float, high: float
) -> Ladder:
    """Builds a ladder. The reference is weak, so that the memory of ladders keeps no eigenbasis alive."""
    states = weak()
    assert states and states.screening
    basis, line = states.valleys[0].basis, float(states.lines.energies[0])
    nodes = nodes_for(basis, 0, _HIGHEST / radius_of(basis, 0), resolution)
    z = _energies(states, gamma, resolution, low, high)
    valleys = tuple(
        averages(valley, states.lines, temperature, gamma, nodes.q, z, resolution) for valley in states.valleys
    )
    q = np.geomspace(_LOWEST * nodes.scale, nodes.top, round(12 * resolution.nodes))
    (functions,), (rows, columns) = nodes.functions(q, np.zeros(1)), np.triu_indices(nodes.count)
    propagator = _propagator(basis, q, z + 1j * gamma - line)
    return Ladder(z, valleys, q, propagator, functions[:, rows] * functions[:, columns], states.screening)


def _energies(states: States, gamma: float, resolution: Resolution, low: float, high: float) -> Array:
    """Picks the z at which Σ is computed. The hole lifts Σ's poles from the trions towards the 1s line."""
    poles = np.concatenate([s.poles for valley in states.valleys for s in valley.basis.sectors if s.momentum == 0])
    line = states.lines.energies[0]
    lowest = np.fmin.reduce([line, *(host.trions[0].real for host in states.hosts)])
    # Polynomials through samples that are γ/clearance apart err by about 3/clearance⁶ at a pole.
    clearance = (3 / resolution.tolerance) ** (1 / 6)
    z = sample_points(np.append(poles, np.arange(lowest, line, gamma)) - 1j * gamma, low, high, clearance)
    return z[_around(z, low, high)]


def _around(z: Array, low: float, high: float) -> slice:
    """Picks the samples that an interpolation from `low` to `high` reads."""
    first, last = np.searchsorted(z, (low, high))
    return slice(max(first - ORDER // 2, 0), last + ORDER // 2)


def _propagator(basis: Eigenbasis, q: Array, energy: Array) -> Array:
    """Gives the (E, Q) weights of ∫ Q dQ/2π f(Q) / (E − ε_Q), for an f that is smooth on the geometric grid `q`.

    Within each of many cells f is taken as constant, and the rest is integrated exactly. Where E can meet ε_Q, the
    cells are narrower than Im E.
    """
    near = np.sqrt(np.arange(0, energy.real.max(), energy.imag.min() / 2) / basis.relative_kinetic)
    edges = np.union1d(np.geomspace(q[0], q[-1], 4 * q.size), np.clip(near, q[0], q[-1]))
    onto_cells = interpolation_matrix(q, np.append(q[0], np.sqrt(edges[:-1] * edges[1:])))
    free = basis.relative_kinetic * np.append(0, edges) ** 2
    parts = np.array_split(energy, 1 + energy.size * free.size // WORK_ARRAY)
    integrals = np.concatenate([np.diff(np.log(part[:, None] - free)) @ onto_cells for part in parts])
    return -integrals / (4 * np.pi * basis.relative_kinetic)
