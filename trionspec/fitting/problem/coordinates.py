"""From the coordinates of measured spectra to config keys: those that each spectrum has, and those that all share."""

from collections.abc import Mapping
from dataclasses import dataclass
from math import isclose
from typing import Any

from trionspec.caveats import note
from trionspec.config import paths
from trionspec.config.base import Table
from trionspec.config.loading import axis_key, require, with_values
from trionspec.config.parameters import Role
from trionspec.config.schema import Config, declared
from trionspec.config.sections.fit import Fit
from trionspec.config.sheets import sheet_configs
from trionspec.errors import InputError
from trionspec.fitting.problem.problem import with_own
from trionspec.fitting.problem.start_values import value_at
from trionspec.model.axes import AXES, DENSITY, POLARIZATION, VOLTAGES
from trionspec.readers.measured.measurement import Measurement

_CARRIER = "carrier"


def key_of_axis(name: str) -> str | None:
    """Gives the config key that a coordinate of the data sets. One that the theory does not know has none."""
    return axis_key(name) if name in (*AXES, _CARRIER, POLARIZATION) or declared(name) else None


def is_density(name: str) -> bool:
    """Tells whether a key is the density of some sheet."""
    return (parameter := declared(name)) is not None and parameter.role is Role.DENSITY


def conditions_of(config: Config, measurement: Measurement) -> tuple[dict[str, Any], ...]:
    """Gives each spectrum's values on the axes that the theory knows, as `at_point` takes them.

    If the data hold both voltages and densities, a [gate] takes the voltages, and else the densities count.
    """
    columns = {name: axis.tolist() for name, axis in measurement.axes.items() if key_of_axis(name)}
    voltages = [name for name in columns if name in VOLTAGES]
    if voltages and any(sheet.gate for sheet in sheet_configs(config).values()):
        columns.pop(DENSITY.name, None)
    elif DENSITY.name in columns or any(map(is_density, (config.fit or Fit()).per_spectrum)):
        columns = {name: column for name, column in columns.items() if name not in voltages}
    elif voltages:
        raise InputError(
            f"{config._origin}: gate: is missing, and a map over {voltages[0]} needs it. Add a [gate] with "
            f'density_cm2_per_V, or give each spectrum a density of its own with fit.per_spectrum = ["{DENSITY.key}"].'
        )
    if min(signed := columns.get(DENSITY.name, [0])) < 0:
        columns[DENSITY.name] = [abs(density) for density in signed]
        columns[_CARRIER] = ["hole" if density < 0 else "electron" for density in signed]
    return tuple({name: column[row] for name, column in columns.items()} for row in range(len(measurement.values)))


@dataclass(frozen=True)
class FixedCoordinates:
    """A config with the coordinates that all spectra of a measurement share."""

    config: Config
    values: dict[str, Any]  # the keys that the data have set
    notes: tuple[str, ...]
    warnings: tuple[str, ...]


def at_fixed_coordinates(config: Config, measurement: Measurement) -> FixedCoordinates:
    """Applies `measurement.fixed`. A free key keeps its start.

    A value of `measured.at` replaces the config's. One that only the file states yields to it. Either way, two values
    that differ are warned of.
    """
    chosen = (config.measured.at if config.measured else None) or {}
    free, values, warnings = (config.fit or Fit()).moved, {}, list[str]()
    for name, value in measurement.fixed.items():
        if not (key := name if "." in name else key_of_axis(name)):
            continue
        own = value_at(config, key)
        if key in free or _same(own, value):
            continue
        if name == _CARRIER and (reason := _sets_the_carrier(config, measurement)):
            if name in chosen:
                warnings.append(note(f"measured.at: {name} has no effect, since {reason} sets it."))
        elif own is None or not _is_given(config, paths.split(key)):
            values[name] = value
        elif name in chosen:
            values[name] = value
            warnings.append(
                note(f"measured.at has {_shown(name, value)}, which is used in place of {_shown(key, own)}.")
            )
        else:
            warnings.append(f"the data are at {_shown(name, value)}, but the fit takes your {_shown(key, own)}.")
    notes = (
        [f"the spectra are fitted at {', '.join(map(_shown, values, values.values(), strict=True))}"] if values else []
    )
    if not config.gate and any(map(is_density, free)):  # it is fitted in place of the voltages
        values = {name: value for name, value in values.items() if name not in VOLTAGES}
    by_key = {axis_key(name): value for name, value in values.items()}
    return FixedCoordinates(_with_coordinates(config, by_key), by_key, tuple(notes), tuple(warnings))


def at_coordinates(config: Config, values: Mapping[str, Any]) -> Config:
    """Sets the keys that the data fix. A carrier or a density displaces a voltage, and a voltage displaces those."""
    if axis_key(_CARRIER) in values:
        config = with_values(config, {AXES[name].key: None for name in VOLTAGES})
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
    if config.gate and any(name in VOLTAGES for name in (*measurement.axes, *measurement.fixed)):
        return "the gate"
    return "the sign of the density" if min(measurement.axes.get(DENSITY.name, [0])) < 0 else ""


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
