"""Measured spectra with a model, as the figures of `fit` and `track` both draw them.

A `part` is the group of a result file that holds one data set. Unless a fit has [datasets], it is the file itself.
"""

from collections.abc import Mapping
from typing import NamedTuple

import h5py
import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable

from trionspec.figures.style import ENERGY, power_of_ten
from trionspec.figures.sweeps.cut import spread
from trionspec.model.axes import AXES, DENSITY
from trionspec.model.observables import OBSERVABLES
from trionspec.model.units import Array

DATA, MODEL, SPIKE, MISFIT = "#808080", "#D55E00", "#0072B2", "#009E73"
_CUTS = 5
_MOST_DOTS = 20_000  # of one spectrum: more would only blacken the same pixels
_CROWDED = 0.07  # of a panel's width: names that stand closer are put above each other


class MapAxis(NamedTuple):
    """What a map steps, in a handy unit."""

    values: Array
    name: str
    unit: str

    @property
    def label(self) -> str:
        return f"{self.name} ({self.unit})"


def residual_text(part: h5py.Group) -> str:
    return f"residual {100 * part.attrs['relative_residual']:.2g} % of the range"


def quantity_label(part: h5py.Group) -> str:
    observable = OBSERVABLES[part.attrs["quantity"]]
    return f"{observable.label} (counts)" if observable.in_counts or part.attrs.get("counts") else observable.label


def model_label(part: h5py.Group) -> str:
    return "fitted model" if "parameter" in part.file else "model"


def draw_cut(panel: Axes, part: h5py.Group, row: int, offset: float = 0.0, labelled: bool = False) -> None:
    """Draws one spectrum and its model. A spike is marked on the model, so that it cannot set the scale."""
    energy, spike, model = part["energy_eV"][()], part["spike"][row] > 0, part["model"][row] + offset
    dots = np.flatnonzero(~spike)[:: 1 + energy.size // _MOST_DOTS]
    names = ("data", model_label(part)) if labelled else (None, None)
    data = part["data"][row][dots] + offset
    panel.plot(energy[dots], data, ".", color=DATA, markersize=2, rasterized=True, label=names[0])
    panel.plot(energy, model, color=MODEL, linewidth=0.9, label=names[1])
    if spike.any():
        panel.plot(energy[spike], model[spike], "x", color=SPIKE, markersize=4)
    panel.margins(x=0)


def map_axis(part: h5py.Group) -> MapAxis:
    axis = AXES[part.attrs["axis"]]
    values = part[axis.name][()]
    scale, unit = power_of_ten(values) if axis is DENSITY else (1.0, axis.unit)
    return MapAxis(values / scale, axis.label, unit)


def _short(value: float) -> str:
    return f"{value:.3g}".replace("-", "−")


def _edges(values: Array) -> Array:
    """Finds the edges of a map's cells. The outer cells are whole, since a map may have few rows."""
    middles = (values[1:] + values[:-1]) / 2
    return np.concatenate([2 * values[:1] - middles[:1], middles, 2 * values[-1:] - middles[-1:]])


def draw_cuts(panel: Axes, part: h5py.Group) -> None:
    """Draws a few spectra of a map above each other."""
    energy, curves, axis = part["energy_eV"][()], part["model"][()], map_axis(part)
    cuts = np.argsort(axis.values, kind="stable")[spread(axis.values.size, _CUTS)]
    step = 0.8 * np.median(np.ptp(curves[cuts], axis=1)) or np.nanmax(np.abs(part["residual"][()]))
    for number, row in enumerate(cuts):
        draw_cut(panel, part, row, number * step, labelled=number == 0)
        end = energy[-1], curves[row, -1] + number * step
        panel.annotate(f"{_short(axis.values[row])} {axis.unit}", end, (3, 0), textcoords="offset points", va="center")
    panel.set(xlabel=ENERGY, ylabel=f"{quantity_label(part)}, offset")


def name_lines(panel: Axes, part: h5py.Group, lines: Mapping[str, float]) -> None:
    """Marks and names the lines at some energies in eV, whether or not anything is to be seen there."""
    (low, high), previous, level, levels = part["energy_eV"][()][[0, -1]], -np.inf, 0, 1
    for name, energy in sorted(lines.items(), key=lambda line: line[1]):
        if low <= energy <= high:
            level = (level + 1) % 3 if energy - previous < _CROWDED * (high - low) else 0
            previous, levels = energy, max(levels, level + 1)
            panel.axvline(energy, color="0.75", linestyle=":", linewidth=0.7, zorder=0)
            top = panel.get_xaxis_transform()
            panel.annotate(name, (energy, 1), (2, -11 - 10 * level), xycoords=top, textcoords="offset points")
    panel.margins(y=0.04 + 0.06 * levels)


def draw_residual(panel: Axes, part: h5py.Group) -> None:
    """Draws the residual of one spectrum, with the misfit if the fit allowed for one."""
    panel.axhline(0, color=MODEL, linewidth=0.6)
    panel.plot(part["energy_eV"][()], part["residual"][0], color=DATA, linewidth=0.7)
    if "misfit" in part:
        panel.plot(part["energy_eV"][()], part["misfit"][0], color=MISFIT, linewidth=0.9)
    panel.set(xlabel=ENERGY, ylabel="data − model")


def map_rows(part: h5py.Group) -> tuple[Array, Array]:
    """Gives the spectra of a map from the bottom up, and the height of each.

    A voltage that comes back cannot be a coordinate, so such a map is drawn in the order measured.
    """
    values = map_axis(part).values
    return (np.argsort(values), np.sort(values)) if _is_distinct(values) else (np.arange(values.size),) * 2


def _is_distinct(values: Array) -> bool:
    return np.unique(values).size == values.size


def paint(panel: Axes, part: h5py.Group, shown: Array, colours: ScalarMappable) -> None:
    """Draws (spectrum, energy) values as a colour map."""
    (rows, heights), look = map_rows(part), {"norm": colours.norm, "cmap": colours.cmap}
    panel.pcolormesh(_edges(part["energy_eV"][()]), _edges(heights), shown[rows], rasterized=True, **look)  # type: ignore[arg-type]
    panel.set_xlabel(ENERGY)


def label_rows(panel: Axes, part: h5py.Group) -> None:
    """Labels the vertical axis of a map."""
    axis = map_axis(part)
    if _is_distinct(axis.values):
        panel.set_ylabel(axis.label)
        return
    ticks = spread(axis.values.size, 7)
    panel.set_yticks(ticks, [_short(value) for value in axis.values[ticks]])
    panel.set_ylabel(f"{axis.label},\nin the order measured")
