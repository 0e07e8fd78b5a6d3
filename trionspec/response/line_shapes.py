"""The shapes of a line that no theory describes. Each is a blurred oscillator

    1 / (−x − iγ),    with x the photon's energy less the line's, in meV.

A Voigt line is that under a Gaussian, and a Gaussian line has γ = 0. A tailed line is a Voigt line V that is spread to
the red over a length τ:

    T(x) = ∫₀^∞ V(x + u) exp(−u/τ) du/τ.

Each shape is causal, so it can stand in χ. Its imaginary part has the area π.
"""

from typing import Literal

import numpy as np
from scipy.linalg import solve_banded
from scipy.special import wofz

from trionspec.model.units import Array
from trionspec.response.disorder import PER_FULL_WIDTH

type Shape = Literal["lorentzian", "gaussian", "voigt", "tailed"]

_NODES = np.linspace(-1, 1, 701)  # of the table of a tailed line
_REACH = 300  # widths of the whole line, to either side, that the table covers


def voigt(detuning: Array, half_width: float, gaussian_fwhm: float) -> Array:
    """Computes an oscillator of half width γ under a Gaussian. One of the two widths may be 0."""
    if not gaussian_fwhm:
        return -1 / (detuning + 1j * half_width)
    scale = np.sqrt(2) * PER_FULL_WIDTH * gaussian_fwhm
    return 1j * np.sqrt(np.pi) / scale * wofz((detuning + 1j * half_width) / scale)


class Tailed:
    """A tailed line as a function of the detuning from its edge, which is the centre of its Voigt line."""

    def __init__(self, half_width: float, gaussian_fwhm: float, tail: float) -> None:
        core = half_width + gaussian_fwhm / 2
        self._nodes = core * np.sinh(_NODES * np.arcsinh(_REACH * (1 + tail / core)))  # dense at the edge
        line, steps = voigt(self._nodes, half_width, gaussian_fwhm), np.diff(self._nodes) / tail
        # From node to node T decays, and gains the integral over a V that is straight in between.
        decay, mean = np.exp(-steps), -np.expm1(-steps) / steps
        gained = np.append((1 - mean) * line[:-1] + (mean - decay) * line[1:], line[-1])
        self._values = solve_banded((0, 1), [np.append(0.0, -decay), np.ones(line.size)], gained, check_finite=False)

    def __call__(self, detuning: Array) -> Array:
        inside = np.clip(detuning, *self._nodes[[0, -1]])
        return np.interp(inside, self._nodes, self._values) * np.divide(
            inside, detuning, out=np.ones(inside.shape), where=inside != detuning
        )

    @property
    def peak(self) -> float:
        """The detuning at which the imaginary part is largest. It is negative."""
        slopes = np.diff(self._values.imag) / np.diff(self._nodes)
        middles, top = (self._nodes[1:] + self._nodes[:-1]) / 2, self._values.imag.argmax()
        return float(np.interp(0.0, slopes[[top, top - 1]], middles[[top, top - 1]]))


def profile(shape: Shape, detuning: Array, half_width: float, tail: float = 0.0) -> Array:
    """Computes a line of unit area, in 1/meV, whose core has this half width at half maximum.

    The core of a tailed line is a Lorentzian, and the detuning counts from that core.
    """
    if shape == "tailed" and tail:
        return Tailed(half_width, 0.0, tail)(detuning).imag / np.pi
    widths = (0.0, 2 * half_width) if shape == "gaussian" else (half_width, 0.0)
    return voigt(detuning, *widths).imag / np.pi
