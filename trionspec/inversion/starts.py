"""Where the inversion of a spectrum begins: with one Lorentzian on its steepest line. The rounds find the others."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import product

import numpy as np

from trionspec.fitting.linear_terms import LinearSolver
from trionspec.fitting.noise.misfit import strongest_lines
from trionspec.fitting.smoothing import bridged, smoothed
from trionspec.inversion.one_spectrum import Spectrum, Start
from trionspec.model.units import Array

# The lines that are tried. Shifts and widths are shares of the half width in the data, which radiation has widened.
_SHIFTS, _WIDTHS, _HEIGHTS_NM = np.array([-0.5, 0.0, 0.5]), np.array([0.4, 0.8]), np.geomspace(2, 500, 7)
_FAINT = 0.02  # of that line's height
_DRAWS = 6  # for each of the optics' keys


def starts_for(spectrum: Spectrum, shared: Array, named: Sequence[float], frees_optics: bool) -> list[Start]:
    """Finds the best line in the given optics. If their keys are free, it adds the best of some draws of them.

    Each `named` energy away from that line gets a faint one.
    """
    optics, data = spectrum.optics, bridged(spectrum.values)
    (centre,), (width,) = strongest_lines(optics.energy, smoothed(data, 1.0))
    lines = np.array([*product(centre + width * _SHIFTS, width * _WIDTHS, _HEIGHTS_NM)])
    chis = lines[:, 1:2] * lines[:, 2:] / (lines[:, :1] - optics.energy - 1j * lines[:, 1:2])
    # The baseline stands in for all that one line leaves out.
    terms = replace(spectrum.terms, baseline=2)
    solver = LinearSolver(terms, optics.energy, np.repeat(data, len(lines), axis=0), lambda curves: curves)

    def best_in(values: Array) -> tuple[float, Start]:
        curves = np.array([optics.linearised(values, [chi])[0] for chi in chis])
        costs = np.linalg.norm(solver.solve(curves).residual, axis=1)
        best = lines[costs.argmin()]
        faint = [(energy, width, _FAINT * best[2]) for energy in named if abs(energy - centre) > 3 * width]
        return costs.min(), Start(np.array([best, *faint]), values)

    if not (frees_optics and shared.size):
        return [best_in(shared)[1]]
    spread = np.array([key.prior.sd if key.prior else key.scale for key in optics.keys])
    draws = shared + spread * np.random.default_rng(0).normal(size=(_DRAWS * shared.size, shared.size))
    draws = np.clip(draws, [key.low for key in optics.keys], [key.high for key in optics.keys])
    return [best_in(shared)[1], min(map(best_in, draws), key=lambda pair: pair[0])[1]]
