"""The 1s exciton's scattering off one carrier, averaged over Maxwell's distribution. No density enters.

With the T-matrix of one valley at M = 0 and E = z + ε_ρk + iγ_T, and the mean ⟨…⟩ over the carrier's momentum k:

    T̄(Q, Q′) = ⟨T(1s, Q; 1s, Q′)⟩,        A_ν(Q) = ⟨T(1s, Q; ν, ρk)⟩,        Σ¹_νν′/N = Σ_M ⟨T(ν, ρk; ν′, ρk)⟩

In a dense sea the ladder cancels the trion's pole in Σ¹. So all three come from one sum over the same poles and the
same k, and their errors cancel too.

For an identical carrier T has the term −(E − e_a)⟨a|Pb⟩, which Σ¹ must keep for the ladder to continue it. Summed over
M, ⟨a|Pb⟩ is φ_ν(k) φ_ν′(k). To first order that term is the kept lines' share of Pauli's blocking, so b keeps the rest:

    b_1s/n = ⟨φ_1s(k) [1 − Σ_ν φ_ν(k) d_ν]⟩
"""

from dataclasses import dataclass

import numpy as np

from trionspec.manybody.dilute import pair_columns
from trionspec.manybody.fermi import FermiSea, interpolation_matrix
from trionspec.manybody.mean_field import constant_part
from trionspec.manybody.polaron.filled_states import carrier_nodes
from trionspec.manybody.polaron.t_matrix import couplings_at, pole_free_part
from trionspec.manybody.pole_sums import WORK_ARRAY, pole_sum
from trionspec.model.eigenbasis import Lines, Scatterer, Sector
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
    valley: Scatterer, kept: Lines, temperature: float, gamma: float, q: Array, z: Array, tolerance: float
) -> Averages:
    """Averages one valley's T-matrix at a temperature in K and at γ_T in meV. The z must rise."""
    basis, lines = valley.basis, len(kept.labels)
    k, weights = carrier_nodes(FermiSea(basis.sea_mass, _THIN, temperature), basis.rho, gamma, tolerance)
    weights = weights / weights.sum()
    on_grid = weights @ interpolation_matrix(basis.k, k)

    # The legs of T are the lines on their energy shell, and then 1s at each Q.
    size, shift = lines + q.size, basis.recoil(k) + 1j * gamma
    matrix = np.zeros((z.size, size, size), complex)
    for sector in basis.sectors:
        if share := valley.share(sector.spin):
            off_shell = q if sector.momentum == 0 else q[:0]
            part = _of_poles(valley, sector, k, weights, shift, off_shell, z)
            matrix[:, : part.shape[1], : part.shape[1]] += share * sector.weight * part

    constant = constant_part(valley, on_grid[None])[0]
    swapped = valley.identical * (basis.wave_functions * on_grid) @ basis.wave_functions.T
    detuning = z[:, None, None] + 1j * gamma - np.add.outer(kept.energies, kept.energies) / 2
    first_order = matrix[:, :lines, :lines] + (constant + constant.T) / 2 - detuning * swapped
    constant, slope = (term[:, 0] for term in pole_free_part(valley, 0, 0, q, q))
    t_matrix = matrix[:, lines:, lines:] + constant + (z + weights @ shift)[:, None, None] * slope
    constant, slope = pole_free_part(valley, 0, 0, q, basis.rho * k)
    legs = matrix[:, lines:, :lines] + (constant + slope * shift) @ weights + z[:, None, None] * (slope @ weights)
    blocking = float(valley.identical * on_grid @ basis.wave_functions[0] - swapped[0] @ kept.dipoles)
    return Averages(t_matrix, legs, first_order[:, *np.triu_indices(lines)], blocking)


def _of_poles(valley: Scatterer, sector: Sector, k: Array, weights: Array, shift: Array, q: Array, z: Array) -> Array:
    """Computes ⟨Σ_μ u_μa u_μb / (z + shift − E_μ)⟩ as (z, leg, leg). `shift` is ε_ρk + iγ_T for each k."""
    basis, size = valley.basis, sector.couplings.shape[1] + q.size
    on_shell = couplings_at(basis, sector, basis.rho * k).transpose(2, 0, 1)  # (k, pole, line)
    off_shell = couplings_at(basis, sector, q)[:, 0]  # (pole, Q)
    rows, columns = np.triu_indices(size)
    total = np.zeros((z.size, rows.size), complex)
    for some in np.array_split(np.arange(k.size), min(1 + k.size * len(off_shell) * rows.size // WORK_ARRAY, k.size)):
        u = np.concatenate([on_shell[some], np.broadcast_to(off_shell, (some.size, *off_shell.shape))], axis=2)
        residues = (-weights[some, None, None] * u)[:, :, rows] * u[:, :, columns]
        poles = sector.poles - shift[some, None]
        total += pole_sum(z[0], z[-1], (poles.ravel(), residues.reshape(-1, rows.size)))(z)
    return total[:, pair_columns(size)]
