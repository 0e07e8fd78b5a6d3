"""The interaction as a sum of Gaussians, W(r) = W_∞ + Σ_j c_j exp(−t_j r²), for any ε(q)."""

from dataclasses import dataclass

import numpy as np

from trionspec.model.problem import EXCHANGE_RANGE
from trionspec.model.screening import Screening, interaction
from trionspec.model.units import Array


def geometric(first: float, last: float, ratio: float) -> Array:
    """Lists values from `first` to `last`, in equal ratios of at most `ratio`."""
    return np.geomspace(first, last, int(np.ceil(abs(np.log(last / first)) / np.log(ratio))) + 1)


def gaussian_average(screening: Screening, length: float) -> float:
    """⟨W⟩ in the density exp(−r²/length²), straight from W(q)."""
    step = 0.1
    q = np.exp(np.arange(-30, 3, step)) / length
    return step * np.sum(q**2 * interaction(screening, q) * np.exp(-((q * length) ** 2) / 4)) / (2 * np.pi)


@dataclass(frozen=True)
class Potential:
    """An interaction in real space, as a constant and a sum of Gaussians."""

    weights: Array  # c_j in meV
    exponents: Array  # t_j in 1/nm²
    constant: float  # W_∞ in meV: the 1/r tail beyond the widest Gaussian

    @classmethod
    def fit(cls, screening: Screening, shortest: float, longest: float, ratio: float) -> Potential:
        """Fits W(q) in relative error, for use between Gaussians with ranges within the two lengths.

        Between two sheets W falls exponentially, so the error counts relative to that within a sheet.

        The paper's eq. (A1), screened.
        """
        t = geometric(1 / (8 * longest) ** 2, (8 / shortest) ** 2, ratio)
        q = np.geomspace(np.sqrt(t[0]), np.sqrt(t[-1]), 6 * len(t))
        unit = interaction(screening.within_sheet, q)
        design = np.pi / t * np.exp(-(q[:, None] ** 2) / (4 * t)) / unit[:, None]
        scale = design.max(axis=0)
        weights = np.linalg.lstsq(design / scale, interaction(screening, q) / unit, rcond=1e-10)[0] / scale
        probe = longest / 10
        return cls(weights, t, gaussian_average(screening, probe) - np.sum(weights / (1 + t * probe**2)))

    def less_exchange(self, height: float) -> Potential:
        """W − U, the attraction of a pair with the electron–hole exchange U(r) = height exp(−r²/r_x²)."""
        if not height:
            return self
        return Potential(np.append(self.weights, -height), np.append(self.exponents, EXCHANGE_RANGE**-2), self.constant)

    def at(self, r: Array) -> Array:
        """Its values in meV, at distances in nm that may be complex."""
        squares = r**2
        reaching = self.exponents * squares.real.min() < 40
        return self.constant + np.exp(-np.multiply.outer(squares, self.exponents[reaching])) @ self.weights[reaching]

    def averages(self, variance: Array, highest: int) -> Array:
        """⟨W⟩ in the densities r^2k exp(−r²/variance) for k = 0 … highest, along a new first axis."""
        flat = np.ravel(variance)
        result = np.empty((highest + 1, flat.size), flat.dtype)
        weights, squares = self.weights, 1 / self.exponents[:, None]
        block = 1024  # keeps the work arrays in the processor's cache
        for start in range(0, flat.size, block):
            power = factor = _ratio(squares, flat[start : start + block])
            for k in range(highest + 1):
                power = power * factor if k else power
                result[k, start : start + block] = (weights @ power.view(float)).view(flat.dtype)
        return (result + self.constant).reshape(highest + 1, *np.shape(variance))


def _ratio(square: Array, variance: Array) -> Array:
    """Computes square / (square + variance). NumPy's complex division takes three times as long as this."""
    if np.isrealobj(variance):
        return square / (square + variance)
    real, result = square + variance.real, np.empty((square.size, variance.size), complex)
    scale = square / (real * real + variance.imag**2)
    np.multiply(real, scale, out=result.real)
    np.multiply(-variance.imag, scale, out=result.imag)
    return result
