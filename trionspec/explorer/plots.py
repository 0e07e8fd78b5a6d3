"""The page's plots: one spectrum with its residual, and the maps of data and model. What lags behind is pale."""

from collections.abc import Callable
from typing import Any

import numpy as np
from bokeh.events import Tap
from bokeh.layouts import column, row
from bokeh.models import ColumnDataSource, LinearColorMapper, Range1d
from bokeh.models.annotations import LabelSet, Span
from bokeh.palettes import Category10_10
from bokeh.plotting import figure
from matplotlib.colors import to_hex
from matplotlib.ticker import MaxNLocator

from trionspec.explorer.cuts import Cut
from trionspec.explorer.drawing import Curve
from trionspec.explorer.session import Session
from trionspec.explorer.state import State
from trionspec.figures.look import PLAIN
from trionspec.figures.measured import DATA, MODEL
from trionspec.figures.scans import Steps, short, spread
from trionspec.figures.style import ENERGY
from trionspec.fitting.problem.problem import observable_of
from trionspec.model.units import Array

_MOST_POINTS = 4000  # of a curve, and four times those of a map's row
_LABEL_LEVELS = 3
_PALE = 0.3


def _figure(height: int, **options: Any) -> Any:
    tools = "box_zoom,pan,reset,save"
    made = figure(height=height, sizing_mode="stretch_width", tools=tools, active_drag="box_zoom", **options)
    made.toolbar.logo, made.toolbar.autohide, made.min_border_left = None, True, 70
    made.axis.axis_label_text_font_style = "normal"
    return made


def _source(name: str, *columns: str) -> ColumnDataSource:
    return ColumnDataSource({one: [] for one in columns}, name=name)


def _labels(source: ColumnDataSource, **options: Any) -> LabelSet:
    return LabelSet(x="energy", y="height", text="name", x_offset=4, text_font_size="12px", source=source, **options)


class Plots:
    """Bokeh's figures, whose data are replaced in place.

    `on_click` gets the photon energy of a click on the data, and the row of a click on a map. Either may be None.
    """

    def __init__(self, session: Session, on_click: Callable[[float | None, int | None], None]) -> None:
        self._session, self._shown = session, dict[str, Any]()
        state = session.state
        has_data, has_map = bool(state.measurements), bool(state.cut)
        self._curves = _source("curves", "energy", "data", "model", "residual")
        self._spikes, self._lines = _source("spikes", "energy", "data"), _source("lines", "energy", "name", "height")
        self._points = _source("points", "energy", "data", "colour")
        height = 500 - 100 * has_data - 160 * has_map
        self._spectrum = top = _figure(height, x_range=(0, 1), name="spectrum")
        self._markers = top.vspan(x="energy", source=self._lines, line_color="#999999", line_dash="dotted").glyph
        top.scatter("energy", "data", source=self._curves, color=DATA, size=2.5, line_color=None)
        top.scatter("energy", "data", source=self._spikes, color="#B00020", size=7, marker="x")
        self._model = top.line("energy", "model", source=self._curves, color=MODEL, line_width=1.8).glyph
        top.scatter("energy", "data", source=self._points, color="colour", size=10, line_color="white")
        self._names = _labels(self._lines, y_units="screen")
        top.add_layout(self._names)
        top.y_range.range_padding, self._top = 0.4, height - (35 if has_data else 70)
        panels = [top]
        if has_data:
            panels.append(_figure(130, x_range=top.x_range, y_axis_label="data − model", toolbar_location=None))
            panels[-1].line("energy", "residual", source=self._curves, color=DATA)
            panels[-1].yaxis.ticker.desired_num_ticks = 3
            panels[-1].min_border_right, top.xaxis.visible = 30, False
            top.on_event(Tap, lambda event: on_click(event.x, None))
        panels[-1].xaxis.axis_label = ENERGY
        self._lay_out_maps(("data", "model") if has_data else ("model",), on_click)
        self.layout = column(self._map_row, *panels, sizing_mode="stretch_width")

    def _lay_out_maps(self, titles: tuple[str, ...], on_click: Callable[[float | None, int | None], None]) -> None:
        self._colours = LinearColorMapper(palette=["white"], nan_color="#eeeeee")
        self._marker, self._rows = Span(dimension="width", line_width=1, name="marker"), Range1d(start=0, end=1)
        self._maps, self._images = {}, {}
        for title in titles:
            ranges = {"x_range": self._spectrum.x_range, "y_range": self._rows}
            self._maps[title] = panel = _figure(200, title=title, name=title, toolbar_location=None, **ranges)
            source = _source(f"{title} map", "image", "x", "width", "rows")
            self._images[title] = panel.image("image", "x", -0.5, "width", "rows", source=source)
            self._images[title].glyph.color_mapper = self._colours
            panel.add_layout(self._marker)
            panel.xaxis.ticker.desired_num_ticks, panel.min_border_right = 4, 30
            panel.on_event(Tap, lambda at, names=title == "data": on_click(at.x if names else None, round(at.y)))
        self._tracks = _source("tracks", "energy", "height", "colour", "name")
        panel = self._maps[titles[0]]
        panel.scatter(
            "energy", "height", source=self._tracks, color="colour", size=5, line_color="white", line_width=0.5
        )
        panel.add_layout(_labels(self._tracks, text_baseline="middle", background_fill_color="white"))
        self._map_row = row(*self._maps.values(), sizing_mode="stretch_width")

    def show(self) -> None:
        """Shows what the session has computed."""
        session = self._session
        state, curve, reading = session.state, session.curve, session.reading
        if self._is_new("curve", curve) and curve:
            self._show_curve(curve)
        self._model.line_alpha = _PALE if session.task and curve and curve.state is not state and not session.job else 1
        if self._is_new("reading", reading) and reading and curve:
            low, high = curve.energy_eV[[0, -1]]
            lines = sorted(
                (name for name, at in reading.lines.items() if low <= at <= high), key=reading.lines.__getitem__
            )
            heights = [self._top - 14 * (i % _LABEL_LEVELS) for i in range(len(lines))]
            self._lines.data = {"energy": [reading.lines[name] for name in lines], "name": lines, "height": heights}
        self._markers.line_alpha = self._names.text_alpha = (
            1 if reading and curve and reading.state is curve.state else _PALE
        )
        self._map_row.visible = bool(state.cut)
        if self._is_new("tracks", (id(state.tracks), state.row, state.along)):
            self._show_tracks(state)
        if state.cut:
            self._show_maps(state, state.cut)

    def _is_new(self, name: str, value: object) -> bool:
        """Tells whether something differs from what this tab has drawn, so that a large array is sent only once."""
        is_new, self._shown[name] = value != self._shown.get(name), value
        return is_new

    def _show_curve(self, curve: Curve) -> None:
        energy, data, at = curve.energy_eV, curve.state.measurement, curve.state.row
        self._spectrum.yaxis.axis_label = observable_of(curve.state.shown_config).label
        if self._is_new("window", (energy[0], energy[-1])):
            self._spectrum.x_range.update(start=energy[0], end=energy[-1], reset_start=energy[0], reset_end=energy[-1])
        measured = np.full(energy.size, np.nan) if data is None else data.values[at]
        if curve.used is not None:
            spiked = np.isfinite(measured) & ~curve.used[at]
            self._spikes.data = {"energy": energy[spiked], "data": measured[spiked]}
        curves = {"energy": energy, "data": measured, "model": curve.model, "residual": measured - curve.model}
        self._curves.data = {name: values[:: 1 + energy.size // _MOST_POINTS] for name, values in curves.items()}

    def _show_maps(self, state: State, cut: Cut) -> None:
        data, drawn = state.measurement, self._session.map
        self._marker.update(visible=bool(np.isfinite(cut.height)), location=np.nan_to_num(cut.height))
        if self._is_new("cut", (state.dataset, cut.along, cut.rows.tolist())):
            self._show_axis(cut)
            self._images["model"].data_source.data = {"image": [], "x": [], "width": [], "rows": []}
            self._shown["map"] = None
            if data:
                self._show_image("data", data.energy_eV, data.values[cut.rows])
                self._set_colours(state, data.values)
        is_current = drawn is not None and drawn.state.map_inputs == state.map_inputs
        if drawn and is_current and self._is_new("map", drawn):
            self._show_image("model", drawn.energy_eV, drawn.model)
            if not data:
                self._set_colours(state, drawn.model)
        self._images["model"].glyph.global_alpha = 1 if is_current else _PALE

    def _show_axis(self, cut: Cut) -> None:
        """Labels the rows of the maps, with round values if the steps are even."""
        steps, count = Steps.of(cut.along, cut.values), cut.rows.size
        values, ticks = steps.values[spread(count, 5)], spread(count, 5)
        low, step = steps.values.min(), np.ptp(steps.values) / (count - 1)
        if np.abs(steps.values - low - step * np.arange(count)).max() < step / 4:
            values = MaxNLocator(5).tick_values(low, steps.values.max())
            ticks = (values - low) / step
        self._rows.update(start=-0.5, end=count - 0.5)
        for panel in self._maps.values():
            panel.yaxis.ticker, panel.yaxis.axis_label = ticks.tolist(), steps.label
            panel.yaxis.major_label_overrides = dict(zip(ticks.tolist(), map(short, values), strict=True))

    def _set_colours(self, state: State, values: Array) -> None:
        colours = PLAIN.colours(observable_of(state.shown_config).name, values, measured=bool(state.measurements))
        palette = [to_hex(colour) for colour in colours.cmap(np.linspace(0, 1, 255))]
        self._colours.update(palette=palette, low=colours.norm.vmin, high=colours.norm.vmax)

    def _show_image(self, title: str, energy: Array, values: Array) -> None:
        """Draws (row, energy) values in even steps of energy."""
        even = np.linspace(energy[0], energy[-1], min(2 * energy.size, _MOST_POINTS // 4))
        image = values[:, np.interp(even, energy, np.arange(energy.size)).round().astype(int)].astype(np.float32)
        extent = {"x": [energy[0]], "width": [float(np.ptp(energy))], "rows": [len(values)]}
        self._images[title].data_source.data = {"image": [image], **extent}

    def _show_tracks(self, state: State) -> None:
        """Draws the lines of `track`, but not its backgrounds, on the map and the spectrum."""
        on_map, on_spectrum = [], []
        if state.tracks and (data := state.measurement):
            for number, name in enumerate(state.tracks.lines):
                own = [point for point in state.tracks.tracks if point.line == name]
                energy = np.array([None if point.flag == "background" else point.energy_eV for point in own], float)
                colour, here = Category10_10[number % 10], energy[state.row]
                on_spectrum.append((here, np.interp(here, data.energy_eV, data.values[state.row]), colour))
                along = energy[state.cut.rows] if state.cut else energy[:0]
                seen = np.flatnonzero(np.isfinite(along)).tolist()
                on_map += [(along[at], at, colour, name * (at == seen[len(seen) // 2])) for at in seen]
        for source, points in (self._tracks, on_map), (self._points, on_spectrum):
            source.data = {name: [point[i] for point in points] for i, name in enumerate(source.data)}
