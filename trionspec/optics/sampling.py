"""A smooth function of energy, kept as samples that lie closest where it changes fastest."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from trionspec.model.units import Array

ORDER = 6  # samples behind each polynomial
_WIDEST = 16.0  # meV between samples


class Interpolation:
    """Local polynomials through uneven samples. Importing SciPy's splines takes longer than a cached spectrum."""

    def __init__(self, w: Array) -> None:
        self.w, self._widths = w, np.diff(w)
        first = np.clip(np.arange(w.size - 1) - ORDER // 2 + 1, 0, w.size - ORDER)
        self._stencils = first[:, None] + np.arange(ORDER)
        nodes = (w[self._stencils] - w[:-1, None]) / self._widths[:, None]
        self._to_powers = np.linalg.inv(nodes[:, :, None] ** np.arange(ORDER))

    def __call__(self, samples: Array, at: Array) -> Array:
        """From complex (sample, column) to (energy, column)."""
        interval = np.clip(np.searchsorted(self.w, at) - 1, 0, self._widths.size - 1)
        x = (at - self.w[interval]) / self._widths[interval]
        powers = np.ones((ORDER, x.size))
        for n in range(1, ORDER):
            np.multiply(powers[n - 1], x, out=powers[n])
        coefficients = self._to_powers @ samples.view(float).take(self._stencils, axis=0)
        return (powers.T.copy()[:, None] @ coefficients.take(interval, axis=0))[:, 0].view(complex)


@dataclass(frozen=True)
class Sampled:
    interpolation: Interpolation
    samples: Array  # (sample, column)

    def __call__(self, at: Array) -> Array:
        return self.interpolation(self.samples, at)


def lattice(low: float, high: float, poles: Array) -> Array:
    """First samples, no further apart than they are from the nearest pole, so that none can hide between them.

    They are binary fractions, so that the samples at one energy do not depend on the window around it.
    """
    width = _WIDEST
    pending = width * np.arange(np.floor(low / width) - 2, np.floor(high / width) + 3)
    points = [pending[-1:] + width]
    near = poles[(poles.real > pending[0] - width) & (poles.real < pending[-1] + 2 * width)]
    while pending.size:
        near = near[np.abs(near.imag) < width]
        split = np.abs(near - (pending[:, None] + width / 2)).min(axis=1, initial=np.inf) < width
        split &= (pending + 3 * width > low) & (pending - 2 * width < high)
        points.append(pending[~split])
        width /= 2
        pending = np.concatenate([pending[split], pending[split] + width])
    return np.sort(np.concatenate(points))


def refined(
    function: Callable[[Array], Array],
    points: Array,
    span: tuple[float, float],
    tolerance: Callable[[Array, Array], Array],
    finest: float,
) -> Sampled:
    """Halves each interval within `span` until the value at its middle was foreseen to within `tolerance(at, values)`.

    That value is kept, so the result is some thirty times better than the tolerance. No step falls under `finest`.
    """
    samples, doubtful = function(points), np.ones(points.size - 1, bool)
    while True:
        interpolation, widths = Interpolation(points), np.diff(points)
        # A polynomial through very uneven samples would magnify their errors.
        uneven = widths > 2 * np.minimum(np.append(widths[1:], np.inf), np.append(np.inf, widths[:-1]))
        inside = (points[1:] > span[0]) & (points[:-1] <= span[1])
        split = np.flatnonzero((doubtful | uneven) & inside & (widths >= 2 * finest))
        if not split.size:
            return Sampled(interpolation, samples)
        middles = points[split] + widths[split] / 2
        values = function(middles)
        missed = (np.abs(values - interpolation(samples, middles)) > tolerance(middles, values)).any(axis=1)
        doubtful = np.zeros_like(doubtful)
        doubtful[split] = missed
        doubtful = np.insert(doubtful, split + 1, missed)
        points, samples = np.insert(points, split + 1, middles), np.insert(samples, split + 1, values, axis=0)
