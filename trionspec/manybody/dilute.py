"""The self-energy of trions and continua, to first order in density. Each valley adds

resolved:  Σ = −Σ_M ∫d²k/(2π)² f_k Σ_μ u_μν(Q) u_μν′(Q) / (E_μ − ε_Q − z − iγ_T)
mean:      Σ = −n Σ_μ ū_μν ū_μν′ / (E_μ − Δ − z − iγ_T)

with the share that its carriers have in each spin. Σ is symmetric, so only its pairs ν ≤ ν′ are kept.
"""

from collections import defaultdict
from collections.abc import Sequence
from functools import cache

import numpy as np

from trionspec.manybody.fermi import FermiSea, Filling, interpolation_matrix
from trionspec.manybody.mean_field import quadrature
from trionspec.manybody.pole_sums import WORK_ARRAY, pole_sum
from trionspec.manybody.sampling import ORDER
from trionspec.model.eigenbasis import Eigenbasis, Scatterer, States
from trionspec.model.theory import Recoil
from trionspec.model.units import Array

Seas = tuple[FermiSea, ...]  # of one valley, at each filling


@cache
def pair_columns(lines: int) -> Array:
    """Gives for each element (line, line) of Σ its column among the pairs."""
    rows, columns = np.triu_indices(lines)
    pair = np.empty((lines, lines), int)
    pair[rows, columns] = pair[columns, rows] = np.arange(rows.size)
    return pair


def occupied_valleys(states: States, fillings: Sequence[Filling]) -> dict[tuple[Eigenbasis, Seas], list[Scatterer]]:
    """Groups the valleys that hold carriers. Two with one eigenbasis and equal seas are summed as one."""
    groups = defaultdict(list)
    for valley, seas in zip(states.valleys, zip(*fillings, strict=True), strict=False):
        if any(sea.density for sea in seas):
            groups[valley.basis, seas].append(valley)
    return groups


def mean_poles(states: States, filling: Filling, recoil: Recoil) -> tuple[Array, Array]:
    """Returns E and v of the paper's averaged sea as oscillators: Σ = −Σ_μ v_μν v_μν′ / (E_μ − z − iγ_T).

    The paper's eqs. (C10), (C11), and (F5) to (F8).
    """
    poles, couplings = [np.empty(0, complex)], [np.empty((0, len(states.lines.labels)), complex)]
    for (basis, (sea,)), valleys in occupied_valleys(states, [filling]).items():
        rule = quadrature(basis, [sea])
        weights = rule.weights[0] / rule.weights[0].sum()
        shift = weights @ basis.recoil(rule.k) * (-1 if recoil == "mean-printed" else 1)
        average = weights @ interpolation_matrix(basis.k, rule.k)
        for sector in basis.sectors:
            if sector.momentum == 0 and (share := sum(valley.share(sector.spin) for valley in valleys)):
                poles.append(sector.poles - shift)
                couplings.append(np.sqrt(share * sea.density) * (sector.couplings @ average))
    return np.concatenate(poles), np.concatenate(couplings)


class Resolved:
    """Σ with resolved recoil, for many fillings of one valley.

    The poles are summed once into a table over (Q, z). Every filling is then a row of weights times that table.
    """

    def __init__(
        self, basis: Eigenbasis, seas: Seas, valleys: list[Scatterer], gamma: float, low: float, high: float
    ) -> None:
        rule = quadrature(basis, seas, step=gamma / basis.recoil(np.ones(1))[0])
        self._weights, self._recoil = rule.weights, basis.recoil(rule.k)
        interpolate = interpolation_matrix(basis.k, rule.k)
        used = np.flatnonzero(interpolate.any(axis=0))
        self._interpolate = interpolate[:, used]
        rows, columns = np.triu_indices(len(basis.trions))
        poles, residues = [], []
        for sector in basis.sectors:
            if share := sum(valley.share(sector.spin) for valley in valleys):
                u = sector.couplings[:, :, used].transpose(0, 2, 1)
                poles.append(sector.poles - 1j * gamma)
                residues.append((-share * sector.weight * u[:, :, rows] * u[:, :, columns]).reshape(len(u), -1))
        summed = pole_sum(low, high + self._recoil.max(), (np.concatenate(poles), np.concatenate(residues)))
        self._interpolation = summed.interpolation
        self._by_momentum = summed.samples.reshape(-1, used.size, rows.size).swapaxes(0, 1).copy().view(float)

    def __call__(self, z: Array) -> Array:
        """Computes Σ as (z, filling, pair) in meV."""
        count, pairs = self._recoil.size, self._by_momentum.shape[-1] // 2
        total = np.zeros((len(self._weights), z.size, pairs), complex)
        samples = self._by_momentum.shape[1]
        for block in np.array_split(np.arange(count), 1 + count * (ORDER * z.size + samples) * pairs // WORK_ARRAY):
            near = np.flatnonzero(self._interpolate[block].any(axis=0))
            rows = np.tensordot(self._interpolate[np.ix_(block, near)], self._by_momentum[near], 1)
            first, weights = self._interpolation.weights((z + self._recoil[block, None]).ravel())
            first += np.repeat(samples * np.arange(block.size), z.size)
            stencils = rows.reshape(-1, 2 * pairs).take(first[:, None] + np.arange(ORDER), axis=0)
            table = (weights.T.copy()[:, None] @ stencils).reshape(block.size, z.size, -1)
            total += np.tensordot(self._weights[:, block], table, 1).view(complex)
        return total.swapaxes(0, 1)
