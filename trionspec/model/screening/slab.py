"""A dielectric slab, parted from each of its two surroundings by an air gap."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np

from trionspec.model.screening.base import SURROUNDINGS, Key, Sides, Span, ThinSheet, both_sides
from trionspec.model.units import Array


@dataclass(frozen=True)
class Slab(ThinSheet):
    top: float
    bottom: float
    dielectric_constant: float
    thickness: float
    air_gap: float

    keys = (
        SURROUNDINGS,
        Key("material.dielectric_constant", "permittivity"),
        Key("material.thickness_nm", "thickness"),
        Key("environment.air_gap_nm", "length", default=0.3),
    )

    @classmethod
    def of(cls, surroundings: Sides, *slab: float) -> Self:
        return cls(*both_sides(surroundings), *slab)

    @property
    def screening_length(self) -> float:  # type: ignore[override]
        return self.thickness * (self.dielectric_constant - 1) / 2

    def epsilon(self, q: Array) -> Array:
        return self.between(self.top, self.bottom, q)

    def between(self, top: Array | float, bottom: Array | float, q: Array) -> Array:
        """ε(q) between any two surroundings. With equal ones it is the paper's eq. (A2)."""
        top, bottom = (self._image(q, side) * np.exp(-q * self.thickness) for side in (top, bottom))
        return self.dielectric_constant * (1 - top * bottom) / ((1 + top) * (1 + bottom))

    def _image(self, q: Array, surrounding: Array | float) -> Array:
        """ρ: the image charge that one face of the slab shows to a charge inside it."""
        outer = (1 - surrounding) / (1 + surrounding) * np.exp(-2 * q * self.air_gap)
        inner = (self.dielectric_constant - 1) / (self.dielectric_constant + 1)
        return (inner + outer) / (1 + inner * outer)

    def spans(self) -> Iterator[Span]:
        yield from (("environment.epsilon", side, 1, 20) for side in (self.top, self.bottom))
        yield "the slab's screening length in nm", self.thickness * self.dielectric_constant / 2, 0, 15
