"""Finds one more line in the residual of a spectrum, by sliding oscillators of several widths along it."""

from collections.abc import Callable, Sequence
from typing import cast

import numpy as np

from trionspec.fitting.smoothing import point_noise
from trionspec.model.units import Array
from trionspec.tracking.one_spectrum import WIDEST, Fitted, Spectra
from trionspec.tracking.oscillators import ENERGY, HALF_WIDTH, STRENGTH, Line, Oscillators

_MOST_ENERGIES = 800  # more are added up in bins
_WIDTH_RATIO = 2.2
_NEW = 36  # a fall of χ² under white noise: six deviations, since a new line is sought everywhere
# The share of the residual that a line must explain is this many points' worth, and at most a quarter.
_POINTS_WORTH, _LARGEST_SHARE = 80, 0.25
_STARTS = 12  # for each line that is started together with others
_START_RANGES = (-1.5, 0.05, 0.5, 0.2), (1.5, 0.6, 1.5, 1.0)  # of a line's numbers, in half widths of the spectrum
_APART = 0.8  # of the sum of two half widths: nearer lines are one line of another shape
# A line that reflects strongly is fitted nearly as well with two shares of its width for γ, so each start is tried.
_SHARES_OF_WIDTH = (1.0, 0.3)

# Is given the (template,) energies and half widths, and marks those that may become a line.
Allowed = Callable[[Array, Array], Array]


class Finder:
    """Holds the templates 1/(E_j − ħω − iw_j) for all spectra of a map."""

    def __init__(self, spectra: Spectra, is_voigt: bool) -> None:
        energy, self._spectra, self._is_voigt = spectra.optics.energy, spectra, is_voigt
        self._bins = np.arange(0, energy.size, -(-energy.size // _MOST_ENERGIES))
        binned = self._binned(energy) / self._binned(np.ones(energy.size))
        step, span = np.median(np.diff(binned)), np.ptp(energy)
        widths = (
            1.5 * step * _WIDTH_RATIO ** np.arange(max(np.log(WIDEST * span / (3 * step)) / np.log(_WIDTH_RATIO), 1))
        )
        centres = [np.arange(energy[0] + width, energy[-1] - width, 0.7 * width) for width in widths]
        self._energies, self._widths = np.concatenate(centres), np.repeat(widths, [own.size for own in centres])
        self._shapes = 1 / (self._energies[:, None] - binned - 1j * self._widths[:, None])
        self._squares, self._sizes = self._shapes**2, np.abs(self._shapes) ** 2

    def _binned(self, values: Array) -> Array:
        return np.add.reduceat(values, self._bins, axis=-1)

    def with_one_more(self, fitted: Fitted, placings: Sequence[tuple[int, ...]], allowed: Allowed) -> Fitted | None:
        """Fits the spectrum again with the most promising new line, which comes last and has no name.

        `placings` are the sets of sheets that it may lie in. Returns None if nothing stands out of the residual.
        """
        optics, free = self._spectra.optics, allowed(self._energies, self._widths)
        for line in fitted.lines:
            free &= np.abs(self._energies - line.energy) > _APART * (
                self._widths + optics.seen_half_width(line.numbers)
            )
        residual, used = fitted.residual, fitted.part.used[0]
        white = max(point_noise(np.where(used, residual, np.nan)), fitted.part.noise.is_absolute) ** 2
        cost, is_white = residual @ residual, fitted.part.noise.points_alike < 2
        least = max(_NEW * white, 0.0 if is_white else cost * min(_POINTS_WORTH / used.sum(), _LARGEST_SHARE))
        trials = []
        for sheets in placings if free.any() else ():
            gains, amplitudes = self._matches(fitted, sheets)
            strengths = amplitudes / optics.weight(self._energies)
            gains *= free & ~self._spectra.are_wings(self._energies, self._widths, strengths, fitted.lines)
            if gains[best := gains.argmax()] > least:
                energy, width = self._energies[best], self._widths[best]
                numbers = [energy, width, strengths[best], *[width] * self._is_voigt]
                for share in _SHARES_OF_WIDTH if optics.observable.from_chi else (1.0,):
                    start = np.array(numbers)
                    start[HALF_WIDTH] *= share
                    trials.append(fitted.with_lines([*fitted.lines, Line("", sheets, start)]))
        apart = [trial for trial in trials if self._is_apart(trial.lines[-1], trial.lines[:-1])]
        return min(apart, key=lambda trial: trial.cost_beside(fitted), default=None)

    def all_at_once(self, fitted: Fitted, places: Sequence[tuple[str, float, tuple[int, ...]]]) -> Fitted:
        """Starts lines together at the given names, energies and sheets, with widths like those of an earlier fit.

        Sheets that reflect strongly act as a cavity, whose spectrum cannot be built up one line at a time.
        """
        optics, random, trials = self._spectra.optics, np.random.default_rng(0), []
        strongest = max(fitted.lines, key=lambda line: line.numbers[STRENGTH], default=None)
        width = optics.seen_half_width(strongest.numbers) if strongest else float(np.median(self._widths))
        for _ in range(_STARTS * len(places)):
            lines = []
            for name, energy, sheets in places:
                numbers = width * random.uniform(*_START_RANGES)[: 3 + self._is_voigt]
                numbers[ENERGY] = np.clip(numbers[ENERGY] + energy, *optics.energy[[1, -2]])
                lines.append(Line(name, sheets, numbers))
            trials.append(fitted.with_lines(lines))
        return min(trials, key=lambda trial: trial.plain_cost).pruned()

    def _is_apart(self, new: Line, others: Sequence[Line]) -> bool:
        width, own = self._spectra.optics.seen_half_width, new.numbers
        if self._spectra.are_wings(own[ENERGY], np.array(width(own)), own[STRENGTH], others):
            return False
        return all(abs(new.energy - one.energy) > _APART * (width(new.numbers) + width(one.numbers)) for one in others)

    def _matches(self, fitted: Fitted, sheets: tuple[int, ...]) -> tuple[Array, Array]:
        """Computes for each template by how much it would lower the cost, and its amplitude. Both are positive or 0."""
        part, linear = fitted.part, fitted.part.linear_fit(fitted.values[:, None])
        slopes = cast(Oscillators, part.dataset.model).slopes(fitted.values)
        slope = part.noise.weights(part.used)[0] * linear.scaled(np.array(slopes)[None, list(sheets)].sum(axis=1))[0]
        # The linear terms and the lines that are there can follow, so what they can make of a template does not count.
        directions = np.vstack([linear.span.basis[0], *([fitted.jacobian] if fitted.values.size else [])])
        basis = np.linalg.qr(directions[directions.any(axis=1)].T).Q.T
        residual = fitted.residual - fitted.residual @ basis.T @ basis
        overlap, *along = (self._shapes @ self._binned(slope * np.vstack([-residual, basis])).T).real.T
        whole = (self._sizes @ self._binned(np.abs(slope) ** 2) + (self._squares @ self._binned(slope**2)).real) / 2
        left = np.maximum(whole - np.sum(np.square(along), axis=0), 1e-2 * whole + 1e-300)
        amplitudes = np.maximum(overlap, 0) / left
        return amplitudes * overlap, amplitudes
