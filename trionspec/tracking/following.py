"""Follows lines along a map: from its clearest spectrum outward, each spectrum starting from the last one's lines.

A line that the data no longer show is dropped, and one that stands out of the residual is added. It takes the name of a
missing line if it lies where that one is expected. A walk back then carries each line to where it was still too faint
to be found.
"""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from trionspec.config.sections.track import MOST_LINES
from trionspec.fitting.smoothing import bridged, smoothed
from trionspec.model.units import Array
from trionspec.tracking.finding import Finder
from trionspec.tracking.one_spectrum import Fitted, Spectra
from trionspec.tracking.oscillators import ENERGY, STRENGTH, Line

_NEAR_WIDTHS = 3  # sums of two half widths: a line so near to where another is expected is that line
_ROUGHLY_MEV = 15.0  # how far the user's energy of a line may be off, or a lost line may have gone
_NEARLY_AS_GOOD = 1.3  # times the cost
_PACE_SPECTRA = 4  # over which a line's pace is averaged
_FEWEST_SPECTRA = 3  # of a long map: a line that was found by itself and shows in fewer is dropped


@dataclass(frozen=True)
class Wanted:
    """A line that the user has named."""

    energy: float  # meV
    sheets: tuple[int, ...]


@dataclass(frozen=True)
class _Expected:
    """Where a line should be in the next spectrum."""

    energy: float
    reach: float  # how far from there it may be found
    sheets: tuple[int, ...]
    line: Line | None = None  # to start a fit from, if the last spectrum showed it


class Follower:
    """Finds the lines of each spectrum. `order` lists the spectra along the map, and `wanted` may name the lines."""

    def __init__(
        self, spectra: Spectra, order: Sequence[int], wanted: Mapping[str, Wanted] | None, is_voigt: bool
    ) -> None:
        self._spectra, self._order, self._wanted = spectra, list(order), wanted
        self._finder, self._names = Finder(spectra, is_voigt), 0
        every = tuple(range(len(spectra.optics.sheets)))
        self._placings = list(dict.fromkeys([every, *((sheet,) for sheet in every)]))
        self.lines: dict[int, tuple[Line, ...]] = {}  # by the spectrum
        self._last_seen: dict[str, Line] = {}
        self._first = 0  # where the clearest spectrum stands in the order

    def begin(self, shared: Array) -> Array:
        """Finds the lines of the clearest spectrum with the shared keys free, and returns their values."""
        spectra = self._spectra
        cleaned = smoothed(bridged(np.where(spectra.spikes, np.nan, spectra.values)), 2.0)
        self._first = self._order.index(int(np.ptp(np.diff(cleaned), axis=1).argmax()))
        fitted = Fitted.of(spectra, self._order[self._first], (), shared, frees_shared=bool(shared.size))
        fitted = self._completed(fitted, self._expected([]))
        if len(spectra.optics.sheets) > 1 and spectra.optics.observable.from_chi and fitted.lines:
            fitted = self._started_together(fitted)
        self.lines[fitted.row] = fitted.lines
        return fitted.shared

    def _started_together(self, fitted: Fitted) -> Fitted:
        """Tries the named lines all at once, or else one line in each sheet."""
        strongest = max(fitted.lines, key=lambda line: line.numbers[STRENGTH]).energy
        in_each = {name: Wanted(strongest, (i,)) for i, name in enumerate(self._spectra.optics.sheets)}
        places = [(name, one.energy, one.sheets) for name, one in (self._wanted or in_each).items()]
        self._last_seen = {}
        together = self._completed(self._finder.all_at_once(fitted, places), self._expected([]))
        return together if together.plain_cost < _NEARLY_AS_GOOD * fitted.plain_cost else fitted

    def walk(self, shared: Array, report: Callable[[int, int], None]) -> None:
        """Follows the lines from the clearest spectrum to both ends, and then from there back where some are new."""
        for way in (self._order[self._first :], self._order[self._first :: -1]):
            self._last_seen |= {line.name: line for own in [*reversed(self.lines.values())] for line in own}
            for position, row in enumerate(way[1:], 1):
                expected = self._expected(way[max(position - _PACE_SPECTRA, 0) : position])
                starts = [one.line for one in expected.values() if one.line]
                self.lines[row] = self._completed(
                    Fitted.of(self._spectra, row, starts, shared).pruned(), expected
                ).lines
                report(len(self.lines), len(self._order))
        for way in (self._order, self._order[::-1]):
            for before, row in pairwise(way):
                names = {line.name for line in self.lines[row]}
                if missing := [line for line in self.lines[before] if line.name not in names]:
                    found = Fitted.of(self._spectra, row, [*self.lines[row], *missing], shared).pruned().lines
                    if names < {line.name for line in found}:
                        self.lines[row] = found

    def names(self) -> dict[str, str]:
        """Lists the lines to report, each with the name that it is to have. Found lines count from the highest."""
        if self._wanted:
            return {name: name for name in self._wanted}
        every = [line for own in self.lines.values() for line in own]
        counts, fewest = Counter(line.name for line in every), min(_FEWEST_SPECTRA, 1 + len(self._order) // 4)
        kept = [name for name, count in counts.most_common(MOST_LINES) if count >= fewest]
        kept.sort(key=lambda name: -np.median([line.energy for line in every if line.name == name]))
        return {name: f"line {number}" for number, name in enumerate(kept, 1)}

    def _expected(self, passed: Sequence[int]) -> dict[str, _Expected]:
        """Predicts every known line: from the last spectra that were `passed`, or else from where it was last seen."""
        expected = {name: _Expected(one.energy, _ROUGHLY_MEV, one.sheets) for name, one in (self._wanted or {}).items()}
        for name, line in self._last_seen.items():
            expected[name] = _Expected(
                line.energy, max(self._reach(line), _ROUGHLY_MEV * bool(self._wanted)), line.sheets
            )
        recent = [{line.name: line for line in self.lines[row]} for row in passed]
        for name, line in (recent[-1] if recent else {}).items():
            age, earliest = next((len(recent) - 1 - i, own[name]) for i, own in enumerate(recent) if name in own)
            pace, numbers = (line.energy - earliest.energy) / max(age, 1), line.numbers.copy()
            numbers[ENERGY] += pace
            reach = self._reach(line) + 2 * abs(pace) if age else max(self._reach(line), _ROUGHLY_MEV)
            expected[name] = _Expected(numbers[ENERGY], reach, line.sheets, replace(line, numbers=numbers))
        return expected

    def _reach(self, line: Line) -> float:
        return 2 * _NEAR_WIDTHS * self._spectra.optics.seen_half_width(line.numbers)

    def _completed(self, fitted: Fitted, expected: dict[str, _Expected]) -> Fitted:
        """Adds lines while any stands out of the residual, and then keeps those that the data show."""
        start = fitted
        while len(fitted.lines) < len(self._wanted or range(MOST_LINES)):
            missing = {name: one for name, one in expected.items() if name not in {line.name for line in fitted.lines}}

            def allowed(energies: Array, widths: Array, missing: dict[str, _Expected] = missing) -> Array:
                near = [np.abs(energies - one.energy) < one.reach + widths for one in missing.values()]
                return np.any(near, axis=0) if self._wanted else np.ones(energies.size, bool)

            placings = list({one.sheets for one in missing.values()}) if self._wanted else self._placings
            if not (more := self._finder.with_one_more(fitted, placings, allowed)):
                break
            *known, new = more.lines
            fitted = replace(more, lines=(*known, replace(new, name=self._name(new, missing))))
        if fitted is not start:
            fitted = self._renamed(fitted.pruned(), {line.name for line in start.lines}, expected)
        self._last_seen |= {line.name: line for line in fitted.lines}
        return fitted

    def _name(self, line: Line, missing: Mapping[str, _Expected]) -> str:
        """Names a new line after the nearest missing one, or gives it a name of its own."""
        fitting = {name: one for name, one in missing.items() if not self._wanted or one.sheets == line.sheets}
        nearest = min(fitting, key=lambda name: abs(fitting[name].energy - line.energy), default=None)
        if nearest and (self._wanted or abs(fitting[nearest].energy - line.energy) < fitting[nearest].reach):
            return nearest
        self._names += 1
        return str(self._names)

    def _renamed(self, fitted: Fitted, old: set[str], expected: Mapping[str, _Expected]) -> Fitted:
        """Deals the names of several new lines out in their order of energy, since the strongest was named first."""
        lines = sorted(fitted.lines, key=lambda line: line.energy)
        for sheets in {line.sheets for line in lines}:
            new = [i for i, one in enumerate(lines) if one.name in expected.keys() - old and one.sheets == sheets]
            names = sorted((lines[i].name for i in new), key=lambda name: expected[name].energy)
            for i, name in zip(new, names, strict=True):
                lines[i] = replace(lines[i], name=name)
        return replace(fitted, lines=tuple(lines))
