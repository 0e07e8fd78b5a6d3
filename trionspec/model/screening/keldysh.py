"""A sheet of no thickness: ε(q) = κ + r₀q. A screening length of zero is 2D hydrogen."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

from trionspec.model.screening.base import SURROUNDINGS, Key, Sides, Span, ThinSheet, both_sides
from trionspec.model.units import Array


@dataclass(frozen=True)
class Keldysh(ThinSheet):
    kappa: float
    screening_length: float

    keys = (SURROUNDINGS, Key("material.screening_length_nm", "length"))

    @classmethod
    def of(cls, surroundings: Sides, screening_length: float) -> Self:
        return cls(sum(both_sides(surroundings)) / 2, screening_length)

    def epsilon(self, q: Array) -> Array:
        return self.kappa + self.screening_length * q

    def between(self, top: Array | float, bottom: Array | float, q: Array) -> Array:
        return (top + bottom) / 2 + self.screening_length * q

    def spans(self) -> Iterator[Span]:
        yield "environment.epsilon", self.kappa, 1, 20
        yield "material.screening_length_nm", self.screening_length, 0, 15
