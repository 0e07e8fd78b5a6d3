"""The 1s exciton's scattering off one carrier, averaged over Maxwell's distribution. No density enters.

With the T-matrix of one valley at M = 0 and E = z + ε_ρk + iγ_T, and the mean ⟨…⟩ over the carrier's momentum k:

    T̄(Q, Q′) = ⟨T(1s, Q; 1s, Q′)⟩,        A_ν(Q) = ⟨T(1s, Q; ν, ρk)⟩,        Σ¹_νν′/N = Σ_M ⟨T(ν, ρk; ν′, ρk)⟩

In a dense sea the ladder cancels the trion's pole in Σ¹. So at M = 0 all three come from one sum over the same poles
and the same k, and their errors cancel too.

For an identical carrier T has the term −(E − e_a)⟨a|Pb⟩, which Σ¹ must keep for the ladder to continue it. Summed over
M, ⟨a|Pb⟩ is φ_ν(k) φ_ν′(k). To first order that term is the kept lines' share of Pauli's blocking, so b keeps the rest:

    b_1s/n = ⟨φ_1s(k) [1 − Σ_ν φ_ν(k) d_ν]⟩
"""

from dataclasses import dataclass, replace

import numpy as np

from trionspec.manybody.dilute import Resolved, pair_columns
from trionspec.manybody.fermi import FermiSea, interpolation_matrix
from trionspec.manybody.mean_field import constant_part
from trionspec.manybody.polaron.filled_states import carrier_nodes
from trionspec.manybody.polaron.resolution import Resolution
from trionspec.manybody.polaron.t_matrix import Nodes, couplings_at, nodes_for, pole_free_part
from trionspec.manybody.pole_sums import pole_sum
from trionspec.model.eigenbasis import Eigenbasis, Lines, Scatterer, Sector
from trionspec.model.units import Array

_THIN = 1e-12  # nm⁻²: a Fermi sea this thin has Maxwell's distribution


@dataclass(frozen=True)
class Averages:
    """What one carrier of one valley does to the 1s line, on some energies z and some momenta Q."""

    t_matrix: Array  # (z, Q, Q′) T̄ in meV nm²
    legs: Array  # (z, Q, line) A in meV nm²
    first_order: Array  # (z, pair of lines) Σ¹/N in meV nm²
    blocking: float  # b_1s/n in nm, which is 0 unless the carrier is identical to the exciton's own


def averages(
    valley: Scatterer, kept: Lines, temperature: float, gamma: float, q: Array, z: Array, resolution: Resolution
) -> Averages:
    """Averages one valley's T-matrix at a temperature in K and at γ_T in meV. The z must rise."""
    basis, lines = valley.basis, len(kept.labels)
    maxwell = FermiSea(basis.sea_mass, _THIN, temperature)
    k, weights = carrier_nodes(maxwell, basis.rho, gamma, resolution.tolerance / 10)
    weights = weights / weights.sum()
    on_grid, shift = weights @ interpolation_matrix(basis.k, k), basis.recoil(k) + 1j * gamma

    on_shell = nodes_for(basis, 0, basis.rho * k.max(), resolution)
    s_wave: Array = sum(  # its legs are the lines on their energy shell, and then 1s at each Q
        valley.share(sector.spin) * _of_poles(basis, sector, on_shell, q, k, weights, z, gamma)
        for sector in basis.sectors
        if sector.momentum == 0 and valley.share(sector.spin)
    )
    higher = replace(basis, sectors=tuple(sector for sector in basis.sectors if sector.momentum))
    higher_waves = Resolved(higher, (maxwell,), [valley], gamma, z[0], z[-1])(z)[:, 0] / _THIN

    constant = constant_part(valley, on_grid[None])[0]
    swapped = valley.identical * (basis.wave_functions * on_grid) @ basis.wave_functions.T
    detuning = z[:, None, None] + 1j * gamma - np.add.outer(kept.energies, kept.energies) / 2
    first_order = s_wave[:, :lines, :lines] + (constant + constant.T) / 2 - detuning * swapped
    constant, slope = (term[:, 0] for term in pole_free_part(valley, 0, 0, q, q))
    t_matrix = s_wave[:, lines:, lines:] + constant + (z + weights @ shift)[:, None, None] * slope
    constant, slope = pole_free_part(valley, 0, 0, q, basis.rho * k)
    legs = s_wave[:, lines:, :lines] + (constant + slope * shift) @ weights + z[:, None, None] * (slope @ weights)
    blocking = float(valley.identical * on_grid @ basis.wave_functions[0] - swapped[0] @ kept.dipoles)
    return Averages(t_matrix, legs, first_order[:, *np.triu_indices(lines)] + higher_waves, blocking)


def _of_poles(
    basis: Eigenbasis, sector: Sector, on_shell: Nodes, q: Array, k: Array, weights: Array, z: Array, gamma: float
) -> Array:
    """Computes ⟨Σ_μ u_μa u_μb / (z + ε_ρk + iγ_T − E_μ)⟩ at M = 0 as (z, leg, leg), with the weights of some k.

    A leg on the shell is u_ν(ρk) = Σ_j L_j(ρk) u_ν(Q_j) over a few nodes. So the poles are summed once for all k.
    """
    lines, recoil = sector.couplings.shape[1], basis.recoil(k)
    at_nodes = couplings_at(basis, sector, on_shell.q).reshape(sector.poles.size, -1)
    u = np.hstack([at_nodes, couplings_at(basis, sector, q)[:, 0]])  # (pole, term)
    (functions,) = on_shell.functions(basis.rho * k, np.zeros(1))
    factors = np.hstack([np.tile(functions, lines), np.ones((k.size, q.size))])  # (k, term)
    rows, columns = np.triu_indices(u.shape[1])
    summed = pole_sum(z[0], z[-1] + recoil.max(), (sector.poles - 1j * gamma, -u[:, rows] * u[:, columns]))
    mean = np.zeros((z.size, rows.size), complex)
    for energy, weight, factor in zip(recoil, weights, factors, strict=True):
        mean += summed(z + energy) * (weight * factor[rows] * factor[columns])
    first_terms = np.append(on_shell.count * np.arange(lines), at_nodes.shape[1] + np.arange(q.size))  # of each leg
    return np.add.reduceat(np.add.reduceat(mean[:, pair_columns(u.shape[1])], first_terms, 1), first_terms, 2)
