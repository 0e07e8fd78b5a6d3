"""The few-body problems. Their fields are all that an eigenbasis depends on, and so the cache key."""

from dataclasses import dataclass, replace
from typing import Literal

from trionspec.model.screening import Screening
from trionspec.model.states import Spin
from trionspec.model.units import KINETIC

Accuracy = Literal["draft", "normal", "fine", "finest"]
FINER: dict[Accuracy, Accuracy] = {"draft": "normal", "normal": "fine", "fine": "finest"}

# The cached momentum grid reaches every Fermi sea up to these.
MAX_DENSITY = 1.0  # nm⁻², both valleys
MAX_TEMPERATURE = 1000.0  # K
THERMAL_TAIL = 14.0  # a Fermi sea ends this many kT above its edge: 10⁻⁶ of the carriers lie beyond

EXCHANGE_RANGE = 0.3  # nm: r_x of U(r) = h exp(−r²/r_x²). It stands for the lattice constant.

LOW_MOMENTA = 2  # the highest |M| of `LowWaves`

DESIGN_TEMPERATURE = 300.0  # K: bases and angular momenta are laid out for carriers up to this hot


@dataclass(frozen=True)
class TwoBody:
    """The excitons with n ≤ max_n."""

    reduced_mass: float
    screening: Screening
    max_n: int = 4
    accuracy: Accuracy = "normal"
    exchange: float = 0.0  # J in meV: by how much electron–hole exchange lifts 1s
    field: float = 0.0  # |B| in T


@dataclass(frozen=True)
class Partner:
    """Carrier 2, where it is unlike carrier 1."""

    mass: float  # m₂
    exchange: float  # J₂ in meV, of its own exciton with carrier 3


@dataclass(frozen=True)
class ThreeBody:
    """An exciton of the carriers 1 and 3, and the sea's carrier 2. Holes are electrons with the masses swapped."""

    doped_mass: float  # m₁
    other_mass: float  # m₃
    screening: Screening
    channels: tuple[str, ...] | None = None  # None: converged
    lines: tuple[str, ...] = ("1s", "2s")  # 1s, or 1s 2s, or 1s 2s 3s
    accuracy: Accuracy = "normal"
    averaged: bool = False  # the paper's averaged Fermi sea needs only M = 0
    exchange: float = 0.0  # J₁ in meV
    partner: Partner | None = None  # None: 2 has the mass and exchange of 1, and the problem splits by symmetry
    identical: bool = False  # 1 and 2 share band and valley, so only the triplet exists

    @property
    def spins(self) -> tuple[Spin, ...]:
        """The kinds of states that there are. Unlike carriers have no symmetry to sort them by."""
        return ("either",) if self.partner else ("triplet",) if self.identical else ("singlet", "triplet")

    @property
    def sea_mass(self) -> float:
        """m₂, the mass of the sea's carrier."""
        return self.partner.mass if self.partner else self.doped_mass

    @property
    def swapped(self) -> ThreeBody:
        """The same problem in its other arrangement: 2 and 3 form the exciton, and 1 is free."""
        if not (partner := self.partner):
            return self
        free = Partner(self.doped_mass, self.exchange)
        return replace(self, doped_mass=partner.mass, exchange=partner.exchange, partner=free)

    @property
    def reduced_mass(self) -> float:
        """μ, of the exciton."""
        return self.doped_mass * self.other_mass / (self.doped_mass + self.other_mass)

    @property
    def alpha(self) -> float:
        """α = m₁ / (m₁ + m₃). The paper's eq. (12)."""
        return self.doped_mass / (self.doped_mass + self.other_mass)

    @property
    def rho(self) -> float:
        """ρ: a carrier at k meets a resting exciton with Q = ρk. The paper's eqs. (13) and (14) give 1 − ρ."""
        return 1 / (1 + self.sea_mass / (self.doped_mass + self.other_mass))

    @property
    def relative_kinetic(self) -> float:
        """ħ²/2M_r in meV nm², of the carrier's motion about the exciton."""
        return KINETIC / (self.rho * self.sea_mass)


@dataclass(frozen=True)
class LowWaves(ThreeBody):
    """A three-body problem that is solved only up to |M| = `LOW_MOMENTA`. Slow carriers meet 1s in no other wave."""

    @property
    def whole(self) -> ThreeBody:
        """The same problem with all its waves."""
        return ThreeBody(**vars(self))
