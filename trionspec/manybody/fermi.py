"""The Fermi sea of one valley, and integrals ∫d²k/(2π)² f_k (…) over it."""

from dataclasses import dataclass

import numpy as np

from trionspec.model.problem import THERMAL_TAIL
from trionspec.model.units import BOLTZMANN, KINETIC, Array

_NODES = np.polynomial.legendre.leggauss(4)[0]
_FINE_NODES, _FINE_WEIGHTS = np.polynomial.legendre.leggauss(6)


def lagrange(nodes: Array, x: Array) -> Array:
    """Evaluates as (x, node) Lagrange's polynomials, each of which is 1 at one node and 0 at the others."""
    others = ~np.eye(nodes.size, dtype=bool)
    gaps = np.where(others, nodes[:, None] - nodes, 1.0)
    return np.where(others, (x[:, None, None] - nodes) / gaps, 1.0).prod(axis=-1)


def interpolation_matrix(grid: Array, k: Array, order: int = 6) -> Array:
    """Gives the (k, grid point) weights of local polynomials on a geometric grid. Below the grid nothing changes."""
    position = np.log(np.maximum(k, grid[0]) / grid[0]) / np.log(grid[1] / grid[0])
    first = np.clip(position.astype(int) - order // 2 + 1, 0, grid.size - order)
    matrix = np.zeros((k.size, grid.size))
    np.put_along_axis(matrix, first[:, None] + np.arange(order), lagrange(np.arange(order), position - first), 1)
    return matrix


@dataclass(frozen=True)
class FermiSea:
    """One spin of one valley."""

    mass: float
    density: float  # n in nm⁻²
    temperature: float  # K

    @property
    def fermi_energy(self) -> float:
        """E_F in meV, from the band edge."""
        return 4 * np.pi * self.density * KINETIC / self.mass

    @property
    def thermal_energy(self) -> float:
        """kT in meV."""
        return BOLTZMANN * self.temperature

    @property
    def depth(self) -> float:
        """About the range of the carriers' energies, in meV."""
        return self.fermi_energy + 10 * self.thermal_energy if self.density else 0.0

    @property
    def degenerate(self) -> bool:
        """Whether the edge is a step to all digits."""
        return self.thermal_energy <= 1e-12 * self.fermi_energy

    @property
    def chemical_potential(self) -> float:
        """μ in meV, from the band edge. In two dimensions it has a closed form. The paper's eq. (5), solved for μ."""
        if self.degenerate:
            return self.fermi_energy
        kt = self.thermal_energy
        return self.fermi_energy + kt * np.log(-np.expm1(-self.fermi_energy / kt))

    def occupation(self, k: Array) -> Array:
        """Computes the Fermi function f_k, for momenta in 1/nm. The paper's eq. (4)."""
        excess = KINETIC * k**2 / self.mass - self.chemical_potential
        return (
            np.where(excess < 0, 1.0, 0.0)
            if self.degenerate
            else np.exp(-np.logaddexp(0, excess / self.thermal_energy))
        )

    def breakpoints(self) -> Array:
        """Lists momenta between which f_k is smooth, from 0 to where the sea ends."""
        if self.density == 0:
            return np.zeros(1)
        steps = np.arange(-THERMAL_TAIL, THERMAL_TAIL + 1, 2.0)
        energies = max(self.chemical_potential, 0) + self.thermal_energy * steps
        return np.sqrt(np.unique(np.append(np.maximum(energies, 0), 0)) * self.mass / KINETIC)


def valley_imbalance(whole: FermiSea, splitting: float) -> float:
    """Computes (n₁ − n₂)/N of two valleys with one chemical potential, if the first edge is `splitting` meV higher.

    `whole` has the density N of both. With x = exp(μ/kT) and the edges at ±Δ/2, each valley holds ln(1 + x e^{∓Δ/2kT})
    in units of kT. Their sum is E_F/kT, which is a quadratic equation for x.
    """
    total, kt = whole.fermi_energy, whole.thermal_energy
    if kt <= 1e-9 * max(total, abs(splitting)):
        return float(-np.clip(splitting / total, -1, 1))
    half, filling = abs(splitting) / (2 * kt), total / kt
    # x = a / (c + √(c² + a)), with a = exp(E_F/kT) − 1 and c = cosh(Δ/2kT). Both can overflow, so take logarithms.
    log_a, log_c = filling + np.log(-np.expm1(-filling)), np.logaddexp(half, -half) - np.log(2)
    log_x = log_a - np.logaddexp(log_c, np.logaddexp(2 * log_c, log_a) / 2)
    emptier = np.logaddexp(0, log_x - half) / filling
    return float(-np.sign(splitting) * (1 - 2 * emptier))


Filling = tuple[FermiSea, FermiSea]  # in the valley that the light excites, and in the other


class Quadrature:
    """One set of momenta for all the seas of a run, so that each sea is just a row of weights.

    The integrand is taken as a cubic on each panel and integrated against f_k exactly. The Fermi edge may
    therefore fall anywhere, and T = 0 and n → 0 need no special grid. Panels grow geometrically from `first`,
    but span at most `step` in k².
    """

    def __init__(self, seas: list[FermiSea], first: float, step: float = np.inf) -> None:
        highest = max(sea.breakpoints()[-1] for sea in seas)
        edges = [0.0, min(first, np.sqrt(step))]
        while edges[-1] < highest:
            edges.append(min(1.6 * edges[-1], np.sqrt(edges[-1] ** 2 + step)))
        self._edges = np.array(edges)
        self.k = _on_panels(self._edges, _NODES).ravel()
        self.weights = np.array([self._weights(sea) for sea in seas])  # (sea, k) in nm⁻²

    def _weights(self, sea: FermiSea) -> Array:
        breakpoints = sea.breakpoints()
        if breakpoints.size == 1:
            return np.zeros_like(self.k)
        edges = np.union1d(breakpoints, self._edges[self._edges < breakpoints[-1]])
        k = _on_panels(edges, _FINE_NODES).ravel()
        measure = np.outer(np.diff(edges) / 2, _FINE_WEIGHTS).ravel() * k * sea.occupation(k) / (2 * np.pi)
        panel = np.repeat(np.searchsorted(self._edges, edges[:-1], side="right") - 1, _FINE_NODES.size)
        local = 2 * (k - self._edges[panel]) / np.diff(self._edges)[panel] - 1
        columns = panel[:, None] * _NODES.size + np.arange(_NODES.size)
        return np.bincount(columns.ravel(), (measure[:, None] * lagrange(_NODES, local)).ravel(), self.k.size)


def _on_panels(edges: Array, nodes: Array) -> Array:
    """Maps nodes from (−1, 1) onto each panel, as (panel, node)."""
    return edges[:-1, None] + np.diff(edges)[:, None] * (nodes + 1) / 2
