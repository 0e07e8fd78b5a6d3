"""What follows from the fitted keys, with errors through the full covariance: the exciton and the densities."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from trionspec.config.parameters import Step
from trionspec.config.rules import carriers
from trionspec.config.schema import Config
from trionspec.errors import TrionspecError
from trionspec.files.cache import Cache, NoCache
from trionspec.fitting.errors.uncertainty import Uncertainty
from trionspec.fitting.problem.problem import Problem
from trionspec.model.levels import ExcitonLevels
from trionspec.model.units import HBAR_C, MEV_PER_EV, Array
from trionspec.sample.few_body import problems
from trionspec.sample.helicities import dopings_seen
from trionspec.sample.memory import Memory
from trionspec.sample.sheet import strength_of

# Those of the undoped sheet, without a field and before the thermal shift.
EXCITON_UNITS = {
    "band_gap_eV": "eV",
    "binding_1s_meV": "meV",
    "spacing_1s_2s_meV": "meV",
    "reduced_mass": "m0",
    "vacuum_radiative_width_meV": "meV",
}
_STEP = 2e-3  # of a key's scale, to each side
_ROUNDING = 1e-10  # a relative change that is smaller is none


@dataclass(frozen=True)
class Derived:
    """One quantity. Arrays run over the spectra, or have one entry if it is the same in all."""

    start: Array
    value: Array
    error: Array  # 0 if it depends on no free key, and infinite if the data do not determine it
    at_bound: Array  # whether it depends on a key that is


def of_exciton(
    problem: Problem, start: Array, point: Array, uncertainty: Uncertainty | None, cache: Cache
) -> dict[str, Derived]:
    """Computes the quantities of EXCITON_UNITS."""
    excitons = _Excitons(NoCache(cache.folder) if any(key.moves_basis for key in problem.keys) else cache)
    keys = [i for i, key in enumerate(problem.keys) if key.step is not Step.OPTICS and not key.moves_density]
    own = [i for i in keys if problem.keys[i].per_spectrum]
    first = np.arange(1)
    differs = np.abs(_derivatives(problem, excitons.quantities, point, first, own)).sum(axis=(0, 2)) > 0
    rows = np.arange(len(problem.places)) if differs.any() else first
    found = _derived(problem, excitons.quantities, start, point, rows, keys, uncertainty)
    return {
        name: one if each else Derived(one.start[:1], one.value[:1], one.error[:1], one.at_bound[:1])
        for name, one, each in zip(EXCITON_UNITS, found, differs, strict=True)
    }


def densities(problem: Problem, start: Array, point: Array, uncertainty: Uncertainty | None) -> Derived:
    """Computes each spectrum's density in cm⁻²."""
    keys = [i for i, key in enumerate(problem.keys) if key.moves_density]
    rows = np.arange(len(problem.places))
    return _derived(problem, lambda config: [carriers(config)[1]], start, point, rows, keys, uncertainty)[0]


def fermi_energy(config: Config) -> float:
    """Computes E_F of the fuller valley in meV, as `spectrum` reports it."""
    mass = problems.valley_problems(config, carriers(config)[0])[0].sea_mass
    return max(sea.fermi_energy for sea in dopings_seen(config, mass)[0])


class _Excitons:
    """Solves the exciton once for each mass and screening."""

    def __init__(self, cache: Cache) -> None:
        self._cache = cache
        self._levels: Memory[ExcitonLevels] = Memory(8)

    def quantities(self, config: Config) -> list[float]:
        pair = problems.three_body(config, "electron")
        levels = self._levels.get(pair, partial(problems.exciton_levels, config, self._cache))
        first, second = (levels.energies[levels.labels.index(label)] for label in ("1s", "2s"))
        gap = problems.gap_at_0_K(config, first)
        # The full width 2 k₀ (χ/X) d² / (n₁ + n₂), with vacuum on both sides.
        width = (gap + first) / HBAR_C * strength_of(config) * levels.dipoles[0] ** 2
        return [gap / MEV_PER_EV, -first, second - first, pair.reduced_mass, width]


Quantities = Callable[[Config], Sequence[float]]


def _derived(
    problem: Problem,
    quantities: Quantities,
    start: Array,
    point: Array,
    rows: Array,
    keys: Sequence[int],
    uncertainty: Uncertainty | None,
) -> list[Derived]:
    starts, values = (_evaluated(problem, quantities, at, rows) for at in (start, point))
    errors, at_bound = np.zeros_like(values), np.zeros(values.shape, bool)
    if uncertainty:
        for i, derivatives in enumerate(_derivatives(problem, quantities, point, rows, keys).transpose(1, 0, 2)):
            errors[i] = uncertainty.propagated(derivatives, rows)
            at_bound[i] = np.any((derivatives != 0) & uncertainty.at_bound[:, rows], axis=0)
    return list(map(Derived, starts, values, errors, at_bound))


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
