"""The few-body problems. Their fields are all that an eigenbasis depends on, and so the cache key."""

from dataclasses import dataclass
from typing import Literal

from trionspec.model.screening import Screening
from trionspec.model.units import KINETIC

Accuracy = Literal["draft", "normal", "fine", "finest"]
FINER: dict[Accuracy, Accuracy] = {"draft": "normal", "normal": "fine", "fine": "finest"}

# The cached momentum grid reaches every Fermi sea up to these.
MAX_DENSITY = 1.0  # nm⁻², both valleys
MAX_TEMPERATURE = 1000.0  # K
THERMAL_TAIL = 14.0  # a Fermi sea ends this many kT above its edge: 10⁻⁶ of the carriers lie beyond

DESIGN_TEMPERATURE = 300.0  # K: bases and angular momenta are laid out for carriers up to this hot


@dataclass(frozen=True)
class TwoBody:
    """The excitons with n ≤ max_n."""

    reduced_mass: float
    screening: Screening
    max_n: int = 4
    accuracy: Accuracy = "normal"


@dataclass(frozen=True)
class ThreeBody:
    """An exciton and one more carrier. Hole doping is electron doping with the masses swapped."""

    doped_mass: float  # m_c, of carriers 1 and 2
    other_mass: float  # m_o, of carrier 3
    screening: Screening
    channels: tuple[str, ...] | None = None  # None: converged
    lines: tuple[str, ...] = ("1s", "2s")  # 1s, or 1s 2s, or 1s 2s 3s
    accuracy: Accuracy = "normal"
    averaged: bool = False  # the paper's averaged Fermi sea needs only M = 0

    @property
    def reduced_mass(self) -> float:
        """μ, of the exciton."""
        return self.doped_mass * self.other_mass / (self.doped_mass + self.other_mass)

    @property
    def alpha(self) -> float:
        """α = m_c / (m_c + m_o)."""
        return self.doped_mass / (self.doped_mass + self.other_mass)

    @property
    def rho(self) -> float:
        """ρ: a carrier at k has the momentum Q = ρk relative to a resting exciton."""
        return 1 / (1 + self.alpha)

    @property
    def relative_kinetic(self) -> float:
        """ħ²/2M_r in meV nm², of the carrier's motion about the exciton."""
        return KINETIC / (self.rho * self.doped_mass)
