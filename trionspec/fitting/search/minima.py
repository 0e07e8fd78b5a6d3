"""Finds the minima that are worth a last descent. Narrow lines and thicknesses give several.

The search sees a few spectra, with a rough Σ. It blurs them at first, so that lines which do not yet overlap still pull
on each other. From then on it ranks all values by the likelihood that allows for a misfit.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from trionspec.config.parameters import Role
from trionspec.fitting.noise.misfit import USUAL_LENGTH_MEV
from trionspec.fitting.objective import Objective
from trionspec.fitting.search.descent import TO_COMPARE, TO_LOCATE, Minimum, descend, descend_each
from trionspec.fitting.search.lines import keys_with, quick_keys
from trionspec.fitting.search.scans import scan_each_spectrum
from trionspec.fitting.search.starts import off_bounds, starts
from trionspec.fitting.search.weak_lines import find_lines, find_trion, has_weak_lines
from trionspec.model.units import Array

SPECTRA = 8  # of a map, that the search looks at
_BLUR_MEV = 3.0
_SAME = 0.2  # scales: values that are nearer lie in one minimum
_SHARPENED = 5  # minima that are followed into the unblurred data
_ROUNDS = 2  # of taking the misfit from the residual
_HOPELESS = 10  # times the lowest cost
_TIGHTLY, _LOOSELY = (3, 2), (10, np.inf)  # the factors by which a width or a strength may shrink and grow
_WORTH_GOING_ON = 0.9  # of the last cost
_SOFT = 0.01  # an eigenvalue of JᵀJ, with its diagonal scaled to 1, under which keys make up for each other
_ALONG_THE_FLOOR = (-2.5, -1, 1, 2.5)  # scales

Report = Callable[[int, int], None]  # is told how many parts of the search are done, and of how many


def search(whole: Objective, start: Array, count: int, keep: Callable[[Array], None], report: Report) -> list[Array]:
    """Returns values in each minimum that `count` starts lead to, the best first. `keep` is given the best so far."""
    parameters, quick = whole.parameters, quick_keys(whole)
    bindings, total = keys_with(whole, Role.TRION_BINDING), count + _ROUNDS + 1
    rough = whole.with_sigma_at(start).reweighted(start, is_plain=True)
    first = scan_each_spectrum(rough.changed(blur_meV=_BLUR_MEV), off_bounds(whole, start))
    found = blurred_minima(rough, first, count, lambda done, _: report(done, total))
    keep(found[0])

    few = _within(rough.thinned(SPECTRA), start, *_LOOSELY).with_misfit_capped(found[0])
    for done in range(_ROUNDS):
        ranked = few.reweighted(found[0], USUAL_LENGTH_MEV)
        if has_weak_lines(whole):
            found[0] = find_lines(_within(ranked, first, *_TIGHTLY), found[0], first)
        with_lines = ranked.cost(found[0])
        # Blurring can lead a good start astray, such as a finished fit.
        found = sharpened(ranked, found[:_SHARPENED] + [start] * (ranked.cost(start) < 2 * with_lines))
        keep(found[0])
        report(count + done + 1, total)
        few = few.with_misfit_capped(found[0])
        # Lines that were sought while the stack was still far off are sought again, under a better misfit.
        if with_lines < _HOPELESS * ranked.cost(found[0]):
            break

    values, ranked = found[0], few.reweighted(found[0], USUAL_LENGTH_MEV)
    if any(key.per_spectrum for key in parameters.keys):
        ranked = rough.reweighted(values, is_plain=True)
        values = scan_each_spectrum(ranked.changed(blur_meV=_BLUR_MEV), values)
        for objective in (ranked.changed(blur_meV=_BLUR_MEV), ranked) if quick else ():
            keep(values := descend(objective, values, *TO_COMPARE, quick).values)
    for key in bindings:
        blurred = ranked.thinned(SPECTRA).changed(blur_meV=_BLUR_MEV / 2)
        values = find_trion(blurred, values, key, [other for other in quick if other != key])
    if followed := sorted({*bindings, *keys_with(whole, Role.WIDTH)} - set(quick)):
        # The rough Σ follows these too, which spares the exact one a step.
        values = descend(ranked, values, *TO_LOCATE, sorted({*quick, *followed})).values
    report(total, total)
    return [values, *found[1:]]


def blurred_minima(rough: Objective, start: Array, count: int, report: Report) -> list[Array]:
    """Descends on a few blurred spectra from `count` starts, and returns the distinct ends, the best first."""
    quick, found = quick_keys(rough), []
    blurred = _within(rough.thinned(SPECTRA).changed(blur_meV=_BLUR_MEV), start, *_TIGHTLY)
    for done, values in enumerate(starts(blurred, start, count) if quick else [], 1):
        found += descend_each(blurred, [values], TO_LOCATE, quick)
        report(min(done, count), count)
    return [minimum.values for minimum in _distinct(blurred, found)] or [start]


def sharpened(objective: Objective, candidates: list[Array]) -> list[Array]:
    """Follows some values into the data as they are, and returns the distinct minima, the best first."""
    if not (quick := quick_keys(objective)):
        return sorted(candidates, key=objective.cost)
    found, lowest = descend_each(objective, candidates, TO_COMPARE, quick), np.inf
    while (found := _distinct(objective, found)) and found[0].cost < _WORTH_GOING_ON * lowest:
        lowest = found[0].cost
        found += descend_each(objective, _along_the_floor(found[0]), TO_COMPARE, quick)
    return [minimum.values for minimum in found] or candidates


def _within(objective: Objective, start: Array, smaller: float, larger: float) -> Objective:
    """Keeps widths and strengths within some factors of their start.

    A line that grows very broad or faint no longer pulls at all, and a very narrow one takes long to compute.
    """
    parameters = objective.parameters
    low, high = parameters.low.copy(), parameters.high.copy()
    for key, entries in zip(parameters.keys, parameters.entries, strict=True):
        if key.role in (Role.WIDTH, Role.STRENGTH):
            low[entries] = np.maximum(low[entries], start[entries].min() / smaller)
            high[entries] = np.minimum(high[entries], larger * (start[entries].max() + key.scale))
    return replace(objective, parameters=replace(parameters, low=low, high=high))


def _along_the_floor(minimum: Minimum) -> list[Array]:
    """Returns values along a trough in which two layers make up for each other. Its floor has several minima."""
    unknowns, gram = minimum.jacobian.unknowns, minimum.jacobian.gram.corner
    parameters = unknowns.objective.parameters
    is_layer = np.array(
        [parameters.keys[key].in_stack for key in parameters.key_of[unknowns.entries[: len(gram)]]], bool
    )
    norms = np.sqrt(np.diag(gram)) + 1e-150
    values, vectors = np.linalg.eigh(gram / np.outer(norms, norms))
    for value, vector in zip(values, vectors.T, strict=True):
        if value < _SOFT and np.sum(vector[is_layer] ** 2 > 0.03) > 1:
            direction = np.pad(is_layer * vector / norms, (0, unknowns.size - len(gram)))
            here = unknowns.vector(minimum.values)
            return [unknowns.values(here + scales * direction / np.abs(direction).max()) for scales in _ALONG_THE_FLOOR]
    return []


def _distinct(objective: Objective, found: list[Minimum]) -> list[Minimum]:
    """Keeps the lowest of each group of like minima, the best first, and drops those that are hopeless.

    Widths tell no minima apart: a Lorentzian and a Gaussian one make up for each other along a smooth floor.
    """
    parameters, kept = objective.parameters, list[Minimum]()
    telling = np.array([parameters.keys[key].role is not Role.WIDTH for key in parameters.key_of]) / parameters.scale
    for minimum in sorted(found, key=lambda minimum: minimum.cost):
        is_new = all(np.max(telling * np.abs(minimum.values - other.values)) > _SAME for other in kept)
        if is_new and (not kept or minimum.cost <= _HOPELESS * kept[0].cost):
            kept.append(minimum)
    return kept
