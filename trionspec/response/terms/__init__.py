"""The terms of χ, one in each file. `sample.sheet` picks those that a config asks for."""

from abc import ABC, abstractmethod
from typing import ClassVar

from trionspec.manybody.self_energy import SelfEnergy
from trionspec.model.units import Array


class Term(ABC):
    """Each term is a frozen dataclass, so that a fit can tell that it has not changed."""

    name: ClassVar[str]  # in a user's words

    @property
    @abstractmethod
    def narrowest(self) -> float:
        """The half width of its sharpest feature, in meV. Disorder samples it finely enough for that."""

    @abstractmethod
    def chi(self, z: Array, sigma: SelfEnergy, origin: float) -> Array:
        """Its part of χ in nm, without disorder. `origin` is the photon energy of z = 0, in meV."""
