"""Parts a spectrum into its lines, by steps that are all continuous in the spectrum.

No step asks whether a line has a maximum, or which point is the highest or the lowest. Each takes a weighted mean
instead. So a strength cannot jump along a sweep, as a shoulder becomes a maximum or one bump overtakes another.
"""

from dataclasses import dataclass

import numpy as np

from trionspec.model.units import Array

_REACH = 5.0  # a line's area is taken out to this many full widths on each side
_ROUNDS = 5
_FAINT = 0.01  # of the highest point in the slot


@dataclass(frozen=True)
class Slot:
    """Where a line may stand, and the half width of its far wings, in meV."""

    low: float
    high: float
    gamma: float
    anchor: float | None = None  # where it stands in a dilute sheet; by default in the middle
    walled: bool = False  # its cell begins at `low`, and not in the valley under it
    above: float = -np.inf  # if its highest point or its centre lies under this, what was found is not the line


class Separation:
    """Each line is its own shape within its cell, and a Lorentzian outside. A flat continuum lies under it.

    The slots must rise, and each must hold some of the energies z.
    """

    def __init__(self, z: Array, y: Array, where: list[Slot]) -> None:
        self._z, self._y, self._steps = z, y, np.gradient(z)
        self._running = np.append(0, np.cumsum((y[1:] + y[:-1]) * (np.diff(z) / 2)))
        self._gammas = np.array([slot.gamma for slot in where])
        self._ranges = [slice(*np.searchsorted(z, (slot.low, slot.high))) for slot in where]
        self.areas, self.floors = np.zeros(len(where)), np.zeros(len(where))
        self.centres = np.array([(s.low + s.high) / 2 if s.anchor is None else s.anchor for s in where])
        # Where a line has nothing of its own, a faint stand-in holds its centre at the anchor.
        wings = self._wings(z)
        self._faint = [
            wing[at] / wing[at].max() * _FAINT * np.abs(y[at]).max()
            for wing, at in zip(wings, self._ranges, strict=True)
        ]
        for _ in range(_ROUNDS):  # the shapes set the limits of the areas, and the areas what is taken off the shapes
            self.centres, widths = np.transpose([self._moments(line) for line in range(len(where))])
            pairs = zip(where[1:], self.centres, self.centres[1:], strict=False)
            valleys = [slot.low if slot.walled else self._valley(low, high) for slot, low, high in pairs]
            self.borders = np.array([z[0], *valleys, z[-1]])
            limits = self.centres[:, None] + np.outer(_REACH * np.maximum(widths, 2 * self._gammas), [-1, 1])
            self._share_out(np.clip(limits, self.borders[:-1, None], self.borders[1:, None]))

    def own(self, line: int, points: slice) -> Array:
        """The curve less the other lines' wings and the continuum."""
        others = self.areas * (np.arange(self.areas.size) != line)
        return self._y[points] - others @ self._wings(self._z[points]) - self.floors[line]

    def _wings(self, at: Array) -> Array:
        """(line, energy) Lorentzians of unit area."""
        gammas = self._gammas[:, None]
        return gammas / np.pi / ((at - self.centres[:, None]) ** 2 + gammas**2)

    def _moments(self, line: int) -> tuple[float, float]:
        """Centre and full width from powers of the line's own curve. Both are right for a lone Lorentzian."""
        points = self._ranges[line]
        z, own, steps = self._z[points], self.own(line, points), self._steps[points]
        # A neighbour's tail sags under the chord across the slot, and a line stands above it.
        chord = own[0] + (own[-1] - own[0]) * (z - z[0]) / (z[-1] - z[0])
        own = np.maximum(own - chord, self._faint[line] + 1e-300)
        second = np.square(own / own.max())
        fourth = np.square(second)
        eighth = np.square(fourth) * steps
        return eighth @ z / eighth.sum(), (second @ steps) ** 2 / (fourth @ steps) / (0.4 * np.pi)

    def _valley(self, low: float, high: float) -> float:
        """Where the curve is lowest between two centres. A higher power would jump between two dips."""
        inset = min(2 * self._gammas.max(), (high - low) / 3)  # under a shoulder the lowest point is its own centre
        at = np.linspace(low + inset, high - inset, 200)
        height = np.abs(np.interp(at, self._z, self._y)) + 1e-300
        weights = (height.min() / height) ** 16
        return weights @ at / weights.sum()

    def _share_out(self, limits: Array) -> None:
        """The areas, and the floor under each. A cell holds most of its own line and a little of every other."""
        shares = np.diff(np.arctan((limits[..., None] - self.centres) / self._gammas), axis=1)[:, 0] / np.pi
        within, floors = np.interp(limits, self._z, self._running) @ [-1, 1], np.zeros(len(limits))
        at_borders, wings = np.interp(self.borders, self._z, self._y), self._wings(self.borders)
        for _ in range(3):
            areas = np.maximum(np.linalg.lstsq(shares, within - floors * (limits @ [-1, 1]))[0], 0)
            left = at_borders - areas @ wings
            floors = np.maximum(np.minimum(left[:-1], left[1:]), 0)
        self.areas, self.floors = areas, floors
