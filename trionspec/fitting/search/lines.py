"""Where the values of a fit put the lines, and which keys move them."""

from contextlib import suppress

import numpy as np

from trionspec.config.parameters import Role
from trionspec.config.schema import Config
from trionspec.errors import TrionspecError
from trionspec.fitting.objective import Objective
from trionspec.fitting.problem.start_values import reached_sheets
from trionspec.model.units import MEV_PER_EV, Array
from trionspec.sample.few_body.problems import energy_origin
from trionspec.sample.sheet import series_of

_SPAN_MEV, _STEP_MEV = 60.0, 4.0  # how far on either side a scan moves 2s, and how finely
_MOST_VALUES = 60
_FACTORS = np.array([0.5, 0.7, 1.4, 2.0])  # at which the effect of an unbounded key on 2s is looked up


def keys_with(objective: Objective, *roles: Role) -> list[int]:
    """Lists the keys of some roles that have one value for all spectra of a data set."""
    return [i for i, key in enumerate(objective.parameters.keys) if key.role in roles and not key.per_spectrum]


def quick_keys(objective: Objective) -> list[int]:
    """Lists the keys that need neither new few-body states nor a new Σ."""
    slow = {
        position
        for part, column in zip(objective.parts, objective.parameters.columns, strict=True)
        for key, position in zip(part.dataset.keys, column, strict=True)
        if part.dataset.problem.is_slow(key)
    }
    return [position for position in range(len(objective.parameters.keys)) if position not in slow]


def series_keys(objective: Objective) -> list[int]:
    """Lists the masses and the numbers of the screening, which a spectrum tells by the energy of its 2s line."""
    keys = enumerate(objective.parameters.keys)
    return [i for i, key in keys if key.moves_basis and not (key.per_spectrum or key.in_stack)]


def sliding_keys(objective: Objective) -> list[int]:
    """Lists the keys that move all lines of a sheet. A band gap is left out if the 1s line is free too."""
    keys, found = objective.parameters.keys, keys_with(objective, Role.ALL_LINES)
    return [i for i in found if keys[i].yields_to not in [keys[other].name for other in found]]


def sheet_of(objective: Objective, values: Array, key: int) -> Config:
    """Makes the config of the first sheet on which a key acts, in the first spectrum that it acts on."""
    parameters = objective.parameters
    number = parameters.datasets_of(key)[0]
    (config,) = objective.parts[number].dataset.problem.configs(values[parameters.slots[number]], [0])
    return reached_sheets(config, parameters.keys[key].name)[0]


def first_line_eV(sheet: Config) -> float:
    """Computes the photon energy of 1s, at zero field."""
    level = float(series_of(sheet, 0.0).energies[0])
    return (energy_origin(sheet, level) + level) / MEV_PER_EV


def spacing(objective: Objective, values: Array, key: int) -> float:
    """Computes the distance from 1s to 2s in meV at zero field, in the sheet of one of the `series_keys`."""
    first, second = series_of(sheet_of(objective, values, key), 0.0).energies[:2]
    return float(second - first)


def with_1s_kept(objective: Objective, values: Array, key: int, to: float) -> Array:
    """Returns the values with one key changed. If that changes the binding, a free gap keeps 1s where it is."""
    parameters = objective.parameters
    moved = parameters.moved(values, key, to)
    for gap in sliding_keys(objective) if parameters.keys[key].moves_basis else ():
        before, after = (first_line_eV(sheet_of(objective, each, gap)) for each in (values, moved))
        moved = parameters.moved(moved, gap, parameters.value(moved, gap) + before - after)
    return moved


def steps_of_2s(objective: Objective, values: Array, key: int) -> Array:
    """Lists values of a key that move 2s in even steps: across the user's bounds, or else within a factor of 2."""
    parameters = objective.parameters
    free, value, (low, high) = parameters.keys[key], parameters.value(values, key), parameters.bounds(key)
    coarse = np.geomspace(max(low, high / 100), high, 6) if free.bounded else (value or free.scale) * _FACTORS
    spacings = {}
    for trial in {value, *np.clip(coarse, low, high).tolist()}:
        with suppress(TrionspecError):
            spacings[trial] = spacing(objective, parameters.moved(values, key, trial), key)
    if value not in spacings:
        return np.empty(0)
    trials, shifts = np.array(sorted(spacings.items(), key=lambda item: item[1])).T
    shifts -= spacings[value]
    span = np.inf if free.bounded else _SPAN_MEV
    lowest, highest = max(shifts[0], -span), min(shifts[-1], span)
    step = max(_STEP_MEV, (highest - lowest) / _MOST_VALUES)
    steps = np.arange(np.ceil(lowest / step), np.floor(highest / step) + 1)
    return np.interp(step * steps[steps != 0], shifts, trials)
