"""Finds the weak lines: B, extra lines, 2s, the Landau fan and the trions.

From a few widths away none can pull its key in, so each is scanned along the data. The objective must allow for the
misfit of the background. Otherwise a broad line that imitates it would beat a narrow one at the right energy.
"""

import numpy as np

from trionspec.config.parameters import Role
from trionspec.fitting.objective import Objective
from trionspec.fitting.search import lines
from trionspec.fitting.search.descent import TO_COMPARE, TO_LOCATE, descend_each
from trionspec.fitting.search.scans import Scanned, scan
from trionspec.model.units import Array
from trionspec.sample.few_body.problems import three_body

_SIGNIFICANT = 25  # a fall of χ²: five standard deviations
_BLUR_MEV = 2.0  # so that no line slips through between the values of a scan
_SCALES = np.linspace(-3, 3, 31)  # by which B or an extra line is moved
_CANDIDATES = 3  # energies of one line that are looked at closely
_FAN_SPECTRA, _FAN_BLURS_MEV = 4, (10.0, 3.0)
_FAN_STEPS = 0.015 * np.arange(-16, 17)  # of ln μ
_FAN_CEILING = 3  # times the lowest blurred cost


def has_weak_lines(objective: Objective) -> bool:
    """Tells whether a free key moves B, an extra line or 2s."""
    return bool(lines.keys_with(objective, Role.ONE_LINE) or lines.series_keys(objective))


def find_lines(objective: Objective, values: Array, start: Array) -> Array:
    """Returns values whose B, extra lines and 2s lie on lines of the data. Each is sought around its `start`."""
    blurred, parameters = objective.changed(blur_meV=_BLUR_MEV), objective.parameters
    shapes = [
        i for i in lines.quick_keys(objective) if not (parameters.keys[i].in_stack or parameters.keys[i].moves_density)
    ]
    for key in lines.keys_with(objective, Role.ONE_LINE):
        trials = parameters.value(start, key) + parameters.keys[key].scale * _SCALES
        values = _best_dips(blurred, scan(blurred, values, key, trials), values, shapes)[0]
    if not (series := lines.series_keys(objective)):
        return values
    ranges = {key: lines.steps_of_2s(objective, values, key) for key in series}
    furthest = max(series, key=lambda key: ranges[key].size)
    followers = [key for key in shapes if parameters.keys[key].role in (Role.ALL_LINES, Role.STRENGTH)]
    candidates = _best_dips(blurred, scan(blurred, values, furthest, ranges[furthest], followers), values, shapes)
    in_field = any(part.dataset.problem.in_field for part in objective.parts)
    return _find_fan(objective, candidates, [*shapes, *series]) if in_field else candidates[0]


def find_trion(objective: Objective, values: Array, key: int, followers: list[int]) -> Array:
    """Returns the values with the binding that fits best, within three scales."""
    trials = objective.parameters.value(values, key) + objective.parameters.keys[key].scale * np.arange(-3, 4)
    scanned = scan(objective, values, key, trials, followers)
    return min(scanned, key=lambda one: one.cost).values if scanned else values


def _best_dips(objective: Objective, scanned: list[Scanned], values: Array, keys: list[int]) -> list[Array]:
    """Descends from the deepest dips of a scan, where the line takes its own width and strength. The best comes first.

    The line stays near its energy in `values` unless another is significantly better: the window may not hold it.
    """
    costs = np.array([np.inf, *(one.cost for one in scanned), np.inf])
    dips = np.flatnonzero((costs[1:-1] < costs[:-2]) & (costs[1:-1] <= costs[2:]))
    deepest = sorted((scanned[dip] for dip in dips), key=lambda one: one.cost)[:_CANDIDATES]
    found: list[Scanned] = []
    for tried in (values, *(one.values for one in deepest if 2 * one.cost <= deepest[0].cost + np.median(costs[1:-1]))):
        minima = descend_each(objective, [tried], TO_COMPARE, keys) if keys else []
        tried, cost = (minima[0].values, minima[0].cost) if minima else (tried, objective.cost(tried))
        found.append(Scanned(tried, cost if found else cost - _SIGNIFICANT))
    return [one.values for one in sorted(found, key=lambda one: one.cost)]


def _find_fan(objective: Objective, candidates: list[Array], keys: list[int]) -> Array:
    """Lays the Landau fan on that of the data. With the mass still off, any of the `candidates` for 2s may be right.

    The mass and the screening both move 2s, but only the reduced mass μ sets the fan's spacing. Each narrow line can
    lock onto its partner's neighbour, so the cost has a row of minima along μ. Blurred data show which way that runs.
    """
    sharp, found = objective.thinned(_FAN_SPECTRA), candidates
    for blur_meV in _FAN_BLURS_MEV:
        blurred = sharp.changed(blur_meV=blur_meV)
        if not (minima := descend_each(blurred, found, TO_LOCATE, keys)):
            return candidates[0]
        lowest = min(minima, key=lambda minimum: minimum.cost)
        found = [lowest.values]
    for key in lines.keys_with(objective, Role.MASS)[:1]:
        mass = objective.parameters.value(lowest.values, key)
        share = three_body(lines.sheet_of(objective, lowest.values, key), "electron").reduced_mass / mass
        trials, followers = mass * np.exp(_FAN_STEPS / share), [other for other in keys if other != key]
        found += [
            one.values for one in scan(blurred, lowest.values, key, trials, followers, _FAN_CEILING * lowest.cost)
        ]
    return min([*found, candidates[0]], key=sharp.cost)
