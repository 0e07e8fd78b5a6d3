"""What picks the spectrum that is shown: lists, a slider for each axis, and the ends of the window."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from html import escape
from typing import Any

import numpy as np
import panel as pn

from trionspec.explorer import cuts, edits
from trionspec.explorer.state import State
from trionspec.explorer.widgets import WIDE, Slider, Wiring, css_classes, field, number, text_pane
from trionspec.figures.scans import nearest
from trionspec.model.axes import DENSITY, axis_named
from trionspec.model.states import CARRIERS
from trionspec.model.units import Array

_EDITS: dict[str, Any] = {
    "data set": State.showing,
    "quantity": lambda state, quantity: replace(state, quantity=quantity),
    "carrier": edits.with_carrier,
    "map along": lambda state, axis: replace(state, along=axis),
}


class Choices:
    """The lists. One that leaves no choice is hidden."""

    def __init__(self, wiring: Wiring) -> None:
        self._session = wiring.session
        self._lists = {
            label: wiring.watch(
                pn.widgets.Select(label=label, width=190, margin=5), partial(self._session.change, edit)
            )
            for label, edit in _EDITS.items()
        }
        self.layout = pn.FlexBox(*self._lists.values())

    def show(self) -> None:
        """Shows the session's state."""
        for widget, (options, value) in zip(self._lists.values(), _choices(self._session.state), strict=True):
            if options and widget.options != options:
                widget.param.update(options=options, value=value)
            widget.param.update(visible=len(options) > 1, disabled=bool(self._session.job))
            if options:
                widget.value = value


def _choices(state: State) -> Iterator[tuple[list[str], str | None]]:
    """Yields the options and the value of each list, in the order of `_EDITS`."""
    yield list(state.measurements), state.dataset
    yield [] if state.measurement else state.quantities, state.quantity
    has_own_carrier = not state.why_idle(DENSITY.key)
    yield list[str](CARRIERS) * has_own_carrier, state.shown_config.doping.carrier or CARRIERS[0]
    yield cuts.mappable(state.axes), state.along


class AxisSliders:
    """A slider for each axis. That of the map picks the spectrum, and the others pick the cut."""

    def __init__(self, wiring: Wiring) -> None:
        self._wiring, self._rows = wiring, dict[str, tuple[Slider, Any]]()
        self.layout = pn.FlexBox()

    def show(self) -> None:
        """Shows the session's state."""
        session = self._wiring.session
        state = session.state
        names = [name for name, values in state.axes.items() if cuts.levels(name, values).any()]
        if list(self._rows) != names:
            self._rows, self.layout.objects = {}, []
            for name in names:
                slider = Slider(self._wiring, partial(session.change, _turned, name))
                self._rows[name] = slider, (label := text_pane(width=240, align="center", margin=(0, 10)))
                self.layout.append(pn.Row(slider.widget, label, css_classes=css_classes("axis", name), **WIDE))
        for name, (slider, label) in self._rows.items():
            stops, value = _stops(state, name), state.on_axis(name)
            if state.measurement and state.cut and name == state.along:
                slider.show(state.cut.height, stops.size - 1)
            else:
                slider.show(nearest({name: stops}, name, value), stops.size - 1)
            slider.widget.disabled = bool(session.job)
            label.object = escape(_in_words(name, value))


def _turned(state: State, name: str, position: int) -> State:
    if name == state.along:
        return edits.at_height(state, position)
    return edits.at_value(state, name, _stops(state, name).item(position))


def _stops(state: State, name: str) -> Array:
    """Lists the values at which the slider of an axis stops."""
    if state.cut and name == state.along:
        return state.cut.values
    values = state.axes[name]
    return values[np.unique(cuts.levels(name, values), return_index=True)[1]]


def _in_words(name: str, value: float | str) -> str:
    if isinstance(value, str):
        return f"{name} {value}"
    return f"{name} = {value:.4g}" if "." in name else f"{axis_named(name).label} {value:.4g} {axis_named(name).unit}"


class Window:
    """The ends of the window of the model alone. They are empty while the window follows the lines."""

    def __init__(self, wiring: Wiring) -> None:
        self._session = wiring.session
        self._ends = {end: field(width=80, margin=0, css_classes=[f"window-{end}"]) for end in ("start", "stop")}
        for end, widget in self._ends.items():
            wiring.watch(widget, partial(self._session.change, self._with_end, end))
        start, stop = self._ends.values()
        words = (text_pane(word, align="center") for word in ("window from", "to", "eV"))
        self.layout = pn.Row(next(words), start, next(words), stop, next(words))
        self.layout.visible = not self._session.state.measurements

    def show(self) -> None:
        """Shows the session's state."""
        given, curve = self._session.state.config.spectrum.energies, self._session.curve
        for widget, index in zip(self._ends.values(), (0, -1), strict=True):
            widget.value = f"{given[index]:.6g}" if given.size else ""
            widget.placeholder = f"{curve.energy_eV[index]:.6g}" if curve else ""

    def _with_end(self, state: State, end: str, typed: str) -> State:
        given, curve = state.config.spectrum.energies, self._session.curve
        energy = given if given.size or curve is None else curve.energy_eV
        if not (typed.strip() and energy.size):
            return edits.with_window(state, None)
        window = {"start": energy.item(0), "stop": energy.item(-1), "num": energy.size}
        return edits.with_window(state, window | {end: number(f"spectrum.energy_eV.{end}", typed)})
