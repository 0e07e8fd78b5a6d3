"""The noise that belongs to whole spectra, as the scatter between the spectra of a map shows it.

A lamp that flickers or a line that jitters leaves a residual with just the shape of a free key. All its points then
err together, which a power spectrum cannot see. There are two estimates here:

- The cluster-robust one takes each spectrum as one draw, and assumes nothing of the noise's shape. It is the "CR2" of
  Bell and McCaffrey (2002). It is blind for a key that only one spectrum determines.
- The other takes a known shape with a random amplitude in each spectrum, and pools that over the map. It also serves
  the per-spectrum keys.

Arrays are (row, energy).
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from enum import Enum, auto

import numpy as np
from scipy.special import chdtri

from trionspec.fitting.errors.power_spectrum import student_factor
from trionspec.model.units import Array

_FALSE_ALARMS = 0.01  # how often white noise may pass for a fluctuation
_LEAST_VISIBLE = 0.05  # of a shape's square: if the free keys leave less, its amplitude cannot be read
_DOMINANT = 0.25  # of the residual's sum of squares
_PASSES = 30  # each removes at least the visible share of what is left of a shape


class ScatterKind(Enum):
    """What may change from spectrum to spectrum."""

    FLICKER = auto()  # the brightness, as a share
    JITTER = auto()  # the photon energy, in eV


@dataclass(frozen=True)
class Fluctuation:
    """A shape that each spectrum holds with a random amplitude."""

    kind: ScatterKind
    shape: Array
    variance: float  # of the amplitude
    share: float  # of the residual's sum of squares that it explains

    @property
    def is_dominant(self) -> bool:
        """Whether it is plainly there, and not just a name for some other noise."""
        return self.share > _DOMINANT


class Scatter:
    """Reads the scatter between spectra from a fit's residual.

    `jacobian` is (key, row, energy), and `inverse_blocks` is (row, key, key): the entries of (JᵀJ)⁻¹ that belong to
    each row's own values. `white_variance` is that of the noise from point to point.
    """

    def __init__(
        self,
        residual: Array,
        jacobian: Array,
        inverse_blocks: Array,
        shapes: Mapping[ScatterKind, Array],
        white_variance: float,
    ) -> None:
        self._white_variance, self._count = white_variance, len(residual)
        self._residual = np.zeros_like(residual)
        self.fluctuations: list[Fluctuation] = []
        if self._count < 2:
            return
        directions, leverages = _leverages(jacobian, inverse_blocks)
        # The fit has shrunk each row's residual along these directions. One that it took whole cannot be restored.
        restored = np.where(leverages < 0.999, 1 / np.sqrt(np.maximum(1 - leverages, 1e-3)), 0.0)
        along = np.einsum("ske,se->sk", directions, residual)
        self._residual = residual + np.einsum("ske,sk->se", directions, along * (restored - 1))
        for kind, shape in shapes.items():
            absorbed = np.sum(leverages * np.einsum("ske,se->sk", directions, shape) ** 2, axis=1)
            self.fluctuations += self._fluctuation(kind, shape, np.sum(shape**2, axis=1) - absorbed, residual)

    def _fluctuation(self, kind: ScatterKind, shape: Array, visible: Array, residual: Array) -> list[Fluctuation]:
        """Estimates the variance of a shape's amplitude. `visible` is what the fit leaves of each row's shape²."""
        if visible.sum() <= _LEAST_VISIBLE * np.sum(shape**2):
            return []
        found, by_noise = np.sum(_overlaps(shape, residual) ** 2), self._white_variance * visible.sum()
        freedom = visible.sum() ** 2 / np.sum(visible**2)
        if found <= by_noise * chdtri(freedom, _FALSE_ALARMS) / freedom:
            return []
        variance = float((found - by_noise) / np.sum(visible**2))
        return [Fluctuation(kind, shape, variance, float(variance * visible.sum() / np.sum(residual**2)))]

    def without_dominant(self, residual: Array, unabsorbed: Callable[[Array], Array]) -> Array:
        """Takes the dominant fluctuations out of the residual. A power spectrum would lay them on the wrong keys.

        `unabsorbed` gives what a fit leaves of a change of the data. An amplitude that all spectra share is a misfit,
        and stays.
        """
        shapes = [one.shape for one in self.fluctuations if one.is_dominant]
        for _ in range(_PASSES):
            for shape in shapes:
                squares = _overlaps(shape, shape)
                found = _overlaps(shape, residual)
                amplitudes = found / np.where(squares > 0, squares, np.inf) - found.sum() / squares.sum()
                residual = residual - unabsorbed(amplitudes[:, None] * shape)
        return residual

    def variance(self, weights: Array, known: float) -> float:
        """Adds the scatter to the `known` variance of Σ weights·noise, which is that of `without_dominant`.

        All other scatter is partly known already, so it counts only as far as it shows more. Student's factor widens
        only that excess, so that a map without scatter keeps its errors.
        """
        shares = np.sum(weights**2, axis=1)
        if self._count < 2 or not shares.any():
            return known
        shares /= shares.sum()
        clustered = np.sum(_overlaps(weights, self._residual) ** 2)
        parts = [one.variance * np.sum(_overlaps(weights, one.shape) ** 2) for one in self.fluctuations]
        pooled = sum(parts) + self._white_variance * np.sum(weights**2) if parts else 0.0
        pooled_factor = student_factor(self._count - 1) ** 2
        known += pooled_factor * sum(
            part for part, one in zip(parts, self.fluctuations, strict=True) if one.is_dominant
        )
        excesses = (
            (clustered - known) * student_factor(1 / np.sum(shares**2) - 1) ** 2,
            (pooled - known) * pooled_factor,
        )
        return known + float(max(0.0, *excesses))

    def pooled_times(self, weights: Array) -> Array:
        """Multiplies the weights by the covariance of the known shapes."""
        product = np.zeros_like(weights)
        for one in self.fluctuations:
            product += one.variance * _overlaps(weights, one.shape)[:, None] * one.shape
        return product

    def clustered_times(self, weights: Array) -> Array:
        """Multiplies the weights by the cluster-robust covariance."""
        return _overlaps(weights, self._residual)[:, None] * self._residual


def _overlaps(one: Array, other: Array) -> Array:
    return np.einsum("se,se->s", one, other)


def _leverages(jacobian: Array, inverse_blocks: Array) -> tuple[Array, Array]:
    """Diagonalises each row's block of the hat matrix J (JᵀJ)⁻¹ Jᵀ, into (row, k, energy) vectors and their values."""
    basis, triangle = np.linalg.qr(jacobian.transpose(1, 2, 0))
    values, vectors = np.linalg.eigh(triangle @ inverse_blocks @ triangle.transpose(0, 2, 1))
    return (basis @ vectors).transpose(0, 2, 1), np.clip(values, 0.0, 1.0)
