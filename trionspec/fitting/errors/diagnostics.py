"""One plain warning for each reason to doubt a fit. Those about the theory's range are in `limits_of_theory`."""

from collections.abc import Iterator, Sequence

import numpy as np

from trionspec.caveats import do_not_quote, note, prefixed
from trionspec.config.parameters import Role
from trionspec.fitting.errors.missed_features import lost_2s
from trionspec.fitting.errors.scatter import Fluctuation, ScatterKind
from trionspec.fitting.errors.uncertainty import Uncertainty
from trionspec.fitting.model.protocol import SpectrumModel
from trionspec.fitting.noise.misfit import USUAL_LENGTH_MEV
from trionspec.fitting.problem.problem import FreeKey
from trionspec.fitting.search.descent import Minimum
from trionspec.fitting.search.starts import FAR
from trionspec.fitting.smoothing import point_noise
from trionspec.fitting.solution import DataSetFit, Solution
from trionspec.model.units import Array

_ABOVE_NOISE = 3
_WORTH_A_WORD = 1e-3  # of the data's range: a smaller residual is no misfit, however clean the data
_MIMICKED = 0.05  # of a key's effect, as a sum of squares: if the gain leaves less, it stands in for the key
_AGAINST_PRIOR = 3  # standard deviations
_SET_MISFIT = f"fit.misfit_meV = {USUAL_LENGTH_MEV:g}"

Doubt = tuple[Sequence[int], str]  # the keys that it concerns, and the warning


def of_fit(solution: Solution, starts: Sequence[Array]) -> Iterator[str]:
    """Yields the warnings about the minimum, the residual and the keys. `starts` holds each data set's first point."""
    if not solution.converged:
        steps = solution.objective.parts[0].dataset.problem.settings.max_steps
        yield do_not_quote(
            f"the fit did not converge in {steps} steps, so its values are only the best so far. Go on from "
            "these values, raise fit.max_steps, or free fewer keys."
        )
    for number, fit in enumerate(solution.fits):
        fluctuations = solution.uncertainty.noises[number].scatter.fluctuations if solution.uncertainty else []
        name = f"{fit.part.dataset.name}: " if len(solution.fits) > 1 else ""
        yield from prefixed(name, _of_residual(fit, fluctuations))
    if solution.minimum and solution.uncertainty:
        yield from _Keys(solution, solution.minimum, solution.uncertainty, starts).warnings()


def _of_residual(fit: DataSetFit, fluctuations: Sequence[Fluctuation]) -> Iterator[str]:
    if count := int(fit.spikes.sum()):
        yield note(
            f"{count} of {fit.spikes.size} points stand far out of their neighbours. They were taken for cosmic "
            "spikes and left out; the figure marks them."
        )
    if fit.relative_residual <= _WORTH_A_WORD:
        return
    known = fit.part.noise.known
    residual = fit.residual / (known if np.any(known) else 1.0)
    rms, noise = np.sqrt(np.nanmean(residual**2)), point_noise(residual)
    if rms > _ABOVE_NOISE * noise:
        times = f"{rms / noise:.0f} times" if rms < 1000 * noise else "far above"
        said = f"the residual is {times} the noise from point to point, so the model misses something in the data."
        if fit.misfit is None:
            yield (
                f"{said} The errors allow for the residual, but not for what the free keys have absorbed. Look at the "
                f"figure, and set {_SET_MISFIT} to keep the keys from imitating a smooth misfit."
            )
        else:
            yield f"{said} The errors allow for a smooth misfit, but not for a missing line. Look at the figure."
    elif fit.part.dataset.errors is not None and rms > _ABOVE_NOISE:
        yield f"the data scatter by {rms:.2g} times their stated errors, and the fit's errors follow the scatter."
    yield from (note(_of_fluctuation(fit, one)) for one in fluctuations if one.is_dominant)


def _of_fluctuation(fit: DataSetFit, fluctuation: Fluctuation) -> str:
    size, problem, allowed = np.sqrt(fluctuation.variance), fit.part.dataset.problem, "and the errors allow for that."
    if fluctuation.kind is ScatterKind.JITTER:
        has_own = any(key.per_spectrum and key.role is Role.ALL_LINES for key in problem.keys)
        remedy = "" if has_own else " If they jitter, put material.exciton_energy_eV in fit.per_spectrum."
        return f"the lines scatter by {1e3 * size:.2g} meV from spectrum to spectrum, {allowed}{remedy}"
    remedy = "" if problem.observable.dark_value is None else " If the lamp flickers, set fit.gain = 0."
    return f"the signal scatters by {100 * size:.2g} % from spectrum to spectrum, {allowed}{remedy}"


def of_check(solution: Solution, models: Sequence[SpectrumModel], accuracy: str) -> Iterator[str]:
    """Warns of the values that finer models of the data sets would move by more than their errors."""
    if not (uncertainty := solution.uncertainty):
        return
    shifts, errors, parameters = uncertainty.shifts(models), uncertainty.errors, solution.objective.parameters
    moved = [
        f"{name} by {max(shifts[entries], key=abs):.2g}"
        for name, entries in zip(_labels(solution), parameters.entries, strict=True)
        if np.any(np.abs(shifts[entries]) > errors[entries])
    ]
    if moved:
        yield (
            f"one level finer, at {accuracy}, these would move by more than their errors: {_listed(moved)}. Fit again "
            "with a finer numerics.accuracy, or add that to the errors."
        )


class _Keys:
    """Finds the doubts about the free keys."""

    def __init__(self, solution: Solution, minimum: Minimum, uncertainty: Uncertainty, starts: Sequence[Array]) -> None:
        self._solution, self._uncertainty, self._parameters = solution, uncertainty, solution.objective.parameters
        self._labels, self._errors, self._lost = _labels(solution), uncertainty.errors, lost_2s(minimum)
        self._start = self._parameters.joined(starts)

    def warnings(self) -> Iterator[str]:
        doubts, keys = list(self._doubts()), self._parameters.keys
        has_no_error = np.bincount(self._parameters.key_of, np.isinf(self._errors)) > 0
        yield from (do_not_quote(text) if has_no_error[list(indices)].any() else text for indices, text in doubts)
        doubtful = sorted({index for indices, _ in doubts for index in indices})
        if layers := [self._labels[index] for index in doubtful if keys[index].in_stack and not keys[index].prior]:
            yield (
                f"the stack is not determined by these data ({', '.join(layers)}), and the lines' strength and width "
                "lean on it. Measure the layers, by AFM for instance, and hold them fixed or give them fit.priors."
            )

    def _doubts(self) -> Iterator[Doubt]:
        solution, groups = self._solution, self._uncertainty.degenerate_groups()
        for index, key in enumerate(self._parameters.keys):
            yield from (([index], text) for text in self._of_key(index, key, any(index in one for one in groups)))
        pairs = [fit.point[list(pair)] for fit in solution.fits for pair in fit.part.dataset.problem.ordered_pairs]
        if any(np.any(lower == upper) for lower, upper in pairs):
            yield [], "the two onsets have met, which is a bound for both: the data show no neutral range between them."
        if solution.with_misfit is not None:
            yield self._of_misfit(solution.with_misfit)
        if solution.has_added_misfit:
            yield (
                [],
                "plain least squares would carry a line of the model off the line in the data, to imitate a misfit of "
                f"the background. So these values and errors allow for that misfit. Set {_SET_MISFIT} to say so.",
            )
        yield from self._of_degeneracies(groups)
        yield from self._of_gain()
        if solution.rival:
            yield self._of_rival(solution.rival)

    def _of_key(self, index: int, key: FreeKey, is_grouped: bool) -> Iterator[str]:
        name, entries, uncertainty = self._labels[index], self._parameters.entries[index], self._uncertainty
        values, start, errors = self._solution.settled[entries], self._start[entries], self._errors[entries]
        idle, distrusted = uncertainty.without_effect[entries], uncertainty.distrusted[entries]
        at_bound = uncertainty.at_bound[entries] & ~idle
        if idle.any():
            yield f"{name} has no effect on the data{_where(idle)}, so its value means nothing. Hold it fixed."
        if self._lost[entries].any():
            yield (
                f"the 2s line is lost: it has become too broad to have an energy. {name} is read from it, and so "
                f"gets no error. Set {_SET_MISFIT}, which keeps 2s from imitating the background, or hold "
                "dephasing.excited_meV at a few meV."
            )
        elif distrusted.any():
            yield (
                f"{name} is read from a feature that the model misses{_where(distrusted)}: the residual there is about "
                "as large as the feature. Its value may be far off, and gets no error. Look at the figure, and add "
                "what the model lacks there, narrow measured.window_eV, or hold the key fixed."
            )
        if at_bound.any():
            bound = min(self._parameters.bounds(index), key=lambda end: abs(end - values[at_bound][0]))
            yield do_not_quote(
                f"{name} is at its bound of {bound:g}{_where(at_bound)}, so its value and error are only a limit. "
                "Widen fit.bounds if they set it; otherwise hold the key fixed, or look for what the model lacks."
            )
        loose = ~(idle | distrusted | at_bound) & (errors > key.scale)
        if key.role in (Role.DENSITY, Role.WIDTH):  # these are known well enough to half their value
            loose &= errors > np.abs(values) / 2
        if loose.any() and not (is_grouped or key.prior):
            yield f"the data hardly determine {name}{_where(loose)}. Measure it otherwise, and hold it fixed."
        if key.prior and (pull := np.abs(values - key.prior.mean).max() / key.prior.sd) > _AGAINST_PRIOR:
            yield (
                f"the prior of {name} disagrees with the data: the key lies {pull:.2g} standard deviations from its "
                f"prior of {key.prior.mean:g}. Either the prior is wrong, or the key makes up for something that the "
                "model lacks. Then hold it fixed."
            )
        if key.in_stack and not (key.bounded or key.prior) and np.abs(values - start).max() > FAR * key.scale:
            yield (
                f"{name} went from {start[0]:g} to {values[0]:.4g}, beyond where the search looked. There may be "
                "better minima: give it fit.bounds, or a nearer start."
            )

    def _of_degeneracies(self, groups: list[list[int]]) -> Iterator[Doubt]:
        masses: list[int] = []
        for fit, column in zip(self._solution.fits, self._parameters.columns, strict=True):
            masses = masses or sorted({column[index] for index in fit.part.dataset.problem.free_masses or ()})
        if len(masses) == 2:
            yield (
                masses,
                f"the data cannot tell apart {self._names(masses)}: without carriers, only their reduced mass "
                "shapes a spectrum. Read reduced_mass among the derived values, or hold one of the masses fixed.",
            )
        for members in groups:
            if members != masses:
                yield (
                    members,
                    f"the data cannot tell apart {self._names(members)}: a change of one is made up by the rest. Hold "
                    "one of them at a value that you know.",
                )

    def _of_gain(self) -> Iterator[Doubt]:
        """Warns of the keys whose effect is nearly that of another gain, such as a background."""
        datasets = [fit.part.dataset for fit in self._solution.fits if fit.part.dataset.terms.gain is not None]
        if not datasets:
            return
        uncertainty = self._uncertainty
        acts = np.array([not uncertainty.without_effect[entries].all() for entries in self._parameters.entries])
        mimicked = np.flatnonzero(acts & uncertainty.loose_keys() & (uncertainty.left_by_linear_terms() < _MIMICKED))
        if mimicked.size:
            term = "the free line heights" if datasets[0].terms.free_heights else "the gain"
            remedy = "" if datasets[0].holds_counts else ", or calibrate the data and remove fit.gain"
            yield (
                mimicked.tolist(),
                f"the data cannot tell {self._names(mimicked.tolist())} from {term}: a change of one is made up by the "
                f"other, and any flaw of the model moves both far. Hold the key fixed{remedy}.",
            )

    def _of_misfit(self, other: Array) -> Doubt:
        entries = np.flatnonzero(other != self._solution.values)
        keys = self._parameters.key_of[entries].tolist()
        values = [f"{self._labels[key]} = {other[entry]:.5g}" for key, entry in zip(keys, entries, strict=True)]
        return keys, do_not_quote(
            "plain least squares has bent the model to imitate something that it lacks. A fit that allows "
            f"for that misfit finds {_listed(values)}, and the errors are widened for it. Set {_SET_MISFIT}."
        )

    def _of_rival(self, rival: Minimum) -> Doubt:
        solution, parameters = self._solution, self._parameters
        gaps = np.abs(rival.values - solution.values)
        apart = np.unique(parameters.key_of[gaps > np.minimum(self._errors / 2, parameters.scale / 20)]).tolist()
        furthest = [max(parameters.entries[index], key=lambda entry: gaps[entry]) for index in apart]
        values = [f"{self._labels[i]} = {rival.values[entry]:.5g}" for i, entry in zip(apart, furthest, strict=True)]
        remedy = "narrower fit.bounds" if all(parameters.keys[index].bounded for index in apart) else "fit.bounds"
        return apart, (
            f"a rival minimum is not ruled out, as it fits only {max(self._uncertainty.excess(rival), 0) ** 0.5:.1f} "
            f"standard deviations worse, at {_listed(values)}. The errors are widened for it. If you know better, shut "
            f"it out with {remedy}."
        )

    def _names(self, indices: Sequence[int]) -> str:
        return _listed([self._labels[index] for index in indices])


def _labels(solution: Solution) -> list[str]:
    """Names each key, in a joint fit with the data set that has it for itself."""
    parts, parameters = solution.objective.parts, solution.objective.parameters
    return [
        key.name if owner is None or len(parts) == 1 else f"{key.name} in {parts[owner].dataset.name}"
        for key, owner in zip(parameters.keys, parameters.owners, strict=True)
    ]


def _where(marked: Array) -> str:
    return f" in {marked.sum()} of {marked.size} spectra" if marked.size > 1 else ""


def _listed(names: Sequence[str]) -> str:
    return f"{', '.join(names[:-1])} and {names[-1]}" if len(names) > 1 else "".join(names)
