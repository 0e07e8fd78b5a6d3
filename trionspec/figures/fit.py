"""A fit: data, model and residual side by side, with a few cuts."""

import h5py
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import CenteredNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from trionspec.figures.cut import spread
from trionspec.figures.style import ENERGY, NAMES, WIDTH, Figures, material, power_of_ten, stored_config
from trionspec.model.units import Array

_DATA, _MODEL, _SPIKE = "#808080", "#D55E00", "#0072B2"
_CUTS = 5


def figures(file: h5py.File) -> Figures:
    quantity, fitted = NAMES.get(file.attrs["quantity"], file.attrs["quantity"]), "parameter" in file
    model = "fitted model" if fitted else "model"
    figure = _map(file, quantity, model) if len(file["data"]) > 1 else _spectrum(file, quantity)
    title = stored_config(file).get("fit", {}).get("title", material(file))
    state = "" if file.attrs["converged"] else ", NOT CONVERGED"
    figure.suptitle(f"{title}: residual {100 * file.attrs['relative_residual']:.2g} % of the range{state}")
    handles = [
        Line2D([], [], color=_DATA, marker=".", linestyle="", label="data"),
        Line2D([], [], color=_MODEL, label=model),
        Line2D([], [], color=_SPIKE, marker="x", markersize=4, linestyle="", label="spike, left out"),
    ]
    figure.legend(handles=handles[: 2 + bool(file["spike"][()].any())], loc="outside lower center", ncols=3)
    yield "fit", figure


def _cut(panel: Axes, file: h5py.File, row: int, offset: float = 0.0) -> None:
    """A spike is marked on the model, so that it cannot set the scale."""
    energy, spike, model = file["energy_eV"][()], file["spike"][row] > 0, file["model"][row] + offset
    panel.plot(energy[~spike], file["data"][row][~spike] + offset, ".", color=_DATA, markersize=2, rasterized=True)
    panel.plot(energy, model, color=_MODEL, linewidth=0.9)
    panel.plot(energy[spike], model[spike], "x", color=_SPIKE, markersize=4)
    panel.margins(x=0)


def _spectrum(file: h5py.File, quantity: str) -> Figure:
    figure = Figure((WIDTH, 4.4))
    top, bottom = figure.subplots(2, sharex=True, height_ratios=(3, 1))
    _cut(top, file, 0)
    top.set_ylabel(quantity)
    bottom.axhline(0, color=_MODEL, linewidth=0.6)
    bottom.plot(file["energy_eV"][()], file["residual"][0], color=_DATA, linewidth=0.7)
    bottom.set(xlabel=ENERGY, ylabel="data − model")
    return figure


def _scanned(file: h5py.File) -> tuple[Array, str, str]:
    """The axis in a handy unit, its name, and that unit."""
    name = file.attrs["axis"]
    values = file[name][()]
    if name == "density_cm2":
        scale, unit = power_of_ten(values)
        return values / scale, "density", unit
    return (values, "gate voltage", "V") if name == "gate_V" else (values, "temperature", "K")


def _edges(values: Array) -> Array:
    middles = (values[1:] + values[:-1]) / 2
    return np.concatenate([2 * values[:1] - middles[:1], middles, 2 * values[-1:] - middles[-1:]])


def _map(file: h5py.File, quantity: str, model: str) -> Figure:
    figure = Figure((WIDTH, 6.2))
    upper, lower = figure.subfigures(2, squeeze=False, height_ratios=(1, 1.05))[:, 0]
    energy, residual, (values, name, unit) = file["energy_eV"][()], file["residual"][()], _scanned(file)
    order = np.argsort(values, kind="stable")
    # A voltage that comes back cannot be a coordinate, so such a map is drawn in the order measured.
    distinct = np.unique(values).size == values.size
    rows, heights = (order, values[order]) if distinct else (np.arange(values.size),) * 2

    maps = {"data": file["data"][()], model: file["model"][()], "data − model": residual}
    counted = residual + maps[model]
    low, high, largest = np.nanmin(counted), np.nanmax(counted), np.nanpercentile(np.abs(residual), 99.8)
    panels = upper.subplots(1, 3, sharex=True, sharey=True)
    meshes = []
    for panel, (title, shown) in zip(panels, maps.items(), strict=True):
        norm = CenteredNorm(0, largest or 1.0) if shown is residual else Normalize(low, high)
        colours = "RdBu_r" if shown is residual else "viridis"
        edges = _edges(energy), _edges(heights)
        meshes.append(panel.pcolormesh(*edges, shown[rows], norm=norm, cmap=colours, rasterized=True))
        panel.set(title=title, xlabel=ENERGY)
        panel.locator_params(axis="x", nbins=4)
    struck_rows, struck = np.nonzero(file["spike"][()][rows])
    panels[2].plot(energy[struck], heights[struck_rows], "x", color=_SPIKE, markersize=3, markeredgewidth=0.6)
    panels[0].set_ylabel(f"{name} ({unit})" + ",\nin the order measured" * (not distinct))
    if not distinct:
        ticks = spread(values.size, 7)
        panels[0].set_yticks(ticks, [f"{value:.3g}" for value in values[ticks]])
    upper.colorbar(meshes[0], ax=panels[:2], location="bottom", label=quantity, aspect=40, shrink=0.8)
    upper.colorbar(meshes[2], ax=panels[2], location="bottom", label="residual", aspect=20, shrink=0.8)

    cuts, panel = order[spread(order.size, _CUTS)], lower.subplots()
    step = 0.8 * np.median(np.ptp(maps[model][cuts], axis=1)) or high - low
    for number, row in enumerate(cuts):
        _cut(panel, file, row, number * step)
        end = energy[-1], maps[model][row, -1] + number * step
        panel.annotate(f"{values[row]:.3g} {unit}", end, (3, 0), textcoords="offset points", va="center")
    panel.set(xlabel=ENERGY, ylabel=f"{quantity}, offset")
    return figure
