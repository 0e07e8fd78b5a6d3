"""The control of one key: its name, a box that frees it, a slider and a number field."""

from collections.abc import Callable
from html import escape
from typing import Any

import panel as pn

from trionspec.config.parameters import Step
from trionspec.config.schema import Config
from trionspec.config.sheets import first_step
from trionspec.explorer import keys

WIDTH = 430  # pixels of the column of controls


def text_pane(**options: Any) -> Any:
    """Makes a pane for escaped text, in which no formula is set."""
    return pn.pane.HTML("", disable_math=True, **options)


def at_once(widget: Any) -> Any:
    """Spares a widget the 50 ms for which Panel collects its events. The worker skips those that come too fast."""
    widget._debounce = 0
    return widget


class Control:
    """`on_value` gets a number from the slider, or the text of the field. Without `on_free` there is no box."""

    def __init__(
        self, name: str, config: Config, on_value: Callable[[float | str], None], on_free: Callable[[bool], None] | None
    ) -> None:
        self._name, self._is_quiet = name, False
        self._label = text_pane(margin=(2, 6, 0, 6), sizing_mode="stretch_width")
        self._box = pn.widgets.Checkbox(label="fit", margin=(2, 6, 0, 0), visible=on_free is not None)
        self.slider = pn.widgets.FloatSlider(
            show_value=False, tooltips=False, margin=(6, 12), sizing_mode="stretch_width"
        )
        self.slider.stylesheets = [".noUi-connect { background: #e6e6e6 }"]  # also once it was disabled
        self._field = pn.widgets.TextInput(
            width=125, height=26, margin=(0, 6, 3, 0), stylesheets=[".bk-input { min-height: 0 }"]
        )
        # New eigenbases take seconds, so such a key waits until its slider is let go.
        event = "value_throttled" if first_step(config, name) is Step.STATES else "value"
        at_once(self.slider).param.watch(self._unless_quiet(lambda value: on_value(keys.rounded(value))), event)
        at_once(self._field).param.watch(self._unless_quiet(on_value), "value")
        self._box.param.watch(self._unless_quiet(on_free or bool), "value")
        unit = text_pane(width=50, margin=(4, 0))
        unit.object = keys.unit_text(name)
        rows = pn.Row(self._label, self._box), pn.Row(self.slider, self._field, unit)
        self.layout = pn.Column(*rows, width=WIDTH - 20, css_classes=[f"key-{name.replace('.', '-')}"])
        self._has_range = False

    def show(self, value: float | None, config: Config, is_free: bool, remark: str) -> None:
        """Sets the widgets without calling back. A value outside the slider's range gives it a new one."""
        self._is_quiet = True
        self._label.object = f"{escape(self._name)} <i>{escape(remark)}</i>"
        self._box.value, self._field.value = is_free, "" if value is None else f"{value:.7g}".replace("e+", "e")
        self.slider.disabled = value is None
        if value is not None:
            if not (self._has_range and self.slider.start <= value <= self.slider.end):
                span, self._has_range = keys.span_around(self._name, value, config), True
                self.slider.param.update(start=span.low, end=span.high, step=span.step, value=value)
            self.slider.value = value
        self._is_quiet = False

    def _unless_quiet(self, callback: Callable[[Any], object]) -> Callable[[Any], object]:
        return lambda event: None if self._is_quiet else callback(event.new)
