"""A Lorentzian for what the theory lacks: the C band, a defect, a second layer.

    X = s d_1s² / (E₀ − ħω − iγ)

E₀ is a photon energy, so neither the carriers, the temperature nor a field moves it.
"""

from dataclasses import dataclass

from trionspec.manybody.self_energy import SelfEnergy
from trionspec.model.units import Array
from trionspec.response.terms import Term


@dataclass(frozen=True)
class Lorentzian(Term):
    """One line at a fixed photon energy."""

    name = "extra line"

    energy: float  # E₀ in meV
    weight: float  # s d_1s² χ/X in meV nm
    gamma: float  # meV

    @property
    def narrowest(self) -> float:
        return self.gamma

    def chi(self, z: Array, sigma: SelfEnergy, origin: float) -> Array:
        return self.weight / (self.energy - origin - z - 1j * self.gamma)
