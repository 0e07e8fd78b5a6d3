"""A constant χ_b, which stands for the transitions far above the window."""

from dataclasses import dataclass

import numpy as np

from trionspec.manybody.self_energy import SelfEnergy
from trionspec.model.units import Array
from trionspec.response.terms import Term


@dataclass(frozen=True)
class Background(Term):
    """The same χ at every energy."""

    name = "background"

    value: complex  # nm

    @property
    def narrowest(self) -> float:
        return np.inf

    def chi(self, z: Array, sigma: SelfEnergy, origin: float) -> Array:
        return np.full(z.size, self.value, complex)
