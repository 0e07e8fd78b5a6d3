"""Computes what the page shows of a state: one spectrum, and when there is time its warnings and the whole map."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from trionspec.config.loading import require
from trionspec.config.schema import Config
from trionspec.config.sections.measured import Measured
from trionspec.explorer import keys
from trionspec.explorer.state import State
from trionspec.files.cache import Cache
from trionspec.fitting.dataset import DataSet
from trionspec.fitting.likelihood import Likelihood
from trionspec.fitting.model.protocol import SpectrumModel
from trionspec.fitting.problem.coordinates import placed
from trionspec.fitting.problem.posing import pose_together, with_implied_section
from trionspec.fitting.problem.problem import Problem
from trionspec.fitting.problem.start_values import start_values
from trionspec.fitting.theories import named_lines, theory_of
from trionspec.model.units import Array
from trionspec.sample.few_body.problems import Progress
from trionspec.sample.forward import Forward
from trionspec.sample.window import with_window

_ROWS_AT_ONCE = 4  # of a map. A new value waits for no more than these.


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
    """Keeps the few-body states and Σ from one state to the next."""

    def __init__(self, cache: Cache, progress: Progress) -> None:
        self._forward = Forward(cache, progress=progress)
        self._window: Array | None = None

    def picture(self, state: State) -> Picture:
        """Poses a state as a fit would. Raises an `InputError` for one that cannot be computed."""
        config, data, forward = state.shown_config, state.measurement, self._forward
        if data is not None:
            # The keys that act only on another data set are no mistake.
            pairs = [(placed(own, one).config, one) for own, one in state.datasets.values()]
            problem, start = pose_together(pairs, forward, config._origin)[list(state.datasets).index(state.dataset)]
            return Picture(state, problem, start, forward)
        require(config, "spectrum")
        if self._window is None:  # it stays, so that the lines are seen to move
            self._window = with_window(config, [config], forward.cache).spectrum.energies
        shown = Measured().model_copy(update={"quantity": state.quantity})
        config = with_implied_section(config.model_copy(update={"measured": shown, "fit": None}))
        return Picture(state, Problem(config, (), ({},), self._window, doped=False), np.zeros((0, 1)), forward)


@dataclass(frozen=True)
class Picture:
    """The model at one state. Nothing is fitted in it but the linear terms."""

    state: State
    problem: Problem
    start: Array
    forward: Forward

    @cached_property
    def spectrum(self) -> Array:
        """The model of the spectrum that is shown."""
        return self._curves(np.array([self.state.row]))[0]

    @cached_property
    def lines(self) -> dict[str, float]:
        """The photon energy of each line, by its name."""
        return named_lines(self._config, self.forward)

    def values(self, name: str) -> Array | None:
        """Finds a key's value, or the one that the model uses for it: one, or one for each spectrum."""
        problem = self.problem
        spectra = (
            problem.configs(self.start, range(len(problem.places))) if name in problem.settings.per_spectrum else []
        )
        try:
            return np.array(
                start_values(name, keys.declaration(name), problem.config, spectra or [self._config], self.forward)
            )
        except ValueError:
            return None

    def warnings(self) -> list[str]:
        """Warns if the shown spectrum leaves the range of the theory."""
        one, point = (
            replace(self.problem, places=(self.problem.places[self.state.row],)),
            self.start[:, [self.state.row]],
        )
        return list(theory_of(one.observable).warnings(one, point, point, self.forward))

    def map(self) -> Iterator[Array]:
        """Yields the model of the whole map as it fills, with NaN in the rows that are still to come."""
        count = len(self.problem.places)
        model = np.full((count, self.problem.energy_eV.size), np.nan)
        for first in range(0, count, _ROWS_AT_ONCE):
            rows = np.arange(first, min(first + _ROWS_AT_ONCE, count))
            model[rows] = self._curves(rows)
            yield model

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
        if (data := self.state.measurement) is None:
            return self._model.curves(self.start, rows, None)
        whole = Likelihood.of(DataSet.of(self.problem, self._model, data, self.start))
        some = replace(whole, rows=rows, used=whole.used[rows], noise=whole.noise.of_rows(rows))
        if not some.used.any():
            return np.full(some.used.shape, np.nan)
        return some.without_spikes().linear_fit(self.start).model
