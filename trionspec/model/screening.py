"""The screened interaction W(q) = 2π (e²/4πε₀) / (q ε(q))."""

from dataclasses import dataclass

import numpy as np

from trionspec.model.units import COULOMB, Array


@dataclass(frozen=True)
class Keldysh:
    """A sheet of no thickness: ε(q) = κ + r₀q. A screening length of zero is 2D hydrogen."""

    kappa: float
    screening_length: float

    def epsilon(self, q: Array) -> Array:
        return self.kappa + self.screening_length * q


@dataclass(frozen=True)
class Slab:
    """A dielectric slab, parted from each of its two surroundings by an air gap."""

    top: float
    bottom: float
    dielectric_constant: float
    thickness: float
    air_gap: float

    def epsilon(self, q: Array) -> Array:
        top, bottom = (self._image(q, side) * np.exp(-q * self.thickness) for side in (self.top, self.bottom))
        return self.dielectric_constant * (1 - top * bottom) / ((1 + top) * (1 + bottom))

    def _image(self, q: Array, surrounding: float) -> Array:
        """ρ: the image charge that one face of the slab shows to a charge inside it."""
        outer = (1 - surrounding) / (1 + surrounding) * np.exp(-2 * q * self.air_gap)
        inner = (self.dielectric_constant - 1) / (self.dielectric_constant + 1)
        return (inner + outer) / (1 + inner * outer)


Screening = Slab | Keldysh


def interaction(screening: Screening, q: Array) -> Array:
    """W(q) in meV nm², for q in 1/nm."""
    return 2 * np.pi * COULOMB / (q * screening.epsilon(q))
