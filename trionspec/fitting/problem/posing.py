"""From [fit] and a measurement to a `Problem` and its start. Refuses what cannot be fitted, and says why."""

from dataclasses import replace
from itertools import permutations
from typing import Any

import numpy as np

from trionspec.config import paths
from trionspec.config.loading import at_point, require, with_values
from trionspec.config.media import index_mistakes
from trionspec.config.parameters import Parameter, Role, Step
from trionspec.config.rules import carriers, has_free_heights, idle_keys
from trionspec.config.schema import SAMPLE_SECTIONS, Config, declared, first_step
from trionspec.config.sections.emission import Emission
from trionspec.config.sections.fit import Fit
from trionspec.config.sections.sweep import Sweep
from trionspec.config.values import DENSITY as DENSITY_RANGE
from trionspec.errors import InputError
from trionspec.fitting.problem.problem import LINE_ENERGIES, Problem, observable_of
from trionspec.fitting.problem.ranges import free_key
from trionspec.fitting.problem.start_values import start_values, value_at
from trionspec.model.axes import AXES, DENSITY, GATE
from trionspec.model.observables import EMISSION
from trionspec.model.units import Array
from trionspec.readers.measured.measurement import Measurement
from trionspec.sample.few_body.problems import thermal_shift
from trionspec.sample.forward import Forward

_MOST_UNKNOWNS = 3000
_NOTICEABLE_SHIFT = 0.1  # meV


def with_implied_section(config: Config) -> Config:
    """Adds an empty [emission] to a fit of emission that has none."""
    if observable_of(config) is EMISSION and config.emission is None:
        return config.model_copy(update={"emission": Emission()})
    return config


def pose(config: Config, measurement: Measurement, forward: Forward) -> tuple[Problem, Array]:
    """Builds the problem, and the point that the config stands for. Raises an `InputError` with every mistake."""
    fit, origin = config.fit or Fit(), config._origin
    config = with_implied_section(config).model_copy(update={"sweep": Sweep()})
    places = _places(config, measurement)
    spectra = [at_point(config, place) for place in places]
    densest = max(carriers(spectrum)[1] for spectrum in spectra)
    frees_density = any(found.sets_density for found in map(declared, fit.names) if found)
    doped = densest > 0 or frees_density or has_free_heights(config)
    voltage_span = float(np.ptp([place.get(GATE.name, 0.0) for place in places]))
    mistakes = [f"{paths.joined(key)}: {text}" for key, text in index_mistakes(config, measurement.energy_eV)]
    if densest > DENSITY_RANGE.high:
        mistakes.append(
            f"gate: gives {densest:.3g} cm⁻² in this map, past the limit of {DENSITY_RANGE.high:g}. Check [gate]."
        )
    elif measurement.axis is not None:  # a rule may hold at some values of the axis alone, as that a field needs a g
        for end in {int(measurement.axis.argmin()), int(measurement.axis.argmax())}:
            require(spectra[end], "fit")

    keys, start = [], np.empty((len(fit.names), len(places)))
    for name, row in zip(fit.names, start, strict=True):
        try:
            parameter = _declaration(name, config)
            _require_effect(name, parameter, config, measurement.axis_name, doped)
            row[:] = start_values(name, parameter, config, spectra, forward)
            keys.append(free_key(name, parameter, row, config, voltage_span))
        except ValueError as error:
            home = "per_spectrum" if name in fit.per_spectrum else "free"
            mistakes.append(f"fit.{home}: {name}: {str(error).removeprefix(f'{origin}: ').removeprefix(f'{name}: ')}")
    for inner, outer in permutations(map(paths.split, fit.names), 2):
        if inner[: len(outer)] == outer:
            part, whole = paths.joined(inner), paths.joined(outer)
            mistakes.append(f"fit.free: {part} is part of {whole}, which is free too. Keep one of them.")
    problem = Problem(config, tuple(keys), places, measurement.energy_eV, doped, measurement.pixel_weights)
    mistakes += _size_mistakes(problem, measurement)
    if mistakes:
        raise InputError("\n".join(f"{origin}: {mistake}" for mistake in mistakes))
    return _with_steps_at(problem, start), start


def _with_steps_at(problem: Problem, start: Array) -> Problem:
    """Reads each key's first step again with all free keys set, since a free γ_T takes γ_X out of Σ."""
    config = problem.configs(start, [0])[0]
    return replace(problem, keys=tuple(replace(key, step=first_step(config, key.name)) for key in problem.keys))


def _places(config: Config, measurement: Measurement) -> tuple[dict[str, Any], ...]:
    """Says where each spectrum was measured, as `at_point` takes it."""
    name, axis = measurement.axis_name, measurement.axis
    if name is None or axis is None:
        return ({},)
    if name == GATE.name and not config.gate:
        if DENSITY.key in (config.fit or Fit()).per_spectrum:
            return ({},) * axis.size
        raise InputError(
            f"{config._origin}: gate: is missing, and a map over gate_V needs it. Add a [gate] with density_cm2_per_V, "
            f'or give each spectrum a density of its own with fit.per_spectrum = ["{DENSITY.key}"].'
        )
    if name == DENSITY.name and axis.min() < 0:
        return tuple({name: abs(value), "carrier": "hole" if value < 0 else "electron"} for value in axis.tolist())
    return tuple({name: value} for value in axis.tolist())


def assumptions(problem: Problem, measurement: Measurement) -> list[str]:
    """Lists what was taken for granted about the carriers and the temperature."""
    return [*_assumed_carriers(problem, measurement), *_assumed_thermal_shift(problem)]


def _assumed_thermal_shift(problem: Problem) -> list[str]:
    """Says how far a fitted line energy, which is that at 0 K, lies from the line in the data."""
    spectra = [at_point(problem.config, place) for place in problem.places]
    coldest = min(spectra, key=lambda spectrum: spectrum.doping.temperature_K)
    lines = [name for name in problem.settings.names if name in LINE_ENERGIES]
    law_is_fitted = any("thermal_shift" in paths.split(name) for name in problem.settings.names)
    if not lines or law_is_fitted or abs(shift := thermal_shift(coldest)) < _NOTICEABLE_SHIFT:
        return []
    return [
        f"{lines[0]} and the derived band gap are those at 0 K, and rest on material.thermal_shift. At "
        f"{coldest.doping.temperature_K:g} K the config's law puts the lines {-shift:.3g} meV lower"
    ]


def _assumed_carriers(problem: Problem, measurement: Measurement) -> list[str]:
    if measurement.axis_name not in (DENSITY.name, GATE.name) or GATE.name in problem.places[0] or not problem.doped:
        return []
    if "carrier" in problem.places[0]:
        return ["negative densities are taken for holes, and positive ones for electrons"]
    if problem.config.doping.carrier:
        return []
    return [f"every spectrum is taken to hold {carriers(problem.config)[0]}s; doping.carrier sets that"]


def pitfalls(problem: Problem) -> list[str]:
    """Warns of free keys that act otherwise than their names suggest."""
    line, gap = LINE_ENERGIES
    names = problem.settings.names
    if gap in names and (line in names or problem.config.material.exciton_energy_eV is not None):
        return [
            f"{gap} moves no line beside {line}, and only scales their strength. Free {line} alone, and read "
            "band_gap_eV among the derived values."
        ]
    return []


def _declaration(name: str, config: Config) -> Parameter:
    """Looks up a key's declaration, or raises a ValueError that says why it is no number of the sample."""
    key, parameter = paths.split(name), declared(name)
    if key[0] not in SAMPLE_SECTIONS or "table" in key or len(key) < 2:
        sections = ", ".join(f"[{section}]" for section in SAMPLE_SECTIONS)
        raise ValueError(f"cannot be fitted. Name a number of {sections}.")
    if value_at(config, name) is None:
        try:
            with_values(config, {name: 1.0})
        except ValueError as error:  # the config's own message names the key that was meant
            if "unknown key" in str(error) or "list" in str(error):
                raise
    if parameter is None:
        raise ValueError("is no number. Name a number, such as stack.below.0.thickness_nm.")
    return parameter


def _require_effect(name: str, parameter: Parameter, config: Config, axis: str | None, doped: bool) -> None:
    """Raises a ValueError for a key that something else sets, that does nothing, or that would take too long."""
    fit = config.fit or Fit()
    if parameter.step is Step.STATES and doped:
        raise ValueError(
            "needs new three-body states at every step of a doped fit, which would take hours. Fit it to an undoped "
            "spectrum, and move the trions with material.negative_trion_binding_meV and positive_trion_binding_meV."
        )
    if parameter.role is Role.TRION_BINDING and not doped:
        raise ValueError("has no effect, as none of these spectra holds that trion. Remove it.")
    at_a_voltage = axis == GATE.name or (config.doping.gate_V is not None and axis != DENSITY.name)
    gated = bool(config.gate) and at_a_voltage
    if parameter.role in (Role.CAPACITANCE, Role.VOLTAGE) and (not gated or DENSITY.key in fit.per_spectrum):
        raise ValueError(
            f"has no effect unless a [gate] sets the density, in a map over gate_V or at doping.gate_V, with "
            f"{DENSITY.key} not free. Remove it."
        )
    if name in fit.per_spectrum:
        if name == DENSITY.key:
            return
    elif name == DENSITY.key and gated:
        raise ValueError("is set by the gate. Free the keys of [gate], or move it to fit.per_spectrum.")
    elif axis and name == AXES[axis].key:
        gate = "Free the keys of [gate], or move" if parameter.sets_density else "Move"
        raise ValueError(f"is set by the axis of the map. {gate} it to fit.per_spectrum.")
    if reason := idle_keys(config).get(paths.split(name)[:2]):
        raise ValueError(f"has no effect {reason}. Remove it.")


def _size_mistakes(problem: Problem, measurement: Measurement) -> list[str]:
    """Checks that the unknowns are few enough, for the program and for the data."""
    fit, spectra, mistakes = problem.settings, len(problem.places), []
    count = sum(spectra if key.per_spectrum else 1 for key in problem.keys)
    if count > _MOST_UNKNOWNS:
        mistakes.append(
            f"fit.per_spectrum: {count} values are past the limit of {_MOST_UNKNOWNS}. Narrow measured.axis_window."
        )
    count += spectra * sum(degree + 1 for degree in (fit.baseline, problem.gain_degree) if degree is not None)
    if (points := np.isfinite(measurement.values).sum()) < 2 * count:
        mistakes.append(
            f"fit: {points} measured points are too few for {count} unknowns, with those of baseline and gain. "
            "Free fewer keys, or widen measured.window_eV."
        )
    return mistakes
