"""The rest of the A series: the s states above the kept lines, and their continuum.

    X = Ĝ(z + iγ_E + iΓ_N) − Ĝ(ε_1s),        Ĝ = G less the poles of the kept lines

It counts from its value at the undoped 1s line, so that `background_nm` keeps its meaning there.
"""

from dataclasses import dataclass

import numpy as np

from trionspec.manybody.self_energy import SelfEnergy
from trionspec.model.screening import Screening, interaction
from trionspec.model.series import Series
from trionspec.model.units import KINETIC, Array
from trionspec.response.terms import Term
from trionspec.response.terms.series import green_without


@dataclass(frozen=True)
class Continuum(Term):
    """All of the A series that is not a kept line."""

    name = "continuum"

    series: Series
    kept: int  # how many lines are not its own
    strength: float  # χ/X
    gamma: float  # γ_E + Γ_N in meV

    @property
    def narrowest(self) -> float:
        return self.gamma

    def chi(self, z: Array, sigma: SelfEnergy, origin: float) -> Array:
        return self.strength * (green_without(self.series, self.kept, z, self.gamma) - self.series.reference(self.kept))


def carrier_broadening(screening: Screening, density: float, mass: float) -> float:
    """Estimates Γ_N in meV, by which a density in nm⁻² washes the lines out: the plasmon's energy at k_F."""
    if not density:
        return 0.0
    fermi_momentum = np.sqrt(2 * np.pi * density)
    return float(np.sqrt(density * interaction(screening, fermi_momentum) * 2 * KINETIC * fermi_momentum**2 / mass))
