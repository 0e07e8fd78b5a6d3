"""The B series, from the lower valence band. It has A's masses and screening, and feels no carriers.

X = s_B [G(z − Δ_B + iγ_B) − G(ε_1s − Δ_B)]
"""

from dataclasses import dataclass

from trionspec.manybody.self_energy import SelfEnergy
from trionspec.model.series import Series
from trionspec.model.units import Array
from trionspec.response.terms import Term
from trionspec.response.terms.series import green_without


@dataclass(frozen=True)
class BSeries(Term):
    """All s states of the B exciton, and their continuum."""

    name = "B series"

    series: Series
    splitting: float  # Δ_B in meV
    strength: float  # s_B χ/X
    gamma: float  # γ_B in meV

    @property
    def narrowest(self) -> float:
        return self.gamma

    def chi(self, z: Array, sigma: SelfEnergy, origin: float) -> Array:
        green = green_without(self.series, 0, z - self.splitting, self.gamma)
        return self.strength * (green - self.series.reference(0, self.splitting))
