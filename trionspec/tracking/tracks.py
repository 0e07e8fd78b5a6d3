"""From measured spectra to the tracks of their lines, with the errors and the linear terms of the fit."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from trionspec.config.schema import Config
from trionspec.config.sections.fit import Fit
from trionspec.config.sections.track import Track
from trionspec.fitting.errors.uncertainty import Uncertainty
from trionspec.fitting.jacobian import Jacobian, Unknowns
from trionspec.fitting.noise.spikes import spikes
from trionspec.fitting.objective import Objective
from trionspec.fitting.problem.problem import FreeKey
from trionspec.fitting.solution import DataSetFit
from trionspec.fitting.solving import settle
from trionspec.model.units import Array
from trionspec.readers.measured.measurement import Measurement
from trionspec.sample.few_body.problems import Progress
from trionspec.tracking.following import Follower, Wanted
from trionspec.tracking.one_spectrum import WIDEST, Spectra
from trionspec.tracking.oscillators import ENERGY, HALF_WIDTH, STRENGTH, Line, Optics
from trionspec.tracking.posing import linear_terms, shared_keys

_SHARED_SPECTRA = 12  # from which the shared keys are fitted
_CLEAR = 3  # errors of a line's strength
_LEAST_POINTS = 12  # of a spectrum: with fewer it gets no lines


@dataclass(frozen=True)
class Tracks:
    """What was found in a map."""

    names: tuple[str, ...]
    sheets: tuple[tuple[str, ...], ...]  # that hold each line
    numbers: Array  # (spectrum, line, number) as in `oscillators`, with NaN where the data do not show a line
    errors: Array  # the same. One that the data do not determine is NaN.
    model: Array  # (spectrum, energy), like the next two
    spikes: Array
    noise: Array  # the part of the residual that is surely noise
    shared_keys: tuple[FreeKey, ...]
    shared_start: Array
    shared: Array
    shared_errors: Array
    shared_at_bound: Array
    unconverged: int  # spectra


def find_tracks(
    config: Config, data: Measurement, wanted: Mapping[str, Wanted] | None, progress: Progress, task: str = "lines"
) -> Tracks:
    """Fits lines to every spectrum: those that are `wanted`, or else all that the data show."""
    settings, asked = config.fit or Fit(), config.track or Track()
    is_voigt, are_named = asked.shape == "voigt", bool(asked.lines)
    keys, start = shared_keys(config)
    optics, terms = Optics(config, data.energy_eV, keys), linear_terms(config, data)
    are_counts = optics.observable.in_counts or (terms.gain is not None and terms.dark_value == 0)
    spectra = Spectra(
        optics, data.values, data.errors, spikes(data.values), terms, are_counts, settings.misfit_meV, are_named
    )
    is_sorted = data.axis is not None and np.unique(data.axis).size == data.axis.size
    order = np.argsort(data.axis) if is_sorted and data.axis is not None else np.arange(len(data.values))
    order = order[np.isfinite(data.values[order]).sum(axis=1) >= min(_LEAST_POINTS, data.energy_eV.size)]

    follower = Follower(spectra, order.tolist(), wanted, is_voigt)
    shared = follower.begin(start)
    follower.walk(shared, lambda done, total: progress(task, done, total))
    shared, known = _fit_shared(spectra, follower.lines, shared, settings.max_steps)

    names = follower.names()
    numbers, errors = np.full((2, len(data.values), len(names), 3 + is_voigt), np.nan)
    model, noise = np.full((2, *data.values.shape), np.nan)
    struck, unconverged, sheets, clear = np.zeros(data.values.shape, bool), 0, {}, set()
    for done, (row, lines) in enumerate(follower.lines.items(), 1):
        fit, found, is_converged = _finished(spectra, row, lines, shared, known, settings.max_steps)
        model[row], struck[row], noise[row] = fit.linear.model[0], fit.spikes[0], fit.white_noise[0]
        unconverged += not is_converged
        for line, (own, own_errors, is_clear) in zip(lines, found, strict=True):
            if line.name in names and _has_a_place(spectra, own, own_errors):
                position = list(names).index(line.name)
                numbers[row, position], sheets[line.name] = own, line.sheets
                clear |= {line.name} if is_clear else set()
                errors[row, position] = np.where(np.isfinite(own_errors), own_errors, np.nan)
        progress(f"{task}, errors", done, len(follower.lines))
    # A line that was found by itself, and is clear in no spectrum, only mended the background.
    kept = [i for i, name in enumerate(names) if wanted or name in clear]
    placed = [sheets.get(name) or (wanted or {})[name].sheets for i, name in enumerate(names) if i in kept]
    return Tracks(
        names=tuple(names.values())[: len(kept)],
        sheets=tuple(tuple(optics.sheets[sheet] for sheet in own) for own in placed),
        numbers=numbers[:, kept],
        errors=errors[:, kept],
        model=model,
        spikes=struck,
        noise=noise,
        shared_keys=optics.keys,
        shared_start=start,
        shared=shared,
        shared_errors=known.errors[-shared.size :] if known else np.full(shared.size, np.inf),
        shared_at_bound=known.at_bound[-shared.size :] if known else np.zeros(shared.size, bool),
        unconverged=unconverged,
    )


def _fit_shared(
    spectra: Spectra, lines: Mapping[int, Sequence[Line]], shared: Array, steps: int
) -> tuple[Array, Uncertainty | None]:
    """Fits the shared keys together with the lines, in some of the spectra that hold the most usual set of lines."""
    groups = defaultdict(list)
    for row in sorted(lines):
        groups[frozenset((line.name, line.sheets) for line in lines[row])].append(row)
    groups.pop(frozenset(), None)
    if not (shared.size and groups):
        return shared, None
    rows = max(groups.values(), key=len)
    rows = [rows[i] for i in np.unique(np.linspace(0, len(rows) - 1, _SHARED_SPECTRA).round().astype(int))]
    each = [sorted(lines[row], key=lambda line: line.name) for row in rows]
    objective = Objective.of([spectra.dataset(rows, each, shared, frees_shared=True)]).without_spikes()
    minimum = settle(objective, objective.parameters.start, steps)
    return minimum.values[-shared.size :], Uncertainty(minimum)


def _finished(
    spectra: Spectra, row: int, lines: Sequence[Line], shared: Array, known: Uncertainty | None, steps: int
) -> tuple[DataSetFit, list[tuple[Array, Array, bool]], bool]:
    """Fits one spectrum to the last digit.

    Also gives each line's numbers, their errors and whether its strength is clear, and whether the fit converged.
    """
    objective = Objective.of([spectra.dataset([row], [lines], shared, frees_shared=False)])
    objective = objective.with_parts(replace(part, used=part.used & ~spectra.spikes[row]) for part in objective.parts)
    values, found, is_converged = objective.parameters.start, [], True
    if lines:
        minimum = settle(objective, values, steps)
        objective, values, is_converged = minimum.jacobian.unknowns.objective, minimum.values, minimum.converged
        pieces = np.split(values, len(lines))
        moved = [replace(line, numbers=own) for line, own in zip(lines, pieces, strict=True)]
        variances = Uncertainty(minimum).errors ** 2
        are_clear = (values**2 > _CLEAR**2 * variances).reshape(len(lines), -1)[:, STRENGTH].tolist()
        if known:
            variances += _from_shared(spectra, objective, row, moved, shared, known)
        found = list(zip(pieces, np.split(np.sqrt(variances), len(lines)), are_clear, strict=True))
    else:
        objective = objective.without_spikes(values).reweighted(values)
    (part,), point = objective.parts, values[:, None]
    return DataSetFit(part, point, part.linear_fit(point), objective.parameters.slots[0], None), found, is_converged


def _from_shared(
    spectra: Spectra, objective: Objective, row: int, lines: Sequence[Line], shared: Array, known: Uncertainty
) -> Array:
    """Computes the variance that the errors of the shared keys leave in the lines' numbers."""
    dataset, count = spectra.dataset([row], [lines], shared, frees_shared=True), shared.size
    whole = Objective.of([dataset]).with_parts([replace(objective.parts[0], dataset=dataset)])
    values, scale = whole.parameters.start, whole.parameters.scale
    columns = Jacobian.at(Unknowns(whole, range(values.size), values), values).parts[0][:, 0].T
    following = np.linalg.lstsq(columns[:, :-count], columns[:, -count:], rcond=1e-6)[0]
    following *= scale[:-count, None] / scale[-count:]
    return np.einsum("ik,kl,il->i", following, known.covariance[-count:, -count:], following)


def _has_a_place(spectra: Spectra, numbers: Array, errors: Array) -> bool:
    """Tells a line from a background: that is as wide as a line may be, lies at the edge, or could lie anywhere."""
    (first, last), width = spectra.optics.energy[[0, -1]], spectra.optics.seen_half_width(numbers)
    is_narrow = numbers[HALF_WIDTH] < 0.9 * WIDEST * (last - first)
    return bool(is_narrow and first + width / 2 < numbers[ENERGY] < last - width / 2 and errors[ENERGY] < 2 * width)
