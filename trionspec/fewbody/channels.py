"""The potential V(R) that the free carrier feels, between two of the exciton's Gaussians.

The average of a Gaussian exp(−t |R + wr|²) over the exciton's exp(−A r²) is again a Gaussian in R, with the exponent

    τ = t A σ,        σ = 1/(A + t w²)

and within it r has the mean −t w σ R and the variance σ. These thousands of Gaussians are interpolated from some two
hundred. Every integral that keeps the carriers in their places is then a short sum over those.
"""

from collections.abc import Iterator, Sequence
from math import comb, factorial

import numpy as np
from numpy.polynomial.chebyshev import chebpts1, chebvander

from trionspec.fewbody.integrals import Form
from trionspec.model.units import Array

# Chebyshev points in panels of ln τ. They give any exp(−τR²) to 10⁻¹² at every R.
_PANEL, _POINTS = 2.0, 24


def interpolated(exponents: Array) -> tuple[Array, Array, Array]:
    """Writes each exp(−τR²) as a sum over a few shared exponents.

    Returns the shared exponents, and for each τ the indices and the weights of its terms along a new last axis.
    """
    lowest = np.log(exponents.min())
    panel, within = np.divmod((np.log(exponents) - lowest) / _PANEL, 1)
    points = chebpts1(_POINTS)
    shared = np.exp(lowest + _PANEL * np.add.outer(np.arange(panel.max() + 1), (points + 1) / 2))
    weights = chebvander(2 * within - 1, _POINTS - 1) @ np.linalg.inv(chebvander(points, _POINTS - 1))
    return shared.ravel(), _POINTS * panel.astype(int)[..., None] + np.arange(_POINTS), weights


class ChannelPotentials:
    """V between the Gaussians r^|m| e^{imφ} exp(−a r²), as sums of R^n exp(−τR²) over the shared `exponents` τ.

    `interaction` is V as Gaussians c exp(−t |w·z|²), in triples (c, t, w).
    """

    def __init__(self, inner: Array, interaction: Sequence[tuple[Array, Array, Form]]) -> None:
        sums, self._pair = np.unique(np.add.outer(inner, inner), return_inverse=True)
        c, t, w = map(np.concatenate, zip(*((c, t, np.full(t.size, w[0])) for c, t, w in interaction), strict=True))
        self._variance = 1 / (sums[:, None] + t * w**2)  # (A, t)
        self._mean, self._weight = -t * w * self._variance, np.pi * c * self._variance
        self.exponents, index, self._shares = interpolated(t * sums[:, None] * self._variance)
        self._index = (index + self.exponents.size * np.arange(sums.size)[:, None, None]).ravel()
        self._moments: dict[tuple[int, int], Array] = {}

    def between(self, bra_m: int, ket_m: int) -> Iterator[tuple[int, Array]]:
        """Yields each power n of R with its (a, a′, exponent) weights. The two m have their signs."""
        plain, conjugated = max(-bra_m, 0) + max(ket_m, 0), max(bra_m, 0) + max(-ket_m, 0)
        for paired in range(min(plain, conjugated) + 1):
            power = plain + conjugated - 2 * paired
            choices = comb(plain, paired) * comb(conjugated, paired) * factorial(paired)
            yield power, choices * self._moment(paired, power)

    def _moment(self, paired: int, power: int) -> Array:
        """(a, a′, exponent) the weights of V times the variance of r and its mean, each to a power."""
        if (paired, power) not in self._moments:
            weight = self._weight * self._variance**paired * self._mean**power
            size = len(weight) * self.exponents.size
            summed = np.bincount(self._index, (weight[..., None] * self._shares).ravel(), size)
            self._moments[paired, power] = summed.reshape(len(weight), -1)[self._pair]
        return self._moments[paired, power]


def real_times(real: Array, other: Array) -> Array:
    """Contracts the last axis of a real array with the first of a complex one, at half the cost of two complex ones."""
    flat = np.ascontiguousarray(other).reshape(len(other), -1)
    product = real.reshape(-1, len(other)) @ flat.view(float)
    return product.view(other.dtype).reshape(*real.shape[:-1], *other.shape[1:])
