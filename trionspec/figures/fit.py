"""A fit: data, model and residual side by side with a few cuts, and what it found for each spectrum of a map.

A `part` is the group of fit.h5 that holds one data set. In a fit without [datasets] it is the file itself.
"""

from collections.abc import Mapping
from typing import NamedTuple

import h5py
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure
from matplotlib.lines import Line2D

from trionspec.figures.colours import map_colours, residual_colours
from trionspec.figures.style import COLOURS, ENERGY, WIDTH, Figures, material, power_of_ten, state_name, stored_keys
from trionspec.figures.sweeps.cut import spread
from trionspec.files.results import values as read
from trionspec.model.axes import AXES, DENSITY
from trionspec.model.observables import CHI_IMAG, OBSERVABLES
from trionspec.model.sheets import line_in_sheet, sheet_of_line
from trionspec.model.units import Array

_DATA, _MODEL, _SPIKE, _MISFIT = "#808080", "#D55E00", "#0072B2", "#009E73"
_CUTS = 5
_MOST_DOTS = 20_000  # of one spectrum: more would only blacken the same pixels
_CROWDED = 0.07  # of a panel's width: names that stand closer are put above each other


class _MapAxis(NamedTuple):
    """What a map steps, in a handy unit."""

    values: Array
    name: str
    unit: str

    @property
    def label(self) -> str:
        return f"{self.name} ({self.unit})"


def figures(file: h5py.File) -> Figures:
    """Draws the figures of a fit.h5. A joint fit gets an overview, and each data set its own under its name."""
    title = stored_keys(file).get("fit", {}).get("title", material(file))
    state = "" if file.attrs["converged"] else ", NOT CONVERGED"
    if "datasets" not in file:
        yield from _of_dataset(file, title, state, "")
        return
    parts = {name: file["datasets"][name] for name in read(file["dataset"])}
    figure = _overview(parts)
    figure.suptitle(f"{title}: joint fit{state}")
    yield "fit", figure
    for name, part in parts.items():
        yield from _of_dataset(part, f"{title}, {name}", state, f"-{name}")


def draw(panel: Axes, part: h5py.Group, row: int | None = None) -> None:
    """Draws one spectrum with its model on a user's axes. Of a map it draws a few, unless `row` picks one."""
    if row is None and len(part["data"]) > 1:
        _draw_cuts(panel, part)
        return
    _draw_cut(panel, part, row or 0, labelled=True)
    _name_lines(panel, part)
    panel.set(xlabel=ENERGY, ylabel=_quantity(part))


def draw_terms(panel: Axes, energy: Array, terms: Mapping[str, Array]) -> None:
    """Draws Im χ of each term. One that only refracts, as a real background does, is left out."""
    for name, curve in terms.items():
        if curve.any():
            panel.plot(energy, curve, label=name, linewidth=0.9)
    panel.set(xlabel=ENERGY, ylabel=CHI_IMAG.label)
    panel.margins(x=0)
    panel.legend()


def _of_dataset(part: h5py.Group, title: str, state: str, suffix: str) -> Figures:
    """Draws the figures of one data set. Files of format 2 hold neither densities nor heights."""
    is_map = len(part["data"]) > 1
    figure = _map(part) if is_map else _spectrum(part)
    _add_legend(figure, [part], shows_misfit=not is_map)
    figure.suptitle(f"{title}: {_residual(part)}{state}")
    yield f"fit{suffix}", figure
    if is_map and "line_height" in part:
        figure = _heights(part)
        figure.suptitle(f"{title}: fitted light of each line{state}")
        yield f"fit_heights{suffix}", figure
    elif is_map and "spectrum_density_cm2" in part and np.any(part["spectrum_density_error_cm2"][()] != 0):
        figure = _densities(part)
        figure.suptitle(f"{title}: fitted density{state}")
        yield f"fit_density{suffix}", figure


def _residual(part: h5py.Group) -> str:
    return f"residual {100 * part.attrs['relative_residual']:.2g} % of the range"


def _quantity(part: h5py.Group) -> str:
    observable = OBSERVABLES[part.attrs["quantity"]]
    return f"{observable.label} (counts)" if observable.in_counts or part.attrs.get("counts") else observable.label


def _model(part: h5py.Group) -> str:
    return "fitted model" if "parameter" in part.file else "model"


def _add_legend(figure: Figure, parts: list[h5py.Group], shows_misfit: bool) -> None:
    handles = [
        Line2D([], [], color=_DATA, marker=".", linestyle="", label="data"),
        Line2D([], [], color=_MODEL, label=_model(parts[0])),
    ]
    if shows_misfit and "misfit" in parts[0]:
        handles.append(Line2D([], [], color=_MISFIT, label="misfit that the fit allowed for"))
    if any(part["spike"][()].any() for part in parts):
        handles.append(Line2D([], [], color=_SPIKE, marker="x", markersize=4, linestyle="", label="spike, left out"))
    figure.legend(handles=handles, loc="outside lower center", ncols=4)


def _overview(parts: Mapping[str, h5py.Group]) -> Figure:
    """Draws data and model of each data set in a panel of its own."""
    columns = min(len(parts), 2)
    rows = -(-len(parts) // columns)
    figure = Figure((WIDTH, 0.6 + 3.0 * rows))
    for number, (name, part) in enumerate(parts.items(), 1):
        panel = figure.add_subplot(rows, columns, number)
        draw(panel, part)
        panel.set_title(f"{name}: {_residual(part)}")
        panel.locator_params(axis="x", nbins=5)
    _add_legend(figure, list(parts.values()), shows_misfit=False)
    return figure


def _draw_cut(panel: Axes, part: h5py.Group, row: int, offset: float = 0.0, labelled: bool = False) -> None:
    """Draws one spectrum and its model. A spike is marked on the model, so that it cannot set the scale."""
    energy, spike, model = part["energy_eV"][()], part["spike"][row] > 0, part["model"][row] + offset
    dots = np.flatnonzero(~spike)[:: 1 + energy.size // _MOST_DOTS]
    names = ("data", _model(part)) if labelled else (None, None)
    data = part["data"][row][dots] + offset
    panel.plot(energy[dots], data, ".", color=_DATA, markersize=2, rasterized=True, label=names[0])
    panel.plot(energy, model, color=_MODEL, linewidth=0.9, label=names[1])
    if spike.any():
        panel.plot(energy[spike], model[spike], "x", color=_SPIKE, markersize=4)
    panel.margins(x=0)


def _name_lines(panel: Axes, part: h5py.Group) -> None:
    """Marks where the model has each of its lines, whether or not anything is to be seen there."""
    if "model_line" not in part:
        return
    (low, high), previous, level, levels = part["energy_eV"][()][[0, -1]], -np.inf, 0, 1
    for energy, name in sorted(zip(part["model_line_energy_eV"][()], read(part["model_line"]), strict=True)):
        if low <= energy <= high:
            level = (level + 1) % 3 if energy - previous < _CROWDED * (high - low) else 0
            previous, levels = energy, max(levels, level + 1)
            panel.axvline(energy, color="0.75", linestyle=":", linewidth=0.7, zorder=0)
            sheet, state = sheet_of_line(name)
            label, top = line_in_sheet(sheet, state_name(state)), panel.get_xaxis_transform()
            panel.annotate(label, (energy, 1), (2, -11 - 10 * level), xycoords=top, textcoords="offset points")
    panel.margins(y=0.04 + 0.06 * levels)


def _spectrum(part: h5py.Group) -> Figure:
    """Draws the spectrum, under it the residual with the misfit, and last the terms of χ if there are several."""
    energy = part["energy_eV"][()]
    terms = dict(zip(read(part["term"]), part["term_chi_imag_nm"][:, 0], strict=True)) if "term" in part else {}
    heights = (3, 1, 1.5) if sum(curve.any() for curve in terms.values()) > 1 else (3, 1)
    figure = Figure((WIDTH, 1.1 * sum(heights)))
    top, middle, *below = panels = figure.subplots(len(heights), sharex=True, height_ratios=heights)
    draw(top, part)
    middle.axhline(0, color=_MODEL, linewidth=0.6)
    middle.plot(energy, part["residual"][0], color=_DATA, linewidth=0.7)
    if "misfit" in part:
        middle.plot(energy, part["misfit"][0], color=_MISFIT, linewidth=0.9)
    middle.set(xlabel=ENERGY, ylabel="data − model")
    for panel in below:
        draw_terms(panel, energy, terms)
        highest = max(curve.max() for curve in terms.values())
        panel.set(yscale="log", ylim=(3e-4 * highest, 2 * highest))  # 2s is a hundred times lower than 1s
        panel.yaxis.set_major_formatter("{x:g}")
        panel.legend(ncols=4, loc="upper right", fontsize="small")
    for panel in panels:
        panel.label_outer()
    return figure


def _map_axis(part: h5py.Group) -> _MapAxis:
    axis = AXES[part.attrs["axis"]]
    values = part[axis.name][()]
    scale, unit = power_of_ten(values) if axis is DENSITY else (1.0, axis.unit)
    return _MapAxis(values / scale, axis.label, unit)


def _short(value: float) -> str:
    return f"{value:.3g}".replace("-", "−")


def _edges(values: Array) -> Array:
    """Finds the edges of a map's cells. The outer cells are whole, since a map may have few rows."""
    middles = (values[1:] + values[:-1]) / 2
    return np.concatenate([2 * values[:1] - middles[:1], middles, 2 * values[-1:] - middles[-1:]])


def _map(part: h5py.Group) -> Figure:
    figure = Figure((WIDTH, 6.2))
    upper, lower = figure.subfigures(2, squeeze=False, height_ratios=(1, 1.05))[:, 0]
    _draw_maps(upper, part)
    _draw_cuts(lower.subplots(), part)
    return figure


def _draw_cuts(panel: Axes, part: h5py.Group) -> None:
    """Draws a few spectra of a map above each other."""
    energy, curves, axis = part["energy_eV"][()], part["model"][()], _map_axis(part)
    cuts = np.argsort(axis.values, kind="stable")[spread(axis.values.size, _CUTS)]
    step = 0.8 * np.median(np.ptp(curves[cuts], axis=1)) or np.nanmax(np.abs(part["residual"][()]))
    for number, row in enumerate(cuts):
        _draw_cut(panel, part, row, number * step, labelled=number == 0)
        end = energy[-1], curves[row, -1] + number * step
        panel.annotate(f"{_short(axis.values[row])} {axis.unit}", end, (3, 0), textcoords="offset points", va="center")
    panel.set(xlabel=ENERGY, ylabel=f"{_quantity(part)}, offset")


def _draw_maps(figure: SubFigure, part: h5py.Group) -> None:
    """Draws data, model and residual in colour, and the misfit if the fit allowed for one."""
    energy, residual, axis = part["energy_eV"][()], part["residual"][()], _map_axis(part)
    # A voltage that comes back cannot be a coordinate, so such a map is drawn in the order measured.
    distinct = np.unique(axis.values).size == axis.values.size
    rows = np.argsort(axis.values) if distinct else np.arange(axis.values.size)
    heights = axis.values[rows] if distinct else rows

    maps = {"data": part["data"][()], _model(part): part["model"][()], "data − model": residual}
    if "misfit" in part:
        maps["of that, misfit"] = part["misfit"][()]
    scales = map_colours(part.attrs["quantity"], maps["data"]), residual_colours(residual)
    panels = figure.subplots(1, len(maps), sharex=True, sharey=True)
    for number, (panel, (title, shown)) in enumerate(zip(panels, maps.items(), strict=True)):
        scale, edges = scales[number // 2], (_edges(energy), _edges(heights))
        panel.pcolormesh(*edges, shown[rows], norm=scale.norm, cmap=scale.cmap, rasterized=True)
        panel.set(title=title, xlabel=ENERGY)
        panel.locator_params(axis="x", nbins=7 - len(maps))
    spike_rows, spike_columns = np.nonzero(part["spike"][()][rows])
    panels[2].plot(energy[spike_columns], heights[spike_rows], "x", color=_SPIKE, markersize=3, markeredgewidth=0.6)
    panels[0].set_ylabel(axis.label if distinct else f"{axis.label},\nin the order measured")
    if not distinct:
        ticks = spread(axis.values.size, 7)
        panels[0].set_yticks(ticks, [_short(value) for value in axis.values[ticks]])
    for scale, own, label in zip(scales, (panels[:2], panels[2:]), (_quantity(part), "residual"), strict=True):
        figure.colorbar(scale, ax=own, location="bottom", label=label, aspect=20 * len(own), shrink=0.8)


def _densities(part: h5py.Group) -> Figure:
    """Draws each spectrum's density, and under it the error, which is often too small to show as a bar."""
    figure, axis = Figure((0.7 * WIDTH, 4.0)), _map_axis(part)
    top, bottom = figure.subplots(2, sharex=True, height_ratios=(5, 2))
    density, error = part["spectrum_density_cm2"][()], part["spectrum_density_error_cm2"][()]
    carrier, known = read(part["spectrum_carrier"]), np.isfinite(error)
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


def _heights(part: h5py.Group) -> Figure:
    figure, axis = Figure((0.7 * WIDTH, 3.2)), _map_axis(part)
    panel = figure.subplots()
    for label, heights in zip(read(part["line"]), part["line_height"][()].T, strict=True):
        if heights.any():
            panel.plot(axis.values, heights, "o-", markersize=2.5, linewidth=0.6, label=state_name(label))
    panel.set(xlabel=axis.label, ylabel="area in the window (counts × eV)")
    if panel.lines:
        panel.legend()
    return figure
