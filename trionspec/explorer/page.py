"""The page: controls on the left, plots on the right. Each action makes a new state, which a worker then draws."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from html import escape
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import panel as pn
from panel.io.state import set_curdoc

from trionspec.errors import InputError, TrionspecError
from trionspec.explorer import saving
from trionspec.explorer.controls import WIDTH, Control, at_once, text_pane
from trionspec.explorer.drawing import Drawer, Picture
from trionspec.explorer.plots import Plots, row_order
from trionspec.explorer.state import State
from trionspec.explorer.worker import Worker
from trionspec.files.cache import Cache
from trionspec.fitting.problem.start_values import value_at
from trionspec.model.axes import AXES
from trionspec.model.states import CARRIERS
from trionspec.model.units import Array
from trionspec.readers.measured.measurement import Measurement
from trionspec.workflows.fit.run import fit
from trionspec.workflows.fit.toml_file import read_template

if TYPE_CHECKING:
    from trionspec.workflows.fit.sources import Data

_AT_REST = 0.25  # seconds without a new value, after which the warnings and the map are computed
_COLOURS = {"error": "#B00020", "warning": "#D55E00", "note": "#0072B2"}


class _Stopped(Exception):
    """The user has stopped a fit."""


class Page:
    """One tab of a browser, or one view in a notebook."""

    def __init__(self, first: State, data: Data, cache: Cache) -> None:
        self.state, self._first, self._data, self._cache = first, first, data, cache
        self._template, document = read_template(first.config), pn.state.curdoc
        self._document = document if document and document.session_context else None  # a notebook has none
        self.worker, self._drawer = Worker(), Drawer(cache, self._progress)
        self._values: dict[str, Array | None] = {}  # of each slider's key, at the latest picture
        self._is_fitting = self._is_to_stop = False
        self.plots = Plots(bool(first.measurements), any(len(one.values) > 1 for one in first.measurements.values()))
        self.controls: dict[str, Control] = {}
        self.layout = self._laid_out()
        self._show_controls()
        pn.state.onload(partial(self._set, first))  # what changes while a browser loads the page may get lost

    def _laid_out(self) -> Any:
        state, wide = self.state, {"sizing_mode": "stretch_width"}
        self._plots = pn.pane.Bokeh(self.plots.layout, **wide)
        self._sliders = pn.Column(width=WIDTH, styles={"max-height": "max(100vh - 230px, 400px)", "overflow-y": "auto"})
        self._status, self._warnings = (
            text_pane(css_classes=["status"], **wide),
            text_pane(css_classes=["warnings"], **wide),
        )
        self._task, self._bar = (
            text_pane(css_classes=["task"]),
            pn.indicators.Progress(width=160, visible=False, align="center"),
        )
        self._residual = text_pane(align="center", width=430)
        self._row = pn.widgets.IntSlider(start=0, end=1, show_value=False, css_classes=["axis"], **wide)
        at_once(self._row).param.watch(lambda event: self._turn_to_row(event.new), "value")
        self._adder = pn.widgets.Select(width=WIDTH - 30, css_classes=["adder"])
        self._adder.param.watch(lambda event: self._add(event.new), "value")
        self._fit, self._replace = (
            self._button("Fit from here", self._fit_or_stop),
            self._button("Replace it", self._save, True),
        )
        self._fit.param.update(button_type="primary", visible=bool(state.measurements))
        self._replace.param.update(button_type="danger", visible=False)
        self._path = pn.widgets.TextInput(value=str(saving.first_name(state)), css_classes=["path"], **wide)
        self._path.param.watch(lambda _: self._replace.param.update(visible=False), "value")
        self._editing = pn.Column(pn.Row(pn.Spacer(), *self._choices()), self._sliders, self._adder)
        self._reset = self._button("Reset", lambda: self._act(self._at_first))
        title = text_pane(margin=(6, 10, 0, 10))
        title.object = f"<b>trionspec explore</b> {escape(Path(state.config._origin).name)}"
        saver = pn.Row(self._path, self._button("Save", self._save, False), self._replace, width=WIDTH)
        left = pn.Column(title, pn.Row(self._fit, self._reset), saver, self._editing, width=WIDTH)
        below = pn.Row(self._row, self._residual, **wide), pn.Row(self._bar, self._task), self._status, self._warnings
        return pn.Row(left, pn.Column(self._plots, *below, **wide), **wide)

    def _choices(self) -> Iterable[Any]:
        """Yields the lists from which a data set, a quantity or a carrier is picked."""
        state = self.state
        lists: list[tuple[str, list[str], str, Callable[[State, str], State]]] = []
        if len(state.measurements) > 1:
            lists.append(("data set", list(state.measurements), state.dataset, State.showing))
        if not state.measurements:
            lists.append(("quantity", state.quantities, state.quantity, lambda one, new: replace(one, quantity=new)))
        if state.has_own_carrier:
            carrier = state.config.doping.carrier or CARRIERS[0]
            lists.append(("carrier", list(CARRIERS), carrier, lambda one, new: one.with_choice("doping.carrier", new)))
        for name, options, value, choose in lists:
            widget = pn.widgets.Select(label=name, options=options, value=value, width=WIDTH // 2 - 25)
            widget.param.watch(lambda event, choose=choose: self._act(lambda one: choose(one, event.new)), "value")
            if name == "carrier":
                self._carrier = widget
            yield widget

    @staticmethod
    def _button(name: str, action: Callable[..., None], *arguments: object) -> Any:
        button = pn.widgets.Button(label=name)
        button.on_click(lambda _: action(*arguments))
        return button

    # What the user does

    def set_value(self, name: str, value: float | str) -> None:
        """Sets a key from its slider or its field."""
        self._act(lambda state: state.with_value(name, _number(name, value), self._values.get(name)))

    def _add(self, name: str) -> None:
        if name:
            self._act(lambda state: state.with_slider(name))

    def _at_first(self, state: State) -> State:
        if state.has_own_carrier:
            self._carrier.value = self._first.config.doping.carrier or CARRIERS[0]
        return replace(state, config=self._first.config, fit=None, fitted=frozenset())

    def _turn_to_row(self, position: int) -> None:
        if (data := self.state.measurement) and (row := int(row_order(data)[position])) != self.state.row:
            self._set(replace(self.state, row=row))

    def _act(self, change: Callable[[State], State]) -> None:
        try:
            state = change(self.state)
        except InputError as error:
            self._say("error", str(error))
            self._show_controls()
            return
        self._say("note", "")
        self._set(state)

    def _save(self, may_replace: bool) -> None:
        path = Path(self._path.value or "").expanduser()
        self._replace.visible = False
        try:
            saving.save(self.state, self._template, path, may_replace)
        except FileExistsError:
            self._replace.visible = True
            self._say("warning", f"{path} exists. Replace it, or name another file.")
        except TrionspecError as error:
            self._say("error", str(error))
        else:
            self._say("note", f"saved {path.resolve()}" + ", without the arrays" * (self._data is not None))

    def _fit_or_stop(self) -> None:
        self._is_to_stop = self._is_fitting
        if not self._is_fitting:
            self._set_fitting(True)
            self.worker.submit(partial(self._run_fit, self.state))

    def _set_fitting(self, is_fitting: bool) -> None:
        self._is_fitting, self._fit.label = is_fitting, "Stop the fit" if is_fitting else "Fit from here"
        for widget in (*self._editing.select(pn.widgets.Widget), self._reset, self._row):
            widget.disabled = is_fitting

    # What the worker does

    def _set(self, state: State) -> None:
        self.state = state
        self.worker.submit(partial(self._guarded, self._draw, state))

    def _guarded(self, work: Callable[[State], None], state: State) -> None:
        try:
            work(state)
        except _Stopped:
            self._on_page(self._say, "note", "the fit was stopped, and the values are as before.")
        except Exception as error:
            fault = "" if isinstance(error, TrionspecError) else f"a fault in trionspec ({type(error).__name__}): "
            self._on_page(self._say, "error", f"{fault}{error}")
            self._on_page(self._show_controls)
        self._on_page(self._show_progress, "", 0, 0)

    def _draw(self, state: State) -> None:
        picture = self._drawer.picture(state)
        self._on_page(self._show_spectrum, picture, picture.spectrum, picture.lines)
        self._values = {name: picture.values(name) for name in state.sliders}
        self._on_page(self._show_settings, state)
        if self.worker.is_overtaken(_AT_REST):
            return
        own = (
            state.fit.warnings
            if state.fit
            else (*state.config._source.notices, *state.data_warnings, *picture.warnings())
        )
        self._on_page(self._warnings.param.update, {"object": "".join(_message("warning", text) for text in own)})
        if (data := state.measurement) and len(data.values) > 1:
            for model in picture.map():
                if self.worker.is_overtaken():
                    return
                self._on_page(self._show_progress, "the model's map", int(np.isfinite(model[:, 0]).sum()), len(model))
            self._on_page(self.plots.show_map, "model", data, model)

    def _run_fit(self, state: State) -> None:
        def work(state: State) -> None:
            result = fit(state.config, self._data, cache=self._cache.folder, progress=self._progress)
            self._on_page(self._say, "note" if result.converged else "warning", f"{result._title()}.")
            self._on_page(self._set, state.after(result))

        self._guarded(work, state)
        self._on_page(self._set_fitting, False)

    def _progress(self, task: str, done: int, total: int) -> None:
        if self._is_fitting and self._is_to_stop:
            raise _Stopped
        self._on_page(self._show_progress, task, done, total)

    def _on_page(self, update: Callable[..., object], *arguments: object) -> None:
        """Changes the page from the worker's thread. A server's page may change only in the server's own."""
        if self._document:
            self._document.add_next_tick_callback(partial(self._in_session, update, arguments))
        else:
            update(*arguments)
            if self._plots._comms:  # a notebook does not see by itself that a figure has changed
                pn.io.push_notebook(self._plots)

    def _in_session(self, update: Callable[..., object], arguments: tuple[object, ...]) -> None:
        with set_curdoc(self._document):
            update(*arguments)

    # What the page shows

    def _show_spectrum(self, picture: Picture, model: Array, lines: dict[str, float]) -> None:
        state, data = picture.state, picture.state.measurement
        self.plots.show_spectrum(
            picture.problem.energy_eV, model, lines, picture.problem.observable.name, data, state.row
        )
        self._residual.object = escape(_caption(data, state.row, model)) if data else ""

    def _show_settings(self, state: State) -> None:
        data = state.measurement
        self._row.visible = data is not None and len(data.values) > 1
        if state is self.state:  # else the user has moved on, and the sliders must not jump back
            self._show_controls()
            if data and len(data.values) > 1:
                self._row.param.update(end=len(data.values) - 1, value=row_order(data).tolist().index(state.row))
        self._show_progress("", 0, 0)

    def _show_controls(self) -> None:
        state = self.state
        for name in state.sliders:
            if name not in self.controls:
                free = (
                    (lambda on, name=name: self._act(lambda one: one.with_free(name, on)))
                    if state.measurements
                    else None
                )
                self.controls[name] = Control(name, state.config, partial(self.set_value, name), free)
                self._sliders.append(self.controls[name].layout)
            values, row = self._values.get(name), state.fitted_value(name)
            value = value_at(state.shown_config, name) if values is None else float(values[state.row % values.size])
            remark = f"fitted, error {row.rounded()[1]}" if row else "fitted" * (name in state.fitted)
            self.controls[name].show(
                value if isinstance(value, float) else None, state.config, name in state.settings.names, remark
            )
        others = {"add a key …": ""} | {name: name for name in state.offered if name not in state.sliders}
        if others != self._adder.options:
            self._adder.param.update(options=others, value="")

    def _show_progress(self, task: str, done: int, total: int) -> None:
        self._task.object = escape(f"{task}: {done} of {total}" if total else task)
        self._bar.param.update(visible=bool(total), value=round(100 * done / total) if total else 0)

    def _say(self, kind: str, text: str) -> None:
        self._status.object = "".join(_message(kind, line) for line in text.splitlines())


def _caption(data: Measurement, row: int, model: Array) -> str:
    """Says where a spectrum was measured, and how far the model is from it."""
    residual, axis = data.values[row] - model, AXES.get(data.axis_name or "")
    place = f"{axis.label} {data.axis[row]:.4g} {axis.unit}: " if axis and data.axis is not None else ""
    if np.isnan(residual).all():
        return f"{place}no data"
    share = np.sqrt(np.nanmean(residual**2)) / (np.nanmax(data.values) - np.nanmin(data.values))
    return f"{place}residual {100 * share:.2g} % of the data's range"


def _message(kind: str, text: str) -> str:
    label = "" if kind == "note" else f"{kind}: "
    style = f"border-left: 3px solid {_COLOURS[kind]}; padding-left: 0.6em; margin: 0 0 0.4em; overflow-wrap: anywhere"
    return f'<p style="{style}">{label}{escape(text)}</p>'


def _number(name: str, value: float | str) -> float:
    try:
        return float(value)
    except ValueError:
        raise InputError(f"{name}: {value!r} is no number. Write one such as 1.64 or 2e12.") from None
