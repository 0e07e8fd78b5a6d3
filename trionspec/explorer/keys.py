"""The keys that can have a slider, and each slider's range. Both come from the keys' declarations."""

from collections.abc import Iterator
from dataclasses import dataclass
from math import ceil, floor, inf, log10

import numpy as np

from trionspec.config import paths
from trionspec.config.base import Table
from trionspec.config.loading import require, with_values
from trionspec.config.named_files.media import media
from trionspec.config.parameters import Parameter, Role, parameter_of
from trionspec.config.rules import idle_keys
from trionspec.config.schema import SAMPLE_SECTIONS, Config, declared
from trionspec.config.sections.fit import Fit
from trionspec.config.sections.sheets import MAIN, key_in_sheet
from trionspec.config.sheets import sheet_configs
from trionspec.fitting.problem.start_values import value_at

_REACH = 6  # a slider reaches this many of its key's scales to each side
# The scale is how far a first guess may be off. These two are turned much further than that, to see what happens.
_LEAST_REACH = {Role.DENSITY: 3e12, Role.VOLTAGE: 5.0}
_LEAST_STEPS = 200
_MOST_FIRST_KEYS = 10
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def declaration(name: str) -> Parameter:
    """Looks up a key that is known to be a number of the sample."""
    if (parameter := declared(name)) is None:
        raise KeyError(name)
    return parameter


def unit_text(name: str) -> str:
    """Writes a key's unit for a reader, as "cm⁻²/V". It is empty if the key has none."""
    unit = declaration(name).unit
    return {"1": "", "m0": "m₀"}.get(unit, unit.translate(_SUPERSCRIPTS))


def title(name: str, config: Config) -> str:
    """Writes a key for a reader. That of a layer is followed by the layer's material, or else by its index."""
    key = paths.split(name)
    for home, medium in media(config):
        if key[: len(home)] == home and (material := medium.material or medium.index):
            return f"{name} ({material})" if medium.material else f"{name} (n = {np.ravel(material)[0]:g})"
    return name


def can_hold(name: str, config: Config) -> bool:
    """Tells whether a config can take a number other than 0 for a key, with no further key beside it."""
    if value_at(config, name):
        return True
    parameter = declaration(name)
    trial = (parameter.implied and parameter.implied(config)) or parameter.scale.at(0)
    try:
        require(with_values(config, {name: min(max(trial, parameter.range.low), parameter.range.high)}), "spectrum")
    except ValueError:
        return False
    return True


def all_keys(config: Config) -> list[str]:
    """Lists every number of the sample that has an effect, for each sheet."""
    names = []
    for sheet, own in sheet_configs(config).items():
        idle = idle_keys(own)
        for section in SAMPLE_SECTIONS:
            for key in _numbers(getattr(own, section), (section,)):
                name = key_in_sheet(sheet, paths.joined(key))
                is_unread = key[0] == "stack" and key[-1] == "epsilon" and not own.environment.by_stack
                if key[:2] not in idle and not is_unread and (sheet == MAIN or declared(name)):
                    names.append(name)
    return names


def _numbers(value: object, key: paths.Key) -> Iterator[paths.Key]:
    """Yields the declared keys at and under a key. A pair gives its two entries, and a law also its terms."""
    if isinstance(value, tuple):
        for position, item in enumerate(value):
            yield from _numbers(item, (*key, position))
    if isinstance(value, dict):
        for name, item in value.items():
            # A number that a named line lacks is one that its kind of line has no use for.
            yield from (own for own in _numbers(item, (*key, name)) if getattr(item, str(own[-1]), None) is not None)
    if not isinstance(value, Table):
        return
    for name, field in type(value).model_fields.items():
        inner = getattr(value, name)
        if not parameter_of(field):
            yield from _numbers(inner, (*key, name))
        elif isinstance(inner, tuple):
            yield from ((*key, name, position) for position in range(len(inner)))
        elif not isinstance(inner, str):
            yield (*key, name)
            yield from _numbers(inner, (*key, name))


def first_keys(config: Config, offered: list[str]) -> list[str]:
    """Picks the sliders to begin with: the free keys, or else those that a first look at a spectrum turns."""
    if free := [name for name in (config.fit or Fit()).names if declared(name)]:
        return free
    voltage = "doping.gate_V", "doping.density_cm2", "doping.temperature_K"
    line = "material.exciton_energy_eV", "dephasing.exciton_meV", "dephasing.inhomogeneous_fwhm_meV"
    layers = [name for name in offered if declaration(name).role is Role.LAYER_THICKNESS]
    return [name for name in (*voltage, *line, *layers) if name in offered][:_MOST_FIRST_KEYS]


@dataclass(frozen=True)
class Span:
    """The range of a slider, in its key's unit. The step is a power of ten, so that the values are round."""

    low: float
    high: float
    step: float

    def position(self, value: float) -> float:
        """Counts the steps up to a value."""
        return (value - self.low) / self.step

    def at(self, position: int) -> float:
        """Gives the value after some steps."""
        return min(rounded(self.low + position * self.step), self.high)


def span_around(name: str, value: float, config: Config) -> Span:
    """Gives a slider its `fit.bounds`, or else a few of the key's scales about a value. Either holds the value."""
    parameter = declaration(name)
    reach = max(_REACH * parameter.scale.at(value), _LEAST_REACH.get(parameter.role, 0.0))
    low, high = ((config.fit or Fit()).bounds or {}).get(name, (-inf, inf))
    if not low <= value <= high:
        low, high = -inf, inf
    if high - low == inf:
        low, high = max(low, value - reach), min(high, value + reach)
    least, most = 0.0 if parameter.range.or_zero else parameter.range.low, parameter.range.high
    low, high = max(low, least), min(high, most)
    step = 10.0 ** floor(log10((high - low) / _LEAST_STEPS))
    inner_low, inner_high = step * ceil(low / step - 1e-6), step * floor(high / step + 1e-6)
    return Span(min(rounded(inner_low), value), max(rounded(inner_high), value), step)


def rounded(value: float) -> float:
    """Drops the last digits of a float, in which a sum of steps is off."""
    return float(f"{value:.10g}")
