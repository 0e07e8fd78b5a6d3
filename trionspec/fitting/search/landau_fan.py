"""Tells the masses from the screening in a magnetic field.

Both move 2s, but only the reduced mass sets the spacing of the Landau fan. Each narrow line of the fan can lock onto
the neighbour of its partner in the data, so the cost has a row of minima along the reduced mass.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from trionspec.errors import TrionspecError
from trionspec.fitting.objective import Objective
from trionspec.fitting.problem.problem import Problem
from trionspec.fitting.search.derivative import EnergyDerivative
from trionspec.fitting.search.descent import Minimum, descend_each
from trionspec.fitting.search.linearised import Linearised
from trionspec.fitting.search.rydberg import series_keys
from trionspec.fitting.search.scans import row_costs
from trionspec.fitting.search.unknowns import Unknowns
from trionspec.model.axes import FIELD
from trionspec.model.units import Array
from trionspec.sample.few_body.problems import three_body

_SPECTRA = 4
_BLURS_MEV = (10.0, 3.0)
_MASS_STEP, _MASS_STEPS = 0.015, 16  # of the reduced mass, and how many on either side
_RULED_OUT = 3  # times the lowest blurred cost


def has_fan(problem: Problem) -> bool:
    """Tells whether some spectrum lies in a field, and a mass or the screening is free."""
    in_field = any(place.get(FIELD.name, problem.config.field.magnetic_T) for place in problem.places)
    return in_field and bool(series_keys(problem))


def place_fan(objective: Objective, places: list[Array]) -> Array:
    """Returns a point whose fan lies on that of the data.

    `places` are those that a scan found for 2s, the best first. With the mass still off, any of them may be right.
    """
    problem, derivative = objective.problem, EnergyDerivative.of(objective)
    keys = [*derivative.line_shapes, *series_keys(problem)]
    rows = objective.rows[np.unique(np.linspace(0, objective.rows.size - 1, _SPECTRA).round().astype(int))]
    point, starts = places[0], places
    for blur_meV in _BLURS_MEV:
        blurred = replace(objective, rows=rows, blur_meV=blur_meV)
        if not (found := descend_each(blurred, starts, keys, 8, 0.02)):
            return point
        minimum = min(found, key=lambda one: one.cost)
        starts = [minimum.point]
    moved = minimum.point
    # Blurred data may lead astray, where the background is not quite right.
    if row_costs(derivative, moved).sum() > row_costs(derivative, point).sum():
        return point
    sharp = replace(blurred, blur_meV=0.0)
    lowest = row_costs(sharp, moved).sum()
    for trial in _along_the_mass(blurred, minimum, keys):
        if (cost := row_costs(sharp, trial).sum()) < lowest:
            moved, lowest = trial, cost
    return moved


def _along_the_mass(blurred: Objective, minimum: Minimum, keys: list[int]) -> Iterator[Array]:
    """Steps the reduced mass, with the other keys following the floor of the blurred valley, until that rises."""
    problem = blurred.problem
    powers = {index: _power_in_reduced_mass(problem, minimum.point, index) for index in series_keys(problem)}
    index = max(powers, key=lambda index: powers[index])
    if not powers[index]:
        return
    key, followers = problem.keys[index], [other for other in keys if other != index]
    column, jacobian = minimum.jacobian[keys.index(index)], np.delete(minimum.jacobian, keys.index(index), axis=0)
    for sign in (1, -1):
        point, residual = minimum.point, minimum.residual
        for _ in range(_MASS_STEPS):
            change = point[index, 0] * sign * min(_MASS_STEP / powers[index], 0.2)
            point = point.copy()
            point[index] += change
            if not key.low <= point[index, 0] <= key.high:
                break
            if followers:
                unknowns = Unknowns(blurred, followers, point)
                linear = Linearised(unknowns, jacobian, residual + column * change / key.scale)
                point = unknowns.point(linear.step(unknowns.low, unknowns.high))
            try:
                residual = blurred.residual(point)
            except TrionspecError:
                break
            if np.sum(residual**2) > _RULED_OUT * minimum.cost:
                break
            yield point


def _power_in_reduced_mass(problem: Problem, point: Array, index: int) -> float:
    """Returns d ln μ / d ln x of a key x. It is 0 for all but the two masses."""
    key, moved = problem.keys[index], point.copy()
    ratio = 1.001 if 1.001 * point[index, 0] <= key.high else 0.999
    moved[index] *= ratio
    one, other = (three_body(problem.shared(each), "electron").reduced_mass for each in (moved, point))
    return float(np.log(one / other) / np.log(ratio))
