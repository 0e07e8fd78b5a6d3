"""What the user has set on the page. A state is frozen, and each function of `edits` gives a new one."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

from trionspec.config.datasets import MEASURED, dataset_configs, measured_sections
from trionspec.config.loading import at_point, axis_key, require
from trionspec.config.parameters import Step
from trionspec.config.schema import Config
from trionspec.config.sections.fit import Fit
from trionspec.config.sections.measured import Measured
from trionspec.config.sheets import first_step
from trionspec.explorer import cuts, keys
from trionspec.fitting.problem.coordinates import at_fixed_coordinates, conditions_of
from trionspec.fitting.problem.effects import require_effect
from trionspec.fitting.problem.posing import with_implied_section
from trionspec.fitting.problem.start_values import NoEffect, value_at
from trionspec.hints import Data
from trionspec.model.axes import DENSITY
from trionspec.model.observables import ABSORPTION, CONTRAST, OBSERVABLES
from trionspec.model.units import Array
from trionspec.readers.measured.measurement import Measurement
from trionspec.workflows.fit.posed import read_for_fit
from trionspec.workflows.fit.result import FitResult
from trionspec.workflows.track.result import TrackResult

type Owned = tuple[str, str | None]  # a key, and the data set if that has a value of its own


@dataclass(frozen=True, eq=False)
class State:
    """A config, its data, and the spectrum and the keys that are shown."""

    config: Config
    original: Config  # as the page first had it
    measurements: Mapping[str, Measurement]  # by data set. It is empty for the model alone.
    quantity: str  # what the model alone shows
    dataset: str = MEASURED
    row: int = 0  # the spectrum of the data, from 0 in the order measured
    along: str | None = None  # the axis of the map, if there is one
    sliders: tuple[str, ...] = ()
    fit: FitResult | None = None  # the last one
    is_as_fitted: bool = False  # no value has changed since
    fitted: Mapping[Owned, bool] = field(default_factory=dict)  # the values that a fit gave, and whether it converged
    tracks: TrackResult | None = None  # of the shown data set

    @classmethod
    def first(cls, config: Config, data: Data = None) -> Self:
        """Reads the data, if there are any, and picks the first sliders. Raises an `InputError` for bad input."""
        measurements = {}
        if data is not None or measured_sections(config):
            sources = read_for_fit(config, data)
            config, measurements = sources.config, {name: one.measurement for name, one in sources.each.items()}
        else:
            require(config := _within_sweep(config), "spectrum")
        state = cls(config, config, measurements, (CONTRAST if config.stack else ABSORPTION).name)
        state = state.showing(next(iter(measurements), MEASURED))
        swept = [] if measurements else [axis_key(name) for name in state.axes]
        return replace(state, sliders=tuple(dict.fromkeys((*swept, *keys.first_keys(config, state.acting_keys)))))

    def showing(self, dataset: str) -> Self:
        """Turns to a data set, and in a map to a spectrum that is likely to be doped."""
        data = self.measurements.get(dataset)
        state = replace(self, dataset=dataset, row=5 * len(data.values) // 6 if data else 0, tracks=None)
        return replace(state, along=next(iter(cuts.mappable(state.axes)), None))

    @property
    def measurement(self) -> Measurement | None:
        """The data that are shown."""
        return self.measurements.get(self.dataset)

    @property
    def settings(self) -> Fit:
        """The section [fit], or its defaults."""
        return self.config.fit or Fit()

    @property
    def quantities(self) -> list[str]:
        """What the model alone can show."""
        return [name for name in OBSERVABLES if self.config.stack or name != CONTRAST.name]

    @cached_property
    def shown_config(self) -> Config:
        """The config of the data set that is shown, with what its file states. It names the quantity that is shown."""
        if self.measurement:
            return with_implied_section(
                at_fixed_coordinates(dataset_configs(self.config)[self.dataset], self.measurement).config
            )
        shown = Measured().model_copy(update={"quantity": self.quantity})
        return with_implied_section(self.config.model_copy(update={"measured": shown, "fit": None}))

    @cached_property
    def axes(self) -> Mapping[str, Array]:
        """The axes of the data with a value for each spectrum, or without data the steps of those of [sweep]."""
        return self.measurement.axes if self.measurement else cuts.swept_axes(self.config)

    def on_axis(self, name: str) -> Any:
        """Gives the shown spectrum's value on an axis."""
        return self.axes[name][self.row].item() if self.measurement else self.value(axis_key(name))

    @cached_property
    def cut(self) -> cuts.Cut | None:
        """The spectra of the map."""
        if self.along is None:
            return None
        if self.measurement:
            return cuts.of_data(self.along, self.axes, self.row)
        return cuts.of_sweep(self.along, self.axes[self.along], self.on_axis(self.along))

    @cached_property
    def map_inputs(self) -> object:
        """All that the model's map depends on. A step along the map leaves it equal."""
        if (cut := self.cut) is None or self.measurement:
            return cut and (self.shown_config, cut.along, cut.rows.tolist())
        return at_point(self.shown_config, {cut.along: cut.values.item(0)}), cut.along

    def value(self, name: str) -> float | None:
        """Reads a key's number for the shown spectrum. It is None if the config leaves it to the model."""
        name, fit = (self.settings.tied or {}).get(name, name), self.shown_config.fit or Fit()
        if name in fit.per_spectrum:
            each = (fit.per_spectrum_values or {}).get(name, ())
            return each[self.row] if self.row < len(each) else None
        value = value_at(self.shown_config, name)
        return value if isinstance(value, float) else None

    def needs_other_states(self, other: State) -> bool:
        """Tells whether two states differ in a key of the few-body problem, which may take seconds to solve."""
        slow = (name for name in {*self.sliders, *other.sliders} if first_step(self.config, name) is Step.STATES)
        return any(self.value(name) != other.value(name) for name in slow)

    @cached_property
    def acting_keys(self) -> list[str]:
        """The numbers of the sample that change what is shown."""
        return [name for name in keys.all_keys(self.shown_config) if not self.why_idle(name)]

    def why_idle(self, name: str) -> str:
        """Says why a key cannot change what is shown. It is empty if it can."""
        config, data = self.shown_config, self.measurement
        if source := (self.settings.tied or {}).get(name):
            return f"is tied to {source}"
        if config.measured and name in map(axis_key, config.measured.at or ()) and name not in self.settings.names:
            return "is set by measured.at"
        try:
            require_effect(name, keys.declaration(name), [self._spectrum_config], data.axes if data else (), doped=True)
        except ValueError as error:  # any other says that the key is too slow for a fit
            return str(error).partition(". ")[0] if isinstance(error, NoEffect) else ""
        return ""

    def fit_remark(self, name: str, dataset: str | None) -> str:
        """Says that a key has a fit's value, with its error until a value is changed. It is empty for other keys."""
        owned = next((one for one in ((name, dataset), (name, None)) if one in self.fitted), None)
        if owned is None:
            return ""
        rows = self.fit.parameters if self.fit and self.is_as_fitted else ()
        own = next((row for row in rows if (row.key, row.dataset) == owned and row.spectrum in (None, self.row)), None)
        remark = f"fitted, error {own.rounded()[1]}" if own else "fitted so far"
        return remark if self.fitted[owned] else f"{remark}, not converged"

    @cached_property
    def _spectrum_config(self) -> Config:
        config = self.shown_config
        return at_point(config, conditions_of(config, self.measurement)[self.row]) if self.measurement else config


def _within_sweep(config: Config) -> Config:
    """Gives a value to each key that only [sweep] sets, so that the config describes one spectrum."""
    for name, values in cuts.swept_axes(config).items():
        is_overruled = name == DENSITY.name and config.doping.gate_V is not None
        if is_overruled or not isinstance(value_at(config, axis_key(name)), float):
            config = at_point(config, {name: values.item(5 * values.size // 6)})
    return config
