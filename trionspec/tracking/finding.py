"""Finds the lines of one spectrum: the fewest and plainest that describe it. They have no names yet.

Where something stands out of the residual, one more line competes with a freer shape of the line that is there. So two
lines are told apart only if one line of another shape cannot stand for them. Whatever the data do not need goes again.
"""

from collections.abc import Iterator, Sequence
from itertools import combinations

import numpy as np

from trionspec.model.units import Array
from trionspec.response.line_shapes import Shape
from trionspec.tracking.one_spectrum import Fitted
from trionspec.tracking.oscillators import BLENDED, GAUSSIAN, HALF_WIDTH, STRENGTH, TAIL, Line, overlap
from trionspec.tracking.spectra import Spectra

# Each shape with those that it becomes if one of its widths is 0, and the number that is that width.
_PLAINER: dict[Shape, dict[Shape, int]] = {
    "lorentzian": {},
    "gaussian": {},
    "voigt": {"lorentzian": GAUSSIAN, "gaussian": HALF_WIDTH},
    "tailed": {"voigt": TAIL},
}
SHAPES = tuple(_PLAINER)  # from the plainest to the freest
_NEW = 36  # a fall of χ²: six deviations, since a new line is sought everywhere
_SHOWN = 25  # the same for a line or a width that is there already
_PER_NUMBER = 12  # of χ²: what one more number must bring to beat a plainer fit
_ONE_LINE = 0.65  # the overlap of two equal lines that lie 0.73 full widths apart
_MOST_FAILURES = 5  # of lines that were tried in one spectrum and did not stay
_MOST_ENERGIES = 800  # more are added up in bins
_WIDTH_RATIO = 2.2  # from one template to the next
_LEAST_LEFT = 1e-4  # of a template's square: under this, the bins decide what the other lines leave of it
_NEARLY_AS_GOOD = 1.5  # times the score: lines in the sheets that the user gives may fit so much worse
_STARTS = 12  # for each line that is started together with others
_START_RANGES = (-1.5, 0.05, 0.5), (1.5, 0.6, 1.5)  # of a line's numbers, in half widths of the spectrum
# A line that reflects strongly is fitted nearly as well with two shares of its width for γ, so each start is tried.
_SHARES_OF_WIDTH = (1.0, 0.3)


class Finder:
    """Finds up to `most` lines in each spectrum of a map. `homes` are the sets of sheets in which a line may lie."""

    def __init__(self, spectra: Spectra, homes: Sequence[tuple[int, ...]], most: int) -> None:
        self._spectra, self._homes, self._most = spectra, homes, most
        self._templates = _Templates(spectra.optics.energy)

    def completed(self, start: Fitted) -> Fitted:
        """Fits the lines of a start, adds what stands out of the residual, and keeps what the data need."""
        fitted, failed = _pruned(start.with_lines(start.lines).reweighted()), list[Line]()
        for _ in range(3 * self._most + _MOST_FAILURES):
            if len(failed) >= _MOST_FAILURES or not (new := self._candidates(fitted, failed)):
                break
            fitted = fitted.with_lines(fitted.lines)  # to the minimum under its latest weights
            trials = (fitted.with_lines(lines) for line in new for lines in _richer(fitted, line, self._most))
            best = _pruned(min((trial for trial in trials if not _unresolved(trial)), key=_score, default=fitted))
            if _score(best) < _score(fitted) - 1:
                fitted = best.reweighted()
            else:
                failed += new
        return fitted

    def started_together(self, fitted: Fitted, starts: Sequence[tuple[float, tuple[int, ...]]]) -> Fitted:
        """Starts lines together at the given energies and sheets, with widths like that of a fit's strongest line.

        Sheets that reflect strongly act as a cavity, whose spectrum cannot be built up one line at a time.
        """
        random = np.random.default_rng(0)
        width = self._spectra.optics.seen_half_width(max(fitted.lines, key=lambda line: line.strength))

        def drawn(energy: float, sheets: tuple[int, ...]) -> Line:
            return Line(sheets, width * random.uniform(*_START_RANGES) + [energy, 0, 0])

        trials = (fitted.with_lines([drawn(*start) for start in starts]) for _ in range(_STARTS * len(starts)))
        together = fitted.with_lines(self.completed(min(trials, key=_score)).lines)
        return together if _score(together) < _NEARLY_AS_GOOD * _score(fitted) else fitted

    def _candidates(self, fitted: Fitted, failed: Sequence[Line]) -> list[Line]:
        """Finds for each home the line that is most wanted in the residual, and the one that is most in excess."""
        weight = self._spectra.optics.weight
        return [
            Line(sheets, np.array([energy, width, amplitude / weight(energy)]))
            for sheets in self._homes
            for energy, width, amplitude in self._templates.standing_out(fitted, fitted.slope(sheets), failed)
        ]


def _richer(fitted: Fitted, new: Line, most: int) -> Iterator[list[Line]]:
    """Yields the lines with a new one, if that is positive, and with each freer shape of the brightest line there."""
    optics, lines = fitted.spectra.optics, fitted.lines
    if new.strength > 0 and len(lines) < most:
        for share in _SHARES_OF_WIDTH if optics.observable.from_chi else (1.0,):
            yield [*lines, new.changed(HALF_WIDTH, share * new.half_width)]
    if lines:
        there = np.abs(fitted.lights[:, np.abs(optics.energy - new.energy) < new.half_width]).sum(axis=1).argmax()
        for shape in SHAPES[max(SHAPES.index(lines[there].shape), 1) + 1 :]:
            yield [line.reshaped(shape) if i == there else line for i, line in enumerate(lines)]


def _pairs(fitted: Fitted) -> list[tuple[Line, Line]]:
    return [(one, other) for one, other in combinations(fitted.lines, 2) if one.sheets == other.sheets]


def _unresolved(fitted: Fitted) -> tuple[Line, Line] | None:
    """Finds two lines whose sum shows neither a dip nor a shoulder. They count as one line of another shape.

    The lower one of them is, the further out on the other's flank it must lie. For Lorentzians the shoulder appears at
    an overlap that goes about as the fourth root of their heights' ratio.
    """
    optics = fitted.spectra.optics
    for pair in _pairs(fitted):
        lower, higher = sorted(line.strength / optics.seen_half_width(line) for line in pair)
        if higher * optics.overlap(*pair) ** 4 > lower * _ONE_LINE**4:
            return pair
    return None


def _score(fitted: Fitted) -> float:
    return fitted.cost + _PER_NUMBER * sum(line.numbers.size for line in fitted.lines)


def _joined(lines: Sequence[Line], one: Line, other: Line) -> list[Line]:
    """Puts one line of a freer shape in place of two."""
    pair, shares = (one, other), (one.strength, other.strength)
    energy = np.average([line.energy for line in pair], weights=shares)
    width = np.average([line.half_width + abs(line.energy - energy) / 2 for line in pair], weights=shares)
    shape = max(one.shape, other.shape, "voigt", key=SHAPES.index)
    both = Line(one.sheets, np.array([energy, width, sum(shares)])).reshaped(shape)
    return [both, *(line for line in lines if line is not one and line is not other)]


def _pruned(fitted: Fitted) -> Fitted:
    """Joins lines that cannot be told apart, and drops each line, and each freer shape, that the data do not need."""
    while pair := _unresolved(fitted):
        fitted = fitted.with_lines(_joined(fitted.lines, *pair))
    while fitted.lines:
        trials = map(fitted.with_lines, _plainer(fitted))
        if not (plainer := next((trial for trial in trials if trial.cost < fitted.cost + _SHOWN), None)):
            break
        fitted = plainer
    return fitted


def _plainer(fitted: Fitted) -> Iterator[list[Line]]:
    """Yields the lines with one less, or with one plainer shape, wherever the data may allow that."""
    lines, significances = fitted.lines, fitted.significances()
    for i in np.argsort([own[STRENGTH] for own in significances]):
        if significances[i][STRENGTH] < _SHOWN:
            yield [*lines[:i], *lines[i + 1 :]]
    for i, line in enumerate(lines):
        for shape, width in _PLAINER[line.shape].items():
            # A line may depend on the square of a small width, and then the estimate is four times too high.
            if significances[i][width] < 4 * _SHOWN:
                yield [*lines[:i], line.reshaped(shape), *lines[i + 1 :]]
    for pair in _pairs(fitted):
        if fitted.spectra.optics.overlap(*pair) > BLENDED:
            yield _joined(lines, *pair)


class _Templates:
    """Oscillators 1/(E_j − ħω − iw_j) of several widths, all along the window."""

    def __init__(self, energy: Array) -> None:
        self._bins = np.arange(0, energy.size, -(-energy.size // _MOST_ENERGIES))
        grid = self._binned(energy) / self._binned(np.ones(energy.size))
        step, span = np.median(np.diff(grid)), np.ptp(energy)
        widths = 1.5 * step * _WIDTH_RATIO ** np.arange(max(np.log(span / (6 * step)) / np.log(_WIDTH_RATIO), 1))
        centres = [np.arange(energy[0] + 0.3 * width, energy[-1], 0.7 * width) for width in widths]
        self._energies, self._widths = np.concatenate(centres), np.repeat(widths, [own.size for own in centres])
        # Single precision halves the time of a search, and is enough to pick a start.
        shapes = 1 / (self._energies[:, None] - grid - 1j * self._widths[:, None]).astype(np.complex64)
        self._shapes = np.array([shapes.real, shapes.imag])
        self._products = np.array([shapes.real**2, shapes.imag**2, shapes.real * shapes.imag])

    def _binned(self, values: Array) -> Array:
        return np.add.reduceat(values, self._bins, axis=-1)

    def standing_out(self, fitted: Fitted, slope: Array, failed: Sequence[Line]) -> Iterator[tuple[float, ...]]:
        """Yields the energy, half width and amplitude of the best template of each sign, if it lowers χ² enough.

        Those that resemble a line which has `failed` are passed over.
        """
        part, (real, imaginary) = fitted.part, self._shapes
        weights = part.noise.weights(part.used)[0]
        slope = weights * slope
        # The linear terms, the lines that are there and the errors of their shapes can all follow. So what they can
        # make of a template does not count.
        directions = np.vstack([part.linear_fit(fitted.values[:, None]).span.basis[0], fitted.jacobian])
        basis = np.linalg.qr(directions[directions.any(axis=1)].T).Q.T
        residual = fitted.residual - fitted.residual @ basis.T @ basis
        curves = part.whitened(np.vstack([-residual, basis])[:, None] * part.noise.sigma)[:, 0]
        if part.noise.misfit is not None:
            errors = part.noise.misfit.common * weights
            root = np.linalg.cholesky(np.eye(len(errors)) + errors @ errors.T)
            curves = np.vstack([curves, np.linalg.solve(root, errors)])
        size = np.abs(slope).max() or 1.0
        slope = slope / size
        binned = self._binned(slope * curves).astype(np.complex64)
        pull, *along = binned.real.copy() @ real.T - binned.imag.copy() @ imaginary.T
        squares = self._binned(np.array([slope.real**2, slope.imag**2, -2 * slope.real * slope.imag]))
        whole = (self._products @ squares[..., None].astype(np.float32)).sum(axis=0)[:, 0]
        left = np.maximum(whole - np.sum(np.square(along), axis=0), _LEAST_LEFT * whole + 1e-30)
        gains = pull**2 / left
        for line in failed:
            is_like = overlap(self._energies - line.energy, self._widths, line.half_width) > BLENDED
            gains[is_like & (pull * line.strength > 0)] = 0
        for own in (gains * (pull > 0), gains * (pull < 0)):
            if own[best := own.argmax()] > _NEW:
                yield self._energies[best], self._widths[best], float(pull[best] / left[best]) / size
