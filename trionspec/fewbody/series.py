"""The Rydberg series of an exciton, with or without a field: where `radial` puts its elements, and what it gives."""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from math import ceil, floor, log2, sqrt

import numpy as np

from trionspec.errors import InputError
from trionspec.fewbody.excitons import bohr_radius, natural_scales
from trionspec.fewbody.potential import Potential
from trionspec.fewbody.radial import Chain, assembled, element_matrices, lowest_states
from trionspec.model.problem import EXCHANGE_RANGE
from trionspec.model.screening import Screening
from trionspec.model.series import Series
from trionspec.model.units import HBAR_OVER_E, KINETIC, Array, diamagnetic_curvature

_STATES = 5
_FIRST = 0.03  # the first element, over the exciton's size
_PHASE = 11.0  # radians of a wave that one element holds, to 10⁻⁷
_ANGLE = 0.45  # by which the outer path turns into the complex plane. Gaussians and B²r² allow under π/4.
_RESOLVED = 1 / 3  # of γ: levels that lie closer leave a ripple of under 10⁻⁷
_MOST_ELEMENTS = 4000


@lru_cache(maxsize=256)
def series(mass: float, screening: Screening, exchange: float = 0.0, field: float = 0.0) -> RadialSeries:
    """The series of a reduced mass, with the exchange J in meV and the field in T. Equal inputs share their work."""
    return RadialSeries(mass, screening, exchange, abs(field))


@lru_cache(maxsize=16)
def _interaction(screening: Screening, shortest: float, longest: float) -> Potential:
    return Potential.fit(screening, shortest, longest, 1.62)


@dataclass(frozen=True)
class RadialSeries(Series):
    """A `Series` that is computed on finite elements. Get one from `series`."""

    mass: float
    screening: Screening
    exchange: float
    field: float

    @property
    def energies(self) -> Array:
        return self._states[0]

    @property
    def dipoles(self) -> Array:
        return np.abs(self._states[1][0])

    def green(self, z: Array, gamma: float) -> Array:
        # Powers of two, so that a fit of the widths keeps its elements.
        top = 2.0 ** ceil(log2(max(z.max(), self._binding / 4)))
        return _chain(self, top, 2.0 ** floor(log2(gamma))).green(z + 1j * gamma)

    def reference(self, without: int, below: float = 0.0) -> float:
        return _reference(self, without, below)

    @property
    def _size(self) -> float:
        return natural_scales(self.mass, self.screening)[0]

    @property
    def _binding(self) -> float:
        return natural_scales(self.mass, self.screening)[1]

    @property
    def _bohr(self) -> float:
        return bohr_radius(self.mass, self.screening)

    @property
    def _magnetic_length(self) -> float:
        return sqrt(HBAR_OVER_E / self.field) if self.field else np.inf

    @cached_property
    def _attraction(self) -> Potential:
        """W − U, where the height of U lifts 1s by the exchange at zero field."""
        if self.field:
            return series(self.mass, self.screening, self.exchange)._attraction
        # The fit of W ripples towards both of its ends, and the elements would sample that. So they lie far out.
        longest = 2.0 ** ceil(log2(3000 * max(self._size, self._bohr)))
        bare = _interaction(self.screening, 2.0 ** floor(log2(self._size / 1e5)), longest)
        return bare.less_exchange(self._exchange_height(bare)) if self.exchange else bare

    def _exchange_height(self, bare: Potential) -> float:
        """Finds h by Newton's method. The lift is concave in h, so that the steps never overshoot."""
        ends = self._bound_ends(40 * self._size)
        hamiltonian, overlap = element_matrices(ends, self.mass, bare, 0.0)
        unit = element_matrices(ends, np.inf, Potential(-np.ones(1), np.array([EXCHANGE_RANGE**-2]), 0.0), 0.0)[0]
        whole_unit, height, wanted = assembled(unit), 0.0, None
        for _ in range(40):
            (energy,), vector = lowest_states(hamiltonian + height * unit, overlap, -3 * self._binding, 1)
            wanted = energy + self.exchange if wanted is None else wanted
            height += (wanted - energy) / (vector.T @ whole_unit @ vector).item()
            if wanted - energy < 1e-4 * self.exchange:  # the step just taken leaves the square of that
                break
        return height

    def _bound_ends(self, last: float) -> Array:
        ends = [0.0, _FIRST * min(self._size, self._magnetic_length)]
        while ends[-1] < last:
            ends.append(ends[-1] * (3 if ends[-1] < min(self._size, self._magnetic_length) / 2 else 1.9))
        return np.array(ends)

    @cached_property
    def _states(self) -> tuple[Array, Array]:
        last = min(6 * _STATES**2 * max(self._size, self._bohr), 11 * self._magnetic_length)
        matrices = element_matrices(self._bound_ends(last), self.mass, self._attraction, self.field)
        return lowest_states(*matrices, -3 * self._binding, _STATES)

    def _real_extent(self, top: float, gamma: float) -> float:
        """How far the path stays real: past the turning point of each level up to `top` that γ leaves resolved.

        Beyond it the path absorbs, and the wave that such a level needs to come back would be lost in rounding.
        """
        kinetic = KINETIC / self.mass
        fan = sqrt(top / diamagnetic_curvature(self.mass, self.field)) if self.field else np.inf
        fan += 3 * self._magnetic_length
        if 2 * kinetic / self._magnetic_length**2 > _RESOLVED * gamma:  # ħω_c
            return max(fan, 4 * self._size)
        highest_shell = (2 * kinetic / self._bohr**2 / (_RESOLVED * gamma)) ** (1 / 3)
        return max(min(2 * highest_shell**2 * self._bohr, fan), 8 * self._size)

    def path(self, top: float, gamma: float) -> tuple[Array, Array]:
        """The ends of the real elements and of the complex ones, for energies up to `top` and half widths from γ."""
        kinetic, extent = KINETIC / self.mass, self._real_extent(top, gamma)

        def longest(r: float) -> float:
            return _PHASE / sqrt(top / kinetic + 2 / (self._bohr * r))

        ends = [0.0, _FIRST * min(self._size, self._magnetic_length)]
        while ends[-1] < extent:
            ends.append(ends[-1] + min(1.5 * ends[-1], longest(ends[-1]), 2.5 * self._magnetic_length))
            if len(ends) > _MOST_ELEMENTS:
                raise InputError(
                    f"dephasing: the Landau fan at {self.field:g} T has too many lines to follow, up to {top:g} meV "
                    f"above the gap with a half width near {gamma:g} meV. Raise the dephasing, or narrow the window."
                )
        # Each wave is absorbed before the elements outgrow it. The slowest is that at the gap.
        turn, length, travelled = ends[-1], min(longest(ends[-1]), ends[-1]) / 2, [0.0]
        while travelled[-1] < 3 * turn + 10 * sqrt(kinetic / gamma):
            travelled.append(travelled[-1] + length)
            length *= 1.7
        return np.array(ends), turn + np.exp(1j * _ANGLE) * np.array(travelled)


@lru_cache(maxsize=256)
def _chain(one: RadialSeries, top: float, gamma: float) -> Chain:
    real, turned = one.path(top, gamma)
    return Chain.of([element_matrices(ends, one.mass, one._attraction, one.field) for ends in (real, turned)])


@lru_cache(maxsize=256)
def _reference(one: RadialSeries, without: int, below: float) -> float:
    """Computes `Series.reference`.

    A pole that is taken off leaves 0/0 at its place, so the value there is the mean over a small circle.
    """
    radius = 1e-2 * min(one._binding, np.inf if without else below)
    z = one.energies[0] - below + radius * np.exp(0.25j * np.pi * np.array([1, 3]))
    poles = one.dipoles[:without] ** 2 @ (1 / (one.energies[:without, None] - z))
    return float(np.mean(_chain(one, one._binding / 4, one._binding).green(z) - poles).real)
