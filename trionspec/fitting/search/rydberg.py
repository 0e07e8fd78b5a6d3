"""Where the masses and the screening put the 2s line, which is how a spectrum tells them."""

from contextlib import suppress

import numpy as np

from trionspec.config.schema import Config
from trionspec.errors import TrionspecError
from trionspec.fitting.problem.problem import Problem
from trionspec.fitting.search.alignment import line_key
from trionspec.model.units import MEV_PER_EV, Array
from trionspec.sample.few_body.problems import energy_origin
from trionspec.sample.sheet import half_width, series_of

_SPAN_MEV, _STEP_MEV = 60.0, 4.0  # how far on either side a scan moves the line, and how finely
_MOST_VALUES = 60


def series_keys(problem: Problem) -> list[int]:
    """Lists the shared keys that change the exciton's levels."""
    return [index for index, key in enumerate(problem.keys) if key.moves_basis and not key.per_spectrum]


def spacing(problem: Problem, point: Array) -> float:
    """Returns the distance from 1s to 2s at zero field, in meV."""
    first, second = series_of(problem.shared(point), 0.0).energies[:2]
    return float(second - first)


def first_line_eV(config: Config) -> float:
    """Returns the photon energy of 1s, at zero field."""
    level = float(series_of(config, 0.0).energies[0])
    return (energy_origin(config, level) + level) / MEV_PER_EV


def is_in_window(problem: Problem, point: Array) -> bool:
    """Tells whether the data reach up to 2s."""
    return bool(first_line_eV(problem.shared(point)) + spacing(problem, point) / MEV_PER_EV < problem.energy_eV[-1])


def lies_on_another_line(problem: Problem, point: Array) -> bool:
    """Tells whether 2s is within a half width of B or of an extra line."""
    config = problem.shared(point)
    material, first = config.material, first_line_eV(config)
    lines = [((line.energy_eV - first) * MEV_PER_EV, line.dephasing_meV) for line in material.extra_lines]
    if material.b_splitting_meV:
        lines.append((material.b_splitting_meV, half_width(config, "b_exciton_meV")))
    return any(abs(spacing(problem, point) - position) < width for position, width in lines)


def with_1s_kept(problem: Problem, point: Array, keys: list[int], values: Array) -> Array:
    """Returns a point with new values of some keys. If they change the binding, a free gap keeps 1s in its place."""
    moved = point.copy()
    moved[keys] = values.reshape(len(keys), -1)
    gap = line_key(problem)
    if gap is not None and any(problem.keys[index].moves_basis for index in keys):
        moved[gap] -= first_line_eV(problem.shared(moved)) - first_line_eV(problem.shared(point))
        moved[gap] = np.clip(moved[gap], problem.keys[gap].low, problem.keys[gap].high)
    return moved


def scan_values(problem: Problem, point: Array, index: int) -> Array:
    """Returns values of a key that move 2s in even steps: across the user's bounds, or else within a factor of 2."""
    key, value = problem.keys[index], point[index, 0]
    if key.bounded:
        coarse = np.geomspace(max(key.low, key.high / 100), key.high, 6)
    else:
        coarse = np.clip((value or key.scale) * np.array([0.5, 0.7, 1.4, 2.0]), key.low, key.high)
    spacings = {}
    for trial in {value, *coarse.tolist()}:
        moved = point.copy()
        moved[index] = trial
        with suppress(TrionspecError):
            spacings[trial] = spacing(problem, moved)
    if value not in spacings:
        return np.empty(0)
    values, shifts = np.array(sorted(spacings.items(), key=lambda item: item[1])).T
    shifts -= spacings[value]
    span = np.inf if key.bounded else _SPAN_MEV
    low, high = max(shifts[0], -span), min(shifts[-1], span)
    step = max(_STEP_MEV, (high - low) / _MOST_VALUES)
    steps = np.arange(np.ceil(low / step), np.floor(high / step) + 1)
    return np.interp(step * steps[steps != 0], shifts, values)
