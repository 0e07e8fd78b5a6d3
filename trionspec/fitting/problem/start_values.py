"""Where each free key starts: at its value in the config, or else at the one that the model uses in its place."""

from collections.abc import Sequence
from math import inf, isfinite
from typing import Any

import numpy as np

from trionspec.config import paths
from trionspec.config.base import Table
from trionspec.config.parameters import Parameter, Role
from trionspec.config.rules import carriers, has_free_heights
from trionspec.config.schema import Config
from trionspec.config.sections.dephasing import DephasingLaw
from trionspec.config.sections.fit import Fit
from trionspec.config.sections.sheets import MAIN, split_sheet
from trionspec.config.sheets import sheet_configs
from trionspec.fitting.problem.problem import observable_of
from trionspec.fitting.theories import theory_of
from trionspec.model.states import CARRIERS, Carrier
from trionspec.model.units import MEV_PER_EV
from trionspec.sample.emission.spectrum import Emitter
from trionspec.sample.few_body.problems import gap_at_0_K
from trionspec.sample.forward import Forward


class NoEffect(ValueError):
    """A free key does not act on a data set. That is a mistake only if it acts on none."""


def value_at(config: Config, name: str) -> Any:
    """Reads a dotted key as TOML would hold it, or None. A sheet's key has the value that the sheet inherits."""
    sheet, own_name = split_sheet(name)
    section, *rest = paths.split(own_name)
    table = getattr(config if sheet == MAIN else sheet_configs(config).get(sheet), str(section), None)
    return None if not isinstance(table, Table) else paths.get(table.to_dict(), tuple(rest))


def reached_sheets(config: Config, name: str) -> list[Config]:
    """Makes the one-sheet configs that a key may act on, with its own sheet first. The main one's are inherited."""
    sheets, sheet = sheet_configs(config), split_sheet(name)[0]
    return list(sheets.values()) if sheet == MAIN else [sheets[sheet]]


def start_values(
    name: str, parameter: Parameter, config: Config, spectra: Sequence[Config], forward: Forward
) -> Sequence[float]:
    """Finds one start, or one for each spectrum. Raises a ValueError with the remedy if there is none."""
    fit, own_name = config.fit or Fit(), split_sheet(name)[1]
    if (given := (fit.per_spectrum_values or {}).get(name)) is not None:
        if len(given) != len(spectra):
            raise ValueError(f"has {len(given)} fit.per_spectrum_values for {len(spectra)} spectra. Give one for each.")
        return given
    own = [reached_sheets(spectrum, name)[0] for spectrum in (spectra if name in fit.per_spectrum else spectra[:1])]
    if parameter.role is Role.DENSITY:
        return [carriers(sheet)[1] for sheet in own]
    values = [value_at(sheet, own_name) for sheet in own]
    if all(isinstance(value, float) for value in values):
        return values
    if isinstance(values[0], list):
        raise ValueError(f"holds two numbers. Name {name}.0, {name}.1 or both.")
    if isinstance(values[0], str):
        raise ValueError(f'is "{values[0]}", and no number. Give it one to start from, or take it out of [fit].')

    if parameter.role is Role.TRION_BINDING:
        implied = [_computed_binding(name, spectra, forward)]
    elif parameter.law:
        implied = _half_widths(name, own, spectra)
    else:
        implied = [_implied_value(parameter, sheet, forward) for sheet in own]
    # A start that the user did not choose yields to their bounds.
    return list(np.clip(implied, *(fit.bounds or {}).get(name, (-inf, inf))))


def _half_widths(name: str, own: Sequence[Config], spectra: Sequence[Config]) -> list[float]:
    """Evaluates a half width that follows a law, or that is the exciton's for want of its own."""
    dephasing, short = own[0].dephasing, str(paths.split(name)[-1])
    follows_law = isinstance(getattr(dephasing, short) or dephasing.exciton_meV, DephasingLaw)
    if follows_law and len(own) == 1 and len({spectrum.doping.temperature_K for spectrum in spectra}) > 1:
        raise ValueError(f"follows a law in temperature. Free its terms, such as {name}.constant, or set a number.")
    return [sheet.dephasing.half_width(short, sheet.doping.temperature_K) for sheet in own]


def _computed_binding(name: str, spectra: Sequence[Config], forward: Forward) -> float:
    """Finds a trion's binding in meV as the theory has it, in the first sheet that holds this trion."""
    own_name = split_sheet(name)[1]
    for of_one_sheet in zip(*(reached_sheets(spectrum, name) for spectrum in spectra), strict=True):
        for carrier, sheet in _by_carrier(of_one_sheet).items():
            bindings = theory_of(observable_of(sheet)).computed_bindings(sheet, carrier, forward)
            if isfinite(bindings.get(own_name, inf)):
                return bindings[own_name]
    raise NoEffect("has no effect, as none of these spectra holds that trion. Remove it.")


def _by_carrier(spectra: Sequence[Config]) -> dict[Carrier, Config]:
    """Picks a spectrum for each carrier whose trions may show. With free heights, a gate may show those of both."""
    first = spectra[0]
    if has_free_heights(first) and first.doping.gate_V is not None:
        return dict.fromkeys(CARRIERS, first)
    return {carriers(spectrum)[0]: spectrum for spectrum in spectra}


def _implied_value(parameter: Parameter, sheet: Config, forward: Forward) -> float:
    """Finds the value that the model uses for a key that is not given."""
    if parameter.role is Role.ALL_LINES:  # the gap is always given, so this is the 1s line
        ground_state = Emitter(forward).undoped(sheet).states.lines.energies[0]
        return float(gap_at_0_K(sheet, ground_state) + ground_state) / MEV_PER_EV
    if parameter.implied and (value := parameter.implied(sheet)) is not None:
        return value
    raise ValueError("has no value to start from. Give it one in the config.")
