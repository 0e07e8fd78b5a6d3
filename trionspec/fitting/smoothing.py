"""Filters along the energy, whose time does not grow with their width."""

import numpy as np
from scipy.ndimage import gaussian_filter1d, uniform_filter1d

from trionspec.model.units import Array

_WIDEST_GAUSSIAN = 30  # points: beyond this, three running means stand in for it
_PER_MEDIAN = 1.4826  # a Gaussian's standard deviation over the median of its size


def smoothed(values: Array, width: float, mode: str = "reflect") -> Array:
    """Convolves the last axis with a Gaussian whose standard deviation is `width` points."""
    if width <= _WIDEST_GAUSSIAN:
        return gaussian_filter1d(values, width, mode=mode, truncate=3)
    for _ in range(3):
        values = uniform_filter1d(values, 2 * round(width) + 1, mode=mode)
    return values


def bridged(values: Array) -> Array:
    """Fills the gaps of (row, energy) values with straight lines."""
    result, index, known = values.copy(), np.arange(values.shape[1]), np.isfinite(values)
    for row in np.flatnonzero(~known.all(axis=1)):
        result[row] = np.interp(index, index[known[row]], values[row, known[row]]) if known[row].any() else 0.0
    return result


def on_even_grid(energy: Array, curves: Array) -> tuple[Array, Array]:
    """Interpolates (row, energy) curves to as many evenly spaced energies. Returns those, and the curves."""
    even = np.linspace(energy[0], energy[-1], energy.size)
    return even, np.array([np.interp(even, energy, curve) for curve in curves])


def point_noise(values: Array) -> float:
    """Estimates the standard deviation of the white noise from the roughness. Lines and slopes hardly count."""
    curvature = np.abs(np.diff(values, 2))
    curvature = curvature[np.isfinite(curvature)]
    return float(_PER_MEDIAN * np.median(curvature) / np.sqrt(6)) if curvature.size else 0.0
