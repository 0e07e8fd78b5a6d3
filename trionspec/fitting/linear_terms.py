"""The terms of a fit that are linear, and so are solved exactly at each step: baseline, gain and line heights.

For each spectrum, with the value d that the quantity has without light,

    model(E) = d + gain(E) · Σ_line height · (curve_line(E) − d) + weight(E) · baseline(E).

The search then moves only the physical keys, and sees what the best linear terms leave over. This is variable
projection (Golub and Pereyra, 1973), with the Jacobian of Kaufman (1975), whose gradient is exact.

Each spectrum has its own terms. Only the baseline may instead be one for all spectra, as dark counts are.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.optimize import nnls

from trionspec.model.units import Array

_DEPENDENT = 1e-9  # a singular value under this, of terms scaled to unit length, adds no direction
_MOST_ROUNDS = 20  # for a shared baseline. It is exact as soon as the same heights stay at 0.
_ROUNDING = 1e-11  # of the data's length: a shared baseline that would move the model by less is found


@dataclass(frozen=True)
class LinearTerms:
    """Which linear terms each spectrum of a data set has."""

    baseline: int | None = None  # the degree of its polynomial
    gain: int | None = None  # the same
    dark_value: float = 0.0  # d
    free_heights: bool = False  # the model gives (line, row, energy), and each line gets a height. It needs a gain.
    pixel_weights: Array | None = None  # (energy,): what one count in each pixel became in the data
    shared_baseline: bool = False  # all spectra have the same baseline


class Span:
    """The space that some terms span in each spectrum. `terms` is (row, term, energy), and may hold zeros."""

    def __init__(self, terms: Array) -> None:
        if not terms.size:
            self.basis, self._to_terms = terms, np.empty((len(terms), 0, 0))
            return
        lengths = np.linalg.norm(terms, axis=-1, keepdims=True)
        lengths[lengths == 0] = 1.0
        left, singular, right = np.linalg.svd(terms / lengths, full_matrices=False)
        kept = singular > _DEPENDENT
        self.basis = right * kept[..., None]  # (row, direction, energy): orthonormal, or zero
        self._to_terms = left / lengths / np.where(kept, singular, np.inf)[:, None, :]

    def coefficients(self, curves: Array) -> Array:
        """Finds the (row, term) coefficients that come nearest to (row, energy) curves."""
        return (self._to_terms @ (self.basis @ curves[..., None]))[..., 0]

    def removed_from(self, curves: Array) -> Array:
        """Subtracts from (…, row, energy) curves all that the terms can make."""
        if not (self.basis.size and curves.size):
            return curves
        by_row = curves.reshape(-1, *curves.shape[-2:]).transpose(1, 0, 2)
        return curves - (by_row @ self.basis.transpose(0, 2, 1) @ self.basis).transpose(1, 0, 2).reshape(curves.shape)


@dataclass(frozen=True)
class LinearFit:
    """The best linear terms at one point. Arrays are (row, energy) unless marked."""

    model: Array  # with all its terms
    baseline: Array
    gain: Array | None  # None where the fit has none, and with free heights
    heights: Array | None  # (line, row), if they are free
    residual: Array  # model less data, whitened
    span: Span  # of each spectrum's own terms, as far as they are free to follow a change of the keys
    shared: Array  # (direction, row, energy), orthonormal: what a shared baseline can make beyond those

    def without_shared(self, curves: Array) -> Array:
        """Subtracts from whitened (…, row, energy) curves what a shared baseline can make."""
        if not len(self.shared):
            return curves
        return curves - np.tensordot(np.tensordot(curves, self.shared, ((-2, -1), (1, 2))), self.shared, 1)

    def scaled(self, change: Array) -> Array:
        """Applies the gain or the heights to a change of the curves, which is (…, [line,] row, energy)."""
        if self.heights is not None:
            return np.einsum("...lse,ls->...se", change, self.heights)
        return change if self.gain is None else change * self.gain


class LinearSolver:
    """Solves the linear terms for some (row, energy) data, which must be finite.

    `whiten` is the linear map from curves to what least squares compares. It sets the points that do not count to 0.
    """

    def __init__(self, terms: LinearTerms, energy: Array, data: Array, whiten: Callable[[Array], Array]) -> None:
        self._terms, self._data, self._whiten = terms, data, whiten
        baseline = _polynomials(energy, terms.baseline)
        if terms.pixel_weights is not None:  # dark counts are even from pixel to pixel, not over energy
            baseline = baseline * terms.pixel_weights
        in_rows = np.broadcast_to(baseline[:, None], (len(baseline), *data.shape))
        self._baseline, self._shared = (in_rows[:0], in_rows) if terms.shared_baseline else (in_rows, in_rows[:0])
        self._gain = _polynomials(energy, terms.gain)

    @cached_property
    def _baseline_span(self) -> Span:
        return self._span(self._baseline)

    def _span(self, terms: Array) -> Span:
        return Span(self._whiten(terms).transpose(1, 0, 2))

    def solve(self, curves: Array) -> LinearFit:
        """Fits the terms to the model's curves, which are (row, energy), or (line, row, energy) with free heights."""
        fit = self._own_terms(curves, self._data)
        if not len(self._shared):
            return fit
        white, baseline = self._whiten(self._shared), np.zeros_like(self._data)
        negligible = _ROUNDING * np.linalg.norm(self._whiten(self._data))
        for _ in range(_MOST_ROUNDS):
            # All spectra together are one row of this span.
            span = Span(fit.span.removed_from(white).reshape(1, len(white), -1))
            if np.linalg.norm(span.basis[0] @ fit.residual.ravel()) <= negligible:
                break
            baseline -= np.tensordot(span.coefficients(fit.residual.reshape(1, -1))[0], self._shared, 1)
            fit = self._own_terms(curves, self._data - baseline)
        return replace(fit, model=fit.model + baseline, baseline=baseline, shared=span.basis.reshape(white.shape))

    def _own_terms(self, curves: Array, data: Array) -> LinearFit:
        """Fits the terms that each spectrum has for itself."""
        if self._terms.gain is None:
            return self._with_baseline_alone(curves, data)
        dark = self._terms.dark_value
        lines = (curves if self._terms.free_heights else curves[None]) - dark
        # The mean gain is the height of the only line. Were it negative, it would turn a peak into a dip.
        signed = np.concatenate([self._baseline, self._gain[1:, None] * lines[0]])
        span = self._span(signed) if len(self._gain) > 1 else self._baseline_span
        target, white_lines = self._whiten(data - dark), self._whiten(lines)
        heights = _nonnegative(span.removed_from(white_lines), span.removed_from(target))
        coefficients = span.coefficients(target - np.einsum("ls,lse->se", heights, white_lines))

        count = len(self._baseline)
        baseline = np.einsum("st,tse->se", coefficients[:, :count], self._baseline)
        if self._terms.free_heights:
            gain, light = None, np.einsum("ls,lse->se", heights, lines)
        else:
            gain = heights.T + coefficients[:, count:] @ self._gain[1:]
            light = gain * lines[0]
        model = dark + light + baseline
        free = self._span(np.concatenate([signed, lines * (heights > 0)[..., None]]))
        residual = self._whiten(model - data)
        return LinearFit(model, baseline, gain, heights if gain is None else None, residual, free, self._shared[:0])

    def _with_baseline_alone(self, curves: Array, data: Array) -> LinearFit:
        span, difference = self._baseline_span, self._whiten(curves - data)
        baseline = -np.einsum("st,tse->se", span.coefficients(difference), self._baseline)
        return LinearFit(curves + baseline, baseline, None, None, span.removed_from(difference), span, self._shared[:0])


def _polynomials(energy: Array, degree: int | None) -> Array:
    """Tabulates Legendre's polynomials over the window as (term, energy). Without a degree there are none."""
    if degree is None:
        return np.empty((0, energy.size))
    return np.polynomial.legendre.legvander(2 * (energy - energy[0]) / np.ptp(energy) - 1, degree).T


def _nonnegative(lines: Array, target: Array) -> Array:
    """Finds the (line, row) heights, none negative, at which (line, row, energy) lines come nearest to the target."""
    lengths = np.linalg.norm(lines, axis=-1)
    heights = np.zeros_like(lengths)
    for row, wanted in enumerate(target):
        present, size = np.flatnonzero(lengths[:, row]), np.linalg.norm(wanted)
        if present.size and size:
            unit_lines = lines[present, row].T / lengths[present, row]
            heights[present, row] = nnls(unit_lines, wanted / size, maxiter=100)[0] * size / lengths[present, row]
    return heights
