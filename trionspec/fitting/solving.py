"""A whole fit: search, descend on all the data, look for rival minima, and find the errors."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from trionspec.config.parameters import Role
from trionspec.fitting.binning import binned
from trionspec.fitting.dataset import DataSet
from trionspec.fitting.errors.missed_features import lost_2s, missed_features
from trionspec.fitting.errors.uncertainty import Uncertainty
from trionspec.fitting.model.protocol import SpectrumModel
from trionspec.fitting.model.remembering import RememberingModel
from trionspec.fitting.noise.misfit import USUAL_LENGTH_MEV
from trionspec.fitting.objective import Objective
from trionspec.fitting.problem.problem import Problem
from trionspec.fitting.search import lines, minima
from trionspec.fitting.search.descent import TO_COMPARE, TO_LOCATE, Minimum, descend, descend_each
from trionspec.fitting.search.starts import default_count
from trionspec.fitting.solution import Solution
from trionspec.model.units import Array
from trionspec.sample.few_body.problems import Progress

_MOST_ROUNDS = 4  # of taking the noise and the spikes from the residual
_MOST_RIVALS = 3
_RULED_OUT = 16  # an excess of χ²: four standard deviations
_SHALLOW = 0.02  # an rms residual over the data's range: minima that leave so much are many, and easily missed
_APART = 0.05  # scales: nearer values are the same minimum
_SHED = 0.5  # of the misfit's rms: if less is left without the priors, they have caused it
_CLOSE = 1.05  # times the best cost: such a rival may turn out to be the best, and needs every digit


def settle(
    objective: Objective,
    start: Array,
    steps: int,
    watch: Callable[[Array], None] = lambda _: None,
    report: Callable[[int], None] = lambda _: None,
) -> Minimum:
    """Descends with all keys, takes the noise and the spikes from the residual, and repeats that until nothing moves.

    That can end where a wrong prior holds a key: the misfit that it causes passes for noise, and weakens the very data
    that contradict it. So if the data alone shed most of the misfit, it starts again from where they lead. `watch` is
    given the best values so far.
    """

    def settled_from(values: Array) -> Minimum:
        weighted = objective
        for done in range(_MOST_ROUNDS):
            weighted = weighted.reweighted(values, is_plain=True).without_spikes(values).reweighted(values)
            minimum = descend(weighted.watched(watch), values, steps, report=report)
            if not minimum.converged or (done and np.array_equal(minimum.values, values)):
                break
            values = minimum.values
        return minimum

    minimum = settled_from(start)
    if objective.parameters.prior_weight.any():
        data_alone = minimum.jacobian.unknowns.objective.without_priors()
        if (held := data_alone.misfits(minimum.values)).any():
            free = descend(data_alone, minimum.values, *TO_COMPARE).values
            if np.any(data_alone.misfits(free) < _SHED * held):
                return settled_from(free)
    return minimum


class Fitter:
    """Runs one fit. `best` holds the best values so far, for a caller that has to stop early.

    `make_model` builds the model of a data set whose spectra were binned for the search.
    """

    def __init__(
        self, datasets: Sequence[DataSet], make_model: Callable[[Problem], SpectrumModel], progress: Progress
    ) -> None:
        self._models: list[RememberingModel] = []
        self._settings, self._progress = datasets[0].problem.settings, progress
        full = [self._counted(dataset) for dataset in datasets]
        coarse = [self._counted(few) if (few := binned(one, make_model)) else one for one in full]
        self._datasets = full, coarse
        self._whole, self._coarse = _objectives(full, coarse)
        self._starts = default_count(self._whole) if self._settings.starts is None else self._settings.starts
        self.best = self._whole.parameters.start

    @property
    def best_points(self) -> list[Array]:
        """The best values so far, as the point of each data set."""
        return self._whole.parameters.points(self.best)

    def solve(self) -> Solution:
        """Finds the minimum and its errors.

        A plain fit that has carried a line off by more than its key's whole scale has lost that line, and no error
        describes that. The fit that allows for a misfit then takes its place.
        """
        if not self.best.size:
            cleaned = self._whole.without_spikes(self.best)
            return Solution(cleaned.reweighted(self.best), self.best, self._evaluations)
        found, *seen = self._search()
        solution = self._solution(found, seen)
        if solution.with_misfit is None or not self._moves_a_line(solution.with_misfit - solution.values):
            return solution
        self._whole, self._coarse = _objectives(*self._datasets, USUAL_LENGTH_MEV)
        return replace(self._solution(found, seen), has_added_misfit=True)

    def _moves_a_line(self, step: Array) -> bool:
        """Tells whether a step in the values moves one line against the others by more than the scale of its key."""
        parameters = self._whole.parameters
        locates_a_line = np.array([key.moves_basis or key.role is Role.ONE_LINE for key in parameters.keys])
        return bool(np.any(locates_a_line[parameters.key_of] & (np.abs(step) > parameters.scale)))

    def _solution(self, found: Array, seen: list[Array]) -> Solution:
        """Goes from the best values that the search has `found` to a minimum with its errors and its rivals."""
        best = self._settle(found)
        uncertainty = Uncertainty(best)
        others = self._other_minima(best, uncertainty, seen) if best.converged and self._starts else []
        if others and others[0].cost < best.cost:
            best, *others = sorted([best, *others], key=lambda minimum: minimum.cost)
            uncertainty = Uncertainty(best)
        self._keep(best.values)
        apart = [other for other in others if _are_apart(other.values, best.values, uncertainty)]
        rivals = [other for other in apart if uncertainty.excess(other) < _RULED_OUT]
        for other in rivals:
            uncertainty.allow_for(other)
        with_misfit = self._checked_with_misfit(found, best, uncertainty)
        uncertainty.distrust(missed_features(best, uncertainty) | lost_2s(best))
        objective = replace(uncertainty.objective, watch=None)
        rival = next(iter(rivals), None)
        return Solution(objective, best.values, self._evaluations, best, uncertainty, rival, with_misfit)

    @property
    def _evaluations(self) -> int:
        return sum(model.evaluations for model in self._models)

    def _counted(self, dataset: DataSet) -> DataSet:
        self._models.append(RememberingModel(dataset.model))
        return replace(dataset, model=self._models[-1])

    def _keep(self, values: Array) -> None:
        self.best = values

    def _search(self) -> list[Array]:
        if not self._starts:
            return [self.best]
        found = minima.search(self._coarse, self.best, self._starts, self._keep, partial(self._progress, "search"))
        self._keep(found[0])
        return found

    def _settle(self, values: Array) -> Minimum:
        """Descends on all the data with the exact model. Cheaper objectives lead there first."""
        steps, keys = self._settings.max_steps, self._whole.parameters.keys
        few, caps = self._coarse.thinned(minima.SPECTRA), None
        if any(part.dataset.misfit_meV for part in few.parts):
            plain, quick = few.with_sigma_at(values).reweighted(values, is_plain=True), lines.quick_keys(few)
            caps = plain.with_misfit_capped(descend(plain, values, *TO_LOCATE, quick).values if quick else values)
        is_long = any(part.dataset.problem.doped and part.rows.size > 2 * minima.SPECTRA for part in self._whole.parts)
        if self._starts and is_long and not any(key.per_spectrum for key in keys):
            approach = few.with_caps_of(caps).reweighted(values).watched(self._keep)
            values = descend(approach, values, *TO_LOCATE, report=self._reporter("approach", TO_LOCATE.steps)).values
        for objective in {id(one): one for one in (self._coarse, self._whole)}.values():
            minimum = settle(objective.with_caps_of(caps), values, steps, self._keep, self._reporter("polish", steps))
            values = minimum.values
        return minimum

    def _reporter(self, stage: str, steps: int) -> Callable[[int], None]:
        return lambda done: self._progress(f"{stage}, steps", done, steps)

    def _checked_with_misfit(self, found: Array, best: Minimum, uncertainty: Uncertainty) -> Array | None:
        """Repeats a plain fit with the likelihood that allows for a smooth misfit, from what the search has `found`.

        If the model is right, both estimate the same values (Hausman, 1978). A key that differs by four errors of each
        has been spent on imitating the background. As that also inflates its plain error, a gap of its whole scale
        counts too. The errors are then widened to cover both fits, and the values are returned with such keys as the
        second has them.
        """
        few, parameters = self._coarse.thinned(minima.SPECTRA), self._whole.parameters
        shared = [index for index, key in enumerate(parameters.keys) if not key.per_spectrum]
        if not shared or all(part.dataset.misfit_meV for part in few.parts):
            return None
        ranked = few.with_misfit_capped(best.values).reweighted(best.values, USUAL_LENGTH_MEV)
        start = np.where(np.isin(parameters.key_of, shared), found, best.values)
        far = np.clip(_RULED_OUT**0.5 * uncertainty.errors, _APART * parameters.scale, parameters.scale)
        if not (any(part.noise.misfit for part in ranked.parts) and np.any(np.abs(start - best.values) > far)):
            return None
        other = descend(ranked, start, *TO_COMPARE, shared)
        unknowns = other.jacobian.unknowns
        variances = unknowns.spread(np.linalg.pinv(other.jacobian.gram.dense()).diagonal() * unknowns.scale**2)
        gaps = np.abs(other.values - best.values)
        differs = (gaps > far) & (gaps**2 > _RULED_OUT * variances)
        if not differs.any():
            return None
        uncertainty.widen(other.values)
        return np.where(differs, other.values, best.values)

    def _other_minima(self, best: Minimum, uncertainty: Uncertainty, seen: list[Array]) -> list[Minimum]:
        """Finds other minima that come near the best one's cost, among those that the search has `seen`.

        Where the model fits poorly, even a shallow minimum is a rival. Which of those a search sees depends on its
        start. So they are then sought anew from the best minimum, and the errors do not depend on the user's guess.
        """
        whole, quick = replace(uncertainty.objective, watch=None), lines.quick_keys(uncertainty.objective)
        margin = 4 * _RULED_OUT * uncertainty.inflation**2
        spans = sum(part.used.sum() * part.span**2 for part in whole.parts)
        is_poor = best.cost * (1 + margin / whole.point_count) > _SHALLOW**2 * spans
        if not (quick and (seen or is_poor)):
            return []
        rough = self._coarse.with_sigma_at(best.values).reweighted(best.values, is_plain=True)
        if is_poor:
            candidates = minima.blurred_minima(
                rough, best.values, self._starts, partial(self._progress, "rival minima")
            )
        else:
            is_taken = np.isin(whole.parameters.key_of, [i for i in quick if not whole.parameters.keys[i].per_spectrum])
            candidates = [np.where(is_taken, values, best.values) for values in seen]
        few = rough.thinned(minima.SPECTRA).with_caps_of(whole).reweighted(best.values)
        own = descend(few, best.values, *TO_COMPARE, quick)
        margin *= own.cost / few.point_count
        found: list[Minimum] = []
        for near in descend_each(few, candidates, TO_COMPARE, quick):
            known = (own.values, *(minimum.values for minimum in found))
            if near.cost < own.cost + margin and all(_are_apart(near.values, other, uncertainty) for other in known):
                other = descend(whole, near.values, self._settings.max_steps, TO_COMPARE.tolerance)
                is_close = other.cost < _CLOSE * best.cost
                found.append(descend(whole, other.values, self._settings.max_steps) if is_close else other)
            if len(found) == _MOST_RIVALS:
                break
        return sorted(found, key=lambda minimum: minimum.cost)


def _objectives(
    full: Sequence[DataSet], coarse: Sequence[DataSet], misfit_meV: float | None = None
) -> tuple[Objective, Objective]:
    """Makes the objective of all the data, and that of the binned data. `misfit_meV` is for those that ask for none."""

    def objective(datasets: Sequence[DataSet]) -> Objective:
        return Objective.of(
            [replace(one, misfit_meV=one.misfit_meV or misfit_meV) for one in datasets]
        ).without_spikes()

    whole, is_binned = objective(full), any(one is not other for one, other in zip(full, coarse, strict=True))
    return whole, objective(coarse) if is_binned else whole


def _are_apart(one: Array, other: Array, uncertainty: Uncertainty) -> bool:
    gaps = np.abs(one - other)
    return bool(np.any((gaps > _APART * uncertainty.objective.parameters.scale) & (gaps > 2 * uncertainty.errors)))
