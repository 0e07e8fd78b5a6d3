"""Puts the coordinates that hold for all measured spectra into the config: the carrier, the temperature, and so on."""

from collections.abc import Mapping
from dataclasses import dataclass
from math import isclose
from typing import Any

from trionspec.config import paths
from trionspec.config.base import Table
from trionspec.config.loading import axis_key, require, with_values
from trionspec.config.schema import Config
from trionspec.config.sections.fit import Fit
from trionspec.errors import InputError
from trionspec.fitting.problem.problem import with_own
from trionspec.fitting.problem.start_values import value_at
from trionspec.model.axes import DENSITY, GATE
from trionspec.readers.measured.measurement import Measurement

_CARRIER = "carrier"


@dataclass(frozen=True)
class Placed:
    config: Config
    values: dict[str, Any]  # the keys that the data have set
    notes: tuple[str, ...]
    warnings: tuple[str, ...]


def placed(config: Config, measurement: Measurement) -> Placed:
    """Applies `measurement.fixed`. A free key keeps its start.

    A value of `measured.at` replaces the config's. One that only the file states yields to it. Either way, two values
    that differ are warned of.
    """
    chosen = (config.measured.at if config.measured else None) or {}
    free, values, warnings = (config.fit or Fit()).moved, {}, []
    for name, value in measurement.fixed.items():
        key = axis_key(name)
        if name == measurement.axis_name:
            raise InputError(f"{config._origin}: measured.at: {name} is the axis of the map. Remove it there.")
        own = value_at(config, key)
        if key in free or _same(own, value):
            continue
        if name == _CARRIER and (reason := _sets_the_carrier(config, measurement)):
            if name in chosen:
                warnings.append(f"measured.at: {name} has no effect, since {reason} sets it.")
        elif own is None or not _is_given(config, paths.split(key)):
            values[name] = value
        elif name in chosen:
            values[name] = value
            warnings.append(f"measured.at has {_shown(name, value)}, which is used in place of {_shown(key, own)}.")
        else:
            warnings.append(f"the data are at {_shown(name, value)}, but the fit takes your {_shown(key, own)}.")
    notes = (
        [f"the spectra are fitted at {', '.join(map(_shown, values, values.values(), strict=True))}"] if values else []
    )
    if GATE.name in values and not config.gate and DENSITY.key in free:
        del values[GATE.name]  # the density is fitted instead
    by_key = {axis_key(name): value for name, value in values.items()}
    return Placed(_with_coordinates(config, by_key), by_key, tuple(notes), tuple(warnings))


def at_coordinates(config: Config, values: Mapping[str, Any]) -> Config:
    """Sets the keys of `Placed.values`. A carrier or a density takes the place of a voltage, and the other way."""
    if axis_key(_CARRIER) in values:
        config = with_values(config, {GATE.key: None})
    return with_own(config, dict(values))


def _with_coordinates(config: Config, values: dict[str, Any]) -> Config:
    if not values:
        return config
    try:
        config = at_coordinates(config, values)
        require(config, "fit")
    except ValueError as error:
        where = ", ".join(map(_shown, values, values.values(), strict=True))
        raise InputError(f"{error}\n{config._origin}: measured.at: the data are at {where}.") from None
    return config


def _sets_the_carrier(config: Config, measurement: Measurement) -> str:
    """Names what leaves no choice of the carrier, if anything does."""
    at_a_voltage = measurement.axis_name == GATE.name or GATE.name in measurement.fixed
    if config.gate and at_a_voltage:
        return "the gate"
    signed = measurement.axis_name == DENSITY.name and measurement.axis is not None and measurement.axis.min() < 0
    return "the sign of the density" if signed else ""


def _is_given(config: Config, key: paths.Key) -> bool:
    """Tells whether the user or a preset gave a key, which would else have its default."""
    table = getattr(config, str(key[0]))
    return isinstance(table, Table) and key[1] in table.model_fields_set


def _same(one: Any, other: Any) -> bool:
    if isinstance(one, float) and isinstance(other, float):
        return isclose(one, other, rel_tol=1e-5)
    return bool(one == other)


def _shown(name: str, value: Any) -> str:
    return f"{name} = {value:g}" if isinstance(value, float) else f"{name} = {value}"
