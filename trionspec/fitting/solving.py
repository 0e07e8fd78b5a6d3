"""A whole fit: search, polish, leave out the spikes, look at the rival minima, and find the errors."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from trionspec.errors import TrionspecError
from trionspec.fitting.errors.misfit import missed_features
from trionspec.fitting.errors.spikes import spikes
from trionspec.fitting.errors.uncertainty import Uncertainty
from trionspec.fitting.linear_terms import LinearFit
from trionspec.fitting.model.protocol import SpectrumModel
from trionspec.fitting.objective import Objective, Watch
from trionspec.fitting.problem.problem import Problem
from trionspec.fitting.search import valleys as search
from trionspec.fitting.search.descent import Minimum, descend
from trionspec.fitting.search.polish import polish
from trionspec.fitting.search.starts import default_count
from trionspec.model.units import Array
from trionspec.sample.few_body.problems import Progress
from trionspec.sample.memory import Memory

_MOST_RIVALS = 3
_RULED_OUT = 16  # an excess of χ²: four standard deviations


@dataclass(frozen=True)
class Solution:
    """The best point and all that was found there. Arrays are (spectrum, energy)."""

    point: Array
    linear: LinearFit  # the model, with its baseline, gain and line heights
    spikes: Array
    residual: Array  # data less model, NaN in gaps and at spikes
    converged: bool
    stop_reason: str
    evaluations: int
    held: tuple[int, ...]  # the keys that the polish had to hold, as in `Minimum`
    uncertainty: Uncertainty | None  # None with nothing free
    rival: Minimum | None  # the best other minimum that the data do not rule out

    @property
    def residual_rms(self) -> float:
        return float(np.sqrt(np.nanmean(self.residual**2)))

    @property
    def relative_residual(self) -> float:
        """The rms over the range of the data. Spikes count in neither."""
        data = self.residual + self.linear.model
        return self.residual_rms / float(np.nanmax(data) - np.nanmin(data))


class _CountedModel:
    """Counts the evaluations of a model: one for each set of curves, and one for each key of a Jacobian.

    It keeps the last curves, since each stage of a fit begins at the point where the last one ended.
    """

    def __init__(self, model: SpectrumModel) -> None:
        self._model, self.evaluations = model, 0
        self._last: Memory[Array] = Memory(1)

    def curves(self, point: Array, rows: Array, anchor: Array | None) -> Array:
        def make() -> Array:
            self.evaluations += 1
            return self._model.curves(point, rows, anchor)

        return self._last.get((point.tobytes(), rows.tobytes(), None if anchor is None else anchor.tobytes()), make)

    def jacobian(self, point: Array, rows: Array, anchor: Array | None, keys: Sequence[int]) -> Array:
        self.evaluations += len(keys)
        return self._model.jacobian(point, rows, anchor, keys)


class Fitter:
    """Runs one fit. `best` is the best point so far, for a caller that has to stop early."""

    def __init__(self, problem: Problem, model: SpectrumModel, data: Array, start: Array, progress: Progress) -> None:
        self.best = start
        self._problem, self._model, self._data, self._progress = problem, _CountedModel(model), data, progress
        self._keys, self._max_steps = range(len(problem.keys)), problem.settings.max_steps

    def solve(self, order: Array, line_eV: float) -> Solution:
        """Finds the minimum and its errors. `order` sorts the spectra, and the start has 1s at `line_eV`."""
        left_out = spikes(self._data)
        if not self._problem.keys:
            return self._solution(self._objective(self._spikes(left_out)), None, None, None)
        few = np.sort(order[np.unique(np.linspace(0, order.size - 1, search.SPECTRA).round().astype(int))])
        valleys = self._search(self._objective(left_out), few, line_eV)

        # The spikes are told from narrow lines by the model, which has to be near first.
        left_out = self._spikes(left_out)
        whole, best = self._polish(left_out, "polish")
        if best.converged and np.any((again := self._spikes(left_out)) != left_out):
            whole, best = self._polish(again, "polish without spikes")

        uncertainty = Uncertainty(whole, best)
        others = self._other_minima(whole, few, best, uncertainty, valleys) if best.converged else []
        if others and others[0].cost < best.cost:
            best, *others = sorted([best, *others], key=lambda minimum: minimum.cost)
            self.best, uncertainty = best.point, Uncertainty(whole, best)
        apart = [other for other in others if self._apart(other.point, best.point, uncertainty)]
        rivals = [other for other in apart if uncertainty.excess(other) < _RULED_OUT]
        for rival in rivals:
            uncertainty.allow_for(rival)
        uncertainty.distrust(missed_features(whole, best, uncertainty))
        return self._solution(whole, best, uncertainty, next(iter(rivals), None))

    def _search(self, whole: Objective, few: Array, line_eV: float) -> list[Array]:
        """Moves `best` into the deepest valley, and returns a point in each of the others."""
        problem = self._problem
        count = default_count(problem) if problem.settings.starts is None else problem.settings.starts
        if not count:
            return []
        report = partial(self._progress, "search")
        self.best, *others = search.search(whole, few, self.best, count, line_eV, self._watcher, report)
        if whole.rows.size > 2 * few.size and problem.doped and not any(key.per_spectrum for key in problem.keys):
            some = replace(whole, rows=few, watch=self._watcher())
            self.best = descend(some, self.best, self._keys, 10, 0.01, self._report_steps("approach", 10)).point
        return others

    def _polish(self, left_out: Array, task: str) -> tuple[Objective, Minimum]:
        """Descends from `best` on all the data with the exact model."""
        whole = replace(self._objective(left_out), watch=self._watcher())
        report = self._report_steps(task, self._max_steps)
        minimum = polish(whole, self.best, self._max_steps, report)
        self.best = minimum.point
        return whole, minimum

    def _objective(self, left_out: Array) -> Objective:
        return Objective(self._problem, self._model, np.where(left_out, np.nan, self._data), np.arange(len(left_out)))

    def _spikes(self, known: Array) -> Array:
        """Finds the spikes against the model at `best`. The `known` ones are kept from bending its linear terms."""
        return spikes(self._data, self._objective(known).curves(self.best))

    def _watcher(self) -> Watch:
        """Makes a function that keeps `best` up to date. Each objective needs its own, as their costs differ."""
        lowest = np.inf

        def watch(point: Array, cost: float) -> None:
            nonlocal lowest
            if cost < lowest:
                self.best, lowest = point, cost

        return watch

    def _report_steps(self, task: str, most: int) -> Callable[[int], None]:
        return lambda done: self._progress(f"{task}, steps", done, most)

    def _apart(self, one: Array, other: Array, uncertainty: Uncertainty) -> bool:
        gaps = np.abs(one - other)
        return bool(np.any((gaps > 0.05 * self._problem.scales) & (gaps > 2 * uncertainty.errors)))

    def _other_minima(
        self, whole: Objective, few: Array, best: Minimum, uncertainty: Uncertainty, valleys: list[Array]
    ) -> list[Minimum]:
        """Polishes those of the search's other valleys that stay apart from the best and come near its cost."""
        problem, quick = self._problem, search.quick_keys(self._problem)
        if not (quick and valleys):
            return []
        rough = replace(whole, rows=few, anchor=best.point, watch=None)
        own = descend(rough, best.point, quick, 10, 1e-3)
        margin = 4 * _RULED_OUT * uncertainty.inflation**2 * own.cost / rough.used.sum()
        moved = [index for index in quick if not problem.keys[index].per_spectrum]
        found: list[Minimum] = []
        for done, valley in enumerate(valleys):
            self._progress("rival minima", done, len(valleys))
            point = best.point.copy()
            point[moved] = valley[moved]
            try:
                near = descend(rough, point, quick, 15, 1e-3)
            except TrionspecError:
                continue
            known = (own.point, *(minimum.point for minimum in found))
            if near.cost < own.cost + margin and all(self._apart(near.point, other, uncertainty) for other in known):
                other = polish(whole, near.point, self._max_steps, tolerance=1e-3)
                # Only a rival that may take the place of the best needs every digit.
                found.append(polish(whole, other.point, self._max_steps) if other.cost < 1.05 * best.cost else other)
            if len(found) == _MOST_RIVALS:
                break
        self._progress("rival minima", len(valleys), len(valleys))
        return sorted(found, key=lambda minimum: minimum.cost)

    def _solution(
        self, whole: Objective, best: Minimum | None, uncertainty: Uncertainty | None, rival: Minimum | None
    ) -> Solution:
        self.best = best.point if best else self.best
        linear = whole.linear_fit(self.best)
        return Solution(
            point=self._problem.settled(self.best),
            linear=linear,
            spikes=np.isfinite(self._data) & ~whole.used,
            residual=whole.data - linear.model,
            converged=best.converged if best else True,
            stop_reason=str(best.stop) if best else "nothing is free",
            evaluations=self._model.evaluations,
            held=best.held if best else (),
            uncertainty=uncertainty,
            rival=rival,
        )
