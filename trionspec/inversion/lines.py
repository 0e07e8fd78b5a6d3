"""The few Lorentzians that carry most of Im χ. They say where the nodes lie close, and where Im χ may vary quickly.

    L = Σ_j h_j / (1 + (E − E_j)²/γ_j²)

Lines are an array over (line, 3), with E_j and γ_j in meV and the height h_j in nm.
"""

import numpy as np
from scipy.signal import find_peaks

from trionspec.model.units import Array

_MOST_LINES = 8
_CLEAR = 3.0  # times the noise: a peak that stands out less gets no line of its own


def lorentzians(lines: Array, energy: Array) -> Array:
    """Computes L."""
    centre, half_width, height = lines.T[..., None]
    return np.sum(height / (1 + ((energy - centre) / half_width) ** 2), axis=0)


def changes(lines: Array, energy: Array) -> Array:
    """Differentiates L by each line's E/γ, ln γ and ln h, as (3 × line, energy)."""
    centre, half_width, height = lines.T[..., None]
    x = (energy - centre) / half_width
    own = height / (1 + x**2)
    return np.stack([2 * x * own / (1 + x**2), 2 * x**2 * own / (1 + x**2), own], axis=1).reshape(-1, energy.size)


def tails(lines: Array, energy: Array) -> Array:
    """Tabulates a red and a blue tail on each line as (2, line, energy). They fall off like its Re χ."""
    centre, half_width, height = lines.T[..., None]
    x = (energy - centre) / half_width
    return height / np.hypot(1, x) * (0.5 + np.multiply.outer([-1, 1], np.arctan(x) / np.pi))


def lines_in(energy: Array, imag: Array, per_nm: Array) -> Array:
    """Puts a line on the highest peak of Im χ, and on each that stands clear of the noise, the highest first.

    `per_nm` says by how many errors 1 nm of χ moves a point. A line takes its half width from the peak's steeper side,
    since the other may have a tail.
    """
    peaks, about = find_peaks(imag, width=0)
    left, right = (np.interp(about[side], np.arange(energy.size), energy) for side in ("left_ips", "right_ips"))
    centres, heights = energy[peaks], about["prominences"]
    lines = np.column_stack([centres, np.minimum(centres - left, right - centres), heights])
    lines = lines[(heights * per_nm[peaks] > _CLEAR) | (heights == heights.max(initial=0))]
    return lines[np.argsort(-lines[:, 2])[:_MOST_LINES]]
