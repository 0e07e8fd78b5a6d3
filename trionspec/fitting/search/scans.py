"""Tries one key at a time over a range of values, where a descent would not get to the right one."""

from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from trionspec.config.parameters import Role
from trionspec.errors import TrionspecError
from trionspec.fitting.jacobian import Jacobian, Unknowns
from trionspec.fitting.objective import Objective
from trionspec.fitting.search.linearised import Linearised
from trionspec.fitting.search.lines import first_line_eV, sheet_of, with_1s_kept
from trionspec.model.units import MEV_PER_EV, Array

_FOLLOWING = 0.5  # scales by which another key may follow at one value of a scan
_LOWEST_DENSITY, _HIGHEST_DENSITY, _DENSITIES = 5e10, 5e12, 14
_MOST_ENERGIES = 100


class Scanned(NamedTuple):
    """One value of a scan."""

    values: Array
    cost: float


def scan_each_spectrum(objective: Objective, values: Array) -> Array:
    """Scans the per-spectrum keys that move lines. A value is tried in all spectra at once; each keeps its best."""
    parameters = objective.parameters
    for index, key in enumerate(parameters.keys):
        if not (key.per_spectrum and key.role in (Role.DENSITY, Role.ALL_LINES)):
            continue
        (number,), entries = parameters.datasets_of(index), parameters.entries[index]
        part, best = objective.parts[number], values[entries]
        if key.role is Role.DENSITY:
            trials = np.append(0.0, np.geomspace(_LOWEST_DENSITY, max(_HIGHEST_DENSITY, 2 * best.max()), _DENSITIES))
        else:
            low, high = part.dataset.energy_eV[[0, -1]]
            above_1s = best[0] - first_line_eV(sheet_of(objective, values, index))  # a gap lies over the window
            trials = np.linspace(low, high, min(int((high - low) * MEV_PER_EV / part.blur_meV) + 2, _MOST_ENERGIES))
            trials += above_1s
        lowest = np.full(entries.size, np.inf)
        for trial in (best.copy(), *np.unique(np.clip(trials, *parameters.bounds(index)))):
            with suppress(TrionspecError):
                point = parameters.moved(values, index, trial)[parameters.slots[number]]
                costs = np.sum(part.residual(point) ** 2, axis=1)
                best, lowest = np.where(costs < lowest, trial, best), np.minimum(costs, lowest)
        values = parameters.moved(values, index, best)
    return values


def scan(
    objective: Objective, start: Array, key: int, trials: Array, followers: Sequence[int] = (), ceiling: float = np.inf
) -> list[Scanned]:
    """Tries a key at its value in `start` and outward from there, and returns the trials in rising order.

    A key that moves a weak line may change the strong one too, which would drown the weak. So the keys `followers`
    make up for that by one linear step at each value. The scan ends on either side where the cost passes `ceiling`.
    """
    parameters = objective.parameters
    first, (low, high) = parameters.value(start, key), parameters.bounds(key)
    trials = np.unique(trials[(trials >= low) & (trials <= high)])
    jacobian = Jacobian.at(Unknowns(objective, followers, start), start) if followers else None
    found = []
    for way in (np.append(first, trials[trials > first]), trials[trials < first][::-1]):
        values = start
        for trial in way:
            try:
                values = with_1s_kept(objective, values, key, trial)
                residual = objective.residual(values)
            except TrionspecError:
                break
            cost = float(residual @ residual)
            if jacobian:
                unknowns, linear = Unknowns(objective, followers, values), Linearised(jacobian, residual)
                step = linear.step(np.maximum(unknowns.low, -_FOLLOWING), np.minimum(unknowns.high, _FOLLOWING))
                cost -= linear.decrease(step)
                # A binding leaves the exciton alone, and kept densities spare the other carrier a new Σ.
                if not parameters.keys[key].is_binding:
                    values = unknowns.values(step)
            if cost > ceiling:
                break
            found.append(Scanned(values, cost))
    return sorted(found, key=lambda one: parameters.value(one.values, key))
