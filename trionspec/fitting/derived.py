"""What follows from the fitted keys, with errors through the full covariance: the exciton and the densities."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from trionspec.config.parameters import Role, Step
from trionspec.config.rules import carriers, displacement
from trionspec.config.schema import Config
from trionspec.config.sections.sheets import key_in_sheet
from trionspec.config.sheets import sheet_configs
from trionspec.errors import TrionspecError
from trionspec.files.cache import Cache, NoCache
from trionspec.fitting.fixed_keys import shifts_by_fixed_keys
from trionspec.fitting.problem.assumptions import NOTICEABLE_SHIFT
from trionspec.fitting.problem.problem import Problem
from trionspec.fitting.solution import DataSetFit
from trionspec.model.levels import ExcitonLevels
from trionspec.model.units import HBAR_C, MEV_PER_EV, Array
from trionspec.sample.few_body import problems
from trionspec.sample.helicities import dopings_seen
from trionspec.sample.memory import Memory
from trionspec.sample.sheet import strength_of

_WARM_LINE = "exciton_at_temperature_eV"  # 1s with the thermal shift. It is listed only where that tells something.
# The quantities of an undoped sheet without a field. Each has its unit, and the share of it to which a spectrum shows
# it. Only the order of those shares matters: they say which quantity a free key is spent on first.
_EXCITON = {
    "band_gap_eV": ("eV", np.inf),
    "binding_1s_meV": ("meV", np.inf),
    "spacing_1s_2s_meV": ("meV", 1e-5),
    "reduced_mass": ("m0", np.inf),
    "vacuum_radiative_width_meV": ("meV", 1e-1),
    _WARM_LINE: ("eV", 1e-9),
}
# Emission shows no line above 1s, and its counts have no scale. So it cannot tell these.
_FROM_CHI_ALONE = ("band_gap_eV", "vacuum_radiative_width_meV")
_STEP = 2e-3  # of a key's scale, to each side
_ROUNDING = 1e-10  # a relative change that is smaller is none
_NEGLIGIBLE = 2e-6  # of a quantity: a fixed key that moves it by less is not named


@dataclass(frozen=True)
class Derived:
    """One quantity. Arrays run over the spectra, or have one entry if it is the same in all."""

    start: Array
    value: Array
    error: Array  # 0 if it depends on no free key, and infinite if the data do not determine it
    at_bound: Array  # whether it depends on a key that is
    unit: str = ""
    rests_on: tuple[str, ...] = ()  # the fixed keys that it depends on, with the weightiest first
    precision: float = 0.0  # how far it moves if each of them is slightly off


class Excitons:
    """Solves the exciton once for each mass and screening. Those that a fit has moved are not worth a cache entry."""

    def __init__(self, cache: Cache, moved: bool) -> None:
        self._cache = NoCache(cache.folder) if moved else cache
        self._levels: Memory[ExcitonLevels] = Memory(32)

    def quantities(self, config: Config) -> list[float]:
        """Computes those of `_EXCITON` for each sheet in turn."""
        return [value for sheet in sheet_configs(config).values() for value in self._of_sheet(sheet)]

    def _of_sheet(self, sheet: Config) -> list[float]:
        pair = problems.three_body(sheet, "electron")
        levels = self._levels.get(pair, partial(problems.exciton_levels, sheet, self._cache))
        first, second = (levels.energies[levels.labels.index(label)] for label in ("1s", "2s"))
        gap = problems.gap_at_0_K(sheet, first)
        # The full width 2 k₀ (χ/X) d² / (n₁ + n₂), with vacuum on both sides.
        width = (gap + first) / HBAR_C * strength_of(sheet) * levels.dipoles[0] ** 2
        line = gap + first + problems.thermal_shift(sheet)
        return [gap / MEV_PER_EV, -first, second - first, pair.reduced_mass, width, line / MEV_PER_EV]


def of_exciton(problem: Problem, start: Array, fit: DataSetFit, excitons: Excitons) -> dict[str, Derived]:
    """Computes the exciton's quantities by their names. Those of a further sheet begin with `sheets.NAME.`."""
    keys = [i for i, key in enumerate(problem.keys) if key.step is not Step.OPTICS and not key.moves_density]
    own, first = [i for i in keys if problem.keys[i].per_spectrum], np.arange(1)
    slopes = _derivatives(problem, excitons.quantities, fit.point, first, keys)[:, :, 0]
    differs = np.abs(slopes[own]).sum(axis=0) > 0
    rows = np.arange(len(problem.conditions)) if differs.any() else first
    found = _derived(problem, excitons.quantities, start, fit, rows, keys)

    config, result = problem.configs(fit.point, first)[0], {}
    left_out = [] if problem.observable.from_chi else list(_FROM_CHI_ALONE)
    left_out += [] if _lines_move_with_temperature(problem, fit.point) else [_WARM_LINE]
    listed = [(sheet, name, *_EXCITON[name]) for sheet in sheet_configs(config) for name in _EXCITON]
    resolution = np.array([share * abs(one.value[0]) for (*_, share), one in zip(listed, found, strict=True)])
    free = {key.name: slope * key.scale for key, slope in zip(problem.keys, slopes, strict=True)}
    shifts = shifts_by_fixed_keys(config, excitons.quantities, free, resolution)
    for i, ((sheet, name, unit, _), one) in enumerate(zip(listed, found, strict=True)):
        if name in left_out:
            continue
        if not differs[i]:
            one = Derived(one.start[:1], one.value[:1], one.error[:1], one.at_bound[:1])
        sizes = {key: abs(shift[i]) for key, shift in shifts.items() if abs(shift[i]) > _NEGLIGIBLE * abs(one.value[0])}
        rests_on = tuple(sorted(sizes, key=lambda key: -sizes[key]))
        precision = float(np.linalg.norm(list(sizes.values())))
        result[key_in_sheet(sheet, name)] = replace(one, unit=unit, rests_on=rests_on, precision=precision)
    return result


def _lines_move_with_temperature(problem: Problem, point: Array) -> bool:
    """Tells whether each spectrum has a line energy of its own, which the thermal shift sets apart from its line."""
    if not any(key.per_spectrum and key.role is Role.ALL_LINES for key in problem.keys):
        return False
    spectra = problem.configs(point)
    return max(abs(problems.thermal_shift(spectrum)) for spectrum in spectra) >= NOTICEABLE_SHIFT


def doping(problem: Problem, start: Array, fit: DataSetFit) -> list[Derived]:
    """Computes each spectrum's density in cm⁻² and its displacement field in V/nm, in the main sheet."""

    def of_spectrum(config: Config) -> tuple[float, float]:
        return carriers(config)[1], displacement(config) or 0.0

    keys = [i for i, key in enumerate(problem.keys) if key.moves_density]
    return _derived(problem, of_spectrum, start, fit, np.arange(len(problem.conditions)), keys)


def fermi_energy(config: Config) -> float:
    """Computes E_F of the fuller valley in meV, as `spectrum` reports it."""
    mass = problems.valley_problems(config, carriers(config)[0])[0].sea_mass
    return max(sea.fermi_energy for sea in dopings_seen(config, mass)[0])


Quantities = Callable[[Config], Sequence[float]]


def _derived(
    problem: Problem, quantities: Quantities, start: Array, fit: DataSetFit, rows: Array, keys: Sequence[int]
) -> list[Derived]:
    starts, values = (_evaluated(problem, quantities, at, rows) for at in (start, fit.point))
    errors, at_bound = np.zeros_like(values), np.zeros(values.shape, bool)
    if keys:
        for i, derivatives in enumerate(_derivatives(problem, quantities, fit.point, rows, keys).transpose(1, 0, 2)):
            errors[i] = fit.propagated(derivatives, rows)
            at_bound[i] = np.any((derivatives != 0) & fit.at_bound[:, rows], axis=0)
    return list(map(Derived, starts, values, errors, at_bound, strict=True))


def _evaluated(problem: Problem, quantities: Quantities, point: Array, rows: Array) -> Array:
    """Computes (quantity, row)."""
    return np.array([quantities(config) for config in problem.configs(point, rows)]).T


def _derivatives(problem: Problem, quantities: Quantities, point: Array, rows: Array, keys: Sequence[int]) -> Array:
    """Computes (key, quantity, row) by central differences. It is 0 for the keys that are not listed."""
    here = _evaluated(problem, quantities, point, rows)
    derivatives = np.zeros((len(problem.keys), *here.shape))
    for index in keys:
        key, sides = problem.keys[index], []
        for sign in (1, -1):
            moved = point.copy()
            moved[index] = np.clip(point[index] + sign * _STEP * key.scale, key.low, key.high)
            try:
                sides.append((moved[index, rows], _evaluated(problem, quantities, moved, rows)))
            except TrionspecError:  # on the edge of what a config can hold
                sides.append((point[index, rows], here))
        (upper, above), (lower, below) = sides
        changed = np.abs(above - below) > _ROUNDING * np.abs(here)
        np.divide(above - below, upper - lower, out=derivatives[index], where=changed & (upper > lower))
    return derivatives
