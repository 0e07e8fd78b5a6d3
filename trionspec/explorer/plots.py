"""The page's plots: one spectrum with its residual, and the maps of data and model."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from bokeh.layouts import column, row
from bokeh.models import ColumnDataSource, LinearColorMapper, Range1d
from bokeh.models.annotations import LabelSet, Span
from bokeh.plotting import figure
from matplotlib.colors import to_hex

from trionspec.figures.colours import map_colours
from trionspec.figures.measured import DATA, MODEL
from trionspec.figures.style import ENERGY
from trionspec.model.axes import AXES
from trionspec.model.observables import OBSERVABLES
from trionspec.model.units import Array
from trionspec.readers.measured.measurement import Measurement

_MOST_POINTS = 4000  # of a curve, and of a map's row
_LABEL_LEVELS = 3


def _figure(height: int, **options: Any) -> Any:
    tools = "box_zoom,pan,reset,save"
    made = figure(height=height, sizing_mode="stretch_width", tools=tools, active_drag="box_zoom", **options)
    made.toolbar.logo, made.toolbar.autohide, made.min_border_left = None, True, 70
    made.axis.axis_label_text_font_style = "normal"
    return made


class Plots:
    """Bokeh's figures, whose data are replaced in place."""

    def __init__(self, has_data: bool, has_map: bool) -> None:
        self.curves = ColumnDataSource({name: [] for name in ("energy", "data", "model", "residual")}, name="curves")
        self._lines = ColumnDataSource({"energy": [], "name": [], "height": []}, name="lines")
        height = 250 if has_map else 400 if has_data else 520
        self._spectrum = top = _figure(height, x_range=(0, 1))
        top.vspan(x="energy", source=self._lines, line_color="#bbbbbb", line_dash="dotted")
        top.scatter("energy", "data", source=self.curves, color=DATA, size=2.5, line_color=None)
        top.line("energy", "model", source=self.curves, color=MODEL, line_width=1.8)
        top.add_layout(
            LabelSet(
                x="energy",
                y="height",
                y_units="screen",
                text="name",
                x_offset=3,
                text_font_size="12px",
                source=self._lines,
            )
        )
        top.y_range.range_padding, self._top = 0.4, height - (35 if has_data else 70)
        panels = [top]
        if has_data:
            panels.append(_figure(140, x_range=top.x_range, y_axis_label="data − model", toolbar_location=None))
            panels[-1].line("energy", "residual", source=self.curves, color=DATA)
            panels[-1].yaxis.ticker.desired_num_ticks = 3
            panels[-1].min_border_right, top.xaxis.visible = 30, False
        panels[-1].xaxis.axis_label = ENERGY
        self._colours, self._marker = (
            LinearColorMapper(palette=["white"], nan_color="#eeeeee"),
            Span(dimension="width", line_width=1),
        )
        self._images = {title: ColumnDataSource(self._image(np.zeros((1, 1)))) for title in ("data", "model")}
        self._rows, self._maps = Range1d(start=0, end=1), []
        for title, source in self._images.items():
            self._maps.append(_figure(200, title=title, x_range=top.x_range, y_range=self._rows, toolbar_location=None))
            self._maps[-1].image(
                "image", x="x", y=-0.5, dw="width", dh="rows", source=source, color_mapper=self._colours
            )
            self._maps[-1].add_layout(self._marker)
        self._map_row = row(*self._maps, sizing_mode="stretch_width", visible=has_map)
        self.layout = column(self._map_row, *panels, sizing_mode="stretch_width")
        self._shown: tuple[object, str] | None = None

    def show_spectrum(
        self, energy: Array, model: Array, lines: Mapping[str, float], quantity: str, data: Measurement | None, at: int
    ) -> None:
        """Draws the model and the names of its lines, over the spectrum `at` of the data."""
        if self._shown is None or self._shown[0] is not data or self._shown[1] != quantity:
            self._shown = data, quantity
            self._turn_to(energy, quantity, data)
        measured, step = (
            np.full(energy.size, np.nan) if data is None else data.values[at],
            1 + energy.size // _MOST_POINTS,
        )
        curves = {"energy": energy, "data": measured, "model": model, "residual": measured - model}
        self.curves.data = {name: curve[::step] for name, curve in curves.items()}
        within = sorted((at_eV, name) for name, at_eV in lines.items() if energy[0] <= at_eV <= energy[-1])
        self._lines.data = {
            "energy": [float(at_eV) for at_eV, _ in within],
            "name": [name for _, name in within],
            "height": [self._top - 14 * (i % _LABEL_LEVELS) for i in range(len(within))],
        }
        if data is not None and data.axis is not None:
            self._marker.location = row_order(data).tolist().index(at)

    def show_map(self, title: str, data: Measurement, values: Array) -> None:
        """Draws the map of the "data" or the "model", with a row for each spectrum and even steps of energy."""
        energy = data.energy_eV
        even = np.linspace(energy[0], energy[-1], min(2 * energy.size, _MOST_POINTS // 4))
        nearest = np.interp(even, energy, np.arange(energy.size)).round().astype(int)
        self._images[title].data = self._image(values[row_order(data)][:, nearest], energy[0], float(np.ptp(energy)))

    def _turn_to(self, energy: Array, quantity: str, data: Measurement | None) -> None:
        self._spectrum.yaxis.axis_label = OBSERVABLES[quantity].label
        self._spectrum.x_range.update(start=energy[0], end=energy[-1], reset_start=energy[0], reset_end=energy[-1])
        self._map_row.visible = data is not None and len(data.values) > 1
        if data is None or data.axis is None or data.axis_name is None:
            return
        colours, count, axis = map_colours(quantity, data.values), len(data.values), AXES[data.axis_name]
        palette = [to_hex(colour) for colour in colours.cmap(np.linspace(0, 1, 255))]
        self._colours.update(palette=palette, low=colours.norm.vmin, high=colours.norm.vmax)
        self._rows.update(start=-0.5, end=count - 0.5)
        ticks, values = np.unique(np.linspace(0, count - 1, 5).round().astype(int)).tolist(), data.axis[row_order(data)]
        for panel in self._maps:
            panel.yaxis.ticker, panel.yaxis.axis_label = ticks, f"{axis.label} ({axis.unit})"
            panel.yaxis.major_label_overrides = {tick: f"{values[tick]:.3g}" for tick in ticks}
        self.show_map("data", data, data.values)

    @staticmethod
    def _image(values: Array, first: float = 0.0, width: float = 1.0) -> dict[str, Any]:
        return {"image": [values.astype(np.float32)], "x": [first], "width": [width], "rows": [len(values)]}


def row_order(data: Measurement) -> Array:
    """Lists the spectra of a map by their axis, or as measured if a value comes back."""
    if data.axis is None or np.unique(data.axis).size < data.axis.size:
        return np.arange(len(data.values))
    return np.argsort(data.axis)
