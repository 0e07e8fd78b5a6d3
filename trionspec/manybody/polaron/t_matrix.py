"""The three-body T-matrix off its energy shell, on a few momenta that span the filled states.

    T_ab(E) = ⟨a|V|b⟩ − [⟨a|V|Pb⟩ + (E − e_a)⟨a|Pb⟩ for identical carriers] + Σ_μ u_μa u_μb / (E − E_μ)

Here a = (λ, Q) is in the channel of the resonant line, and b = (ν, Q′) in that of any line.
"""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from trionspec.manybody.fermi import FermiSea, interpolation_matrix, lagrange
from trionspec.manybody.polaron.resolution import Resolution
from trionspec.manybody.pole_sums import pole_sum
from trionspec.manybody.sampling import Sampled
from trionspec.model.eigenbasis import Eigenbasis, Scatterer, Sector
from trionspec.model.units import Array

Wave = tuple[Scatterer, int]  # a valley and an |M|

_SCALE = 3.5  # φ(k = 0) of an exciton is about this times its radius


@dataclass(frozen=True)
class Nodes:
    """Chebyshev nodes in x = Q²/(Q² + scale²). A partial wave is x^(M/2) times a smooth function of x."""

    top: float  # 1/nm
    scale: float  # 1/nm: about one over the exciton's radius
    count: int

    def _mapped(self, q: Array) -> Array:
        return q**2 / (q**2 + self.scale**2)

    @cached_property
    def _x(self) -> Array:
        return self._mapped(np.array(self.top)) * (1 - np.cos(np.pi * (np.arange(self.count) + 0.5) / self.count)) / 2

    @property
    def q(self) -> Array:
        """(node,) the nodes' Q in 1/nm."""
        return self.scale * np.sqrt(self._x / (1 - self._x))

    def crowding(self, sea: FermiSea) -> float:
        """Gives (k_F radius)², which tells how far a sea reaches into the line's wave function."""
        return 4 * np.pi * sea.density / self.scale**2

    def functions(self, q: Array, momenta: Array) -> Array:
        """Evaluates L_i(Q) as (wave, Q, node). It is 1 at its own node and 0 at the others."""
        x = self._mapped(q)
        return lagrange(self._x, x) * (x[:, None] / self._x) ** (momenta[:, None, None] / 2)


def radius_of(basis: Eigenbasis, line: int) -> float:
    """Estimates the radius of a line's exciton in nm."""
    return float(abs(basis.wave_functions[line, 0]) / _SCALE)


def nodes_for(basis: Eigenbasis, line: int, highest: float, resolution: Resolution) -> Nodes:
    """Picks a line's nodes for momenta up to `highest` in 1/nm. Seas of about one size get the same."""
    top = 2 ** (np.ceil(2 * np.log2(max(highest, 0.3 / basis.line_radius))) / 2)
    radius = radius_of(basis, line)
    extent = top * radius
    count = 2 + round((resolution.nodes - 2) * (extent / np.hypot(1, extent) + min(extent, 8) / 8))
    return Nodes(top, 1 / radius, count)


@dataclass(frozen=True)
class TMatrix:
    """The T-matrix of some partial waves of some valleys."""

    nodes: Nodes
    momenta: Array  # (wave,) |M|
    weights: Array  # (wave,) for how many valleys and values of M each stands
    identical: Array  # (wave,) whether the carrier is of the exciton's own band and valley
    table: Callable[[Array], Array]  # from Re E to the columns (wave, node of λ, line, node)

    def __call__(self, energy: Array) -> Array:
        """Reads T as (node, line, node, wave, ...) in meV nm², at E = energy + iγ_T."""
        count, values = self.nodes.count, self.table(energy.ravel())
        values = values.reshape(energy.size, self.momenta.size, -1).T
        return np.ascontiguousarray(values).reshape(count, -1, count, self.momenta.size, *energy.shape)


@dataclass(frozen=True)
class PoleExpansion:
    """T = constant + slope·E + Σ_μ residue_μ / (E_μ − E), in the columns of a `TMatrix`. It knows nothing of γ_T."""

    nodes: Nodes
    waves: Array  # (3, wave): the `momenta`, `weights` and `identical` of a `TMatrix`
    sums: tuple[tuple[Array, Array], ...]  # for each wave its poles, and their (pole, column) residues
    constant: Array  # (column,)
    slope: Array  # (column,)

    def tabulated(self, gamma: float, low: float, high: float) -> TMatrix:
        """Tabulates T for Re E from `low` to `high`, which pays if it is read at many energies."""
        summed = pole_sum(low, high, *((poles - 1j * gamma, residues) for poles, residues in self.sums), clearance=4)
        samples = summed.samples + self.constant + (summed.interpolation.w[:, None] + 1j * gamma) * self.slope
        return self._with(Sampled(summed.interpolation, samples))

    def summed(self, gamma: float) -> TMatrix:
        """Gives a T that sums its poles anew at each energy."""

        def table(at: Array) -> Array:
            energy = at[:, None] + 1j * gamma
            sums = [np.reciprocal(poles - energy) @ residues for poles, residues in self.sums]
            return np.hstack(sums) + self.constant + energy * self.slope

        return self._with(table)

    def _with(self, table: Callable[[Array], Array]) -> TMatrix:
        momenta, weights, identical = self.waves
        return TMatrix(self.nodes, momenta, weights, identical, table)


def pole_expansion(waves: Sequence[Wave], line: int, nodes: Nodes) -> PoleExpansion:
    """Puts the T-matrix of some waves on the nodes. A wave that is listed twice counts twice."""
    sums, constants, slopes, described = [], [], [], []
    for (valley, momentum), repeats in Counter(waves).items():
        poles, residues = [], []
        for sector in valley.basis.sectors:
            if sector.momentum == momentum and (share := valley.share(sector.spin)):
                u = couplings_at(valley.basis, sector, nodes.q)
                poles.append(sector.poles)
                residues.append((-share * u[:, line, :, None, None] * u[:, None]).reshape(len(u), -1))
        sums.append((np.concatenate(poles), np.concatenate(residues)))
        constant, slope = pole_free_part(valley, momentum, line, nodes.q, nodes.q)
        constants.append(constant.ravel())
        slopes.append(slope.ravel())
        described.append((momentum, repeats * (2 if momentum else 1), valley.identical))
    return PoleExpansion(nodes, np.transpose(described), tuple(sums), np.concatenate(constants), np.concatenate(slopes))


def couplings_at(basis: Eigenbasis, sector: Sector, q: Array) -> Array:
    """Interpolates a sector's u_μν(Q) as (pole, line, Q), in meV nm."""
    return np.tensordot(sector.couplings, _resampling(basis.k * basis.rho, q, sector.momentum), (2, 1))


def pole_free_part(valley: Scatterer, momentum: int, line: int, q: Array, q_out: Array) -> tuple[Array, Array]:
    """Gives the terms of T(λ, Q; ν, Q′) that have no poles, as a constant and a slope in E. Each is (Q, ν, Q′)."""
    basis, born = valley.basis, valley.basis.born[momentum]
    left, right = (_resampling(born.q, one, momentum) for one in (q, q_out))
    direct, swapped, overlap = (
        np.tensordot(left, term[line] @ right.T, 1) for term in (born.direct, born.swapped, born.overlap)
    )
    constant = (direct - valley.identical * swapped).astype(complex)
    for sector in basis.sectors:
        if sector.momentum == momentum and sector.offset is not None:
            v, v_out = (sector.offset @ _resampling(basis.k * basis.rho, one, momentum).T for one in (q, q_out))
            constant += valley.share(sector.spin) * np.multiply.outer(v[line], v_out)
    return constant, valley.identical * -overlap


def _resampling(grid: Array, q: Array, momentum: int) -> Array:
    """Gives the (Q, grid point) weights that interpolate a partial wave. Under the grid it goes as Q^M."""
    return interpolation_matrix(grid, q) * np.minimum(q[:, None] / grid[0], 1) ** momentum
