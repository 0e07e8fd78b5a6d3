"""Σ at any density as a weighted sum of Σ at fixed densities, the nodes.

The Fermi edge moves the features of Σ by about E_F, and they are at least γ_T wide. So the nodes stand a fraction of
γ_T apart in E_F, and further once recoil has broadened those features. Their number does not depend on that of the
spectra. The two valleys add their parts of Σ, so one set of nodes for each serves any valley polarisation.
"""

from dataclasses import dataclass, replace
from math import expm1, log1p, prod

from trionspec.manybody.fermi import FermiSea, Filling
from trionspec.manybody.polaron.resolution import RESOLUTIONS, Resolution

Weights = list[tuple[Filling, float]]

_EVEN_UP_TO = 4.0  # E_F/γ_T, beyond which the nodes spread out geometrically
_FIRST = 0.4  # of a step: one more node near zero, where the polynomials have no nodes on their other side


@dataclass(frozen=True)
class DensityNodes:
    """Nodes at E_F = 4γ_T (exp(j·step) − 1), and Lagrange's polynomials through `order` of them."""

    step: float
    order: int

    @classmethod
    def matching(cls, resolution: Resolution) -> DensityNodes:
        """Picks nodes between which Σ errs less than the polaron's own quadratures do."""
        return cls(0.07 * (resolution.tolerance / RESOLUTIONS["normal"].tolerance) ** (1 / 6), 6)

    def weights(self, filling: Filling, gamma: float) -> Weights:
        """Lists the fillings whose Σ add up to that of this one. The empty sea has Σ = 0, and is left out."""
        own, other = filling
        if own == other:
            return [((sea, sea), weight) for sea, weight in self._of_sea(own, gamma)]
        empty = replace(own, density=0.0)
        in_own = [((sea, empty), weight) for sea, weight in self._of_sea(own, gamma)]
        return in_own + [((empty, sea), weight) for sea, weight in self._of_sea(other, gamma)]

    def _of_sea(self, sea: FermiSea, gamma: float) -> list[tuple[FermiSea, float]]:
        if not sea.density:
            return []
        unit = _EVEN_UP_TO * gamma / FermiSea(sea.mass, 1.0, 0.0).fermi_energy
        position = log1p(sea.density / unit) / self.step
        below = 0 if position < _FIRST else int(position) + 1
        # Two nodes lie above the density and the rest below, as the densest cost the most.
        first = max(below + 3 - self.order, 0)
        nodes = [unit * expm1(self.step * _position(index)) for index in range(first, first + self.order)]
        return [
            (
                FermiSea(sea.mass, node, sea.temperature),
                prod([(sea.density - other) / (node - other) for other in nodes if other != node]),
            )
            for node in nodes
            if node
        ]


ROUGH = DensityNodes(0.25, 4)  # for the search


def _position(index: int) -> float:
    """0, 0.4, 1, 2, 3, …"""
    return index * _FIRST if index < 2 else index - 1
