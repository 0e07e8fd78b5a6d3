"""What the user has set on the page. A state is frozen, and each action gives a new one."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

from trionspec.config import paths
from trionspec.config.copies import changed_copy
from trionspec.config.datasets import MEASURED, dataset_configs, home_of, measured_sections
from trionspec.config.loading import require
from trionspec.config.schema import Config
from trionspec.config.sections.fit import FREE_LISTS, Fit
from trionspec.errors import InputError
from trionspec.explorer import keys
from trionspec.fitting.problem.posing import with_implied_section
from trionspec.model.axes import AXES, DENSITY, GATE
from trionspec.model.observables import ABSORPTION, CONTRAST, OBSERVABLES
from trionspec.model.units import Array
from trionspec.readers.measured.measurement import Measurement
from trionspec.workflows.fit.parameter import FitParameter
from trionspec.workflows.fit.posed import read_for_fit
from trionspec.workflows.fit.result import FitResult

if TYPE_CHECKING:
    from trionspec.workflows.fit.sources import Data


@dataclass(frozen=True, eq=False)
class State:
    """A config, its data, and the spectrum and the keys that are shown."""

    config: Config
    measurements: Mapping[str, Measurement]  # by data set. It is empty for the model alone.
    quantity: str  # what the model alone shows
    dataset: str = MEASURED
    row: int = 0  # the spectrum of a map, from 0 in the order measured
    sliders: tuple[str, ...] = ()
    fit: FitResult | None = None  # the fit that gave this config, until a value is changed
    fitted: frozenset[str] = field(default_factory=frozenset)  # the keys that still have a fit's value

    @classmethod
    def first(cls, config: Config, data: Data = None) -> Self:
        """Reads the data, if there are any, and picks the first sliders. Raises an `InputError` for bad input."""
        measurements = {}
        if data is not None or measured_sections(config):
            sources = read_for_fit(config, data)
            config, measurements = sources.config, {name: one.measurement for name, one in sources.each.items()}
        else:
            require(config, "spectrum")
        state = cls(config, measurements, (CONTRAST if config.stack else ABSORPTION).name)
        state = state.showing(next(iter(measurements))) if measurements else state
        return replace(state, sliders=tuple(keys.first_keys(config, state.offered)))

    @property
    def measurement(self) -> Measurement | None:
        """The data that are shown."""
        return self.measurements.get(self.dataset)

    @property
    def settings(self) -> Fit:
        """The section [fit], or its defaults."""
        return self.config.fit or Fit()

    @cached_property
    def shown_config(self) -> Config:
        """The config of the data set that is shown."""
        return with_implied_section(dataset_configs(self.config)[self.dataset])

    @property
    def datasets(self) -> dict[str, tuple[Config, Measurement]]:
        """Each data set with its own config."""
        return {name: (own, self.measurements[name]) for name, own in dataset_configs(self.config).items()}

    @property
    def data_warnings(self) -> list[str]:
        """What the readers warn of."""
        return [warning for one in self.measurements.values() for warning in one.warnings]

    @property
    def quantities(self) -> list[str]:
        """What the model alone can show."""
        return [name for name in OBSERVABLES if self.config.stack or name != CONTRAST.name]

    @property
    def has_own_carrier(self) -> bool:
        """Whether `doping.carrier` sets the kind of carrier, and no gate or axis does."""
        return DENSITY.key in self.offered

    @property
    def offered(self) -> list[str]:
        """The keys that may have a slider: all but those that the axis, the gate or a tie sets."""
        config, axis = self.shown_config, self.measurement.axis_name if self.measurement else None
        gated = axis == GATE.name or (config.doping.gate_V is not None and axis != DENSITY.name)
        taken = {*(self.settings.tied or {}), DENSITY.key if gated else GATE.key, AXES[axis].key if axis else ""}
        return [name for name in keys.all_keys(config) if name not in taken]

    def showing(self, dataset: str) -> Self:
        """Turns to a data set, and in a map to a spectrum that is likely to be doped."""
        return replace(self, dataset=dataset, row=5 * len(self.measurements[dataset].values) // 6)

    def with_slider(self, name: str) -> Self:
        """Adds a slider. Its key stays fixed in a fit until it is freed."""
        if name not in self.offered:
            raise InputError(f"{name}: is no number of this sample. Choose a key from the list.")
        return replace(self, sliders=tuple(dict.fromkeys((*self.sliders, name))))

    def with_value(self, name: str, value: float, of_each_spectrum: Array | None = None) -> Self:
        """Sets a key, and those that are tied to it. Raises an `InputError` for a value that a config cannot hold.

        A key that each spectrum has for itself changes for the shown one alone. `of_each_spectrum` has its old values.
        """
        home, values = home_of(self.config, self.dataset), dict.fromkeys((name, *self.settings.tied_to(name)), value)
        own = (self.config.datasets[self.dataset].set or {}) if self.config.datasets and home else {}
        changes: dict[str, Any] = dict(values)
        if self.measurement and name in self.settings.per_spectrum:
            if of_each_spectrum is None:
                raise InputError(f"{name}: its values are not known until the model is drawn. Try again then.")
            column = [*of_each_spectrum[: self.row], _checked(name, value), *of_each_spectrum[self.row + 1 :]]
            table = (self.shown_config.fit or Fit()).per_spectrum_values or {}
            changes = {paths.joined((*home, "fit", "per_spectrum_values")): table | {name: list(map(float, column))}}
        elif home and (name in own or name in self.settings.per_dataset):
            changes = {paths.joined((*home, "set")): own | values}
        return replace(self, config=self._changed(changes), fit=None, fitted=self.fitted - {*values})

    def with_choice(self, name: str, choice: str) -> Self:
        """Sets a key that is a word, such as the carrier."""
        return replace(self, config=self._changed({name: choice}), fit=None)

    def with_free(self, name: str, is_free: bool) -> Self:
        """Frees a key for the next fit, or holds it. A key that is held loses its bounds, its prior and its ties."""
        if is_free == (name in self.settings.names):
            return self
        fit = self.settings.to_dict()
        if is_free:
            return replace(self, config=self._changed({"fit.free": [*fit["free"], name]}))
        if self.settings.list_of(name) != "free":
            raise InputError(
                f"{name}: has several values, in fit.{self.settings.list_of(name)}. Hold it in the config."
            )
        changes: dict[str, Any] = {
            f"fit.{home}": [other for other in fit[home] if other != name] for home in FREE_LISTS
        }
        for table in ("bounds", "priors", "tied"):
            kept = {key: item for key, item in fit.get(table, {}).items() if name not in (key, item)}
            changes[f"fit.{table}"] = kept or None
        return replace(self, config=self._changed(changes))

    def after(self, fit: FitResult) -> Self:
        """Takes the values of a fit."""
        return replace(self, config=fit.config, fit=fit, fitted=self.fitted | set(self.settings.moved))

    def fitted_value(self, name: str) -> FitParameter | None:
        """Finds a key's row in the fit that gave this config, for the shown data set and spectrum."""
        rows = (row for row in (self.fit.parameters if self.fit else ()) if row.key == name)
        return next((r for r in rows if r.dataset in (None, "", self.dataset) and r.spectrum in (None, self.row)), None)

    def _changed(self, changes: Mapping[str, Any]) -> Config:
        try:
            return changed_copy(self.config, changes)
        except InputError as error:
            raise InputError(str(error).replace(" (from --set)", "")) from None


def _checked(name: str, value: float) -> float:
    try:
        return keys.declaration(name).range(value)
    except ValueError as error:
        raise InputError(f"{name}: {error}") from None
