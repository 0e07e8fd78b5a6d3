"""What a Fermi sea does to the exciton lines: Pauli blocking, Hartree–Fock, and the three-body self-energy.

resolved:  Σ^s = −Σ_M ∫d²k/(2π)² f_k Σ_μ u_μν(Q) u_μν′(Q) / (E_μ − ε_Q − z − iγ_T)
mean:      Σ^s = −n Σ_μ ū_μν ū_μν′ / (E_μ − Δ − z − iγ_T)
Σ = Σ^HF(own valley) + Σ^triplet(own valley) + ½ (Σ^singlet + Σ^triplet)(other valley)
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from trionspec.model.eigenbasis import Eigenbasis, Sector
from trionspec.model.units import KINETIC, Array
from trionspec.optics.fermi import FermiSea, Quadrature, interpolation_matrix
from trionspec.optics.pole_sums import WORK_ARRAY, PoleSum

Recoil = Literal["resolved", "mean", "mean-printed"]

# How much of each spin a carrier brings: (from the exciton's own valley, from the other).
_SHARES = {"singlet": (0.0, 0.5), "triplet": (1.0, 0.5), "either": (1.0, 1.0)}


@dataclass(frozen=True)
class Valleys:
    """The two Fermi seas, as the exciton that the light makes sees them."""

    own: FermiSea
    other: FermiSea
    shares_band: bool = True  # False where the doped band is dark: the own valley then counts as "other"

    def partners(self, spin: str) -> tuple[float, float]:
        """The weights of the two seas in the three-body states of one spin."""
        own, other = _SHARES[spin]
        return own if self.shares_band else other, other


@dataclass(frozen=True)
class MeanField:
    """The terms that do not depend on frequency, for each doping."""

    hartree_fock: Array  # (doping, line, line) Σ^HF in meV
    blocking: Array  # (doping, line) b_ν in 1/nm
    blocked_fraction: Array  # (doping, line) F_ν of the fuller valley: how far first order in density holds


def _quadrature(basis: Eigenbasis, dopings: Sequence[Valleys], step: float = np.inf) -> tuple[Array, Array]:
    """Momenta (k,) and weights (doping, valley, k)."""
    seas = [sea for doping in dopings for sea in (doping.own, doping.other)]
    distinct = {sea: i for i, sea in enumerate(dict.fromkeys(seas))}
    quadrature = Quadrature(list(distinct), 20 * basis.k[0], step)
    return quadrature.k, quadrature.weights[[distinct[sea] for sea in seas]].reshape(len(dopings), 2, -1)


def _recoil_energy(basis: Eigenbasis, k: Array) -> Array:
    """ε_Q = ħ²Q²/2M_r at Q = ρk."""
    return basis.rho * KINETIC * k**2 / basis.doped_mass


def mean_field(basis: Eigenbasis, dopings: Sequence[Valleys]) -> MeanField:
    k, weights = _quadrature(basis, dopings)
    on_grid = weights @ interpolation_matrix(basis.k, k)
    own = on_grid[:, 0] * np.array([doping.shares_band for doping in dopings])[:, None]
    return MeanField(
        np.einsum("dk,uvk->duv", own, basis.hartree_fock),
        own @ basis.wave_functions.T,
        (on_grid @ basis.wave_functions.T**2).max(axis=1),
    )


def partial_wave_load(basis: Eigenbasis, doping: Valleys) -> float:
    """Twice the angular momentum with which a typical carrier grazes the largest line, over the highest M."""
    sea = max(doping.own, doping.other, key=lambda sea: sea.density)
    energy = max(sea.thermal_energy, sea.fermi_energy / 2) if sea.density else 0.0
    grazing = basis.rho * np.sqrt(energy * sea.mass / KINETIC) * basis.line_radius
    return float(2 * grazing / basis.sectors[-1].momentum)


def mean_poles(basis: Eigenbasis, doping: Valleys, recoil: Recoil) -> tuple[Array, Array]:
    """The paper's averaged sea as oscillators: Σ = −Σ_μ v_μν v_μν′ / (E_μ − z − iγ_T). Returns E and v."""
    poles, couplings = [], []
    for sector in (sector for sector in basis.sectors if sector.momentum == 0):
        strengths: dict[FermiSea, float] = {}
        for sea, share in zip((doping.own, doping.other), doping.partners(sector.spin), strict=True):
            if share * sea.density > 0:
                strengths[sea] = strengths.get(sea, 0.0) + share * sea.density
        for sea, strength in strengths.items():
            average, shift = _sea_average(basis, sea, recoil)
            poles.append(sector.poles - shift)
            couplings.append(np.sqrt(strength) * (sector.couplings @ average))
    if not poles:
        return np.empty(0, complex), np.empty((0, len(basis.trions)), complex)
    return np.concatenate(poles), np.concatenate(couplings)


def _sea_average(basis: Eigenbasis, sea: FermiSea, recoil: Recoil) -> tuple[Array, float]:
    """Weights on the basis's momenta that average over the sea, and Δ with the chosen sign."""
    quadrature = Quadrature([sea], 20 * basis.k[0])
    weights = quadrature.weights[0] / quadrature.weights[0].sum()
    shift = weights @ _recoil_energy(basis, quadrature.k)
    return weights @ interpolation_matrix(basis.k, quadrature.k), -shift if recoil == "mean-printed" else shift


def three_body(basis: Eigenbasis, dopings: Sequence[Valleys], z: Array, gamma: float, recoil: Recoil) -> Array:
    """(doping, line, line, z) the self-energy of trions and continua, in meV."""
    if recoil == "resolved":
        return _resolved(basis, dopings, z, gamma)
    lines = len(basis.trions)
    result = np.zeros((len(dopings), lines, lines, z.size), complex)
    for out, doping in zip(result, dopings, strict=True):
        poles, v = mean_poles(basis, doping, recoil)
        if poles.size:
            residues = (-v[:, :, None] * v[:, None, :]).reshape(poles.size, -1)
            out[:] = PoleSum.between(z.min(), z.max(), poles - 1j * gamma, residues)(z).T.reshape(out.shape)
    return result


def _resolved(basis: Eigenbasis, dopings: Sequence[Valleys], z: Array, gamma: float) -> Array:
    """Sums the poles once into a table over (Q, z). Every doping is then a row of weights times that table."""
    k, weights = _quadrature(basis, dopings, step=gamma / _recoil_energy(basis, np.ones(1))[0])
    recoil = _recoil_energy(basis, k)
    interpolate = interpolation_matrix(basis.k, k)
    used = np.flatnonzero(interpolate.any(axis=0))
    rows, columns = np.triu_indices(len(basis.trions))
    total = np.zeros((len(dopings), z.size, rows.size), complex)
    poles = np.concatenate([sector.poles for sector in basis.sectors]) - 1j * gamma
    # Two equal seas share one table. The dopings differ in their seas alone.
    for valleys in [[0, 1]] if all(doping.own == doping.other for doping in dopings) else [[0], [1]]:
        shares = {spin: sum(dopings[0].partners(spin)[valley] for valley in valleys) for spin in _SHARES}
        residues = np.concatenate([shares[s.spin] * _residues(s, used, rows, columns) for s in basis.sectors])
        summed = PoleSum.between(z.min(), z.max() + recoil.max(), poles, residues.reshape(poles.size, -1))
        by_momentum = summed.samples.reshape(-1, used.size, rows.size).swapaxes(0, 1).copy()
        for block in np.array_split(np.arange(k.size), 1 + k.size * total[0].size // WORK_ARRAY):
            table = np.empty((block.size, *total.shape[1:]), complex)
            for row, i in zip(table, block, strict=True):
                near = np.flatnonzero(interpolate[i, used])
                samples = np.tensordot(interpolate[i, used[near]], by_momentum[near], 1)
                row[:] = summed.interpolation(samples, z + recoil[i])
            total += np.tensordot(weights[:, valleys[0], block], table.view(float), 1).view(complex)
    pair = np.empty((len(basis.trions),) * 2, int)
    pair[rows, columns] = pair[columns, rows] = np.arange(rows.size)
    return np.moveaxis(total, 1, 2)[:, pair]


def _residues(sector: Sector, momenta: Array, rows: Array, columns: Array) -> Array:
    """(pole, k, pair of lines) −u_μν u_μν′ times the sector's weight."""
    u = sector.couplings[:, :, momenta].transpose(0, 2, 1)
    return -sector.weight * u[:, :, rows] * u[:, :, columns]
