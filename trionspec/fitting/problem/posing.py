"""From [fit] and each measurement to a `Problem` and its start. Refuses what cannot be fitted, and says why."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import permutations

import numpy as np

from trionspec.config import paths
from trionspec.config.device import DerivedConfig
from trionspec.config.loading import at_point, require
from trionspec.config.named_files.media import index_mistakes
from trionspec.config.parameters import Parameter
from trionspec.config.rules import carriers, has_free_heights
from trionspec.config.schema import Config, declared
from trionspec.config.sections.fit import Fit
from trionspec.config.sections.sweep import Sweep
from trionspec.config.sheets import first_step, sheet_configs
from trionspec.config.values import DENSITY as DENSITY_RANGE
from trionspec.errors import InputError
from trionspec.fitting.problem.coordinates import conditions_of
from trionspec.fitting.problem.effects import declaration, require_effect
from trionspec.fitting.problem.problem import FreeKey, Problem, observable_of
from trionspec.fitting.problem.ranges import free_key, tied_key
from trionspec.fitting.problem.start_values import NoEffect, start_values
from trionspec.model.axes import VOLTAGES
from trionspec.model.units import Array
from trionspec.readers.measured.measurement import Measurement
from trionspec.sample.forward import Forward

_MOST_UNKNOWNS = 3000


def with_implied_section(config: Config) -> Config:
    """Adds the measured quantity's own section with its defaults, as [emission], if the config has none."""
    if (section := _own_section(config)) and getattr(config, section) is None:
        return config.model_copy(update={section: getattr(Config.model_validate({section: {}}), section)})
    return config


def _own_section(config: Config) -> str | None:
    """Names the section whose keys act on the measured quantity alone."""
    observable = observable_of(config)
    return None if observable.from_chi else observable.section


def pose(config: Config, measurement: Measurement, forward: Forward) -> tuple[Problem, Array]:
    """Builds the problem of one data set, and its start as (key, spectrum). An `InputError` lists every mistake."""
    return pose_together([(config, measurement)], forward, config._origin)[0]


def pose_together(
    datasets: Sequence[tuple[Config, Measurement]], forward: Forward, origin: str
) -> list[tuple[Problem, Array]]:
    """Builds the problem and the start of each data set, with the free keys that act on it.

    A key that acts on none of them is a mistake. `origin` names the config of the whole fit in messages.
    """
    fit = datasets[0][0].fit or Fit()
    drafts = [_Draft(config, measurement, forward) for config, measurement in datasets]
    mistakes = [f"{draft.config._origin}: {mistake}" for draft in drafts for mistake in draft.mistakes()]
    for name in fit.moved:
        # What is wrong in every data set is a mistake of [fit], and is told once.
        wrong = [(draft.config._origin, error) for draft in drafts if (error := draft.refused.get(name))]
        serious = [(where, error) for where, error in wrong if not isinstance(error, NoEffect)]
        home = "tied" if name in (fit.tied or {}) else fit.list_of(name)
        for where, error in [(origin, (serious or wrong)[0][1])] if len(wrong) == len(drafts) else serious:
            mistakes.append(f"{where}: fit.{home}: {name}: {error}")
    for inner, outer in permutations(map(paths.split, fit.moved), 2):
        if inner[: len(outer)] == outer:
            part, whole = paths.joined(inner), paths.joined(outer)
            mistakes.append(f"{origin}: fit.free: {part} is part of {whole}, which is free too. Keep one of them.")
    posed = [draft.posed() for draft in drafts]
    for (problem, _), (_, measurement) in zip(posed, datasets, strict=True):
        mistakes += [f"{problem.config._origin}: {mistake}" for mistake in _size_mistakes(problem, measurement)]
    if mistakes:
        raise InputError("\n".join(mistakes))
    return [(_with_steps_at(problem, start), start) for problem, start in posed]


class _Draft:
    """One data set while it is posed: the keys that act on it with their starts, and why each other one does not."""

    def __init__(self, config: Config, measurement: Measurement, forward: Forward) -> None:
        self.config = with_implied_section(config).model_copy(update={"sweep": Sweep()})
        self.refused: dict[str, ValueError] = {}
        self._measurement, self._forward, self._fit = measurement, forward, config.fit or Fit()
        self._conditions = conditions_of(self.config, measurement)
        self._spectra = [at_point(self.config, own) for own in self._conditions]
        self._densest = max(carriers(sheet)[1] for one in self._spectra for sheet in sheet_configs(one).values())
        frees_density = any(found.sets_density for found in map(declared, self._fit.moved) if found)
        self._doped = self._densest > 0 or frees_density or has_free_heights(config)
        if self._doped and config.environment.by_stack:  # new three-body states at every step would take hours
            self.config = DerivedConfig.of(self.config, screening_stack=config.stack)
            self._spectra = [DerivedConfig.of(one, screening_stack=config.stack) for one in self._spectra]
        if self._densest <= DENSITY_RANGE.high:
            # A rule may hold at some values of an axis alone, as that a field needs a g.
            for end in {0, *(int(row) for axis in measurement.axes.values() for row in axis.argsort()[[0, -1]])}:
                require(self._spectra[end], "fit")
        self._keys: list[tuple[FreeKey, Array]] = []
        for name in self._fit.names:
            self._add(name)

    def mistakes(self) -> Iterator[str]:
        """Yields what is wrong whichever keys are free."""
        for key, text in index_mistakes(self.config, self._measurement.energy_eV):
            yield f"{paths.joined(key)}: {text}"
        if self._densest > DENSITY_RANGE.high:
            limit = DENSITY_RANGE.high
            yield f"gate: gives {self._densest:.3g} cm⁻² in this map, past the limit of {limit:g}. Check [gate]."

    def posed(self) -> tuple[Problem, Array]:
        keys, data = tuple(key for key, _ in self._keys), self._measurement
        start = np.array([row for _, row in self._keys]).reshape(len(keys), len(self._conditions))
        problem = Problem(
            self.config, keys, self._conditions, data.energy_eV, self._doped, data.pixel_weights, data.axes
        )
        return problem, start

    def _add(self, name: str) -> None:
        """Adds a free key and those that are tied to it. It counts as acting if one of those does."""
        acting = {key: found for key in (name, *self._fit.tied_to(name)) if (found := self._acting(key))}
        if not acting or not isinstance(self.refused.get(name, NoEffect()), NoEffect):
            return
        self.refused.pop(name, None)
        current, start = name, np.empty(len(self._conditions))
        try:
            parameter = declaration(name, self.config)
            start[:] = start_values(name, parameter, self.config, self._spectra, self._forward)
            voltage_span = sum(float(np.ptp([own.get(axis, 0.0) for own in self._conditions])) for axis in VOLTAGES)
            source = free_key(name, parameter, start, self.config, voltage_span)
            self._keys.append((source, start))
            for current in acting:
                if current != name:
                    self._keys.append((tied_key(current, acting[current], source, start, self.config), start))
        except ValueError as error:
            self._refuse(current, error)

    def _acting(self, name: str) -> Parameter | None:
        """Gives a key's declaration if the key acts on this data set, and else notes why not."""
        try:
            parameter = declaration(name, self.config)
            require_effect(name, parameter, self._spectra, self._measurement.axes, self._doped)
        except ValueError as error:
            self._refuse(name, error)
            return None
        return parameter

    def _refuse(self, name: str, error: ValueError) -> None:
        if isinstance(error, InputError):  # the config's own message, which has named the file already
            error = ValueError(str(error).removeprefix(f"{self.config._origin}: ").removeprefix(f"{name}: "))
        self.refused[name] = error


def _with_steps_at(problem: Problem, start: Array) -> Problem:
    """Reads each key's first step again with all free keys set, since a free γ_T takes γ_X out of Σ."""
    config = problem.configs(start, [0])[0]
    return replace(problem, keys=tuple(replace(key, step=first_step(config, key.name)) for key in problem.keys))


def _size_mistakes(problem: Problem, measurement: Measurement) -> Iterator[str]:
    """Checks that the unknowns are few enough, for the program and for the data."""
    spectra = len(problem.conditions)
    count = sum(spectra if key.per_spectrum else 1 for key in problem.keys if not key.tied_to)
    if count > _MOST_UNKNOWNS:
        yield f"fit.per_spectrum: {count} values are past the limit of {_MOST_UNKNOWNS}. Narrow measured.axis_window."
    terms = [(problem.settings.baseline_degree, problem.settings.shared_baseline), (problem.gain_degree, False)]
    count += sum((degree + 1) * (1 if is_shared else spectra) for degree, is_shared in terms if degree is not None)
    if (points := np.isfinite(measurement.values).sum()) < 2 * count:
        yield (
            f"fit: {points} measured points are too few for {count} unknowns, with those of baseline and gain. "
            "Free fewer keys, or widen measured.window_eV."
        )
