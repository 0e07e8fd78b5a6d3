"""The range and the scale of a free key: as declared, and narrowed by the other keys and by `fit.bounds`."""

from dataclasses import replace
from math import inf

import numpy as np

from trionspec.config import paths
from trionspec.config.checks.contradictions import contradictions
from trionspec.config.checks.sheet_rules import in_each_sheet
from trionspec.config.parameters import Parameter, Role
from trionspec.config.schema import Config, declared
from trionspec.config.sections.fit import Fit
from trionspec.config.sheets import first_step
from trionspec.fitting.problem.problem import FreeKey, Prior, beside, with_own
from trionspec.fitting.problem.start_values import value_at
from trionspec.model.units import Array

_OF_THE_MAP = 0.04  # a voltage may be off by this share of the voltages that a map spans


def free_key(name: str, parameter: Parameter, start: Array, config: Config, voltage_span: float = 0.0) -> FreeKey:
    """Describes a key that starts at these values, one for each spectrum. Raises a ValueError if it cannot move."""
    fit, allowed = config.fit or Fit(), parameter.range
    scale = parameter.scale.at(float(np.median(np.abs(start))))
    if parameter.role is Role.VOLTAGE:
        scale = max(scale, _OF_THE_MAP * voltage_span)
    low, high = _left_by_others(name, parameter, config)
    if not parameter.sets_density:  # two onsets that are both free may pass each other's start
        _refuse_contradiction(name, float(start.max()) or min(scale, allowed.high, high), config)

    low, high = max(low, 0.0 if allowed.or_zero else allowed.low), min(high, allowed.high)
    bounds = (fit.bounds or {}).get(name, (-inf, inf))
    if not max(low, bounds[0]) < min(high, bounds[1]):
        raise ValueError(f"can run from {low:g} to {high:g}, which fit.bounds leave nothing of. Mend them.")
    low, high = max(low, bounds[0]), min(high, bounds[1])
    if (outside := start[(start < low) | (start > high)]).size:
        raise ValueError(f"starts at {outside[0]:g}, outside {low:g} to {high:g}. Move the start, or fit.bounds.")
    if (prior := (fit.priors or {}).get(name)) and not low <= prior.mean <= high:
        raise ValueError(f"has a prior at {prior.mean:g}, outside {low:g} to {high:g}. Check its unit, and fit.bounds.")
    return FreeKey(
        name=name,
        parameter=parameter,
        step=first_step(config, name),
        per_spectrum=fit.list_of(name) == "per_spectrum",
        low=low,
        high=high,
        least=allowed.low if allowed.or_zero else 0.0,
        scale=scale,
        bounded=bool(np.isfinite(bounds).all()),
        per_dataset=fit.list_of(name) == "per_dataset",
        prior=Prior(prior.mean, prior.sd) if prior else None,
    )


def tied_key(name: str, parameter: Parameter, source: FreeKey, start: Array, config: Config) -> FreeKey:
    """Describes a key that takes the value of a free one. Raises a ValueError if it cannot hold that key's start."""
    own = free_key(name, parameter, start, config)
    scope = {"per_spectrum": source.per_spectrum, "per_dataset": source.per_dataset}
    return replace(own, tied_to=source.name, scale=source.scale, **scope)  # type: ignore[arg-type]


def siblings(name: str, config: Config) -> dict[str, Parameter]:
    """Lists the numbers that stand in the same table as a key and have a value, by their dotted names."""
    *table, _ = paths.split(name)
    given = value_at(config, paths.joined(tuple(table)))
    names = [paths.joined((*table, other)) for other in (given if isinstance(given, dict) else ())]
    return {other: parameter for other in names if (parameter := declared(other))}


def _refuse_contradiction(name: str, value: float, config: Config) -> None:
    """Refuses a key that the config can hold only at 0, such as an exchange with a dark band that is not there."""
    known = {key for key, _ in in_each_sheet(config, contradictions)}
    for key, text in in_each_sheet(with_own(config, {name: value}), contradictions):
        if key not in known:
            raise ValueError(f"{paths.joined(key)} {text}")


def _left_by_others(name: str, parameter: Parameter, config: Config) -> tuple[float, float]:
    """Finds the range that a key is left by the one that it may not pass, or by one that may not pass it.

    Two that are both free and may meet leave each other all room, since the fit itself keeps them in order.
    """
    low, high, moved = -inf, inf, (config.fit or Fit()).moved
    for lower, declaration in (siblings(name, config) | {name: parameter}).items():
        if not declaration.at_most or name not in (lower, upper := beside(lower, declaration.at_most)):
            continue
        share, under, over = declaration.at_most_share, value_at(config, lower), value_at(config, upper)
        if under is None or over is None or (share == 1 and lower in moved and upper in moved):
            continue
        if name == lower:
            high = max(share * over, under)
        else:
            low = min(under / share, over)
    return low, high
