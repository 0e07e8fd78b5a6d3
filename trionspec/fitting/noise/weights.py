"""The noise of a data set, and how it whitens a residual. Its covariance in each spectrum is

    K = diag(σ²) + Σ_j u_j u_jᵀ,

where the curves u_j are those of `misfit.py`, if there are any. A whitened residual has the sum of squares rᵀ K⁻¹ r.
Arrays are (row, energy), with NaN in a residual where a point does not count.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.fft import irfft, rfft
from scipy.sparse import csr_array

from trionspec.fitting.noise.counts import shot_noise
from trionspec.model.units import Array

_NEWTON_STEPS = 30


@dataclass(frozen=True)
class MisfitCurves:
    """The curves u_j. As one array over (row, j, energy) they would be eighty times as large as the data."""

    common: Array  # (j, energy): those that all rows have
    own: Sequence[csr_array]  # (j, energy) for each row: those that lie on its line, and are 0 elsewhere

    def __bool__(self) -> bool:
        return bool(len(self.common) or self.own[0].shape[0])

    def overlaps(self, curves: Array) -> Array:
        """Computes u_j · curve for (row, curve, energy) curves, as (row, j, curve)."""
        own = [lines @ in_row.T for lines, in_row in zip(self.own, curves, strict=True)]
        return np.concatenate([self.common @ curves.transpose(0, 2, 1), own], axis=1)

    def summed(self, sizes: Array) -> Array:
        """Computes Σ_j size_j u_j for (row, j, curve) sizes, as (row, curve, energy)."""
        total = sizes[:, : len(self.common)].transpose(0, 2, 1) @ self.common
        for lines, own, in_row in zip(self.own, sizes[:, len(self.common) :], total, strict=True):
            in_row += (lines.T @ own).T
        return total

    def products(self, weights: Array) -> Array:
        """Computes Σ_E weight² u_j u_k, as (row, j, k)."""
        weighted = (np.vstack([self.common, own.toarray()]) * row for own, row in zip(self.own, weights, strict=True))
        return np.array([curves @ curves.T for curves in weighted])


@dataclass(frozen=True)
class Noise:
    """In the unit of the data. A number stands for all points."""

    sigma: Array | float = 1.0
    known: Array | float = 0.0  # the part of σ that is stated or is shot noise, and so surely no misfit
    one_count: Array | float = 0.0  # what one photon adds to a value, if there is shot noise
    misfit: MisfitCurves | None = None
    points_alike: float = 1.0  # over how many points a residual without a misfit is correlated. They count as one.
    is_absolute: bool = False  # the errors may not fall under those that K gives, however small the residual

    def of_rows(self, rows: Array) -> Self:
        """Keeps the noise of some of its rows."""
        arrays = {name: value for name, value in vars(self).items() if isinstance(value, np.ndarray)}
        misfit = self.misfit and replace(self.misfit, own=[self.misfit.own[row] for row in rows])
        return replace(self, misfit=misfit, **{name: value[rows] for name, value in arrays.items()})

    def weights(self, used: Array) -> Array:
        """Computes the weight of each point. It is 0 for those that are not `used`."""
        return np.where(used, 1 / (self.sigma * np.sqrt(self.points_alike)), 0.0)

    def whitening(self, used: Array) -> Callable[[Array], Array]:
        """Makes the function that whitens (…, row, energy) curves, and sets the points that are not `used` to 0."""
        weights = self.weights(used)
        if not (misfit := self.misfit):
            return lambda curves: curves * weights
        # With U for the weighted curves, (1 + UᵀU)^(−1/2) is 1 − Uᵀ f(U Uᵀ) U, where f(x) = 1/(1 + x + √(1 + x)).
        values, vectors = np.linalg.eigh(misfit.products(weights))
        growth = 1 + np.maximum(values[:, None], 0.0)
        damping = vectors / (growth + np.sqrt(growth)) @ vectors.transpose(0, 2, 1)

        def whiten(curves: Array) -> Array:
            white = curves * weights
            by_row = (white * weights).reshape(-1, *weights.shape).transpose(1, 0, 2)
            absorbed = misfit.summed(damping @ misfit.overlaps(by_row))
            return white - weights * absorbed.transpose(1, 0, 2).reshape(curves.shape)

        return whiten

    def misfit_in(self, residual: Array) -> Array | None:
        """Finds the part of a residual that is most likely misfit and not noise: r − σ² K⁻¹ r."""
        if self.misfit is None:
            return None
        whiten = self.whitening(np.isfinite(residual))
        return residual - self.sigma * whiten(self.sigma * whiten(np.nan_to_num(residual)))


def noise_of(
    residual: Array,
    least: float,
    errors: Array | None = None,
    counts: Array | None = None,
    pixel_weights: Array | None = None,
) -> Noise:
    """Estimates the σ of each point from a residual.

    The stated `errors` are taken as they are, and without them the shot noise of `counts`. Whatever the residual holds
    beyond that is spread evenly over all points. So a model that misses the data is not also trusted more where they
    are faint.

    Args:
        residual: Data less model.
        least: The least σ, for data without noise.
        errors: One standard deviation of each value, if the measurement states it.
        counts: The model, if the data may be counts.
        pixel_weights: What one count in each pixel became in the data.
    """
    used = np.isfinite(residual)
    if errors is not None:
        known = Noise(known=np.where(used, errors, 1.0), is_absolute=True)
    elif counts is not None and (shot := shot_noise(residual, counts, pixel_weights)):
        known = Noise(known=np.maximum(shot.sigma, least), one_count=shot.one_count)
    else:
        return Noise(max(float(np.sqrt(np.mean(residual[used] ** 2))), least))
    variance = np.square(known.known)
    return replace(known, sigma=np.sqrt(variance + _excess_variance(residual[used] ** 2, variance[used])))


def points_alike(residual: Array) -> float:
    """Estimates a residual's correlation length in points: the sum of its autocorrelation while that stands out.

    It leaves the values of one data set as they are. But a prior, or another data set, then gets its due weight.
    """
    size = residual.shape[1]
    power = np.sum(np.abs(rfft(np.nan_to_num(residual), 2 * size)) ** 2, axis=0)
    if not (covariance := irfft(power)[:size])[0]:
        return 1.0
    correlation = covariance[1:] / covariance[0]
    stands_out = np.logical_and.accumulate(correlation > 3 / np.sqrt(np.isfinite(residual).sum()))
    return float(1 + 2 * correlation[stands_out].sum())


def _excess_variance(squares: Array, variances: Array) -> float:
    """Finds the v ≥ 0 at which the mean of squares / (variances + v) is 1, by Newton's method on its inverse."""
    excess = 0.0
    for _ in range(_NEWTON_STEPS):
        ratios = squares / (variances + excess)
        if (mean := ratios.mean()) < 1.001:
            break
        excess += mean * (mean - 1) / np.mean(ratios / (variances + excess))
    return excess
