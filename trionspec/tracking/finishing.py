"""The last fit of the named lines, with the noise model and the errors of `fit`, and a flag for each line."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from enum import StrEnum

import numpy as np

from trionspec.fitting.errors.uncertainty import Uncertainty
from trionspec.fitting.jacobian import Jacobian, Unknowns
from trionspec.fitting.objective import Objective
from trionspec.fitting.search.descent import TO_COMPARE, Minimum, descend
from trionspec.fitting.smoothing import bridged, smoothed
from trionspec.fitting.solution import DataSetFit
from trionspec.fitting.solving import settle
from trionspec.model.units import Array
from trionspec.response.line_shapes import Tailed
from trionspec.tracking.oscillators import BLENDED, ENERGY, GAUSSIAN, HALF_WIDTH, STRENGTH, TAIL, Line, Optics
from trionspec.tracking.spectra import Spectra, model_of

EDGE = 5  # the index of a tailed line's edge, after the numbers that are fitted
_REACH = 1.5  # so that a line stays the one that was named, and does not go off to mend another's shape
_UNEVEN = 3  # the largest over the least size of a residual along the window, which noise alone does not reach
_REGIONS = 20  # the window over the length along which a misfit is averaged
_CLEAR = 7  # deviations of the residual, added up over a line: one that stands out by less is weak


class Flag(StrEnum):
    """What is wrong with a line's numbers in one spectrum. The first that applies is given."""

    BACKGROUND = "background"  # it does not fall to half its height on both sides within the window
    AT_BOUND = "at bound"
    BLENDED = "blended"
    WEAK = "weak"
    NONE = ""


@dataclass(frozen=True)
class Shared:
    """What all spectra have in common."""

    values: Array  # of the shared keys
    errors: Array
    at_bound: Array
    covariance: Array | None = None  # None if they could not be fitted
    baseline: Array | None = None  # (energy,), if it is shared
    degree: int | None = None  # of that baseline
    spectra: int = 1  # from how many it was fitted

    def subtracted_from(self, spectra: Spectra) -> Spectra:
        """Takes a shared baseline off the data, and out of their linear terms."""
        if self.baseline is None:
            return spectra
        terms = replace(spectra.terms, baseline=None, shared_baseline=False)
        return replace(spectra, values=spectra.values - self.baseline, terms=terms)


def fit_shared(spectra: Spectra, lines: Mapping[int, Sequence[Line]], values: Array, steps: int) -> Shared:
    """Fits the shared keys and a shared baseline together with the lines of some spectra."""
    if not (any(lines.values()) and (values.size or spectra.terms.shared_baseline)):
        return Shared(values, np.full(values.size, np.inf), np.zeros(values.size, bool))
    objective = spectra.objective(lines, values, frees_shared=True)
    minimum = settle(_capped(objective), objective.parameters.start, steps)
    known, own = Uncertainty(minimum), slice(minimum.values.size - values.size, None)
    ((part, point),) = known.objective.at(minimum.values)
    baseline = part.linear_fit(point).baseline[0] if spectra.terms.shared_baseline else None
    found = minimum.values[own], known.errors[own], known.at_bound[own], known.covariance[own, own]
    return Shared(*found, baseline, spectra.terms.baseline, len(lines))


@dataclass(frozen=True)
class Finished:
    """One spectrum after its last fit. `numbers` and `errors` are (line, number), with NaN where there is none."""

    numbers: Array
    errors: Array
    flags: list[Flag]
    model: Array  # (energy,), like the next three
    baseline: Array
    spikes: Array
    noise: Array  # the part of the residual that is surely noise
    converged: bool


def finish(spectra: Spectra, row: int, lines: Sequence[Line], shared: Shared, steps: int) -> Finished:
    """Fits one spectrum to the last digit. `spectra` must have had the shared baseline taken off."""
    objective = spectra.objective({row: lines}, shared.values, reach=_REACH)
    values, table, flags, converged = objective.parameters.start, np.full((2, len(lines), EDGE + 1), np.nan), [], True
    if lines:
        minimum, noise = _settled(spectra, objective, steps)
        known, values, converged = Uncertainty(minimum), minimum.values, minimum.converged
        objective, scales = known.objective, model_of(objective).scales[:, 0]
        were_backgrounds = [*map(spectra.optics.is_background, lines)]
        lines, first = model_of(objective).lines(values), 0
        covariance = (known.covariance + _from_shared(spectra, objective, row, values, shared)) * np.outer(
            scales, scales
        )
        errors = np.where(np.isfinite(known.errors), np.sqrt(np.diag(covariance)), np.nan)
        sizes = values * np.sqrt(minimum.jacobian.gram.diagonal)
        for i, line in enumerate(lines):
            own = slice(first, first := first + line.numbers.size)
            table[:, i, : line.numbers.size] = line.numbers, errors[own]
            if line.shape == "tailed":
                table[:, i, EDGE] = _edge(line, covariance[own, own])
            flag = _flag(spectra.optics, line, lines, sizes[own][STRENGTH], known.at_bound[own])
            flags.append(Flag.BACKGROUND if were_backgrounds[i] else flag)
    else:
        objective = objective.without_spikes(values).reweighted(values)
        noise = _fit_at(objective, values).white_noise
    fit, common = _fit_at(objective, values), 0.0 if shared.baseline is None else shared.baseline
    curves = fit.linear.model[0] + common, fit.linear.baseline[0] + common, fit.spikes[0], noise[0]
    return Finished(table[0], table[1], flags, *curves, converged)


def _settled(spectra: Spectra, objective: Objective, steps: int) -> tuple[Minimum, Array]:
    """Fits one spectrum, and also gives the part of its residual that is surely noise.

    In emission, a misfit that lies mainly in one part of the window counts as noise there alone. Spread over all
    points, that of a bright band would drown a faint line beside it.
    """
    minimum = settle(_capped(objective), objective.parameters.start, steps)
    fit = _fit_at(objective := minimum.jacobian.unknowns.objective, minimum.values)
    if not (spectra.optics.observable.from_chi or spectra.misfit_meV):
        squares = np.abs(smoothed(bridged(fit.residual**2), fit.residual.size / _REGIONS))
        ratios = (local := np.fmax(fit.white_noise, np.sqrt(squares))) / fit.sigma
        if ratios.max() > _UNEVEN * ratios.min():
            dataset = replace(fit.part.dataset, errors=local)
            minimum = settle(objective.changed(dataset=dataset), minimum.values, steps)
    return minimum, fit.white_noise


def _capped(objective: Objective) -> Objective:
    """Limits a smooth misfit to the residual of a plain fit. A larger one would swallow a broad line."""
    if not objective.parts[0].dataset.misfit_meV:
        return objective
    plain = objective.reweighted(start := objective.parameters.start, is_plain=True)
    return objective.with_misfit_capped(descend(plain, start, *TO_COMPARE).values)


def _fit_at(objective: Objective, values: Array) -> DataSetFit:
    ((part, point),) = objective.at(values)
    return DataSetFit(part, point, part.linear_fit(point), objective.parameters.slots[0], None)


def _from_shared(spectra: Spectra, objective: Objective, row: int, values: Array, shared: Shared) -> Array:
    """Computes the covariance that the errors of what all spectra share leave in one spectrum's values."""
    (part,), model, added = objective.parts, model_of(objective), np.zeros((values.size, values.size))
    if shared.covariance is not None and (count := shared.values.size):
        whole = spectra.objective({row: model.lines(objective.parameters.start)}, shared.values, frees_shared=True)
        whole, point = whole.changed(used=part.used, noise=part.noise), np.append(values, shared.values)
        columns = Jacobian.at(Unknowns(whole, range(point.size), point), point).parts[0][:, 0].T
        following = np.linalg.lstsq(columns[:, :-count], columns[:, -count:], rcond=1e-6)[0]
        following /= whole.parameters.scale[-count:]
        added += following @ shared.covariance @ following.T
    if shared.baseline is not None:
        # Each spectrum from which it was fitted tells a baseline about as well as this one would.
        own = objective.changed(dataset=replace(part.dataset, terms=replace(spectra.terms, baseline=shared.degree)))
        added += np.diag(np.diag(Uncertainty(descend(own, values, 0)).covariance)) / shared.spectra
    return added


def _edge(line: Line, covariance: Array) -> tuple[float, float]:
    """Finds the edge of a tailed line, with its error."""

    def edge(numbers: Array) -> float:
        return numbers[ENERGY] - Tailed(*numbers[[HALF_WIDTH, GAUSSIAN, TAIL]]).peak

    here, step = edge(line.numbers), 0.01 * line.half_width
    slopes = np.array([edge(moved) - here for moved in line.numbers + step * np.eye(line.numbers.size)]) / step
    return here, float(np.sqrt(slopes @ covariance @ slopes))


def _flag(optics: Optics, line: Line, lines: Sequence[Line], size: float, at_bound: Array) -> Flag:
    # A strength of 0 is a result, and so is a width of 0 beside a line's other widths.
    counts = np.arange(line.numbers.size) != STRENGTH
    if line.numbers.size > GAUSSIAN:
        counts &= (line.numbers > 0.1 * line.half_width) | (line.numbers <= 1.01 * line.width_bounds[0])
    applies = {
        Flag.BACKGROUND: optics.is_background(line),
        Flag.AT_BOUND: (at_bound & counts).any(),
        Flag.BLENDED: any(other is not line and optics.overlap(line, other) > BLENDED for other in lines),
        Flag.WEAK: size < _CLEAR,
    }
    return next((flag for flag, holds in applies.items() if holds), Flag.NONE)
