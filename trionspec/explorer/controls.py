"""The column of sliders: a control for each key, and the list that adds one."""

from html import escape
from math import inf

import panel as pn

from trionspec.explorer import edits, keys
from trionspec.explorer.state import State
from trionspec.explorer.widgets import WIDE, Slider, Wiring, button, css_classes, field, number, text_pane
from trionspec.fitting.problem.start_values import value_at
from trionspec.model.units import Array


class Controls:
    """A control for each of the state's sliders. A new one comes first, just under the list."""

    def __init__(self, wiring: Wiring) -> None:
        self._wiring, self._controls = wiring, dict[str, Control]()
        self._list = pn.widgets.Select(css_classes=["adder"], margin=5, styles={"min-width": "0"}, **WIDE)
        self._add = button("Add", lambda: wiring.session.change(edits.with_slider, self._list.value))
        wiring.watch(self._list, lambda name: self._add.param.update(disabled=not name))
        scrolling = {"max-height": "max(100vh - 210px, 240px)", "overflow": "hidden auto", "overflow-anchor": "none"}
        self._column = pn.Column(styles=scrolling, **WIDE)
        self.layout = pn.Column(pn.Row(self._list, self._add, **WIDE), self._column, **WIDE)

    def show(self) -> None:
        """Shows the session's state."""
        session = self._wiring.session
        state = session.state
        if tuple(self._controls) != state.sliders:
            has_grown = len(state.sliders) > len(self._controls)
            self._controls = {name: self._controls.get(name) or Control(name, self._wiring) for name in state.sliders}
            self._column.objects = [control.layout for control in self._controls.values()]
            if has_grown:
                self._column.scroll_to(0)
        for control in self._controls.values():
            control.show()
        others = [
            name for name in (session.reading.usable_keys if session.reading else ()) if name not in state.sliders
        ]
        if ["", *others] != self._list.values:
            options = {"a slider for …": ""} | {keys.title(name, state.config): name for name in others}
            self._list.param.update(options=options, value=self._list.value if self._list.value in others else "")
        self._add.disabled = bool(session.job) or not self._list.value


class Control:
    """One key: its name, a box that frees it, a button that removes it, a slider and a number field."""

    def __init__(self, name: str, wiring: Wiring) -> None:
        self._name, self._session = name, (session := wiring.session)
        self._title = escape(keys.title(name, session.state.config))
        self._label = text_pane(margin=(2, 6, 0, 6), styles={"min-width": "0", "overflow-wrap": "anywhere"}, **WIDE)
        self._box = pn.widgets.Checkbox(label="fit", margin=(2, 6, 0, 0), visible=bool(session.state.measurements))
        wiring.watch(self._box, lambda is_free: session.change(edits.with_free, name, is_free))
        bare = [".bk-btn.bk-btn-default { padding: 0 6px; background: none }"]
        self._remove = button(
            "×", lambda: session.change(edits.without_slider, name), margin=0, align="start", stylesheets=bare
        )
        self._slider = Slider(wiring, lambda position: self._set(self._span.at(position)))
        self._field = wiring.watch(field(width=115, margin=(0, 6, 3, 0)), self._set)
        unit = text_pane(keys.unit_text(name), width=50, margin=(4, 0))
        rows = (
            pn.Row(self._label, self._box, self._remove, **WIDE),
            pn.Row(self._slider.widget, self._field, unit, **WIDE),
        )
        self.layout = pn.Column(*rows, css_classes=css_classes("key", name), **WIDE)
        self._span = keys.Span(inf, -inf, 1)  # it holds no value yet

    def show(self) -> None:
        """Shows the key as the state has it. A value outside the slider's range gives that a new one."""
        name, state, is_busy = self._name, self._session.state, bool(self._session.job)
        value, idle, is_free = state.value(name), state.why_idle(name), name in state.settings.names
        if value is None and (used := self._used()) is not None:
            value = used.item(state.row % used.size)
        remarks = filter(None, (state.fit_remark(name, state.dataset), _of_law(name, state), idle))
        self._label.object = f"{self._title} <i>{escape('; '.join(remarks))}</i>"
        is_locked = is_busy or state.settings.list_of(name) != "free"
        self._box.param.update(value=is_free, disabled=is_locked or bool(idle and not is_free))
        self._remove.disabled = is_locked
        text = "" if value is None else f"{value:.7g}".replace("e+", "e")
        self._field.param.update(value=text, disabled=is_busy or bool(idle))
        self._slider.widget.disabled = self._field.disabled or value is None
        if value is not None:
            if not self._span.low <= value <= self._span.high:
                self._span = keys.span_around(name, value, state.config)
            self._slider.show(self._span.position(value), round(self._span.position(self._span.high)))

    def _set(self, typed: float | str) -> None:
        self._session.change(lambda state: edits.with_value(state, self._name, number(self._name, typed), self._used()))

    def _used(self) -> Array | None:
        """Finds what the model has used for a key that the config leaves to it."""
        curve = self._session.curve
        return curve.values.get(self._name) if curve and curve.state.dataset == self._session.state.dataset else None


def _of_law(name: str, state: State) -> str:
    """Says that a width follows a law in temperature, or that a number has taken the place of one."""
    if isinstance(value_at(state.shown_config, name), dict):
        return "from its law in temperature"
    if isinstance(value_at(state.original, name), dict):
        return "replaces its law in temperature, which Reset brings back"
    return ""
