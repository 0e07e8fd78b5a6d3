"""Computes what the page shows of a state: one spectrum, and when there is time its lines, its warnings and the map."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from trionspec.caveats import note, ranked
from trionspec.config.datasets import dataset_configs
from trionspec.config.loading import at_point, notices
from trionspec.config.parameters import Role
from trionspec.config.rules import carriers
from trionspec.config.schema import Config
from trionspec.config.sheets import sheet_configs
from trionspec.explorer import keys
from trionspec.explorer.cuts import Cut
from trionspec.explorer.state import State
from trionspec.files.cache import Cache
from trionspec.fitting.dataset import DataSet
from trionspec.fitting.errors.limits_of_theory import with_measured_window
from trionspec.fitting.likelihood import Likelihood
from trionspec.fitting.model.protocol import SpectrumModel
from trionspec.fitting.noise.spikes import spikes
from trionspec.fitting.problem.coordinates import at_fixed_coordinates
from trionspec.fitting.problem.posing import pose_together
from trionspec.fitting.problem.problem import Problem
from trionspec.fitting.problem.start_values import start_values
from trionspec.fitting.theories import named_lines, theory_of
from trionspec.model.units import MEV_PER_EV, Array
from trionspec.sample.few_body.problems import Progress
from trionspec.sample.forward import Forward
from trionspec.sample.readings.quantities import line_entries, peak_rows
from trionspec.sample.readings.spectra import read_spectra
from trionspec.sample.window import with_window

_ROWS_AT_ONCE = 4  # of a map. A new value waits for no more than these.
_WINDOW_SLACK = 0.1  # of a default window. It stays until it is off by more, so that the lines are seen to move.


@dataclass(frozen=True, eq=False)
class Curve:
    """The spectrum of one state."""

    state: State
    energy_eV: Array
    model: Array
    used: Array | None  # as (spectrum, energy), the points of the data that are no gaps and no cosmic spikes
    values: dict[str, Array | None]  # what the model has used for each slider's key: one, or one for each spectrum


@dataclass(frozen=True, eq=False)
class Reading:
    """What is read from the spectrum of one state."""

    state: State
    lines: dict[str, float]  # the photon energy of each, by its name
    warnings: tuple[str, ...]
    usable_keys: list[str]


@dataclass(frozen=True, eq=False)
class Map:
    """The model's map of one state."""

    state: State
    energy_eV: Array
    model: Array  # (row of the state's cut, energy)


@dataclass(frozen=True)
class _Remembering:
    """A `SpectrumModel` of χ whose `Forward` outlives it, so that a slider repeats only the steps that it changes."""

    problem: Problem
    forward: Forward

    def curves(self, point: Array, rows: Array, sigma_at: Array | None) -> Array:
        problem = self.problem
        return self.forward.spectra(problem.configs(point, rows), problem.energy_eV)[problem.observable.name]

    def jacobian(self, point: Array, rows: Array, sigma_at: Array | None, keys: Sequence[int]) -> Array:
        raise TypeError("this model only draws")


class Drawer:
    """Keeps the few-body states, Σ, the window, the posed fit and the data's spikes from one state to the next."""

    def __init__(self, first: State, cache: Cache, progress: Progress) -> None:
        top = max((data.energy_eV[-1] * MEV_PER_EV for data in first.measurements.values()), default=None)
        self._forward = Forward(cache, progress=progress, top=top)
        self._window = np.zeros(2)
        self._posed: tuple[Config | None, list[tuple[Problem, Array]]] = None, []
        self._used: dict[str, Array] = {}

    def picture(self, state: State) -> Picture:
        """Poses a state as a fit would. Raises an `InputError` for one that cannot be computed."""
        config, forward = state.shown_config, self._forward
        if state.measurement is None:
            problem = Problem(config, (), ({},), self._energies(state), doped=False)
            return Picture(state, problem, np.zeros((0, 1)), forward)
        if self._posed[0] is not state.config:  # all data sets together, as a key may act on another one alone
            pairs = [(own, state.measurements[name]) for name, own in dataset_configs(state.config).items()]
            pairs = [(at_fixed_coordinates(own, data).config, data) for own, data in pairs]
            self._posed = state.config, pose_together(pairs, forward, state.config._origin)
        picture = Picture(state, *self._posed[1][list(state.measurements).index(state.dataset)], forward)
        if state.dataset not in self._used:
            self._used[state.dataset] = picture.likelihood.without_spikes().used
        return replace(picture, used=self._used[state.dataset])

    def _energies(self, state: State) -> Array:
        """Gives the config's window, or else a default one that also holds the ends of the map."""
        config, cut = state.shown_config, state.cut
        ends = [at_point(config, {cut.along: end}) for end in cut.values[[0, -1]].tolist()] if cut else []
        wanted = with_window(config, [config, *ends], self._forward.cache).spectrum.energies
        if config.spectrum.window:
            return wanted
        if np.abs(wanted[[0, -1]] - self._window[[0, -1]]).max() > _WINDOW_SLACK * np.ptp(wanted):
            self._window = wanted
        return self._window


@dataclass(frozen=True)
class Picture:
    """The model at one state. Nothing is fitted in it but the linear terms."""

    state: State
    problem: Problem
    start: Array
    forward: Forward
    used: Array | None = None

    def curve(self) -> Curve:
        """Computes the spectrum that is shown."""
        state, used = self.state, self.used
        model = self._curves(np.array([state.row]))[0]
        if used is not None and used[state.row].any():
            # As in a fit, the tip of a narrow line is no spike if the model has it too.
            measured, used = self.likelihood.data[[state.row]], used.copy()
            used[state.row] |= (np.isfinite(measured) & ~spikes(measured, model[None]))[0]
        unknown = {name: self.values(name) for name in state.sliders if state.value(name) is None}
        return Curve(state, self.problem.energy_eV, model, used, unknown)

    def values(self, name: str) -> Array | None:
        """Finds a key's value, or the one that the model uses for it: one, or one for each spectrum."""
        problem, spectra = self.problem, [self._config]
        if name in problem.settings.per_spectrum:
            spectra = problem.configs(self.start, range(len(problem.conditions)))
        try:
            return np.array(start_values(name, keys.declaration(name), problem.config, spectra, self.forward))
        except ValueError:
            return None

    def reading(self) -> Reading:
        """Finds the lines of the shown spectrum, its warnings, and the keys that are worth a slider."""
        state, lines = self.state, self._lines()
        has_trions = self.problem.doped or any(carriers(one)[1] for one in sheet_configs(self._config).values())
        usable = [
            name
            for name in state.acting_keys
            if (has_trions or keys.declaration(name).role is not Role.TRION_BINDING)
            and keys.can_hold(name, self._config)
        ]
        warnings = state.fit.warnings if state.fit and state.is_as_fitted else ranked(self._warnings(lines))
        return Reading(state, lines, warnings, usable)

    def _warnings(self, lines: dict[str, float]) -> Iterator[str]:
        state, problem = self.state, self.problem
        one, point = replace(problem, conditions=(problem.conditions[state.row],)), self.start[:, [state.row]]
        yield from theory_of(one.observable).warnings(one, point, point, self.forward)
        yield from notices(state.config, "fit" if state.measurement else "spectrum")
        if data := state.measurement:
            yield from (
                *data.warnings,
                *at_fixed_coordinates(dataset_configs(state.config)[state.dataset], data).warnings,
            )
        elif (energy := lines.get("1s")) and not problem.energy_eV[0] <= energy <= problem.energy_eV[-1]:
            yield note(f"1s lies outside the window, at {energy:.4f} eV. Move the window, or empty one of its ends.")

    def map(self, cut: Cut, report: Callable[[int, int], None]) -> Map:
        """Computes the model's map. `report` is told how many of how many rows are done."""
        whole, parts = self, []
        if self.state.measurement is None:
            swept = replace(self.problem, conditions=tuple({cut.along: value} for value in cut.values.tolist()))
            whole = replace(self, problem=swept, start=np.zeros((0, cut.rows.size)))
        for first in range(0, cut.rows.size, _ROWS_AT_ONCE):
            report(first, cut.rows.size)
            parts.append(whole._curves(cut.rows[first : first + _ROWS_AT_ONCE]))
        return Map(self.state, self.problem.energy_eV, np.concatenate(parts))

    @cached_property
    def likelihood(self) -> Likelihood:
        """That of all spectra of the data."""
        assert self.state.measurement is not None
        return Likelihood.of(DataSet.of(self.problem, self._model, self.state.measurement, self.start))

    def _lines(self) -> dict[str, float]:
        """Reads the peaks as `spectrum` lists them, so that they follow the doping."""
        if not self.problem.observable.from_chi:
            return named_lines(self._config, self.forward)
        config = with_measured_window(self._config, self.problem.energy_eV)
        (carrier, density), temperature = carriers(config), config.doping.temperature_K
        grid = {"carrier": np.array([carrier]), "temperature": np.array([temperature]), "density": np.array([density])}
        peaks = peak_rows(grid, line_entries(config), read_spectra(self.forward, [config]))
        return {peak.name: peak.energy_eV for peak in peaks if peak.energy_eV}

    @cached_property
    def _config(self) -> Config:
        return self.problem.configs(self.start, [self.state.row])[0]

    @cached_property
    def _model(self) -> SpectrumModel:
        observable = self.problem.observable
        if observable.from_chi:
            return _Remembering(self.problem, self.forward)
        theory_of(observable).prepare(self.problem, self.start, self.forward)
        return theory_of(observable).model(self.problem, self.forward.cache)

    def _curves(self, rows: Array) -> Array:
        if self.used is None:
            return self._model.curves(self.start, rows, None)
        if not self.used[rows].any():
            return np.full(self.used[rows].shape, np.nan)
        some = replace(self.likelihood, rows=rows, used=self.used[rows], noise=self.likelihood.noise.of_rows(rows))
        return some.linear_fit(self.start).model
