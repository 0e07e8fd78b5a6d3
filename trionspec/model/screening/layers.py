"""A sheet between layers. Each side acts as one permittivity ε_side(q), found from its far end inwards."""

from collections.abc import Iterator
from dataclasses import dataclass
from math import pi, sqrt

import numpy as np

from trionspec.model.screening.base import Screening, Span, ThinSheet
from trionspec.model.units import Array

METAL = 1e8  # stands for ∞
GRAPHENE = pi * 2.19  # π e²/(4πε₀ħv_F): what undoped graphene adds to ε
_FAR_Q = 0.02  # 1/nm: about what the high excitons feel
_OPAQUE = 200.0  # a thickness in decay lengths, past which cosh would overflow


@dataclass(frozen=True)
class Film:
    """A dielectric layer."""

    in_plane: float
    across: float
    thickness: float  # nm

    @property
    def mean(self) -> float:
        return sqrt(self.in_plane * self.across)

    def _depth(self, q: Array) -> Array:
        return np.minimum(q * self.thickness * sqrt(self.in_plane / self.across), _OPAQUE)

    def in_front(self, behind: Array, q: Array) -> Array:
        """Gives the permittivity that shows in front of it, from that behind it."""
        mean, t = self.mean, np.tanh(self._depth(q))
        return mean * (behind + mean * t) / (mean + behind * t)

    def loss(self, behind: Array, q: Array) -> Array:
        """Gives the potential in front of it over that behind it."""
        return np.cosh(self._depth(q)) + behind / self.mean * np.sinh(self._depth(q))


@dataclass(frozen=True)
class Plane:
    """A layer of no thickness, which adds `constant` + 2 r₀ q: a semiconducting sheet, graphene or a metal."""

    constant: float = 0.0
    screening_length: float = 0.0  # r₀ in nm

    def in_front(self, behind: Array, q: Array) -> Array:
        return behind + self.constant + 2 * self.screening_length * q

    def loss(self, behind: Array, q: Array) -> Array:
        return np.ones_like(q)


@dataclass(frozen=True)
class Side:
    """The layers on one side, from the sheet outward, and the half space behind them."""

    layers: tuple[Film | Plane, ...]
    far: float

    def epsilon(self, q: Array, first: int = 0) -> Array:
        """Gives the permittivity that shows in front of a layer."""
        epsilon = np.full(np.shape(q), self.far)
        for layer in reversed(self.layers[first:]):
            epsilon = layer.in_front(epsilon, q)
        return epsilon


@dataclass(frozen=True)
class Layered(Screening):
    """The screening within a sheet that lies between two sides. The sheet's own surroundings do not count."""

    sheet: ThinSheet
    top: Side
    bottom: Side

    def epsilon(self, q: Array) -> Array:
        return self.sheet.between(self.top.epsilon(q), self.bottom.epsilon(q), q)

    def surroundings(self, q: float) -> float:
        return float(self.top.epsilon(np.array(q)) + self.bottom.epsilon(np.array(q))) / 2

    @property
    def far_epsilon(self) -> float:
        return float(self.epsilon(np.array([_FAR_Q]))[0])

    def spans(self) -> Iterator[Span]:
        return self.sheet.spans()


@dataclass(frozen=True)
class Interlayer(Screening):
    """The screening between a sheet and the one that stands at `position` among the layers under it, or over it."""

    own: Layered
    is_above: bool
    position: int

    def epsilon(self, q: Array) -> Array:
        side, epsilon = self.own.top if self.is_above else self.own.bottom, self.own.epsilon(q)
        for number, layer in enumerate(side.layers[: self.position]):
            epsilon = np.minimum(epsilon * layer.loss(side.epsilon(q, number + 1), q), 1e100)
        return epsilon

    @property
    def within_sheet(self) -> Screening:
        return self.own

    @property
    def far_epsilon(self) -> float:
        return self.own.far_epsilon

    def spans(self) -> Iterator[Span]:
        return self.own.spans()
