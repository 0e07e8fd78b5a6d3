"""A causal χ whose imaginary part is a polygon (Kuzmenko, arXiv:cond-mat/0503565).

With f_j = (E_j − E) ln(E_j − E − i0)/π, the causal function whose imaginary part is a hat on the node E_j is

    H_j(E) = (f_{j+1} − f_j)/(E_{j+1} − E_j) − (f_j − f_{j−1})/(E_j − E_{j−1}).

Energies are in meV.
"""

import numpy as np

from trionspec.inversion.lines import lorentzians
from trionspec.model.units import Array

_PER_WINDOW = 70  # the fewest nodes, for what lies far from all lines
_ON_A_LINE = (
    5  # times as many, and so many to a half width. The polygon then follows a Lorentzian to 0.7 % of its peak.
)
_PER_DISTANCE = 11  # on a line's wing, nodes lie this many times nearer to each other than to the line
_BEYOND = 2.0 ** np.arange(9)  # nodes outside the window, in units of the widest step inside


class Polygon:
    """The nodes that resolve some lines, with those lines' Im χ at each, and H_j as (node, energy)."""

    def __init__(self, energy: Array, lines: Array) -> None:
        corners = _corners(energy, lines[:, :1], lines[:, 1:2])
        self.energy, self.lines, self.nodes, self.hats = energy, lines, corners[1:-1], hats(corners, energy)
        self.mean = lorentzians(lines, self.nodes)
        self.peak = float(self.mean.max())


def hats(corners: Array, energy: Array) -> Array:
    """Tabulates H_j as (node, energy). The first and the last corner only end their neighbours' hats."""
    distance = corners[:, None] - energy
    logarithm = np.log(np.abs(distance) + 1e-300) - 1j * np.pi * (distance < 0)
    return np.diff(np.diff(distance * logarithm / np.pi, axis=0) / np.diff(corners)[:, None], axis=0)


def _corners(energy: Array, centres: Array, half_widths: Array) -> Array:
    """Lays corners close together on some lines, but at most two to a point, and ever further apart outside."""
    fine, widest = np.linspace(energy[0], energy[-1], 2 * energy.size), np.ptp(energy) / _PER_WINDOW
    on_lines = np.hypot(np.minimum(half_widths, widest) / _ON_A_LINE, (fine - centres) / _PER_DISTANCE)
    spacing = np.minimum(np.maximum(on_lines.min(axis=0), fine[1] - fine[0]), widest)
    count = np.append(0, np.cumsum(np.diff(fine) / spacing[1:]))
    inside = np.interp(np.linspace(0, count[-1], round(count[-1]) + 1), count, fine)
    return np.concatenate([energy[0] - widest * _BEYOND[::-1], inside, energy[-1] + widest * _BEYOND])
