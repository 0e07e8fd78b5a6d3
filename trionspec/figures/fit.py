"""A fit: data, model and residual side by side with a few cuts, and what it found for each spectrum of a map."""

from typing import NamedTuple

import h5py
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import CenteredNorm, Normalize
from matplotlib.figure import Figure, SubFigure
from matplotlib.lines import Line2D

from trionspec.figures.style import COLOURS, ENERGY, WIDTH, Figures, material, power_of_ten, state_name, stored_keys
from trionspec.figures.sweeps.cut import spread
from trionspec.files.results import values as read
from trionspec.model.axes import AXES, DENSITY
from trionspec.model.observables import EMISSION, OBSERVABLES
from trionspec.model.units import Array

_DATA, _MODEL, _SPIKE = "#808080", "#D55E00", "#0072B2"
_CUTS = 5


class _MapAxis(NamedTuple):
    """What a map steps, in a handy unit."""

    values: Array
    name: str
    unit: str

    @property
    def label(self) -> str:
        return f"{self.name} ({self.unit})"


def figures(file: h5py.File) -> Figures:
    """Draws the figures of a fit.h5. Files of format 2 hold neither densities nor heights."""
    title = stored_keys(file).get("fit", {}).get("title", material(file))
    state = "" if file.attrs["converged"] else ", NOT CONVERGED"
    figure = _comparison(file)
    figure.suptitle(f"{title}: residual {100 * file.attrs['relative_residual']:.2g} % of the range{state}")
    yield "fit", figure
    if len(file["data"]) == 1:
        return
    if "line_height" in file:
        figure = _heights(file)
        figure.suptitle(f"{title}: fitted light of each line{state}")
        yield "fit_heights", figure
    elif "spectrum_density_cm2" in file and np.any(file["spectrum_density_error_cm2"][()] != 0):
        figure = _densities(file)
        figure.suptitle(f"{title}: fitted density{state}")
        yield "fit_density", figure


def _comparison(file: h5py.File) -> Figure:
    observable = OBSERVABLES[file.attrs["quantity"]]
    quantity = f"{observable.label} (counts)" if observable is EMISSION else observable.label
    model = "fitted model" if "parameter" in file else "model"
    figure = _map(file, quantity, model) if len(file["data"]) > 1 else _spectrum(file, quantity)
    handles = [
        Line2D([], [], color=_DATA, marker=".", linestyle="", label="data"),
        Line2D([], [], color=_MODEL, label=model),
    ]
    if file["spike"][()].any():
        handles.append(Line2D([], [], color=_SPIKE, marker="x", markersize=4, linestyle="", label="spike, left out"))
    figure.legend(handles=handles, loc="outside lower center", ncols=3)
    return figure


def _draw_cut(panel: Axes, file: h5py.File, row: int, offset: float = 0.0) -> None:
    """Draws one spectrum and its model. A spike is marked on the model, so that it cannot set the scale."""
    energy, spike, model = file["energy_eV"][()], file["spike"][row] > 0, file["model"][row] + offset
    panel.plot(energy[~spike], file["data"][row][~spike] + offset, ".", color=_DATA, markersize=2, rasterized=True)
    panel.plot(energy, model, color=_MODEL, linewidth=0.9)
    panel.plot(energy[spike], model[spike], "x", color=_SPIKE, markersize=4)
    panel.margins(x=0)


def _spectrum(file: h5py.File, quantity: str) -> Figure:
    figure = Figure((WIDTH, 4.4))
    top, bottom = figure.subplots(2, sharex=True, height_ratios=(3, 1))
    _draw_cut(top, file, 0)
    top.set_ylabel(quantity)
    bottom.axhline(0, color=_MODEL, linewidth=0.6)
    bottom.plot(file["energy_eV"][()], file["residual"][0], color=_DATA, linewidth=0.7)
    bottom.set(xlabel=ENERGY, ylabel="data − model")
    return figure


def _map_axis(file: h5py.File) -> _MapAxis:
    axis = AXES[file.attrs["axis"]]
    values = file[axis.name][()]
    scale, unit = power_of_ten(values) if axis is DENSITY else (1.0, axis.unit)
    return _MapAxis(values / scale, axis.label, unit)


def _short(value: float) -> str:
    return f"{value:.3g}".replace("-", "−")


def _edges(values: Array) -> Array:
    """Finds the edges of a map's cells. The outer cells are whole, since a map may have few rows."""
    middles = (values[1:] + values[:-1]) / 2
    return np.concatenate([2 * values[:1] - middles[:1], middles, 2 * values[-1:] - middles[-1:]])


def _map(file: h5py.File, quantity: str, model: str) -> Figure:
    figure, axis = Figure((WIDTH, 6.2)), _map_axis(file)
    upper, lower = figure.subfigures(2, squeeze=False, height_ratios=(1, 1.05))[:, 0]
    _draw_maps(upper, file, axis, quantity, model)

    energy, curves, panel = file["energy_eV"][()], file["model"][()], lower.subplots()
    cuts = np.argsort(axis.values, kind="stable")[spread(axis.values.size, _CUTS)]
    step = 0.8 * np.median(np.ptp(curves[cuts], axis=1)) or np.nanmax(np.abs(file["residual"][()]))
    for number, row in enumerate(cuts):
        _draw_cut(panel, file, row, number * step)
        end = energy[-1], curves[row, -1] + number * step
        panel.annotate(f"{_short(axis.values[row])} {axis.unit}", end, (3, 0), textcoords="offset points", va="center")
    panel.set(xlabel=ENERGY, ylabel=f"{quantity}, offset")
    return figure


def _draw_maps(figure: SubFigure, file: h5py.File, axis: _MapAxis, quantity: str, model: str) -> None:
    """Draws data, model and residual in colour."""
    energy, residual = file["energy_eV"][()], file["residual"][()]
    # A voltage that comes back cannot be a coordinate, so such a map is drawn in the order measured.
    distinct = np.unique(axis.values).size == axis.values.size
    rows = np.argsort(axis.values) if distinct else np.arange(axis.values.size)
    heights = axis.values[rows] if distinct else rows

    maps = {"data": file["data"][()], model: file["model"][()], "data − model": residual}
    counted = residual + maps[model]
    low, high, largest = np.nanmin(counted), np.nanmax(counted), np.nanpercentile(np.abs(residual), 99.8)
    panels, meshes = figure.subplots(1, 3, sharex=True, sharey=True), []
    for panel, (title, shown) in zip(panels, maps.items(), strict=True):
        norm = CenteredNorm(0, largest or 1.0) if shown is residual else Normalize(low, high)
        colours = "RdBu_r" if shown is residual else "viridis"
        edges = _edges(energy), _edges(heights)
        meshes.append(panel.pcolormesh(*edges, shown[rows], norm=norm, cmap=colours, rasterized=True))
        panel.set(title=title, xlabel=ENERGY)
        panel.locator_params(axis="x", nbins=4)
    spike_rows, spike_columns = np.nonzero(file["spike"][()][rows])
    panels[2].plot(energy[spike_columns], heights[spike_rows], "x", color=_SPIKE, markersize=3, markeredgewidth=0.6)
    panels[0].set_ylabel(axis.label if distinct else f"{axis.label},\nin the order measured")
    if not distinct:
        ticks = spread(axis.values.size, 7)
        panels[0].set_yticks(ticks, [_short(value) for value in axis.values[ticks]])
    figure.colorbar(meshes[0], ax=panels[:2], location="bottom", label=quantity, aspect=40, shrink=0.8)
    figure.colorbar(meshes[2], ax=panels[2], location="bottom", label="residual", aspect=20, shrink=0.8)


def _densities(file: h5py.File) -> Figure:
    """Draws each spectrum's density, and under it the error, which is often too small to show as a bar."""
    figure, axis = Figure((0.7 * WIDTH, 4.0)), _map_axis(file)
    top, bottom = figure.subplots(2, sharex=True, height_ratios=(5, 2))
    density, error = file["spectrum_density_cm2"][()], file["spectrum_density_error_cm2"][()]
    carrier, known = read(file["spectrum_carrier"]), np.isfinite(error)
    (scale, unit), (error_scale, error_unit) = power_of_ten(density), power_of_ten(np.where(known, error, 0.0))
    kinds = {f"{kind}s": (colour, (carrier == kind) & (density > 0)) for kind, colour in COLOURS.items()}
    for label, (colour, chosen) in (kinds | {"no carriers": (_DATA, density == 0)}).items():
        if (rows := chosen & known).any():
            style = {"color": colour, "marker": "o", "markersize": 3, "linestyle": ""}
            top.errorbar(axis.values[rows], density[rows] / scale, error[rows] / scale, label=label, **style)
            bottom.plot(axis.values[rows], error[rows] / error_scale, **style)
    if not known.all():
        top.plot(axis.values[~known], density[~known] / scale, "x", color=_DATA, markersize=4, label="undetermined")
    top.set_ylabel(f"density ({unit})")
    top.legend()
    bottom.set(xlabel=axis.label, ylabel=f"its error\n({error_unit})")
    bottom.set_ylim(bottom=0)
    return figure


def _heights(file: h5py.File) -> Figure:
    figure, axis = Figure((0.7 * WIDTH, 3.2)), _map_axis(file)
    panel = figure.subplots()
    for label, heights in zip(read(file["line"]), file["line_height"][()].T, strict=True):
        if heights.any():
            panel.plot(axis.values, heights, "o-", markersize=2.5, linewidth=0.6, label=state_name(label))
    panel.set(xlabel=axis.label, ylabel="area in the window (counts × eV)")
    if panel.lines:
        panel.legend()
    return figure
