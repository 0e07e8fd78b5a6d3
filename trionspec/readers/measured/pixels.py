"""From counts for each pixel to counts for each unit of photon energy: the Jacobian of emission."""

import numpy as np
from numpy.polynomial import Polynomial

from trionspec.model.units import EV_NM, Array
from trionspec.readers.measured.spectra import RawSpectra
from trionspec.readers.text.units import is_wavelength

_UNEQUAL = 0.01  # steps that differ by this much across a spectrum are not meant to be equal


def emission_weights(
    found: RawSpectra, inside: Array, counts_per: str | None, notes: list[str], warnings: list[str]
) -> Array:
    """The factors that give counts for each unit of energy, for the pixels `inside` the window. Their median is 1."""
    if counts_per == "pixel" or (counts_per is None and is_wavelength(found.unit)):
        weights = pixel_weights(found.spectral)[inside]
        weights /= np.median(weights)
        notes.append(
            f"each pixel is divided by its width in energy: by factors from {weights[0]:.3g} to {weights[-1]:.3g}"
        )
        return weights
    growth = _growth_of_steps(found.spectral)
    if counts_per:
        notes.append("the counts are for equal steps of energy, as measured.counts_per says")
    elif growth > max(_UNEQUAL, abs(_growth_of_steps(EV_NM / found.spectral))):
        warnings.append(
            f"its steps of energy grow by {100 * growth:.0f} % along the spectrum, as those of a camera's pixels do, "
            'but its counts are taken as already converted. If they are raw, set measured.counts_per = "pixel"; '
            'otherwise "energy".'
        )
    else:
        notes.append("the counts are taken to be for equal steps of energy, since the file is not over wavelength")
    return np.ones(inside.sum())


def _growth_of_steps(grid: Array) -> float:
    """By what fraction the last step exceeds the first. A parabola through the grid smooths its rounding."""
    if grid.size < 8:
        return 0.0
    first, last = Polynomial.fit(np.arange(grid.size), grid, 2).deriv()(np.array([0, grid.size - 1]))
    return float((last - first) / first) if first * last > 0 else 0.0


def pixel_weights(energy: Array) -> Array:
    """One over each pixel's width in energy, up to a factor.

    The width is E² Δλ / hc. Files round their wavelengths, so Δλ is the slope of a cubic through them, as in a
    spectrometer's calibration. Pixels that follow no such cubic may follow one in energy. Where they do neither,
    because some are missing or ranges are joined, Δλ is taken as constant.
    """
    pixel = np.arange(energy.size)
    for grid, weights in ((EV_NM / energy, 1 / energy**2), (energy, 1.0)) if energy.size >= 8 else ():
        calibration = Polynomial.fit(pixel, grid, 3)
        step = np.abs(calibration.deriv()(pixel))
        if np.abs(calibration(pixel) - grid).max() < 0.25 * step.min():
            return weights / step
    return 1 / energy**2
