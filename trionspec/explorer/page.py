"""The page: buttons at the top, controls on the left, plots on the right, and messages at the bottom.

A page holds no values. It passes what the user does to the session, and `show` writes the session into its widgets.
"""

from collections.abc import Callable
from contextlib import suppress
from html import escape
from pathlib import Path
from typing import Any

import numpy as np
import panel as pn
from bokeh.models import CustomJS
from panel.io.state import set_curdoc
from tornado.ioloop import IOLoop

from trionspec.caveats import Rank, prefixed, rank_of
from trionspec.explorer import edits
from trionspec.explorer.controls import Controls
from trionspec.explorer.drawing import Curve
from trionspec.explorer.pickers import AxisSliders, Choices, Window
from trionspec.explorer.plots import Plots
from trionspec.explorer.questions import Namer, Saver
from trionspec.explorer.session import Session, Task
from trionspec.explorer.state import State
from trionspec.explorer.widgets import WIDE, Wiring, button, message, text_pane

_KINDS = {Rank.DO_NOT_QUOTE: "do not quote", Rank.NOTE: "note"}
_BAR = {"position": "sticky", "z-index": "100", "background": "var(--background-color, white)"}
# It runs in the browser, which alone can know that the server has gone.
_WHEN_CUT_OFF = """
for (const part of document.body.children) Object.assign(part, {inert: true}).style.opacity = 0.4
const notice = document.body.appendChild(document.createElement("p"))
notice.role = "alert"
notice.style = "position: fixed; inset: 0 0 auto; margin: 0; padding: 1em; color: white; background: #B00020"
notice.textContent = "The page has lost its connection to trionspec, and can neither change nor save anything. "
    + "If trionspec still runs, reload the page: your work is kept there."
"""


class Page:
    """One tab of a browser, or one view in a notebook."""

    def __init__(self, session: Session) -> None:
        self._session, self._wiring = session, Wiring(session)
        self._document, self._is_due = pn.state.curdoc, False
        self.layout = self._laid_out()
        self.show()
        self._schedule: Callable[[Callable[[], None]], object]
        if (document := self._document) and document.session_context:
            self._schedule = document.add_next_tick_callback
            document.on_session_destroyed(lambda _: session.listeners.discard(self._show_soon))
            document.config.update(reconnect_session=False, notify_connection_status=False)
            document.js_on_event("connection_lost", CustomJS(code=_WHEN_CUT_OFF))
        else:  # a notebook
            self._schedule = IOLoop.current().add_callback
        if not (session.curve or session.job):
            session.redraw()
        pn.state.onload(self._listen)  # what changes while a browser loads the page may get lost

    def _laid_out(self) -> Any:
        session, wiring = self._session, self._wiring
        has_data = bool(session.state.measurements)
        choices, window, controls, axes = Choices(wiring), Window(wiring), Controls(wiring), AxisSliders(wiring)
        saver, self._namer, self._plots = Saver(wiring), Namer(wiring), Plots(session, self._click)
        self._parts = choices, window, controls, axes, self._namer, self._plots
        self._figures = pn.pane.Bokeh(self._plots.layout, margin=(0, 5), **WIDE)
        self._buttons = (
            button("Fit from here", lambda: session.start("fit"), color="primary", visible=has_data),
            button("Track", lambda: session.start("track"), visible=has_data),
            button("Reset", lambda: session.change(edits.reset)),
        )
        self._stop, self._bar = (
            button("Stop", session.stop),
            pn.indicators.Progress(width=120, height=20, align="center"),
        )
        self._caption, self._outcome, self._warnings, self._status, self._task = (
            text_pane(css_classes=[name], margin=(0, 10), align="center", **WIDE)
            for name in ("caption", "outcome", "warnings", "status", "task")
        )
        title = text_pane(f"<b>trionspec explore</b> {escape(Path(session.state.config._origin).name)}")
        top = pn.FlexBox(title, *self._buttons, saver.layout, align_items="center", styles=_BAR | {"top": "0"})
        # The two columns shrink with the window, and in a narrow one the controls go under the plots.
        left = pn.Column(choices.layout, window.layout, controls.layout)
        left.styles = {"flex": "1 1 300px", "max-width": "450px", "min-width": "0"}
        right = pn.Column(self._figures, axes.layout, self._caption, self._namer.layout, self._warnings)
        right.styles = {"flex": "2 1 400px", "min-width": "0"}
        middle = pn.FlexBox(left, right, flex_wrap="wrap-reverse", align_items="flex-end")
        self._work = pn.Row(self._stop, self._bar, self._task, **WIDE)
        said = self._outcome, self._status, saver.question, self._namer.question, self._work
        if self._document is None:  # in a notebook nothing can stick to the bottom of the window
            return pn.Column(top, pn.Column(*said, min_height=45, **WIDE), middle, **WIDE)
        return pn.Column(top, middle, pn.Column(*said, styles=_BAR | {"bottom": "0"}, **WIDE), **WIDE)

    def _click(self, energy_eV: float | None, height: int | None) -> None:
        if height is not None:
            self._session.change(edits.at_height, height)
        if energy_eV is not None:
            self._namer.ask(energy_eV)

    def show(self) -> None:
        """Writes the session into the widgets. Panel sends the browser only what has changed."""
        session = self._session
        with self._wiring.showing():
            self._is_due, state, task = False, session.state, session.task or Task("")
            for part in self._parts:
                part.show()
            for one in self._buttons:
                one.disabled = bool(session.job)
            self._work.visible, self._stop.visible = bool(session.task or session.job), bool(session.job)
            self._bar.value = round(100 * task.done / task.total) if task.total else -1
            self._task.object = escape(f"{task.name}: {task.done} of {task.total}" if task.total else f"{task.name} …")
            self._status.object, self._outcome.object = message(*session.message), _outcome(state)
            self._caption.object = _caption(session.curve)
            warnings = (*(session.reading.warnings if session.reading else ()), *_track_warnings(state))
            self._warnings.object = "".join(message(_KINDS.get(rank_of(text), "warning"), text) for text in warnings)

    def _listen(self) -> None:
        self._session.listeners.add(self._show_soon)
        self._show_soon()

    def _show_soon(self) -> None:
        """Has the page shown in its turn, once for all changes until then. Any thread may call it."""
        if not self._is_due:
            self._is_due = True
            with suppress(AttributeError, RuntimeError):  # from Bokeh, if it has just destroyed a closed tab
                self._schedule(self._show_in_turn)

    def _show_in_turn(self) -> None:
        with set_curdoc(self._document):
            self.show()
        if self._figures._comms:  # a notebook does not see by itself that a figure has changed
            pn.io.push_notebook(self._figures)


def _outcome(state: State) -> str:
    """Says how the last fit ended, for as long as one of its values stands."""
    if not (state.fit and (state.fitted or state.is_as_fitted)):
        return ""
    since = "" if state.is_as_fitted else " Values have been changed since."
    return message("note" if state.fit.converged else "warning", f"{state.fit._title()}.{since}")


def _track_warnings(state: State) -> list[str]:
    return [*prefixed("Track: ", state.tracks.warnings)] if state.tracks else []


def _caption(curve: Curve | None) -> str:
    """Says how far the model is from the shown spectrum. As in a fit, cosmic spikes count in neither number."""
    if curve is None or curve.used is None or (data := curve.state.measurement) is None:
        return ""
    if not (residual := (data.values[curve.state.row] - curve.model)[curve.used[curve.state.row]]).size:
        return "this spectrum has no data"
    share = np.sqrt(np.mean(residual**2)) / np.ptp(data.values[curve.used])
    return f"residual of this spectrum: {100 * share:.3g} % of the data's range"
