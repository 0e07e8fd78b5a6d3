"""A smooth function of energy, kept as samples that lie closest where it changes fastest."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from trionspec.model.units import Array

ORDER = 6  # samples behind each polynomial
_OFFSETS = np.arange(ORDER)[:, None]
_MANY_COLUMNS = 40
_RUN = 128  # energies
_WIDEST = 16.0  # meV between samples


class Interpolation:
    """Local polynomials through uneven samples. Importing SciPy's splines takes longer than a cached spectrum."""

    def __init__(self, w: Array) -> None:
        self.w = w
        self._inner = w[ORDER // 2 : -ORDER // 2]  # where one stencil gives way to the next
        self._stencils = w[_OFFSETS + np.arange(w.size - ORDER + 1)]  # (node, first sample)
        gaps = self._stencils[:, None] - self._stencils + np.eye(ORDER)[:, :, None]
        self._scales = 1 / gaps.prod(axis=1)

    def weights(self, at: Array) -> tuple[Array, Array]:
        """Gives for each energy its first sample, and as (node, energy) the weights of that and the next ones."""
        first = self._inner.searchsorted(at)
        distances, weights = at - self._stencils.take(first, axis=1), self._scales.take(first, axis=1)
        before, after = distances[0].copy(), distances[-1].copy()
        for i in range(1, ORDER):  # Lagrange's products, from both ends
            weights[i] *= before
            weights[-1 - i] *= after
            before *= distances[i]
            after *= distances[-1 - i]
        return first, weights

    def __call__(self, samples: Array, at: Array) -> Array:
        """Interpolates complex (sample, column) values to (energy, column)."""
        (first, weights), real = self.weights(at), np.ascontiguousarray(samples).view(float)
        if real.shape[1] < _MANY_COLUMNS:
            return np.einsum("ne,nec->ec", weights, real.take(first + _OFFSETS, axis=0)).view(complex)
        stencils = (first + _OFFSETS).T
        # Neighbouring energies share their samples, which makes a small dense product of each run of them.
        order, result = np.argsort(first), np.empty((at.size, real.shape[1]))
        for run in np.array_split(order, 1 + at.size // _RUN):
            start, stop = first[run[0]], first[run[-1]] + ORDER
            band = np.zeros((run.size, stop - start))
            band[np.arange(run.size)[:, None], stencils[run] - start] = weights.T[run]
            result[run] = band @ real[start:stop]
        return result.view(complex)


@dataclass(frozen=True)
class Sampled:
    """Complex functions of energy, one in each column, that can be read between their samples."""

    interpolation: Interpolation
    samples: Array  # (sample, column)

    def __call__(self, at: Array) -> Array:
        return self.interpolation(self.samples, at)


def first_samples(low: float, high: float, poles: Array) -> Array:
    """Picks samples no further apart than they are from the nearest pole, so that none can hide between them.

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
    samples: Array,
    span: tuple[float, float],
    tolerance: Callable[[Array, Array], Array],
    finest: float,
) -> Sampled:
    """Halves each interval within `span` until the value at its middle was foreseen to within `tolerance(at, values)`.

    That value is kept, so the result is some thirty times better than the tolerance. No step falls under `finest`.
    """
    doubtful = np.ones(points.size - 1, bool)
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
