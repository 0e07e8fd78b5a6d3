"""A χ with no line shape, as a model for the fit. At the nodes of a polygon,

    Im χ = (x + √(x² + s²))/2,    x = L + u.

A few Lorentzians L carry most of it, and the deviation u gives it any shape. The root cuts x off at 0, and a small s
rounds that corner. Causality gives Re χ. The fit moves z, where u = C z and C Cᵀ is the covariance of u's prior. So
each z has a plain prior of 0 ± 1.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

import numpy as np

from trionspec.inversion.polygon import Polygon
from trionspec.model.units import Array
from trionspec.sample.memory import Memory
from trionspec.tracking.oscillators import Optics

_ROUNDING, _MOST_ROUNDING_NM = 4e-3, 0.2  # s as a share of the highest line, and its limit
_STEP = 2e-3  # of the scale of a key of the optics


class Scaling(NamedTuple):
    """A factor exp(rates · (keys − origin)) on x, which makes up for how the optics' keys scale the signal.

    Without it a layer would move to where a smaller χ gives the same signal, since that needs a smaller z.
    """

    rates: Array = np.empty(0)
    origin: Array = np.empty(0)

    def at(self, shared: Array) -> float:
        """Computes the factor."""
        return float(np.exp(np.clip(self.rates @ (shared[: self.rates.size] - self.origin), -1, 1)))


@dataclass(frozen=True)
class FreeChi:
    """A `SpectrumModel` of one spectrum. Its point holds z, and then the optics' keys."""

    optics: Optics
    polygon: Polygon
    factor: Array  # C
    scaling: Scaling = Scaling()  # noqa: RUF009 (it is frozen)
    # Whether derivatives pass over the cut at 0. Errors do, or an Im χ that is cut off would seem to be known exactly.
    ignores_cut: bool = False
    _last: Memory[tuple[Array, Array, Array]] = field(default_factory=partial(Memory, 1))

    def uncut(self, values: Array) -> Array:
        """Computes x at the nodes."""
        z, shared = np.split(values, [len(self.factor)])
        return (self.polygon.mean + self.factor @ z) * self.scaling.at(shared)

    def linearised(self, values: Array) -> tuple[Array, Array, Array]:
        """Computes χ without χ_b, the measured curve, and the g with which a change δχ adds Re(g δχ) to that."""

        def compute() -> tuple[Array, Array, Array]:
            x = self.uncut(values)
            chi = (x + self._root(x)) / 2 @ self.polygon.hats
            curve, (slope,) = self.optics.linearised(values[len(self.factor) :], [chi])
            return chi, curve, slope

        return self._last.get(values.tobytes(), compute)

    def curves(self, point: Array, rows: Array, sigma_at: Array | None) -> Array:
        return self.linearised(point[:, 0])[1][None]

    def jacobian(self, point: Array, rows: Array, sigma_at: Array | None, keys: Sequence[int]) -> Array:
        values, count, x = point[:, 0], len(self.factor), self.uncut(point[:, 0])
        chi, curve, slope = self.linearised(values)
        passed = 1.0 if self.ignores_cut else (1 + x / self._root(x)) / 2
        size = self.scaling.at(values[count:])
        by_z = self.factor.T[[key for key in keys if key < count]] * (size * passed)
        found = [by_z @ (self.polygon.hats * slope).real]
        for index in (key - count for key in keys if key >= count):
            key, shared = self.optics.keys[index], values[count:].copy()
            step = _STEP if shared[index] + _STEP * key.scale <= key.high else -_STEP
            shared[index] += step * key.scale
            found.append((self.optics.linearised(shared, [chi * self.scaling.at(shared) / size])[0] - curve) / step)
        return np.vstack(found)[:, None]

    def _root(self, x: Array) -> Array:
        return np.hypot(x, min(_ROUNDING * self.polygon.peak, _MOST_ROUNDING_NM))
