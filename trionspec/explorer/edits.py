"""What the user can do to a state. Each function gives a new one, or raises an `InputError` and changes nothing."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from trionspec.config import paths
from trionspec.config.datasets import dataset_configs, home_of
from trionspec.config.loading import axis_key, changed_copy, require
from trionspec.config.schema import Config, declared
from trionspec.config.sections.fit import Fit
from trionspec.config.sections.track import Track
from trionspec.errors import InputError
from trionspec.explorer import cuts, keys
from trionspec.explorer.state import State
from trionspec.fitting.problem.start_values import value_at
from trionspec.model.units import Array
from trionspec.workflows.fit.result import FitResult


def with_slider(state: State, name: str) -> State:
    """Adds a slider at the top. Its key stays fixed in a fit until it is freed."""
    return replace(state, sliders=tuple(dict.fromkeys((name, *state.sliders))))


def without_slider(state: State, name: str) -> State:
    """Removes a slider. Its key keeps its value, and is held in a fit."""
    held = with_free(state, name, False) if state.measurements else state
    return replace(held, sliders=tuple(other for other in state.sliders if other != name))


def with_value(state: State, name: str, value: float, before: Array | None = None) -> State:
    """Sets a key, and those that are tied to it.

    A key that each spectrum or each data set has for itself changes for the shown one alone. `before` holds what the
    model has used for the key: one value, or one for each spectrum.
    """
    if reason := state.why_idle(name):
        raise InputError(f"{name}: {reason}. Change that in the config.")
    settings, home = state.settings, home_of(state.config, state.dataset)
    names = name, *settings.tied_to(name)
    changes: dict[str, Any] = dict.fromkeys(names, value)
    if state.measurement and name in settings.per_spectrum:
        changes = _of_one_spectrum(state, name, value, before)
    elif home and (name in _own_keys(state.config, state.dataset) or name in settings.per_dataset):
        changes = _of_one_dataset(state.config, state.dataset, name, value)
    elif name in settings.per_dataset:  # the other data sets would inherit it from [measured]
        for dataset, own in dataset_configs(state.config).items():
            if home_of(state.config, dataset):
                kept = value_at(own, name)
                kept = before.item(0) if kept is None and before is not None else kept
                changes |= _of_one_dataset(state.config, dataset, name, kept)
    changed = {(key, dataset) for key in names for dataset in (None, state.dataset)}
    fitted = {owned: converged for owned, converged in state.fitted.items() if owned not in changed}
    return replace(_with_keys(state, changes), is_as_fitted=False, fitted=fitted)


def _own_keys(config: Config, dataset: str) -> dict[str, Any]:
    return (config.datasets or {})[dataset].set or {}


def _of_one_dataset(config: Config, dataset: str, name: str, value: Any) -> dict[str, Any]:
    return {paths.joined((*home_of(config, dataset), "set")): _own_keys(config, dataset) | {name: value}}


def _of_one_spectrum(state: State, name: str, value: float, before: Array | None) -> dict[str, Any]:
    table = (state.shown_config.fit or Fit()).per_spectrum_values or {}
    if (known := table.get(name, before)) is None:
        raise InputError(f"{name}: its values are not known until the model is drawn. Try again then.")
    column = [float(one) for one in known]
    try:
        column[state.row] = keys.declaration(name).range(value)
    except ValueError as error:
        raise InputError(f"{name}: {error}") from None
    return {paths.joined((*home_of(state.config, state.dataset), "fit", "per_spectrum_values")): table | {name: column}}


def with_carrier(state: State, carrier: str) -> State:
    """Fills the sea with electrons or with holes."""
    return replace(_with_keys(state, {"doping.carrier": carrier}), is_as_fitted=False)


def with_window(state: State, window: Mapping[str, float] | None) -> State:
    """Sets `spectrum.energy_eV`. With None the window follows the lines."""
    return _with_keys(state, {"spectrum.wavelength_nm": None, "spectrum.energy_eV": window})


def at_value(state: State, axis: str, value: Any) -> State:
    """Turns to the spectrum at a value of one axis."""
    if state.measurement:
        return replace(state, row=cuts.row_at(state.axes, state.row, axis, value))
    return with_value(state, axis_key(axis), keys.rounded(value))


def at_height(state: State, height: int) -> State:
    """Turns to the spectrum in one row of the map."""
    if (cut := state.cut) is None or not 0 <= height < cut.rows.size:
        return state
    if state.measurement:
        return replace(state, row=cut.rows.item(height))
    return at_value(state, cut.along, cut.values.item(height))


def with_free(state: State, name: str, is_free: bool) -> State:
    """Frees a key for the next fit, or holds it. Only while it is free has it the bounds, prior and ties of [fit]."""
    settings, original = state.settings, state.original.fit or Fit()
    if is_free == (name in settings.names):
        return state
    if (home := settings.list_of(name)) != "free":
        raise InputError(f"{name}: has several values, in fit.{home}. Hold it in the config.")
    free = [key for key in dict.fromkeys((*original.free, *settings.free, name)) if key in {*settings.free} ^ {name}]
    moved, tables = {*free, *settings.per_dataset, *settings.per_spectrum}, original.to_dict()
    changes: dict[str, Any] = {"fit.free": free}
    for table in ("bounds", "priors"):
        changes[f"fit.{table}"] = {key: item for key, item in tables.get(table, {}).items() if key in moved} or None
    changes["fit.tied"] = {key: source for key, source in (original.tied or {}).items() if source in moved} or None
    if (value := state.value(name)) is not None:  # they stay with it, whether the tie is made or undone
        changes |= dict.fromkeys(original.tied_to(name), value)
    return _with_keys(state, changes)


def with_line(state: State, name: str, energy_eV: float | None) -> State:
    """Names a line by its energy in the shown spectrum, and keeps its other keys. None removes the name."""
    lines = (state.config.track or Track()).to_dict().get("lines", {})
    if energy_eV is None:
        lines.pop(name, None)
    else:
        at = {axis: state.on_axis(axis) for axis in cuts.mappable(state.axes)}
        lines[name] = lines.get(name, {}) | {"energy_eV": energy_eV} | ({"at": at} if at else {})
    return _with_keys(state, {"track.lines": lines or None})


def after_fit(state: State, fit: FitResult) -> State:
    """Takes the values of a fit."""
    rows = [(key, row.dataset) for row in fit.parameters for key in (row.key, *state.settings.tied_to(row.key))]
    fitted = {**state.fitted, **dict.fromkeys(rows, fit.converged)}
    return replace(_with_config(state, fit.config), fit=fit, is_as_fitted=True, fitted=fitted)


def reset(state: State) -> State:
    """Goes back to the first config. The sliders and the spectrum that is shown stay."""
    sliders = tuple(dict.fromkeys((*state.sliders, *filter(declared, (state.original.fit or Fit()).names))))
    return replace(_with_config(state, state.original), sliders=sliders, fit=None, is_as_fitted=False, fitted={})


def _with_keys(state: State, changes: Mapping[str, Any]) -> State:
    changed = _with_config(state, changed_copy(state.config, changes))
    require(changed.shown_config, "fit" if state.measurements else "spectrum")
    return changed


def _with_config(state: State, config: Config) -> State:
    """Replaces the config, and drops the tracks if the stack or the names that they rest on have changed."""
    keeps_tracks = state.tracks and (config.stack, config.track) == (state.config.stack, state.config.track)
    return replace(state, config=config, tracks=state.tracks if keeps_tracks else None)
