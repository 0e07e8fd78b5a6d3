"""What a screening model tells the rest of the program."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import ClassVar, Literal

import numpy as np

from trionspec.model.units import Array

Span = tuple[str, float, float, float]  # a name, its value, and the lowest and highest value that are tested
Sides = float | tuple[float, float]  # one value for both surroundings, or the top's and the bottom's


@dataclass(frozen=True)
class Key:
    """A config key in [material] or [environment]. Its kind sets the unit and the values that are taken."""

    name: str
    kind: Literal["length", "thickness", "permittivity", "surroundings", "rows"]
    default: float | None = None


SURROUNDINGS = Key("environment.epsilon", "surroundings")


class Screening(ABC):
    """Each model is a frozen dataclass. Its `repr` goes into the cache key, so it must tell any two apart."""

    keys: ClassVar[tuple[Key, ...]]
    of: ClassVar[Callable[..., Screening]]  # a class method: the model from the values of `keys`, in their order

    @property
    def last_q(self) -> float:
        """The q in 1/nm beyond which ε(q) is a guess."""
        return float("inf")

    @property
    def far_epsilon(self) -> float:
        """The permittivity that the high excitons feel."""
        return float(self.epsilon(np.zeros(1))[0])

    def surroundings(self, q: float) -> float:
        """Gives κ, the mean permittivity of the two sides, for q in 1/nm. That of two half spaces is ε(0)."""
        return float(self.epsilon(np.zeros(1))[0])

    @property
    def within_sheet(self) -> Screening:
        """The screening between two like carriers. It differs where electrons and holes lie in different sheets."""
        return self

    @abstractmethod
    def epsilon(self, q: Array) -> Array:
        """ε(q) for q in 1/nm, finite at 0."""

    @abstractmethod
    def spans(self) -> Iterator[Span]:
        """The numbers that the numerics are tested over."""


class ThinSheet(Screening):
    """A model that can lie between any two surroundings."""

    screening_length: float  # r₀ in nm, as the sheet screens charges outside it

    @abstractmethod
    def between(self, top: Array | float, bottom: Array | float, q: Array) -> Array:
        """ε(q) between surroundings that may depend on q."""


def both_sides(value: Sides) -> tuple[float, float]:
    """The values above and below the sheet, from one for both or from a pair."""
    return value if isinstance(value, tuple) else (value, value)
