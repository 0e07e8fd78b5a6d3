"""Where each free key starts: at its value in the config, or else at the one that the model uses in its place."""

from collections.abc import Sequence
from math import inf, isfinite, sqrt
from typing import Any

import numpy as np

from trionspec.config import paths
from trionspec.config.base import Table
from trionspec.config.parameters import Parameter, Role
from trionspec.config.rules import carriers, has_free_heights
from trionspec.config.schema import Config
from trionspec.config.sections.dephasing import DephasingLaw
from trionspec.config.sections.fit import Fit
from trionspec.fitting.problem.problem import LINE_ENERGIES, observable_of
from trionspec.model.axes import DENSITY, TEMPERATURE
from trionspec.model.observables import EMISSION
from trionspec.model.states import CARRIERS, Carrier
from trionspec.model.units import MEV_PER_EV
from trionspec.sample.emission.spectrum import Emitter
from trionspec.sample.few_body.problems import gap_at_0_K
from trionspec.sample.few_body.states import computed_bindings
from trionspec.sample.forward import Forward


def value_at(config: Config, name: str) -> Any:
    """Reads a dotted key as TOML would hold it, or None."""
    section, *rest = paths.split(name)
    table = getattr(config, str(section), None)
    return None if not isinstance(table, Table) else paths.get(table.to_dict(), tuple(rest))


def start_values(
    name: str, parameter: Parameter, config: Config, spectra: Sequence[Config], forward: Forward
) -> Sequence[float]:
    """Finds one start, or one for each spectrum. Raises a ValueError with the remedy if there is none."""
    fit = config.fit or Fit()
    if (given := (fit.per_spectrum_values or {}).get(name)) is not None:
        if len(given) != len(spectra):
            raise ValueError(f"has {len(given)} fit.per_spectrum_values for {len(spectra)} spectra. Give one for each.")
        return given
    own = spectra if name in fit.per_spectrum else spectra[:1]
    if name == DENSITY.key:
        return [carriers(spectrum)[1] for spectrum in own]
    values = [value_at(spectrum, name) for spectrum in own]
    if all(isinstance(value, float) for value in values):
        return values
    if isinstance(values[0], list):
        raise ValueError(f"holds two numbers. Name {name}.0, {name}.1 or both.")

    if parameter.role is Role.TRION_BINDING:
        implied = [_computed_binding(name, spectra, forward)]
    elif parameter.law:
        implied = _half_widths(name, own, spectra)
    else:
        implied = [_implied_value(name, spectrum, forward) for spectrum in own]
    # A start that the user did not choose yields to their bounds.
    return list(np.clip(implied, *(fit.bounds or {}).get(name, (-inf, inf))))


def _half_widths(name: str, own: Sequence[Config], spectra: Sequence[Config]) -> list[float]:
    """Evaluates a half width that follows a law, or that is the exciton's for want of its own."""
    dephasing, short = own[0].dephasing, str(paths.split(name)[-1])
    follows_law = isinstance(getattr(dephasing, short) or dephasing.exciton_meV, DephasingLaw)
    temperatures = {value_at(spectrum, TEMPERATURE.key) for spectrum in spectra}
    if follows_law and len(own) == 1 and len(temperatures) > 1:
        raise ValueError(f"follows a law in temperature. Free its terms, such as {name}.constant, or set a number.")
    return [spectrum.dephasing.half_width(short, spectrum.doping.temperature_K) for spectrum in own]


def _computed_binding(name: str, spectra: Sequence[Config], forward: Forward) -> float:
    for carrier, spectrum in _by_carrier(spectra).items():
        if observable_of(spectrum) is EMISSION:  # it has no use for an eigenbasis
            bindings = Emitter(forward).computed_bindings(spectrum, carrier)
        else:
            bindings = computed_bindings(forward.sample(spectrum, doped=True).states)
        if isfinite(bindings.get(name, inf)):
            return bindings[name]
    raise ValueError("has no effect, as none of these spectra holds that trion. Remove it.")


def _by_carrier(spectra: Sequence[Config]) -> dict[Carrier, Config]:
    """Picks a spectrum for each carrier whose trions may show. With free heights, a gate may show those of both."""
    first = spectra[0]
    if has_free_heights(first) and first.doping.gate_V is not None:
        return dict.fromkeys(CARRIERS, first)
    return {carriers(spectrum)[0]: spectrum for spectrum in spectra}


def _implied_value(name: str, config: Config, forward: Forward) -> float:
    """Finds the value that the model uses for a key that is not given."""
    if name == LINE_ENERGIES[0]:
        ground_state = Emitter(forward).undoped(config).states.lines.energies[0]
        return float(gap_at_0_K(config, ground_state) + ground_state) / MEV_PER_EV
    if name == "emission.exciton_share":  # in equilibrium it differs from spectrum to spectrum
        return 0.5
    if name == "emission.temperature_K":
        return config.doping.temperature_K
    if name == "environment.refractive_index" and isinstance(config.environment.epsilon, float):
        return sqrt(config.environment.epsilon)
    raise ValueError("has no value to start from. Give it one in the config.")
