"""What a fit asks of a model, whichever quantity was measured."""

from collections.abc import Sequence
from typing import Protocol

from trionspec.model.units import Array


class SpectrumModel(Protocol):
    """The spectra at a point of a fit, which is an array over (key, spectrum). `rows` picks some of the spectra.

    With a point in `sigma_at`, the result is rough but cheap: Σ follows the density, the trions' bindings and up to a
    third of γ_T, and has all else from that point. A model without Σ ignores it.

    Emission with free line heights has one more axis, the line, in front of (row, energy).
    """

    def curves(self, point: Array, rows: Array, sigma_at: Array | None, /) -> Array:
        """Computes the measured quantity as (row, energy)."""

    def jacobian(self, point: Array, rows: Array, sigma_at: Array | None, keys: Sequence[int], /) -> Array:
        """Computes its derivatives by these keys as (key, row, energy), each times the scale of its key."""
