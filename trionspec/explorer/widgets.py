"""What the parts of a page share: their way to the session, and plain pieces of text."""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from html import escape
from typing import Any

import panel as pn

from trionspec.errors import InputError
from trionspec.explorer.session import Session

WIDE: dict[str, Any] = {"sizing_mode": "stretch_width"}
_COLOURS = {"error": "#B00020", "do not quote": "#B00020", "warning": "#D55E00", "note": "#0072B2"}


class Wiring:
    """Passes on what the user does to a tab's widgets, and not what the page itself writes into them."""

    def __init__(self, session: Session) -> None:
        self.session, self._is_showing = session, False

    @contextmanager
    def showing(self) -> Iterator[None]:
        """Within the block the session stands still, and widgets can be set without calling back."""
        with self.session.lock:
            self._is_showing = True
            try:
                yield
            finally:
                self._is_showing = False

    def watch(self, widget: Any, action: Callable[[Any], object], parameter: str = "value") -> Any:
        """Calls `action` with each value that the user gives a widget, and returns the widget."""

        def call(event: Any) -> None:
            with self.session.lock:
                if not self._is_showing:
                    action(event.new)

        widget._debounce = 0  # Panel would collect events for 50 ms. The worker skips those that come too fast.
        widget.param.watch(call, parameter)
        return widget


class Slider:
    """A bare slider, which stops at whole positions from 0 on. The text or the field beside it tells its value.

    The widget always runs from 0 to 1. If its ends moved, Bokeh would clamp its value, and report that as the user's.
    """

    def __init__(self, wiring: Wiring, on_move: Callable[[int], object]) -> None:
        grey = [".noUi-connect { background: #e6e6e6 !important }"]  # also once it was disabled
        self.widget = pn.widgets.FloatSlider(show_value=False, tooltips=False, margin=(6, 12), stylesheets=grey, **WIDE)
        wiring.watch(self.widget, lambda _: on_move(self._position))

    def show(self, position: float, last: int) -> None:
        """Moves the handle, unless it is there: an echo would pull at a handle that the user is dragging."""
        self.widget.step = 1 / last
        if self._position != round(position):
            self.widget.value = min(position / last, 1)

    @property
    def _position(self) -> int:
        return round((self.widget.value or 0) / self.widget.step)


def button(label: str, action: Callable[[], object], **options: Any) -> Any:
    """Makes a button."""
    return pn.widgets.Button(label=label, on_click=lambda _: action(), **{"margin": 5, "align": "center"} | options)


def field(**options: Any) -> Any:
    """Makes a low field for a number or a name."""
    style = ".bk-input { min-height: 0; padding: 0 5px }"
    return pn.widgets.TextInput(height=26, align="center", stylesheets=[style], **options)


def text_pane(text: str = "", **options: Any) -> Any:
    """Makes a pane for escaped text, in which no formula is set."""
    return pn.pane.HTML(text, disable_math=True, **options)


def message(kind: str, text: str) -> str:
    """Writes a message as HTML, in the colour of its kind."""
    style = f"border-left: 3px solid {_COLOURS[kind]}; padding-left: 0.6em; margin: 0.2em 0; overflow-wrap: anywhere"
    label = "" if kind == "note" else f"{kind}: "
    return f'<p style="{style}; white-space: pre-line">{label}{escape(text)}</p>' if text else ""


def css_classes(kind: str, name: str) -> list[str]:
    """Marks the widgets of a key or an axis, whose name may hold any letters."""
    return [re.sub(r"\W", "-", f"{kind}-{name}")]


def number(name: str, typed: float | str) -> float:
    """Reads the text of a field."""
    try:
        return float(typed)
    except ValueError:
        raise InputError(f"{name}: {typed!r} is no number. Write one such as 1.64 or 2e12.") from None
